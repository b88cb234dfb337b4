"""Exact integrals of exponential decay, from which every leg is built."""

import math
from typing import NamedTuple

from pricing.compiler import inline

# The series of 1/(n+3)!, highest term first. Each length is exact to rounding inside its limit.
_SHORT_LIMIT, _LONG_LIMIT = 0.03, 0.25
_LONG = tuple(1 / math.factorial(n + 3) for n in reversed(range(10)))
_SHORT = _LONG[4:]


class Integrals(NamedTuple):
    """`Q = D S` at some time, and integrals from the valuation date up to then."""

    risky: float  # Q
    alive: float  # of Q
    alive_time: float  # of t Q
    lost: float  # of h Q, which is the value of 1 paid at default
    lost_time: float  # of t h Q
    lost_square: float  # of t t h Q


@inline
def _series(coefficients: tuple[float, ...], y: float) -> float:
    """The even and the odd terms apart, since one chain of multiplications would wait on itself."""
    square, odd, even = y * y, coefficients[0], coefficients[1]
    for n in range(2, len(coefficients), 2):
        odd, even = coefficients[n] + square * odd, coefficients[n + 1] + square * even
    return even - y * odd


@inline
def decay_moments(y: float) -> tuple[float, float, float, float]:
    """exp(-y), and the integrals of exp(-y u) times 1, u and u squared over the unit interval."""
    if abs(y) < _LONG_LIMIT:
        third = _series(_SHORT, y) if abs(y) < _SHORT_LIMIT else _series(_LONG, y)
        second = 0.5 - y * third
        first = 1.0 - y * second
        return 1.0 - y * first, first, first - second, first - 2.0 * (second - third)
    remaining = math.exp(-y)
    zeroth = (1.0 - remaining) / y
    linear = (zeroth - remaining) / y
    return remaining, zeroth, linear, (2.0 * linear - remaining) / y


@inline
def decay(y: float) -> float:
    """exp(-y), without a call where y is small."""
    if abs(y) < _LONG_LIMIT:
        return 1.0 - y * (1.0 - y * (0.5 - y * _series(_LONG, y)))
    return math.exp(-y)


@inline
def brief_decay(y: float) -> float:
    """The same, for what is usually a few days of discounting."""
    if abs(y) < 1e-3:
        return 1.0 - y * (1.0 - y * (0.5 - y * (1 / 6 - y * (1 / 24))))
    return math.exp(-y)


@inline
def at_valuation() -> Integrals:
    return Integrals(1.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inline
def extended(sums: Integrals, start: float, end: float, forward: float, hazard: float) -> Integrals:
    """Carries the integrals from `start` to `end`, at constant rates."""
    width = end - start
    remaining, zeroth, first, second = decay_moments((forward + hazard) * width)
    m0 = sums.risky * (width * zeroth)
    m1 = sums.risky * (width * width * first)
    m2 = sums.risky * (width * width * width * second)
    timed = start * m0 + m1
    return Integrals(
        sums.risky * remaining,
        sums.alive + m0,
        sums.alive_time + timed,
        sums.lost + hazard * m0,
        sums.lost_time + hazard * timed,
        sums.lost_square + hazard * (start * (timed + m1) + m2),
    )
