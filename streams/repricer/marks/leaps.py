"""When a credit spread has leapt too far to be believed on one quote."""

import math

_SUDDEN_SECONDS = 3600.0
# Spreads did double from one close to the next in 2008, but no name's does so within minutes on
# one quote alone.
_SUDDEN_RATIO = 2.0
_SLOW_RATIO = 5.0
_LEAST_BP = 1.0


def log_ratio(spread_bp: float, base_bp: float) -> float:
    return math.log(max(spread_bp, _LEAST_BP) / max(base_bp, _LEAST_BP))


def is_leap(spread_bp: float, base_bp: float, seconds: float) -> bool:
    limit = _SUDDEN_RATIO if seconds <= _SUDDEN_SECONDS else _SLOW_RATIO
    spread, base = max(spread_bp, _LEAST_BP), max(base_bp, _LEAST_BP)
    return spread >= limit * base or base >= limit * spread


def moves_alike(leap: float, move: float) -> bool:
    """Whether another spread's move confirms a leap. Both are logarithms of ratios."""
    return math.copysign(1.0, leap) * move >= min(abs(leap) / 3, math.log(_SUDDEN_RATIO))
