"""Market quotes for CDS and bonds."""

import math
from dataclasses import KW_ONLY, dataclass
from datetime import date
from enum import StrEnum

from pricing.errors import PricingError
from pricing.instruments.terms import check_recovery

STANDARD_COUPON_BP = 100.0


class QuoteType(StrEnum):
    PAR_SPREAD_BP = "par_spread_bp"
    QUOTED_SPREAD_BP = "quoted_spread_bp"
    UPFRONT_PCT = "upfront_pct"
    CLEAN_PRICE = "clean_price"
    YIELD_PCT = "yield_pct"


_BOND_TYPES = (QuoteType.CLEAN_PRICE, QuoteType.YIELD_PCT)


def _check_levels(*levels: float | None) -> None:
    if not all(level is None or math.isfinite(level) for level in levels):
        raise PricingError("a quote must be a finite number")


@dataclass(frozen=True, slots=True)
class CdsQuote:
    """A standard CDS, by tenor or maturity. Quoted spreads and upfronts need `coupon_bp`."""

    tenor: str | date
    mid: float
    quote_type: QuoteType = QuoteType.PAR_SPREAD_BP
    _: KW_ONLY
    coupon_bp: float | None = None
    bid: float | None = None
    ask: float | None = None
    recovery: float | None = None  # of another tier; None: the curve's

    def __post_init__(self) -> None:
        object.__setattr__(self, "quote_type", QuoteType(self.quote_type))
        _check_levels(self.mid, self.bid, self.ask)
        check_recovery(self.recovery)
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
        object.__setattr__(self, "quote_type", QuoteType(self.quote_type))
        _check_levels(self.mid, self.bid, self.ask)
        if self.quote_type not in _BOND_TYPES:
            raise PricingError(f"a bond cannot be quoted as {self.quote_type}")
