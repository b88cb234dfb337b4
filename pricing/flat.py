"""Closed forms for a flat continuous rate and a flat hazard, per 1 of notional.

All inputs are decimals and years. Sensitivities are per unit fall in the rate, hazard or spread
(per unit rise in recovery) at fixed hazard, for the holder who is long credit.
"""

import math
from typing import NamedTuple

__all__ = [
    "FlatRisk",
    "annuity",
    "bond_price",
    "bond_risk",
    "cds_risk",
    "cds_value",
    "continuous_coupon",
    "par_spread",
    "par_yield",
    "price_from_spread",
]


class FlatRisk(NamedTuple):
    ir01: float
    hr01: float
    cs01: float
    rec01: float
    jtd: float


def annuity(rate: float, hazard: float, maturity: float) -> float:
    """`A = (1 - exp(-x M)) / x` with `x = r + h`: the value of 1 a year until default."""
    x = rate + hazard
    return -math.expm1(-x * maturity) / x if x else maturity


def _annuity_fall(x: float, maturity: float) -> float:
    """`-dA/dx`."""
    y = x * maturity
    if abs(y) < 1e-3:
        return maturity**2 * (1 / 2 - y / 3 + y**2 / 8 - y**3 / 30)
    return (annuity(x, 0.0, maturity) - maturity * math.exp(-y)) / x


def continuous_coupon(coupon: float, rate: float, hazard: float, frequency: int | None) -> float:
    """The continuous coupon worth the same as `coupon` paid `frequency` times a year."""
    x = rate + hazard
    return x * coupon / frequency / math.expm1(x / frequency) if frequency and x else coupon


def par_spread(hazard: float, recovery: float) -> float:
    """The credit triangle, `s = (1 - R) h`."""
    return (1 - recovery) * hazard


def par_yield(rate: float, hazard: float, recovery: float) -> float:
    """`y = r + s`: the continuous coupon at which a bond is worth par."""
    return rate + par_spread(hazard, recovery)


def cds_value(
    *,
    coupon: float,
    rate: float,
    hazard: float,
    recovery: float,
    maturity: float,
    frequency: int | None = None,
) -> float:
    """`(c - (1 - R) h) A` to the seller. With a `frequency`, no fee accrues at default.

    >>> round(cds_value(coupon=0.05, rate=0.05, hazard=0.04, recovery=0.4, maturity=5), 3)
    0.105
    """
    carry = continuous_coupon(coupon, rate, hazard, frequency) - par_spread(hazard, recovery)
    return carry * annuity(rate, hazard, maturity)


def bond_price(
    *,
    coupon: float,
    rate: float,
    hazard: float,
    recovery: float,
    maturity: float,
    frequency: int | None = None,
) -> float:
    """`1 + (c - r - (1 - R) h) A`."""
    carry = continuous_coupon(coupon, rate, hazard, frequency) - par_yield(rate, hazard, recovery)
    return 1 + carry * annuity(rate, hazard, maturity)


def price_from_spread(
    *, coupon: float, rate: float, spread: float, maturity: float, frequency: int | None = None
) -> float:
    """The yield-and-spread model, which is `bond_price` with no recovery and `h = s`."""
    return bond_price(
        coupon=coupon, rate=rate, hazard=spread, recovery=0, maturity=maturity, frequency=frequency
    )


def cds_risk(
    *, coupon: float, rate: float, hazard: float, recovery: float, maturity: float
) -> FlatRisk:
    """With continuous coupons: `HR01 = IR01 + (1 - R) A` and `REC01 = h A`."""
    level, carry = annuity(rate, hazard, maturity), coupon - par_spread(hazard, recovery)
    ir01 = carry * _annuity_fall(rate + hazard, maturity)
    hr01 = ir01 + (1 - recovery) * level
    return FlatRisk(ir01, hr01, hr01 / (1 - recovery), hazard * level, recovery - 1 - carry * level)


def bond_risk(
    *, coupon: float, rate: float, hazard: float, recovery: float, maturity: float
) -> FlatRisk:
    """With continuous coupons: `IR01` is duration times price, and `HR01 = IR01 - R A`."""
    level, carry = annuity(rate, hazard, maturity), coupon - par_yield(rate, hazard, recovery)
    ir01 = level + carry * _annuity_fall(rate + hazard, maturity)
    hr01 = ir01 - recovery * level
    return FlatRisk(ir01, hr01, hr01 / (1 - recovery), hazard * level, recovery - 1 - carry * level)
