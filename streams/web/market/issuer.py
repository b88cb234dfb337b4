"""What the dashboard keeps of one issuer: its latest records, and what it digests from them."""

from dataclasses import dataclass, fields
from datetime import date, datetime
from itertools import pairwise
from statistics import median
from typing import TypeVar

from schemas.outputs import (
    BondEdge,
    Curve,
    Edges,
    FairValues,
    Flag,
    IssuerOutput,
    Muted,
    Risk,
    Status,
)
from schemas.ratings import RatingCode
from streams.web.market.bonds import BondRow, Bonds, furthest_from_peers, widest_basis
from streams.web.market.history import History, Sampler
from streams.web.market.positions import Holding, holdings
from streams.web.market.records import read_as
from streams.web.market.search import searchable
from streams.web.market.since_close import IssuerPast

KINDS: dict[str, type[IssuerOutput]] = {
    "curve": Curve,
    "fair_values": FairValues,
    "edges": Edges,
    "risk": Risk,
}
_FIVE_YEARS_DAYS = 1826
Message = TypeVar("Message", bound=IssuerOutput)


@dataclass(slots=True, kw_only=True)
class BoardRow:
    """`quote_ts` is the issuer's own newest quote: a rate tick does not make it look fresh.

    `cs01` is on the CDS curve, and `at_mark_cs01` and `at_mark_jtd` are at the marks.
    """

    issuer: str
    name: str | None = None
    sector: str | None = None
    currency: str | None = None
    status: Status = "waiting"
    calibrated_to: str | None = None
    spread_5y_bp: float | None = None
    spread_5y_flags: tuple[Flag, ...] = ()
    change_bp: float | None = None
    median_basis_bp: float | None = None
    bonds: int = 0
    bonds_in_basis: int = 0
    suspect_quotes: int = 0
    cs01: float | None = None
    at_mark_cs01: float | None = None
    at_mark_jtd: float | None = None
    quote_ts: datetime | None = None
    rating: RatingCode | None = None


BOARD_COLUMNS = [each.name for each in fields(BoardRow)]


class Issuer:
    def __init__(self, issuer: str, past: IssuerPast | None = None) -> None:
        self.row = BoardRow(issuer=issuer)
        self.searched = searchable(issuer)
        self.records: dict[str, bytes] = {}
        self.bonds = Bonds(issuer)
        self.history = History()
        self.widest_basis: BondRow | None = None
        self.furthest_from_peers: BondRow | None = None
        self.holdings: dict[str, Holding] = {}
        self.risk_tenors: list[str] = []
        self.valuation_date: date | None = None
        self.as_of: datetime | None = None
        self.muted: list[Muted] = []
        self.past = past  # None without a history
        self._cds_spreads: dict[str, float] = {}
        self._undigested: set[str] = set()
        self._sampler = Sampler()
        self._reference_bp: float | None = None
        self._first_priced_as_of: datetime | None = None

    def keep(self, kind: str, record: bytes | None) -> None:
        """Parses nothing: of a burst, only the last record is ever read. None is a tombstone."""
        self._undigested.add(kind)
        if record is None:
            self.records.pop(kind, None)
        else:
            self.records[kind] = record

    def sample(self, kind: str, written: float) -> None:
        """Digests just enough of a backlog to draw the history and know the day's first spread."""
        if kind == "curve" and self._sampler.is_due(kind, written):
            self._take_curve(self._read(kind, Curve))
        elif kind == "edges" and self._sampler.is_due(kind, written):
            self._extend_history(self._read(kind, Edges))

    def digest(self) -> None:
        changed, self._undigested = self._undigested, set()
        if "curve" in changed:
            self._take_curve(self._read("curve", Curve))
        if "fair_values" in changed and self.bonds.take_values(
            self._read("fair_values", FairValues)
        ):
            changed |= {"edges", "risk"}
        if "edges" in changed:
            self._take_edges(self._read("edges", Edges))
        if "risk" in changed:
            self._take_risk(self._read("risk", Risk))
        self._sum_up_bonds()
        if self.past:
            bonds = self.bonds.rows.values()
            self.past.show_in(bonds, self.as_of)
            self.row.change_bp = self.past.spread_change_bp(self._cds_spreads, bonds)

    def checked_records(self) -> dict[str, bytes]:
        """Digesting drops any that is no message."""
        if self._undigested:
            self.digest()
        return self.records

    def messages(self) -> dict[str, IssuerOutput]:
        read = {kind: self._read(kind, message) for kind, message in KINDS.items()}
        return {kind: message for kind, message in read.items() if message}

    def _read(self, kind: str, message_class: type[Message]) -> Message | None:
        message = read_as(message_class, self.records[kind]) if kind in self.records else None
        if message is None:
            self.records.pop(kind, None)
        return message

    def _note_time(self, message: IssuerOutput | None) -> None:
        """Each output is sent only when it changes, so none has the issuer's time by itself."""
        if message and message.as_of:
            self.as_of = max(message.as_of, self.as_of or message.as_of)

    def _take_curve(self, curve: Curve | None) -> None:
        if curve is None:
            return
        row, spread = self.row, five_year_spread_bp(curve)
        self._note_time(curve)
        self._cds_spreads = {
            f"CDS:{each.tenor}": each.par_spread_bp
            for each in curve.pillars
            if each.par_spread_bp is not None and curve.calibrated_to in ("cds", "both")
        }
        if curve.valuation_date != self.valuation_date:
            self.valuation_date, self._reference_bp = curve.valuation_date, row.spread_5y_bp
        # An opening set of quotes may be priced in parts, and that is no move of the market.
        if self._reference_bp is None or curve.as_of == self._first_priced_as_of:
            self._reference_bp, self._first_priced_as_of = spread, curve.as_of
        row.name, row.sector, row.currency = curve.name, curve.sector, curve.currency
        row.status, row.calibrated_to, row.spread_5y_bp = curve.status, curve.calibrated_to, spread
        row.rating, reference = curve.rating, self._reference_bp
        row.change_bp = None if spread is None or reference is None else spread - reference
        self.searched = searchable(row.issuer, row.name, row.sector, row.currency, row.status)

    def _take_edges(self, edges: Edges | None) -> None:
        quotes = edges.instruments if edges else []
        self.bonds.take_edges(edges)
        self._note_time(edges)
        self.muted = edges.muted if edges else []
        self.row.quote_ts = max((each.quote_ts for each in quotes), default=None)
        self.row.spread_5y_flags = next((tuple(e.flags) for e in quotes if e.id == "CDS:5Y"), ())
        self.row.suspect_quotes = sum("suspect" in each.flags for each in quotes)
        self._extend_history(edges)

    def _extend_history(self, edges: Edges | None) -> None:
        if edges and edges.as_of:
            bonds = (each for each in edges.instruments if isinstance(each, BondEdge))
            bases = {b.id: None if "suspect" in b.flags else b.basis_bp for b in bonds}
            self.history.add(edges.as_of.timestamp(), bases)

    def _take_risk(self, risk: Risk | None) -> None:
        self.bonds.take_risk(risk)
        self.holdings, self.risk_tenors = (holdings(risk), risk.tenors) if risk else ({}, [])
        row, own = self.row, self.holdings.get(risk.currency) if risk else None
        row.cs01, row.at_mark_cs01, row.at_mark_jtd = (
            (own.on_curve.cs01, own.at_mark.cs01, own.at_mark.jtd) if own else (None, None, None)
        )

    def _sum_up_bonds(self) -> None:
        row, bonds = self.row, self.bonds.rows.values()
        for bond in bonds:
            bond.sector, bond.status, bond.calibrated_to = row.sector, row.status, row.calibrated_to
        bases = [bond.basis_bp or 0.0 for bond in bonds if bond.has_clean_basis]
        row.median_basis_bp = median(bases) if bases else None
        row.bonds, row.bonds_in_basis = len(bonds), len(bases)
        self.widest_basis = widest_basis(bonds)
        self.furthest_from_peers = furthest_from_peers(bonds)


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
