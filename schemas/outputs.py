"""Output messages. Consumers should ignore fields that they do not know: more may be added.

A field has a default only where the last release's records, or the alerts in stored state, lack it.
"""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from schemas.book_outputs import BookOutput
from schemas.output_fields import SCHEMA_VERSION as SCHEMA_VERSION
from schemas.output_fields import (
    BasisPoints,
    Coarse,
    Fraction,
    Money,
    MoneyByPillar,
    MoneyByTenor,
    Percent,
    Points,
    Years,
)
from schemas.output_fields import Decimals as Decimals
from schemas.output_fields import Status as Status
from schemas.ratings import RatingCode
from schemas.sector_curve import SectorCurve

Flag = Literal[
    "stale",
    "callable",
    "assumed_calls",
    "extrapolated",
    "unmodelled",
    "other_currency",
    "old_fixing",
    "no_fixing",
    "below_recovery",
    "carried",
    "suspect",
]
MarkSource = Literal["quote", "carried", "curve", "model", "sector", "override"]


@dataclass(frozen=True, slots=True, kw_only=True)
class _IssuerOutput:
    schema: int
    issuer: str
    currency: str
    valuation_date: date | None
    as_of: datetime | None
    status: Status
    problems: list[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Pillar:
    """`hazard` holds just before the maturity. `residual_bp` is the quote less the curve."""

    tenor: str
    maturity: date
    hazard: Fraction
    survival: Fraction
    par_spread_bp: BasisPoints
    residual_bp: BasisPoints


@dataclass(frozen=True, slots=True, kw_only=True)
class Step:
    """The hazard rate from the step before to `end`. The last one runs on."""

    end: date
    hazard: Fraction


@dataclass(frozen=True, slots=True, kw_only=True)
class TierCurve:
    """The curve of another tier with CDS quotes. With one tenor it is the issuer's, `scaled`."""

    tier: str
    model: Literal["bootstrap", "scaled"]
    recovery: float
    pillars: list[Pillar]


@dataclass(frozen=True, slots=True, kw_only=True)
class Curve(_IssuerOutput):
    """An issuer's hazard curve. A bootstrap is its `pillars`; a fit is its `steps`."""

    type: Literal["curve"]
    name: str | None
    sector: str | None
    tier: str
    model: Literal["bootstrap", "linear", "nelson_siegel", "default_free"] | None
    calibrated_to: Literal["cds", "bonds", "both", "sector", "override"] | None
    recovery: float
    pillars: list[Pillar]
    steps: list[Step]
    tier_curves: list[TierCurve]
    default_date: date | None
    curve_status: Status | None  # leaving out the faults of other tiers and currencies
    quote_ts: datetime | None = None  # of the newest quote that it is calibrated to
    rating: RatingCode | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class _Value:
    id: str
    tier: str
    curve_tier: str | None  # whose curve it is priced on
    notional: float | None  # the net of all books. None: nothing, and measured per 1,000,000
    pv: Money
    recovery: Fraction = None  # that it is priced with


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsValue(_Value):
    """`pv` is the holder's. The upfront, accrued and cash amount are as the buyer pays them."""

    kind: Literal["cds"]
    maturity: date
    side: Literal["sell", "buy"]
    coupon_bp: float
    par_spread_bp: BasisPoints
    upfront_pct: Points
    accrued_amount: Money
    cash_amount: Money
    rpv01: Years


@dataclass(frozen=True, slots=True, kw_only=True)
class _NoteValue(_Value):
    maturity: date | None  # None: a perpetual
    currency: str | None
    flags: list[Flag]
    clean_price: Points
    dirty_price: Points
    accrued: Points
    yield_pct: Percent
    duration: Coarse
    coupon_pct: Percent  # of the running period
    workout_date: date | None
    factor: Fraction
    spread_duration: Coarse
    mark: Points
    mark_yield_pct: Percent
    mark_oas_bp: BasisPoints
    mark_pv: Money
    mark_error: Coarse
    mark_source: MarkSource | None
    option_value: Coarse = None
    effective_duration: Coarse = None  # at the mark
    rating: RatingCode | None = None  # its own, or else its issuer's
    mark_bid: Coarse = None
    mark_ask: Coarse = None
    sector_spread_bp: Annotated[float | None, Decimals(3)] = None
    sector_price: Coarse = None
    sector_edge: Coarse = None  # the mark less `sector_price`. Negative is cheap.
    mark_by: str | None = None  # this and the next two are of a hand mark
    mark_reason: str | None = None
    mark_until: datetime | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BondValue(_NoteValue):
    """Prices are per 100 at settlement. The yield and the modified `duration` are to worst."""

    kind: Literal["bond"]


@dataclass(frozen=True, slots=True, kw_only=True)
class FloaterValue(_NoteValue):
    """As a bond, with the margin at which its clean price would be 100."""

    kind: Literal["floater"]
    margin_bp: float | None
    par_margin_bp: BasisPoints


@dataclass(frozen=True, slots=True, kw_only=True)
class FairValues(_IssuerOutput):
    """Every instrument of an issuer on its curve. A quoted tenor is the contract `CDS:5Y`."""

    type: Literal["fair_values"]
    instruments: list[Annotated[CdsValue | BondValue | FloaterValue, Field(discriminator="kind")]]


@dataclass(frozen=True, slots=True, kw_only=True)
class _Edge:
    id: str
    quote_ts: datetime
    flags: list[Flag]
    market: Points
    fair: Points
    edge: Points
    executable_edge: Points
    bid: Points  # in the unit of `market`; null where only a mid was sent
    ask: Points


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsEdge(_Edge):
    """Market less fair, in bp of par spread."""

    kind: Literal["cds"]


@dataclass(frozen=True, slots=True, kw_only=True)
class BondEdge(_Edge):
    """Market less fair, in points. A negative edge or basis means that the bond is cheap."""

    kind: Literal["bond", "floater"]
    market_yield_pct: Percent
    z_spread_bp: BasisPoints
    oas_bp: BasisPoints
    par_equivalent_spread_bp: BasisPoints
    cds_spread_bp: BasisPoints
    basis_bp: BasisPoints
    z_basis_bp: BasisPoints
    carried_market: Points
    market_workout_date: date | None
    screen_z_spread_bp: BasisPoints
    i_spread_bp: BasisPoints
    g_spread_bp: BasisPoints
    asw_spread_bp: BasisPoints
    discount_margin_bp: BasisPoints
    implied_recovery: Annotated[float | None, Decimals(8)]
    peer_price: Points
    peer_edge: Points
    peer_score: Coarse


@dataclass(frozen=True, slots=True, kw_only=True)
class Muted:
    """No alert opens on the bond before `until`. A null `id` is the whole issuer."""

    id: str | None
    until: datetime
    by: str
    reason: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Edges(_IssuerOutput):
    """The instruments that have a quote, against their fair values."""

    type: Literal["edges"]
    instruments: list[Annotated[CdsEdge | BondEdge, Field(discriminator="kind")]]
    muted: list[Muted] = field(default_factory=list)


@dataclass(frozen=True, slots=True, kw_only=True)
class AtMark:
    """A position's value and risk at a bond's mark, with its OAS held. A CDS has the usual."""

    pv: Money
    cs01: Money
    ir01: Money
    jtd: Money


@dataclass(frozen=True, slots=True, kw_only=True)
class _Measures:
    cs01: Money
    cs01_by_tenor: MoneyByPillar
    ir01: Money
    hr01: Money
    rec01: Money
    jtd: Money
    ir01_fixed_hazard: Money
    rec01_fixed_hazard: Money
    at_mark: AtMark | None


@dataclass(frozen=True, slots=True, kw_only=True)
class InstrumentRisk(_Measures):
    """Money made when spreads, rates or hazard fall 1 bp, or recovery rises by 0.01."""

    id: str


@dataclass(frozen=True, slots=True, kw_only=True)
class TotalRisk(_Measures):
    """Summed over the instruments that have a notional."""

    pv: Money
    ir01_by_tenor: MoneyByTenor


@dataclass(frozen=True, slots=True, kw_only=True)
class Position:
    """What one book holds of an instrument. `pv` is null while it cannot be priced."""

    id: str
    book: str
    currency: str
    notional: float | None
    cost_price: float | None = None
    pv: Money
    at_mark: AtMark | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Risk(_IssuerOutput):
    """Long credit is positive. `cs01_by_tenor` follows `tenors`; `total` is null while waiting.

    `total` is in the issuer's currency, and `other_totals` has one for each other currency.
    """

    type: Literal["risk"]
    tenors: list[str]
    instruments: list[InstrumentRisk]
    total: TotalRisk | None
    other_totals: dict[str, TotalRisk]
    sector: str | None
    positions: list[Position]


@dataclass(frozen=True, slots=True, kw_only=True)
class Alert:
    """A bond's basis or an index's skew has dislocated, or has come back, under one `alert_id`."""

    type: Literal["alert"] = "alert"
    schema: int = SCHEMA_VERSION
    alert_id: str
    state: Literal["opened", "cleared"]
    rule: Literal["move", "level", "peer", "skew"]
    issuer: str
    id: str
    ts: datetime
    basis_bp: float | None
    usual_basis_bp: float | None
    direction: Literal["bond_cheap", "bond_rich", "index_wide", "index_tight"]
    message: str
    cause: Literal["bond", "cds"] | None = None  # the leg that moved
    episode: str | None = None  # shared by the alerts of one issuer-wide move


@dataclass(frozen=True, slots=True, kw_only=True)
class TopicSource:
    topic: str
    partition: int
    offset: int

    def __str__(self) -> str:
        return f"{self.topic}[{self.partition}]@{self.offset}"


@dataclass(frozen=True, slots=True, kw_only=True)
class FileSource:
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Rejected:
    """An input that was not used. `payload` is its text, cut short where it is very long."""

    type: Literal["rejected"] = "rejected"
    schema: int = SCHEMA_VERSION
    code: str
    reason: str
    source: TopicSource | FileSource
    payload: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Price:
    """One instrument's entries in `Prices`, with the time and the status of that message."""

    as_of: datetime | None
    status: Status
    id: str
    fair: float | None
    mark: float | None
    mark_error: float | None
    mark_source: MarkSource | None
    yield_pct: float | None
    spread_bp: float | None
    oas_bp: float | None
    edge: float | None
    basis_bp: float | None
    flags: list[Flag]
    cs01: float | None
    cs01_by_tenor: list[float | None]
    ir01: float | None
    jtd: float | None
    duration: float | None
    factor: float | None
    swap_rate_pct: float | None
    mark_bid: float | None
    mark_ask: float | None
    mark_by: str | None
    sector_edge: float | None


PRICE_COLUMNS = tuple(Price.__dataclass_fields__)[2:]
_Column = list[float | None]


@dataclass(frozen=True, slots=True, kw_only=True)
class Prices(_IssuerOutput):
    """From `id` on, each list has an entry for each bond and quoted CDS tenor.

    Risk is for a long million. Nothing here depends on a position or a trade.
    """

    type: Literal["prices"] = "prices"
    tenors: list[str]
    id: list[str]
    fair: Annotated[_Column, Decimals(3)]
    mark: Annotated[_Column, Decimals(3)]
    mark_error: Annotated[_Column, Decimals(3)]
    mark_source: list[MarkSource | None]
    yield_pct: Annotated[_Column, Decimals(4)]
    spread_bp: Annotated[_Column, Decimals(2)]
    oas_bp: Annotated[_Column, Decimals(2)]
    edge: Annotated[_Column, Decimals(3)]
    basis_bp: Annotated[_Column, Decimals(2)]
    flags: list[list[Flag]]
    cs01: Annotated[_Column, Decimals(1)]
    cs01_by_tenor: Annotated[list[_Column], Decimals(0)]
    ir01: Annotated[_Column, Decimals(1)]
    jtd: Annotated[_Column, Decimals(0)]
    duration: Annotated[_Column, Decimals(2)]
    factor: Annotated[_Column, Decimals(6)]
    swap_rate_pct: Annotated[_Column, Decimals(4)]
    mark_bid: Annotated[_Column, Decimals(3)]
    mark_ask: Annotated[_Column, Decimals(3)]
    mark_by: list[str | None]
    sector_edge: Annotated[_Column, Decimals(2)]

    def of(self, id: str) -> Price | None:
        return self._row(self.id.index(id)) if id in self.id else None

    def rows(self) -> list[Price]:
        return [self._row(place) for place in range(len(self.id))]

    def _row(self, place: int) -> Price:
        entries = {name: getattr(self, name)[place] for name in PRICE_COLUMNS}
        return Price(as_of=self.as_of, status=self.status, **entries)


IssuerOutput = Curve | FairValues | Edges | Risk
Output = IssuerOutput | Prices | Alert | Rejected | BookOutput | SectorCurve


@cache
def _adapter() -> TypeAdapter[Output]:
    return TypeAdapter(Annotated[Output, Field(discriminator="type")])


def parse_output(record: bytes | str) -> Output:
    """A record of any output topic as its message."""
    return _adapter().validate_json(record)
