"""Textbook building blocks on a discount curve `D` and a hazard curve `S`.

They value at the valuation date, per 1 of notional, with no settlement lag or day count. Times are
dates, or ACT/365F years. The tests use them as cross-checks on the pricer.
"""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from pricing.curves.discount import DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.curves.step_curve import StepCurve, When, step_rates
from pricing.errors import PricingError

__all__ = [
    "default_digital",
    "default_payment_value",
    "discount_curve_from_forwards",
    "fixed_bond_value",
    "floating_bond_value",
    "forward_hazard",
    "forward_hazard_odds",
    "hazard_curve_from_odds",
    "implied_hazard_curve",
    "risky_forward",
    "risky_zero",
    "simple_forward",
    "simple_risky_forward",
]


def _length(curve: StepCurve, start: When, end: When) -> float:
    length = curve.time(end) - curve.time(start)
    if np.any(length <= 0):
        raise PricingError("a period must end after it starts")
    return length


def forward_hazard(hazard: HazardCurve, start: When, end: When) -> float:
    """`(1 - S2/S1) / d`: the chance of default in the period, per year, given survival to it."""
    return (1 - hazard.conditional_survival(start, end)) / _length(hazard, start, end)


def forward_hazard_odds(hazard: HazardCurve, start: When, end: When) -> float:
    """`H = (S1/S2 - 1) / d`: the odds of default in the period, per year."""
    return (1 / hazard.conditional_survival(start, end) - 1) / _length(hazard, start, end)


def risky_zero(discount: DiscountCurve, hazard: HazardCurve, when: When) -> float:
    """`D S`: the value of 1 paid on survival, with no recovery."""
    return discount.discount(when) * hazard.survival(when)


def simple_forward(discount: DiscountCurve, start: When, end: When) -> float:
    """`(D1/D2 - 1) / d`."""
    return (discount.discount(start) / discount.discount(end) - 1) / _length(discount, start, end)


def simple_risky_forward(
    discount: DiscountCurve, hazard: HazardCurve, start: When, end: When
) -> float:
    """The simple forward rate of the risky zeros."""
    growth = risky_zero(discount, hazard, start) / risky_zero(discount, hazard, end)
    return (growth - 1) / _length(discount, start, end)


def risky_forward(discount: DiscountCurve, hazard: HazardCurve, when: When) -> float:
    """The instantaneous risky forward rate, which is the risk-free one plus the hazard."""
    return discount.forward(when) + hazard.hazard(when)


def implied_hazard_curve(
    valuation_date: date, times: Sequence[float], risky: Sequence[float], riskless: Sequence[float]
) -> HazardCurve:
    """The curve whose survival is the ratio of zero-recovery risky to risk-free zero prices."""
    return HazardCurve(valuation_date, times, step_rates(times, np.log(np.divide(riskless, risky))))


def _continuous_rates(times: Sequence[float], simple: Sequence[float]) -> list[float]:
    lengths = np.diff(times, prepend=0.0)
    return list(np.log1p(lengths * simple) / lengths)


def discount_curve_from_forwards(
    valuation_date: date, times: Sequence[float], forwards: Sequence[float], currency: str = "USD"
) -> DiscountCurve:
    """Undoes `simple_forward` over the consecutive periods that end at `times`."""
    return DiscountCurve(valuation_date, times, _continuous_rates(times, forwards), currency)


def hazard_curve_from_odds(
    valuation_date: date, times: Sequence[float], odds: Sequence[float]
) -> HazardCurve:
    """Undoes `forward_hazard_odds` over the consecutive periods that end at `times`."""
    return HazardCurve(valuation_date, times, _continuous_rates(times, odds))


def default_digital(discount: DiscountCurve, hazard: HazardCurve, start: When, end: When) -> float:
    """`d H D(end) S(end)`: the value of 1 paid at the end of the period if default falls in it."""
    odds = forward_hazard_odds(hazard, start, end)
    return _length(hazard, start, end) * odds * risky_zero(discount, hazard, end)


def default_payment_value(
    discount: DiscountCurve, hazard: HazardCurve, payment: Callable[[float], float], end: When
) -> float:
    """The value of `payment(t)` made at a default at time `t` before `end`.

    Adaptive quadrature between the curves' nodes, where the rest of the integrand is smooth.
    """
    from scipy.integrate import quad  # slow to import, and no tick needs it

    def integrand(time: float) -> float:
        return payment(time) * discount.discount(time) * hazard.default_density(time)

    horizon = hazard.time(end)
    cuts = np.unique([0.0, *discount.times, *hazard.times, horizon])
    pieces = pairwise(cuts[cuts <= horizon])
    return float(sum(quad(integrand, *piece, epsabs=1e-13, epsrel=1e-12)[0] for piece in pieces))


def _bond_value(
    discount: DiscountCurve,
    hazard: HazardCurve,
    times: Sequence[When],
    rate: Callable[[When, When], float],
    recovery: float,
) -> float:
    value = risky_zero(discount, hazard, times[-1])
    starts: list[When] = [0.0, *times]
    for start, end in pairwise(starts):
        value += rate(start, end) * _length(hazard, start, end) * risky_zero(discount, hazard, end)
        value += recovery * default_digital(discount, hazard, start, end)
    return value


def fixed_bond_value(
    discount: DiscountCurve,
    hazard: HazardCurve,
    times: Sequence[When],
    coupon: float,
    recovery: float,
) -> float:
    """Coupons at `times`, principal at the last, and recovery at the end of the default period."""
    return _bond_value(discount, hazard, times, lambda _start, _end: coupon, recovery)


def floating_bond_value(
    discount: DiscountCurve,
    hazard: HazardCurve,
    times: Sequence[When],
    margin: float,
    recovery: float,
) -> float:
    """As `fixed_bond_value`, paying each period's simple forward rate plus `margin`."""

    def rate(start: When, end: When) -> float:
        return simple_forward(discount, start, end) + margin

    return _bond_value(discount, hazard, times, rate, recovery)
