"""The terms of bonds, floaters and credit default swaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from pricing.conventions.daycount import DayCount
from pricing.errors import PricingError

UNIT_NOTIONAL = 1_000_000.0
FREQUENCIES = (1, 2, 3, 4, 6, 12)


class Side(StrEnum):
    """Of protection. The seller is long credit."""

    SELL = "sell"
    BUY = "buy"


class SettleAt(StrEnum):
    """When protection and the accrued fee are paid. `trapezoid` approximates `default`."""

    DEFAULT = "default"
    NEXT_COUPON = "next_coupon"
    TRAPEZOID = "trapezoid"


class Call(NamedTuple):
    date: date
    price: float = 100.0


def check_recovery(recovery: float | None) -> None:
    if recovery is not None and not 0 <= recovery < 1:
        raise PricingError(f"recovery must be a decimal from 0 to below 1, not {recovery:g}")


def _steps(steps: Sequence[tuple[date, float]]) -> tuple[tuple[date, float], ...]:
    return tuple(sorted((day, value) for day, value in steps))


@dataclass(frozen=True, slots=True, kw_only=True)
class _Terms:
    maturity: date
    frequency: int
    day_count: DayCount
    recovery: float | None = None  # None: the curve's
    notional: float | None = None  # None: measured per 1,000,000, and left out of totals

    def _check_terms(self) -> None:
        object.__setattr__(self, "day_count", DayCount(self.day_count))
        check_recovery(self.recovery)
        if self.frequency not in FREQUENCIES:
            raise PricingError(f"frequency must be one of {FREQUENCIES}, not {self.frequency}")


@dataclass(frozen=True, slots=True, kw_only=True)
class _Note(_Terms):
    accrual_start: date | None = None
    first_coupon: date | None = None
    end_of_month: bool | None = None  # None: as the maturity implies
    settlement_days: int = 1
    calls: Sequence[Call] = ()
    liquidity: float = 1.0  # its weight in a fit; 0 keeps it out

    def __post_init__(self) -> None:
        self._check_terms()
        object.__setattr__(self, "calls", tuple(sorted(Call(*call) for call in self.calls)))
        start, first = self.accrual_start, self.first_coupon
        if start and start >= (first or self.maturity):
            raise PricingError("accrual_start must be before the first coupon and the maturity")
        if first and first > self.maturity:
            raise PricingError("first_coupon cannot be after the maturity")


@dataclass(frozen=True, slots=True, kw_only=True)
class Bond(_Note):
    """A fixed-rate bond, priced to worst over its `calls`. A negative notional is a short."""

    coupon_pct: float
    frequency: int = 2
    day_count: DayCount = DayCount.THIRTY_360


@dataclass(frozen=True, slots=True, kw_only=True)
class Floater(_Note):
    """Pays the forward rate plus a margin. `current_coupon_pct` is the running coupon, all in."""

    margin_bp: float
    current_coupon_pct: float | None = None
    frequency: int = 4
    day_count: DayCount = DayCount.ACT_360


@dataclass(frozen=True, slots=True, kw_only=True)
class Cds(_Terms):
    """A credit default swap. The defaults are the ISDA standard contract.

    `amortization` and `recovery_schedule` are (date, value) steps: a period takes the last value
    dated on or before its start, and `notional` or `recovery` before the first.
    """

    coupon_bp: float
    side: Side = Side.SELL
    effective: date | None = None
    frequency: int = 4
    day_count: DayCount = DayCount.ACT_360
    accrued_on_default: bool = True
    settle_at: SettleAt = SettleAt.DEFAULT
    amortization: Sequence[tuple[date, float]] = ()
    recovery_schedule: Sequence[tuple[date, float]] = ()

    def __post_init__(self) -> None:
        self._check_terms()
        object.__setattr__(self, "side", Side(self.side))
        object.__setattr__(self, "settle_at", SettleAt(self.settle_at))
        object.__setattr__(self, "amortization", _steps(self.amortization))
        object.__setattr__(self, "recovery_schedule", _steps(self.recovery_schedule))
        for _, recovery in self.recovery_schedule:
            check_recovery(recovery)
        if self.effective and self.effective >= self.maturity:
            raise PricingError("effective must be before the maturity")
        if self.notional is not None and self.notional < 0:
            raise PricingError("a CDS notional cannot be negative: use side='buy'")
        if self.amortization and not self.notional:
            raise PricingError("amortization needs a notional to start from")


Instrument = Bond | Floater | Cds
