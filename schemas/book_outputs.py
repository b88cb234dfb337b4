"""Output messages about indices and books. Signs are those of `risk`: long credit is positive."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from schemas.output_fields import (
    SCHEMA_VERSION,
    BasisPoints,
    Fraction,
    Money,
    MoneyByPillar,
    Points,
)

DEFAULT_BOOK = "default"
IndexFlag = Literal["suspect", "carried"]


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexLevel:
    """One price in three forms, per unit of live notional. The buyer pays the upfront."""

    upfront_pct: Points
    clean_price: Points
    quoted_spread_bp: BasisPoints


@dataclass(frozen=True, slots=True, kw_only=True)
class Mover:
    """The change in a name's weight times its upfront, since the previous valuation date."""

    issuer: str
    change_pct: Points


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexTenor:
    """`skew_bp` is market less intrinsic. Hazard rates times `scale` give the market's upfront."""

    tenor: str
    maturity: date
    intrinsic: IndexLevel | None
    market: IndexLevel | None
    quote_ts: datetime | None = None
    flags: list[IndexFlag] = field(default_factory=list)
    skew_bp: BasisPoints
    scale: Fraction
    movers: list[Mover]


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexPosition:
    """The sum of its legs. `pv` is the holder's; the accrued and cash amount are the buyer's."""

    id: str
    book: str
    tenor: str
    side: Literal["sell", "buy"]
    notional: float
    pv: Money
    accrued_amount: Money
    cash_amount: Money
    cs01: Money
    ir01: Money


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexValue:
    """An index on its constituents' curves. `missing` lists the live names that have none."""

    type: Literal["index_value"] = "index_value"
    schema: int = SCHEMA_VERSION
    index: str
    currency: str
    valuation_date: date | None
    as_of: datetime | None
    status: Literal["ok", "degraded", "waiting"]
    problems: list[str]
    factor: Fraction
    coverage: Fraction
    missing: list[str]
    defaulted: list[str] = field(default_factory=list)  # whose credit event has not been paid yet
    tenors: list[IndexTenor]
    positions: list[IndexPosition]


@dataclass(frozen=True, slots=True, kw_only=True)
class Unpriced:
    """A position that the sums leave out. For an index position, `issuer` is the index."""

    issuer: str
    id: str


@dataclass(frozen=True, slots=True, kw_only=True)
class SectorExposure:
    """`jtd` is the sum of its issuers' jumps to default."""

    sector: str | None
    pv: Money
    cs01: Money
    ir01: Money
    jtd: Money


@dataclass(frozen=True, slots=True, kw_only=True)
class IssuerExposure:
    """A book's positions in one issuer, with the legs of its index positions."""

    issuer: str
    sector: str | None
    pv: Money
    cs01: Money
    ir01: Money
    jtd: Money


@dataclass(frozen=True, slots=True, kw_only=True)
class BookRisk:
    """One book's positions in one currency, at their marks. `cs01_by_tenor` follows `tenors`."""

    type: Literal["book_risk"] = "book_risk"
    schema: int = SCHEMA_VERSION
    book: str
    currency: str
    valuation_date: date | None
    as_of: datetime | None
    status: Literal["ok", "degraded"]
    problems: list[str]
    unpriced: list[Unpriced]
    pv: Money
    cs01: Money
    tenors: list[str]
    cs01_by_tenor: MoneyByPillar
    ir01: Money
    issuers: list[IssuerExposure]
    sectors: list[SectorExposure]


BookOutput = IndexValue | BookRisk
