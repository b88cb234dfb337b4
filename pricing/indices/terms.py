"""The terms of one series of a credit index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from pricing.arguments import as_recovery
from pricing.errors import PricingError
from pricing.instruments.terms import Cds


@dataclass(frozen=True, slots=True)
class Constituent:
    """`weight` is a share of the sum of all weights. `defaulted` means defaulted and paid."""

    name: str
    weight: float = 1.0
    defaulted: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class CreditIndex:
    """`recovery` only converts between quoted spread and upfront: each name has its own."""

    coupon_bp: float
    maturities: Mapping[str, date]
    constituents: Sequence[Constituent]
    recovery: float = 0.4

    def __post_init__(self) -> None:
        as_recovery(self.recovery, "recovery")
        weights = [each.weight for each in self.constituents]
        if not (all(0 <= weight < float("inf") for weight in weights) and any(weights)):
            raise PricingError("weights cannot be negative, and one at least must be above zero")
        if len({each.name for each in self.constituents}) < len(weights):
            raise PricingError("a constituent is listed twice")

    def contract(self, tenor: str) -> Cds:
        """Protection sold on one name, for a notional of 1."""
        return Cds(maturity=self.maturities[tenor], coupon_bp=self.coupon_bp, notional=1.0)
