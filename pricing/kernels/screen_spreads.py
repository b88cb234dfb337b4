"""The spreads that traders check against a screen, each to one workout."""

import math

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.decay import decay
from pricing.kernels.grid import period_index, rate_integral
from pricing.kernels.tables import Row, Table

_MAX_ITERATIONS = 60
# Newton's method on the log price squares the error, which a step this small leaves near 1e-12.
_LAST_STEP = 1e-6


@inline
def _at_screen_z(
    grid: Table, flows: Table, bond: Row, workout: Row, spread: float
) -> tuple[float, float]:
    """The price with `spread` on the compounded zero rates from settlement, and its slope."""
    value = slope = 0.0
    settled, added = rate_integral(grid, bond.settlement, 0), spread / bond.frequency
    for number in range(workout.count + 1):
        flow = flows[unsigned(period_index(workout, number))]
        time = flow.pay - bond.settlement
        integral = rate_integral(grid, flow.pay, flow.pay_piece) - settled
        one_period = decay(integral / (time * bond.frequency))
        paid = flow.amount * flow.discount
        paid *= decay(time * bond.frequency * math.log1p(added * one_period))
        value += paid
        slope -= paid * time * one_period / (1.0 + added * one_period)
    return value, slope


@inline
def _at_discount_margin(
    grid: Table, flows: Table, bond: Row, workout: Row, margin: float
) -> tuple[float, float]:
    """The price with each period discounted at its simple forward rate plus `margin`."""
    value = slope = duration = elapsed = 0.0
    discount, before = 1.0, rate_integral(grid, bond.settlement, 0)
    for number in range(workout.count + 1):
        flow = flows[unsigned(period_index(workout, number))]
        fraction, elapsed = (flow.elapsed - elapsed) / bond.frequency, flow.elapsed
        after = rate_integral(grid, flow.end, flow.end_piece)
        growth, before = math.exp(after - before) + margin * fraction, after
        discount, duration = discount / growth, duration + fraction / growth
        value += flow.amount * discount
        slope -= flow.amount * discount * duration
    return value, slope


@kernel
def compounded_spread(
    grid: Table, flows: Table, bond: Row, workout: Row, dirty: float, z: float, is_margin: bool
) -> float:
    """The screen Z-spread, or the discount margin. The continuous Z-spread gives a first guess."""
    final = flows[workout.final]
    rate = rate_integral(grid, final.pay, final.pay_piece) / final.pay
    spread, reached = bond.frequency * decay(-rate / bond.frequency), 0.0
    spread *= decay(-z / bond.frequency) - 1.0
    for _ in range(_MAX_ITERATIONS):
        if is_margin:
            value, slope = _at_discount_margin(grid, flows, bond, workout, spread)
        else:
            value, slope = _at_screen_z(grid, flows, bond, workout, spread)
        step = math.log(dirty / value) * value / slope
        if abs(step) < _LAST_STEP:
            found: float = spread + step
            return found
        if math.isfinite(step):
            reached, spread = spread, spread + step
        else:  # past a rate of -100% a period
            spread = 0.5 * (spread + reached)
    return math.nan


@kernel
def benchmark_yield(benchmarks: Table, is_government: int, time: float, frequency: float) -> float:
    """Linear between the quotes and flat outside, then compounded `frequency` times a year."""
    rate = own_frequency = before = math.nan
    for quote in benchmarks:
        if quote.is_government != is_government:
            continue
        if quote.time >= time and not math.isnan(rate):
            rate += (quote.rate - rate) * max(time - before, 0.0) / (quote.time - before)
            break
        rate, own_frequency, before = quote.rate, quote.frequency, quote.time
    if own_frequency == frequency or math.isnan(rate):
        return rate
    return frequency * (decay(-own_frequency / frequency * math.log1p(rate / own_frequency)) - 1.0)


@kernel
def asset_swap_spread(
    grid: Table, flows: Table, bond: Row, workout: Row, dirty: float, deposit_days: float
) -> float:
    """Par for par, against an annuity whose dates run back yearly from the workout."""
    riskless = annuity = 0.0
    for number in range(workout.count + 1):
        flow = flows[unsigned(period_index(workout, number))]
        riskless += flow.amount * flow.discount
    final, settled = flows[workout.final], rate_integral(grid, bond.settlement, 0)
    end, year, g = final.end, workout.february, final.end_piece
    while end > bond.settlement + 1e-9:
        is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
        start = max(end - (365 + is_leap) / 365, bond.settlement)
        while grid[g].start > end:
            g -= 1
        annuity += (end - start) * math.exp(settled - rate_integral(grid, end, g))
        end, year = start, year - 1
    return (riskless - dirty) / (annuity * 365 / deposit_days)
