"""Street yields."""

import math

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.bond_prices import replaces
from pricing.kernels.decay import decay
from pricing.kernels.grid import period_index
from pricing.kernels.tables import Row, Table

_MAX_ITERATIONS = 60
# Halley's method cubes the error, so a last step that moves the price by this share is enough.
_LAST_MOVE = 3e-5


@kernel
def _compounded(flows: Table, workout: Row, log_growth: float) -> tuple[float, float, float]:
    """The flows discounted at `log_growth` a period, and the mean and variance of their times."""
    one_period = decay(log_growth)
    value = timed = squared = elapsed = 0.0
    discount = 1.0
    for number in range(workout.count + 1):
        flow = flows[unsigned(period_index(workout, number))]
        gap, elapsed = flow.elapsed - elapsed, flow.elapsed
        discount *= one_period if abs(gap - 1.0) < 1e-12 else decay(log_growth * gap)
        paid = flow.amount * discount
        value, timed, squared = value + paid, timed + paid * elapsed, squared + paid * elapsed**2
    return value, timed / value, (squared - timed * timed / value) / value


@inline
def _earns_simple_interest(flows: Table, workout: Row) -> bool:
    """As a bond does in its last period."""
    is_last: bool = workout.count == 0 and flows[workout.final].elapsed <= 1.0
    return is_last


@kernel
def yield_to(flows: Table, bond: Row, workout: Row, dirty: float) -> tuple[float, float]:
    """The street yield to one workout, and the modified duration that goes with it."""
    final = flows[workout.final]
    if _earns_simple_interest(flows, workout):
        growth = final.amount / dirty
        per_period = (growth - 1.0) / final.elapsed if final.elapsed else math.nan
        return per_period * bond.frequency, final.elapsed / growth / bond.frequency
    # The usual approximation: coupon and pull to par, over the mean price.
    clean = dirty - bond.accrued / 100
    earned = bond.coupon_pct / 100 / bond.frequency + (1.0 - clean) / final.elapsed
    guess = min(max(earned / (0.4 + 0.6 * clean), -0.2), 0.5)
    log_growth = guess / (1.0 + 0.5 * guess)
    for _ in range(_MAX_ITERATIONS):
        value, mean, variance = _compounded(flows, workout, log_growth)
        step = math.log(value / dirty) / mean
        bend = 0.5 * step * variance / mean
        if abs(bend) < 0.3:
            step /= 1.0 - bend
        log_growth += step
        if abs(step) * final.elapsed < _LAST_MOVE:
            shrink = decay(log_growth)
            duration = (mean - variance * step) * shrink
            return (1.0 / shrink - 1.0) * bond.frequency, duration / bond.frequency
        if not math.isfinite(step):
            break
    return math.nan, math.nan


@kernel
def yield_to_worst(
    flows: Table, contracts: Table, bond: Row, dirty: float
) -> tuple[float, float, int]:
    """The street yield, its modified duration, and its workout's contract."""
    worst, duration, chosen = math.nan, math.nan, bond.contract
    for index in range(bond.contract, bond.contract + bond.workouts):
        found, its_duration = yield_to(flows, bond, contracts[index], dirty)
        if replaces(contracts[index], found, worst):
            worst, duration, chosen = found, its_duration, index
    return worst, duration, chosen


@kernel
def price_at_yield(flows: Table, contracts: Table, bond: Row, street_yield: float) -> float:
    """The dirty price whose yield to worst this is."""
    worst, per_period = math.nan, street_yield / bond.frequency
    for index in range(bond.contract, bond.contract + bond.workouts):
        workout = contracts[index]
        if _earns_simple_interest(flows, workout):
            found = flows[workout.final].amount / (1.0 + per_period * flows[workout.final].elapsed)
        else:
            found = _compounded(flows, workout, math.log1p(per_period))[0]
        if replaces(workout, found, worst):
            worst = found
    return worst
