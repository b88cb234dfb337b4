"""One row a bond, joined from `fair_values`, `edges` and `risk`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from operator import attrgetter

from schemas.issuer_view import bond_name
from schemas.outputs import (
    BondEdge,
    BondValue,
    CdsValue,
    Edges,
    FairValues,
    Flag,
    FloaterValue,
    InstrumentRisk,
    MarkSource,
    Risk,
    Status,
)
from schemas.ratings import RatingCode
from streams.web.market.search import exact_words, searchable

# A carried quote is still a true spread. Far from the CDS quotes, peers can still be near.
_HARMLESS_TO_BASIS: frozenset[Flag] = frozenset({"carried"})
_HARMLESS_TO_SCORE: frozenset[Flag] = frozenset({"carried", "extrapolated"})


@dataclass(slots=True, kw_only=True, eq=False)
class BondRow:
    """Fields keep the feed's names. A row is changed in place, so a ranking never holds old ones.

    `status`, `sector` and `calibrated_to` are the issuer's.
    """

    issuer: str
    id: str
    description: str = ""
    sector: str | None = None
    status: Status = "waiting"
    calibrated_to: str | None = None
    currency: str = ""
    flags: tuple[Flag, ...] = ()

    kind: str = "bond"
    tier: str = ""
    curve_tier: str | None = None
    coupon_pct: float | None = None
    maturity: date | None = None
    notional: float | None = None
    mark: float | None = None
    mark_error: float | None = None
    mark_source: MarkSource | None = None
    mark_yield_pct: float | None = None
    mark_oas_bp: float | None = None
    mark_pv: float | None = None
    clean_price: float | None = None
    accrued: float | None = None
    spread_duration: float | None = None

    quote_ts: datetime | None = None
    bid: float | None = None
    ask: float | None = None
    market: float | None = None
    carried_market: float | None = None
    market_yield_pct: float | None = None
    market_workout_date: date | None = None
    executable_edge: float | None = None
    screen_z_spread_bp: float | None = None
    i_spread_bp: float | None = None
    g_spread_bp: float | None = None
    asw_spread_bp: float | None = None
    discount_margin_bp: float | None = None
    oas_bp: float | None = None
    par_equivalent_spread_bp: float | None = None
    cds_spread_bp: float | None = None
    basis_bp: float | None = None
    peer_price: float | None = None
    peer_edge: float | None = None
    peer_score: float | None = None

    cs01: float | None = None
    at_mark_cs01: float | None = None
    at_mark_ir01: float | None = None
    at_mark_jtd: float | None = None
    rating: RatingCode | None = None

    mark_bid: float | None = None
    mark_ask: float | None = None
    mark_by: str | None = None
    mark_reason: str | None = None
    mark_until: datetime | None = None
    z_spread_bp: float | None = None
    sector_spread_bp: float | None = None
    sector_price: float | None = None
    sector_edge: float | None = None

    close_ts: datetime | None = None
    close_mark: float | None = None
    change: float | None = None
    change_rates: float | None = None
    change_cds: float | None = None
    change_own: float | None = None
    basis_rank_pct: float | None = None
    basis_low_bp: float | None = None
    basis_median_bp: float | None = None
    basis_high_bp: float | None = None
    basis_days: int | None = None

    # orjson leaves out names that start with an underscore.
    _value_flags: list[Flag] = field(default_factory=list)
    _quote_flags: list[Flag] = field(default_factory=list)
    _searched: str = ""
    _exact_words: str = ""

    @property
    def is_unflagged(self) -> bool:
        return _HARMLESS_TO_BASIS.issuperset(self.flags)

    @property
    def has_clean_basis(self) -> bool:
        return self.basis_bp is not None and self.is_unflagged

    @property
    def has_clean_score(self) -> bool:
        return self.peer_score is not None and _HARMLESS_TO_SCORE.issuperset(self.flags)

    @property
    def has_clean_sector_edge(self) -> bool:
        """A mark that was read off the sector says nothing against it."""
        return self.mark_source not in ("sector", "model") and _HARMLESS_TO_SCORE.issuperset(
            self.flags
        )

    def is_found_by(self, needles: Iterable[str]) -> bool:
        return all(needle in self._searched for needle in needles)

    def is_named_by(self, words: Iterable[str]) -> bool:
        return all(f" {word} " in self._exact_words for word in words)

    def take_value(self, value: BondValue | FloaterValue, issuers_currency: str) -> None:
        if not self.description or _naming(self) != _naming(value):
            name = bond_name(self.issuer, value)  # the bare id, on a record with no coupon
            self.description = name if name.startswith(self.issuer) else f"{self.issuer} {name}"
            self._exact_words = exact_words(self.id, self.description, value.maturity)
            self._searched = searchable(self.id, self._exact_words)
        for column in _FROM_VALUE:
            setattr(self, column, getattr(value, column))
        self.currency = value.currency or issuers_currency
        self._take_flags(value.flags, self._quote_flags)

    def take_edge(self, edge: BondEdge | None) -> None:
        for column in _FROM_EDGE:
            setattr(self, column, edge and getattr(edge, column))
        self._take_flags(self._value_flags, edge.flags if edge else [])

    def take_risk(self, risk: InstrumentRisk | None) -> None:
        held = risk.at_mark if risk else None
        self.at_mark_cs01, self.at_mark_ir01, self.at_mark_jtd = (
            (held.cs01, held.ir01, held.jtd) if held else (None, None, None)
        )
        self.cs01 = risk.cs01 if risk else None

    def _take_flags(self, of_value: list[Flag], of_quote: list[Flag]) -> None:
        if (of_value, of_quote) != (self._value_flags, self._quote_flags):
            self._value_flags, self._quote_flags = of_value, of_quote
            self.flags = tuple(dict.fromkeys([*of_quote, *of_value]))


BOND_COLUMNS = [each.name for each in fields(BondRow) if not each.name.startswith("_")]
_naming: Callable[[object], object] = attrgetter("kind", "coupon_pct", "maturity")
_FROM_VALUE, _FROM_EDGE = (
    [name for name in BOND_COLUMNS if name in message.__dataclass_fields__ and name not in own]
    for message, own in (
        (BondValue, ("id", "currency", "flags")),
        (BondEdge, ("id", "kind", "flags")),
    )
)


class Bonds:
    """One issuer's, by id and in order of maturity. `fair_values` says which exist."""

    def __init__(self, issuer: str) -> None:
        self._issuer = issuer
        self.rows: dict[str, BondRow] = {}
        self.tiers: set[str] = set()
        self.currencies: set[str] = set()
        self.ratings: set[str | None] = set()

    def take_values(self, values: FairValues | None) -> bool:
        """Returns whether a bond is new, and so has yet to get its edge and risk."""
        known, self.rows = self.rows, {}
        for value in values.instruments if values else ():
            if values and not isinstance(value, CdsValue):
                row = known.get(value.id) or BondRow(issuer=self._issuer, id=value.id)
                row.take_value(value, values.currency)
                self.rows[value.id] = row
        self.rows = dict(sorted(self.rows.items(), key=lambda item: item[1].maturity or date.max))
        self.tiers = {row.tier for row in self.rows.values()}
        self.currencies = {row.currency for row in self.rows.values()}
        self.ratings = {row.rating for row in self.rows.values()}
        return not known.keys() >= self.rows.keys()

    def take_edges(self, edges: Edges | None) -> None:
        quoted = {e.id: e for e in edges.instruments if isinstance(e, BondEdge)} if edges else {}
        for row in self.rows.values():
            row.take_edge(quoted.get(row.id))

    def take_risk(self, risk: Risk | None) -> None:
        measured = {each.id: each for each in risk.instruments} if risk else {}
        for row in self.rows.values():
            row.take_risk(measured.get(row.id))


def widest_basis(rows: Iterable[BondRow]) -> BondRow | None:
    """A flagged bond, or one on a doubtful curve, is far from its CDS for other reasons."""
    clean = (row for row in rows if row.basis_bp and row.has_clean_basis and row.status == "ok")
    return max(clean, key=lambda row: abs(row.basis_bp or 0), default=None)


def furthest_from_peers(rows: Iterable[BondRow]) -> BondRow | None:
    clean = (row for row in rows if row.has_clean_score and row.status == "ok")
    return max(clean, key=lambda row: abs(row.peer_score or 0), default=None)
