"""Bond cash flows, prices to worst, street yields and spreads."""

import math

from pricing.kernels.compiler import kernel
from pricing.kernels.grid import rate_integral, survival
from pricing.kernels.legs import Legs, Shift, add_discounted, bond_legs, period_index
from pricing.kernels.tables import CLEAN_PRICE, Row, Schedules, Table

_MAX_ITERATIONS = 60
# Newton's method squares the error, so a step this small leaves one near rounding.
_LAST_STEP = 1e-7


@kernel
def _growth(grid: Table, start: float, end: float) -> float:
    return math.exp(rate_integral(grid, end, 0) - rate_integral(grid, start, 0))


@kernel
def project_coupons(grid: Table, schedules: Schedules, floater: Row, margin: float) -> None:
    """Sets each floating amount to the curve's forward rate plus the margin."""
    to_maturity = schedules.contracts[floater.contract]
    for index in range(to_maturity.first, to_maturity.final + floater.workouts):
        coupon, period = schedules.coupons[index], schedules.periods[index]
        if coupon.floating:
            interest = _growth(grid, coupon.reset, period.end) - 1.0 + margin * coupon.floating
            period.amount = coupon.fixed + interest
    if floater.floats_now:
        running = period_index(to_maturity, 0)
        coupon = schedules.coupons[running]
        rate = (schedules.periods[running].amount - coupon.fixed) / coupon.floating
        to_maturity.accrued = rate * floater.accrued_fraction


@kernel
def add_projection_exposure(
    exposure: Table, grid: Table, schedules: Schedules, contract: Row
) -> None:
    """The rate risk in a floater's coupons themselves."""
    for number in range(contract.count + 1):
        index = period_index(contract, number)
        coupon, period = schedules.coupons[index], schedules.periods[index]
        if coupon.floating:
            weight = survival(grid, period.end) / _growth(grid, contract.settlement, period.pay)
            value = weight * _growth(grid, coupon.reset, period.end)
            add_discounted(exposure, grid, 0, coupon.reset, value)
            add_discounted(exposure, grid, 0, period.end, -value)


@kernel
def worst_legs(grid: Table, schedules: Schedules, bond: Row, shift: Shift) -> tuple[Legs, int]:
    """The workout with the lowest dirty price, and its contract."""
    worst, chosen = Legs(0.0, 0.0, 0.0, math.nan, 0.0, 0.0), bond.contract
    for index in range(bond.contract, bond.contract + bond.workouts):
        found = bond_legs(grid, schedules.periods, schedules.contracts[index], shift)
        if not found.value >= worst.value:
            worst, chosen = found, index
    return worst, chosen


@kernel
def _compounded(schedules: Schedules, contract: Row, log_growth: float) -> tuple[float, float]:
    """The flows discounted at `log_growth` a period, and their mean time in periods."""
    one_period = math.exp(-log_growth)
    value = timed = elapsed = 0.0
    discount = 1.0
    for number in range(contract.count + 1):
        index = period_index(contract, number)
        gap = schedules.coupons[index].elapsed - elapsed
        discount *= one_period if abs(gap - 1.0) < 1e-12 else math.exp(-log_growth * gap)
        elapsed += gap
        value += schedules.periods[index].amount * discount
        timed += schedules.periods[index].amount * discount * elapsed
    return value, timed / value


@kernel
def _price_at_yield(schedules: Schedules, contract: Row, per_period: float) -> tuple[float, float]:
    """Dirty price, and modified duration in periods. The last period earns simple interest."""
    if contract.count == 0 and schedules.coupons[contract.final].elapsed <= 1.0:
        elapsed = schedules.coupons[contract.final].elapsed
        growth = 1.0 + per_period * elapsed
        return schedules.periods[contract.final].amount / growth, elapsed / growth
    value, mean_time = _compounded(schedules, contract, math.log1p(per_period))
    return value, mean_time / (1.0 + per_period)


@kernel
def _yield_per_period(schedules: Schedules, contract: Row, dirty: float) -> float:
    if contract.count == 0 and schedules.coupons[contract.final].elapsed <= 1.0:
        gain: float = schedules.periods[contract.final].amount / dirty - 1.0
        elapsed: float = schedules.coupons[contract.final].elapsed
        return gain / elapsed if elapsed else math.nan
    log_growth = 0.02
    for _ in range(_MAX_ITERATIONS):
        value, mean_time = _compounded(schedules, contract, log_growth)
        step = math.log(value / dirty) / mean_time
        log_growth += step
        if abs(step) < 0.1 * _LAST_STEP:
            return math.expm1(log_growth)
    return math.nan


@kernel
def yield_to_worst(schedules: Schedules, bond: Row, dirty: float) -> tuple[float, float]:
    """The street yield and the modified duration that goes with it."""
    worst, chosen = math.nan, bond.contract
    for index in range(bond.contract, bond.contract + bond.workouts):
        found = _yield_per_period(schedules, schedules.contracts[index], dirty)
        if found < worst or math.isnan(worst):
            worst, chosen = found, index
    duration = _price_at_yield(schedules, schedules.contracts[chosen], worst)[1]
    return worst * bond.frequency, duration / bond.frequency


@kernel
def _clean_price_of(schedules: Schedules, bond: Row, level: float) -> float:
    if bond.quote_type == CLEAN_PRICE:
        return level / 100
    worst = math.inf
    for index in range(bond.contract, bond.contract + bond.workouts):
        dirty = _price_at_yield(
            schedules, schedules.contracts[index], level / 100 / bond.frequency
        )[0]
        worst = min(worst, dirty)
    clean: float = worst - schedules.contracts[bond.contract].accrued
    return clean


@kernel
def convert_bond_quote(schedules: Schedules, bond: Row) -> None:
    bond.market_bid = _clean_price_of(schedules, bond, bond.bid)
    bond.market_mid = _clean_price_of(schedules, bond, bond.mid)
    bond.market_ask = _clean_price_of(schedules, bond, bond.ask)


@kernel
def solve_shift(
    grid: Table, schedules: Schedules, bond: Row, dirty: float, direction: Shift, start: float
) -> tuple[float, float]:
    """The multiple of `direction`'s rate and hazard that gives the price, and the slope there.

    Newton's method on the log price, which is nearly straight. NaN when no shift gives the price,
    as when a bond trades below what its recovery is worth.
    """
    size = start if math.isfinite(start) else 0.0
    too_dear = too_cheap = math.nan
    for _ in range(_MAX_ITERATIONS):
        shift = Shift(direction.rate * size, direction.hazard * size, direction.scale, 0.0)
        found = worst_legs(grid, schedules, bond, shift)[0]
        slope = direction.rate * found.rate_slope + direction.hazard * found.hazard_slope
        step = math.log(dirty / found.value) * found.value / slope
        if abs(step) < _LAST_STEP:
            return size + step, slope
        if not math.isfinite(step):
            break
        if found.value > dirty:
            too_dear = size
        else:
            too_cheap = size
        reach = 0.05 + abs(size)
        size += min(max(step, -reach), reach)
        # Newton's method can cycle across the kink where a call stops being the worst.
        if (size - too_dear) * (size - too_cheap) >= 0.0:
            size = 0.5 * (too_dear + too_cheap)
    return math.nan, math.nan
