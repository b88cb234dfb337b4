"""Market quotes for CDS and bonds."""

import re
from dataclasses import KW_ONLY, dataclass
from datetime import date
from enum import StrEnum

from pricing.arguments import as_choice, as_date, as_number, as_recovery
from pricing.errors import PricingError
from pricing.instruments.terms import FREQUENCIES
from pricing.instruments.tiers import Tier

STANDARD_COUPON_BP = 100.0


class QuoteType(StrEnum):
    PAR_SPREAD_BP = "par_spread_bp"
    QUOTED_SPREAD_BP = "quoted_spread_bp"
    UPFRONT_PCT = "upfront_pct"
    CLEAN_PRICE = "clean_price"
    YIELD_PCT = "yield_pct"
    DIRTY_PRICE = "dirty_price"
    BENCHMARK_SPREAD_BP = "benchmark_spread_bp"
    G_SPREAD_BP = "g_spread_bp"


PRICE_TYPES = (QuoteType.CLEAN_PRICE, QuoteType.DIRTY_PRICE)
_YIELD_TYPES = (QuoteType.YIELD_PCT, QuoteType.BENCHMARK_SPREAD_BP)
_BOND_TYPES = (*PRICE_TYPES, *_YIELD_TYPES, QuoteType.G_SPREAD_BP)
_THIRTY_SECONDS = re.compile(r"(\d{1,3})-([0-2]\d|3[01])([0-7+]?)")


def _as_level(value: object, name: str, quote_type: QuoteType) -> float:
    """A price may be in 32nds. After them, a plus is a half, and a digit counts eighths."""
    is_text = isinstance(value, str) and quote_type in PRICE_TYPES
    if is_text and (found := _THIRTY_SECONDS.fullmatch(str(value))):
        return int(found[1]) + int(found[2]) / 32 + int(found[3].replace("+", "4") or 0) / 256
    return as_number(value, name)


def _read_levels(quote: "CdsQuote | BondQuote", *more: str) -> None:
    object.__setattr__(quote, "quote_type", as_choice(QuoteType, quote.quote_type, "quote_type"))
    object.__setattr__(quote, "mid", _as_level(quote.mid, "mid", quote.quote_type))
    for name in ("bid", "ask", *more):
        if (level := getattr(quote, name)) is not None:
            object.__setattr__(quote, name, _as_level(level, name, quote.quote_type))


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
    """A price per 100, a yield to worst in percent, or that yield's spread in basis points.

    A `benchmark_spread_bp` is over `benchmark_yield_pct`, and a `g_spread_bp` over the government
    curve. A yield compounds `compounding` times a year: by default as often as the bond pays, or
    over a benchmark as its government's bonds do. `settlement_date` defaults to the regular one.

    >>> BondQuote("99-16+").mid
    99.515625
    """

    mid: float
    quote_type: QuoteType = QuoteType.CLEAN_PRICE
    _: KW_ONLY
    bid: float | None = None
    ask: float | None = None
    benchmark_yield_pct: float | None = None
    compounding: int | None = None
    settlement_date: date | None = None

    def __post_init__(self) -> None:
        _read_levels(self, "benchmark_yield_pct")
        kind, day = self.quote_type, self.settlement_date
        if kind not in _BOND_TYPES:
            raise PricingError(f"a bond cannot be quoted as {kind}")
        if (kind is QuoteType.BENCHMARK_SPREAD_BP) != (self.benchmark_yield_pct is not None):
            raise PricingError("a benchmark_spread_bp quote and benchmark_yield_pct go together")
        if self.compounding is not None and kind not in _YIELD_TYPES:
            raise PricingError(f"a {kind} quote has no compounding")
        if self.compounding not in (None, *FREQUENCIES):
            raise PricingError(f"compounding must be one of {FREQUENCIES} times a year")
        if day is not None:
            object.__setattr__(self, "settlement_date", as_date(day, "settlement_date"))


def as_bond_quote(value: object, name: str) -> BondQuote:
    """A number is a clean price."""
    if isinstance(value, BondQuote):
        return value
    return BondQuote(_as_level(value, name, QuoteType.CLEAN_PRICE))
