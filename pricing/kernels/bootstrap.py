"""CDS quotes to upfronts, and upfronts to a piecewise-constant hazard curve."""

import math

from pricing.kernels.compiler import kernel
from pricing.kernels.grid import set_hazards
from pricing.kernels.legs import Shift, buyer_weights, clean_upfront, flat_hazard, legs
from pricing.kernels.tables import (
    BP,
    FLOORED,
    LEFT_OUT,
    MET,
    PAR_SPREAD,
    UPFRONT,
    Curve,
    Row,
    Schedules,
    Table,
)

# Default within the minute. Past this, a higher hazard no longer changes a price.
_ENDLESS_HAZARD = 1e6
_MAX_ITERATIONS = 200


@kernel
def solve_hazard(
    grid: Table, periods: Table, contract: Row, coupon: float, upfront: float, since: float
) -> tuple[float, int]:
    """The constant hazard from `since` on that gives the upfront, and whether one does.

    Newton's method inside a bracket. The first guess depends on the quote alone, so that an
    incremental solve equals a cold one to the last bit.
    """
    final = periods[contract.final]
    hazard = max(coupon + upfront / final.end, 1e-4) / (1.0 - final.recovery)
    low, high = -1.0, math.inf  # a negative `low`: zero has not been tried
    for _ in range(_MAX_ITERATIONS):
        shift = Shift(0.0, hazard, 0.0, since)
        found = legs(grid, periods, contract, buyer_weights(coupon), shift, None)
        miss = clean_upfront(found, contract, coupon) - upfront
        if hazard == 0.0 and miss >= 0.0:
            return 0.0, FLOORED if miss > 1e-13 else MET
        if miss > 0.0:
            high = hazard
        elif hazard >= _ENDLESS_HAZARD:
            break
        else:
            low = hazard
        guess = hazard - miss / found.hazard_slope
        if abs(guess - hazard) <= 1e-8 * hazard:
            return guess, MET
        if low >= 0.0 and high - low <= 1e-14 * low:
            return hazard, MET
        if not max(low, 0.0) < guess < high:
            inside = 0.5 * (low + high) if high < math.inf else 4.0 * low + 0.1
            guess = 0.0 if low < 0.0 else inside
        hazard = min(guess, 10.0 * hazard + 1.0, _ENDLESS_HAZARD)
    return math.nan, LEFT_OUT


@kernel
def _upfront_of(grid: Table, schedules: Schedules, cds: Row, level: float) -> tuple[float, float]:
    """A quote level as an upfront at the row's strike, with the flat hazard used, if any."""
    if cds.quote_type == UPFRONT:
        return level / 100, math.nan
    contract = schedules.contracts[cds.contract]
    hazard, _ = solve_hazard(grid, schedules.periods, contract, level * BP, 0.0, 0.0)
    found = legs(grid, schedules.periods, contract, buyer_weights(0.0), flat_hazard(hazard), None)
    return clean_upfront(found, contract, cds.strike), hazard


@kernel
def convert_cds_quote(grid: Table, schedules: Schedules, cds: Row) -> None:
    if cds.quote_type == PAR_SPREAD:
        cds.strike, cds.market_mid = cds.mid * BP, 0.0
        return
    cds.strike = cds.coupon
    cds.market_mid, cds.flat_hazard = _upfront_of(grid, schedules, cds, cds.mid)
    cds.market_bid = cds.market_ask = cds.market_mid
    if cds.bid != cds.ask:
        cds.market_bid = _upfront_of(grid, schedules, cds, cds.bid)[0]
        cds.market_ask = _upfront_of(grid, schedules, cds, cds.ask)[0]


@kernel
def bootstrap(grid: Table, schedules: Schedules, curve: Curve, first: int) -> None:
    """Solves pillars from `first` on. A pillar that is left out shares the next one's hazard."""
    pillars, hazards = curve.pillars, curve.hazards
    while first > 0 and pillars[first - 1].status == LEFT_OUT:
        first -= 1
    unsolved = first
    for k in range(first, len(pillars)):
        cds = schedules.instruments[pillars[k].row]
        since = curve.times[unsolved - 1] if unsolved else 0.0
        contract = schedules.contracts[cds.contract]
        hazard, status = solve_hazard(
            grid, schedules.periods, contract, cds.strike, cds.market_mid, since
        )
        pillars[k].status = status
        if status != LEFT_OUT:
            for node in range(unsolved, k + 1):
                hazards[node] = hazard
            set_hazards(grid, hazards)
            unsolved = k + 1
    for node in range(unsolved, len(pillars)):
        hazards[node] = hazards[unsolved - 1] if unsolved else math.nan
    set_hazards(grid, hazards)
