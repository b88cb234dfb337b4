"""What the dashboard keeps of one issuer: its latest records, and the little that it digests."""

import logging
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise
from statistics import median
from time import time

from pydantic import ValidationError

from schemas.outputs import BondEdge, Curve, Edges, IssuerOutput, Risk, Status, parse_output
from streams.web.history import COARSE_SECONDS, FINE_SECONDS, SAMPLES, BasisHistory

log = logging.getLogger(__name__)

_FIVE_YEARS_DAYS = 1826


@dataclass(slots=True, kw_only=True)
class BoardRow:
    """`quote_ts` is the issuer's own newest quote: a rate tick does not make it look fresh."""

    issuer: str
    name: str | None = None
    sector: str | None = None
    currency: str | None = None
    status: Status = "waiting"
    spread_5y_bp: float | None = None
    change_bp: float | None = None
    median_basis_bp: float | None = None
    cs01: float | None = None
    quote_ts: datetime | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Position:
    currency: str
    pv: float | None
    cs01: float | None
    ir01: float | None
    jtd: float | None
    cs01_by_tenor: dict[str, float]


class Issuer:
    def __init__(self, issuer: str) -> None:
        self.row = BoardRow(issuer=issuer)
        self.records: dict[str, bytes] = {}
        self.history = BasisHistory()
        self.dislocation: BondEdge | None = None
        self.position: Position | None = None
        self.version = 0
        self._undigested: set[str] = set()
        self._sampled_at: dict[str, float] = {}
        self._day: date | None = None
        self._reference_bp: float | None = None
        self._first_priced_as_of: datetime | None = None

    def keep(self, kind: str, record: bytes) -> None:
        """Parses nothing: of a burst, only the last record is ever read."""
        self.records[kind] = record
        if kind != "fair_values":
            self._undigested.add(kind)

    def sample(self, kind: str, written: float) -> None:
        """Digests just enough of a backlog to draw the history and know the day's first spread."""
        is_recent = time() - written < FINE_SECONDS * SAMPLES
        due = self._sampled_at.get(kind, 0) + (FINE_SECONDS if is_recent else COARSE_SECONDS)
        if kind in ("curve", "edges") and written >= due:
            self._sampled_at[kind] = written
            self._digest(kind)

    def digest(self) -> None:
        for kind in sorted(self._undigested):
            self._digest(kind)

    def message(self, kind: str) -> IssuerOutput | None:
        if kind not in self.records:
            return None
        message = read_output(kind, self.records[kind])
        if message is None:
            log.warning("Ignoring a record of %r that is not a %s message", self.row.issuer, kind)
            del self.records[kind]
        return message

    def readable_records(self) -> dict[str, bytes]:
        return {kind: record for kind, record in [*self.records.items()] if self.message(kind)}

    def _digest(self, kind: str) -> None:
        self._undigested.discard(kind)
        match self.message(kind):
            case Curve() as curve:
                self._digest_curve(curve)
            case Edges() as edges:
                self._digest_edges(edges)
            case Risk() as risk:
                self.position = _position(risk)
                self.row.cs01 = self.position.cs01 if self.position else None

    def _digest_curve(self, curve: Curve) -> None:
        row, spread = self.row, five_year_spread_bp(curve)
        if curve.valuation_date != self._day:
            self._day, self._reference_bp = curve.valuation_date, row.spread_5y_bp
        # An opening set of quotes may be priced in parts, and that is no move of the market.
        if self._reference_bp is None or curve.as_of == self._first_priced_as_of:
            self._reference_bp, self._first_priced_as_of = spread, curve.as_of
        row.name, row.sector, row.currency = curve.name, curve.sector, curve.currency
        row.status, row.spread_5y_bp = curve.status, spread
        reference = self._reference_bp
        row.change_bp = None if spread is None or reference is None else spread - reference

    def _digest_edges(self, edges: Edges) -> None:
        bonds = [each for each in edges.instruments if isinstance(each, BondEdge)]
        bases = [bond.basis_bp for bond in bonds if bond.basis_bp is not None]
        self.row.median_basis_bp = median(bases) if bases else None
        self.row.quote_ts = max((each.quote_ts for each in edges.instruments), default=None)
        # A flagged bond, or one on a doubtful curve, is far from its CDS for other reasons.
        clean = [b for b in bonds if b.basis_bp and not b.flags] if edges.status == "ok" else []
        self.dislocation = max(clean, key=lambda bond: abs(bond.basis_bp or 0), default=None)
        if edges.as_of:
            self.history.add(edges.as_of.timestamp(), {bond.id: bond.basis_bp for bond in bonds})


def read_output(kind: str, record: bytes) -> IssuerOutput | None:
    try:
        message = parse_output(record)
    except ValidationError:
        return None
    return message if isinstance(message, IssuerOutput) and message.type == kind else None


def five_year_spread_bp(curve: Curve) -> float | None:
    """The 5Y pillar, or else a straight line between the pillars either side of five years."""
    points = []
    for pillar in curve.pillars:
        if pillar.tenor == "5Y":
            return pillar.par_spread_bp
        if pillar.par_spread_bp is not None and curve.valuation_date:
            points.append(((pillar.maturity - curve.valuation_date).days, pillar.par_spread_bp))
    for (start, low), (end, high) in pairwise(points):
        if start <= _FIVE_YEARS_DAYS < end:
            return low + (high - low) * (_FIVE_YEARS_DAYS - start) / (end - start)
    return None


def _position(risk: Risk) -> Position | None:
    total = risk.total
    if total is None or not any((total.pv, total.cs01, total.jtd)):
        return None
    by_tenor: dict[str, float] = {}
    for tenor, cs01 in zip(risk.tenors, total.cs01_by_tenor, strict=False):
        bucket = _tenor_bucket(tenor, risk.valuation_date)
        by_tenor[bucket] = by_tenor.get(bucket, 0.0) + (cs01 or 0.0)
    return Position(
        currency=risk.currency,
        pv=total.pv,
        cs01=total.cs01,
        ir01=total.ir01,
        jtd=total.jtd,
        cs01_by_tenor=by_tenor,
    )


def _tenor_bucket(tenor: str, today: date | None) -> str:
    """A pillar that was quoted by maturity counts in the nearest whole year."""
    if tenor.endswith(("M", "Y")) or today is None:
        return tenor
    try:
        years = round((date.fromisoformat(tenor) - today).days / 365.25)
    except ValueError:
        return tenor
    return f"{years}Y" if years > 0 else "6M"
