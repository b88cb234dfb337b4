"""How far a spread wanders while nobody quotes it."""

import math

from pricing.compiler import inline, kernel
from pricing.kernels.marks.tables import TRUSTED
from pricing.kernels.tables import Row, Table

# A day's standard deviation for an investment-grade bond: with its peers, and on its own.
SHARED_BP, OWN_BP = 1.8, 0.55
NOISE_BP = 4.0  # by which a quote strays from its peers' curve
FOUR_IN_FIVE = 1.2816  # standard deviations, which is what a `mark_error` promises
CAUCHY = 2.385  # the scale of the loss that keeps 95% of the efficiency of least squares
TYPICAL_SPREAD_BP, _WIDEST_SCALE = 150.0, 30.0
_DAY, _TRADING_DAY = 86_400.0, 28_800.0


@inline
def spread_scale(z_bp: float) -> float:
    """Wide spreads move and scatter in proportion."""
    return min(z_bp / TYPICAL_SPREAD_BP, _WIDEST_SCALE) if z_bp > TYPICAL_SPREAD_BP else 1.0


@inline
def trading_days(seconds: float) -> float:
    """A day's variance comes in eight hours."""
    return max(seconds / _DAY, min(seconds / _TRADING_DAY, 1.0), 0.0)


@inline
def held_spread(quote: Row, holds_z: bool) -> float:
    spread: float = quote.z_bp if holds_z or math.isnan(quote.oas_bp) else quote.oas_bp
    return spread


@kernel
def standing_at(past: Table, bond: int, last: int, time: float) -> int:
    """The trusted quote that stood for the bond at `time`, or the first that is kept after it."""
    found = -1
    for k in range(last + 1):
        if past[bond, k].verdict == TRUSTED:
            found = k
        if found >= 0 and past[bond, k].until > time:
            break
    return max(found, 0)
