"""Market quotes for CDS and bonds."""

from dataclasses import KW_ONLY, dataclass
from datetime import date
from enum import StrEnum

from pricing.arguments import as_choice, as_date, as_number, as_recovery
from pricing.errors import PricingError
from pricing.instruments.tiers import Tier

STANDARD_COUPON_BP = 100.0


class QuoteType(StrEnum):
    PAR_SPREAD_BP = "par_spread_bp"
    QUOTED_SPREAD_BP = "quoted_spread_bp"
    UPFRONT_PCT = "upfront_pct"
    CLEAN_PRICE = "clean_price"
    YIELD_PCT = "yield_pct"


_BOND_TYPES = (QuoteType.CLEAN_PRICE, QuoteType.YIELD_PCT)


def _read_levels(quote: "CdsQuote | BondQuote", *more: str) -> None:
    object.__setattr__(quote, "quote_type", as_choice(QuoteType, quote.quote_type, "quote_type"))
    object.__setattr__(quote, "mid", as_number(quote.mid, "mid"))
    for name in ("bid", "ask", *more):
        if (level := getattr(quote, name)) is not None:
            object.__setattr__(quote, name, as_number(level, name))


def as_tenor_or_date(value: object, name: str) -> str | date:
    is_tenor = isinstance(value, str) and "-" not in value and value.strip()[-1:].isalpha()
    return str(value) if is_tenor else as_date(value, f"{name}, unless it is like 5Y,")


@dataclass(frozen=True, slots=True)
class CdsQuote:
    """A standard CDS, by tenor or maturity. Quoted spreads and upfronts need `coupon_bp`.

    Quotes with another `tier` than the curve's make that tier's curve. One with a `recovery` and
    no tier is only measured against the issuer's curve.
    """

    tenor: str | date
    mid: float
    quote_type: QuoteType = QuoteType.PAR_SPREAD_BP
    _: KW_ONLY
    coupon_bp: float | None = None
    bid: float | None = None
    ask: float | None = None
    recovery: float | None = None
    tier: Tier | None = None

    def __post_init__(self) -> None:
        _read_levels(self, "coupon_bp")
        object.__setattr__(self, "tenor", as_tenor_or_date(self.tenor, "tenor"))
        if self.recovery is not None:
            object.__setattr__(self, "recovery", as_recovery(self.recovery, "recovery"))
        if self.tier is not None:
            object.__setattr__(self, "tier", as_choice(Tier, self.tier, "tier"))
        if self.quote_type in _BOND_TYPES:
            raise PricingError(f"a CDS cannot be quoted as {self.quote_type}")
        if self.coupon_bp is None and self.quote_type is not QuoteType.PAR_SPREAD_BP:
            raise PricingError(f"a {self.quote_type} quote needs coupon_bp")


@dataclass(frozen=True, slots=True)
class BondQuote:
    """A clean price per 100, or a yield to worst in percent."""

    mid: float
    quote_type: QuoteType = QuoteType.CLEAN_PRICE
    _: KW_ONLY
    bid: float | None = None
    ask: float | None = None

    def __post_init__(self) -> None:
        _read_levels(self)
        if self.quote_type not in _BOND_TYPES:
            raise PricingError(f"a bond cannot be quoted as {self.quote_type}")


def as_bond_quote(value: object, name: str) -> BondQuote:
    """A number is a clean price."""
    return value if isinstance(value, BondQuote) else BondQuote(as_number(value, name))
