"""A bond's price with its calls and puts: today's value of each amount, weighed on the lattice."""

import math

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.bond_prices import (
    Price,
    advanced,
    paid_value,
    record_default,
    recovery_slope,
    to_settlement,
)
from pricing.kernels.decay import at_valuation
from pricing.kernels.grid import add_discounted, add_surviving, differentiate, piece_at
from pricing.kernels.lattice import (
    CALL,
    CALL_WEIGHT,
    EXERCISE_SLOPE,
    PAID,
    PAID_SLOPE,
    PAID_WEIGHT,
    PUT,
    PUT_WEIGHT,
    roll_back,
    weigh,
)
from pricing.kernels.tables import FLAT_OAS, HAZARD_SHIFT, OAS, Z_SPREAD, Batch, Row, Table


@inline
def _exercised(row: Table) -> float:
    """The weighted value of what exercise pays at a step."""
    call = row[CALL] * row[CALL_WEIGHT] if row[CALL_WEIGHT] else 0.0
    value: float = call + (row[PUT] * row[PUT_WEIGHT] if row[PUT_WEIGHT] else 0.0)
    return value


@kernel
def price_with_options(grid: Table, batch: Batch, bond: Row, kind: int, size: float) -> Price:
    """As the price to a workout, except that its curvature is not known."""
    steps, lattice = batch.steps[bond.first_step : bond.first_step + bond.steps], batch.lattice
    spread, shift = (0.0, size) if kind == HAZARD_SHIFT else (size, 0.0)
    is_flat, since = (kind == FLAT_OAS) | (kind == Z_SPREAD), bond.settlement
    shift = bond.flat_hazard if kind == FLAT_OAS else shift
    settled, sums, start, g = to_settlement(grid, bond, spread), at_valuation(), 0.0, 0
    for n in range(len(steps)):
        step, row, before = steps[n], lattice[n], sums
        while start < step.time:
            g += grid[unsigned(g)].end <= start
            stop = min(grid[unsigned(g)].end, step.time)
            sums, start = (
                advanced(sums, grid[unsigned(g)], start, stop, spread, shift, is_flat),
                stop,
            )
        at_risk = settled * step.exposed * bond.recovery
        row[PAID] = at_risk * (sums.lost - before.lost)
        slope = recovery_slope(sums, kind, since) - recovery_slope(before, kind, since)
        row[PAID_SLOPE] = at_risk * slope
        if step.flow >= 0:
            paid, time = paid_value(batch.flows[unsigned(step.flow)], bond, kind, size)
            row[PAID], row[PAID_SLOPE] = row[PAID] + paid, row[PAID_SLOPE] - paid * time
        row[CALL], row[PUT] = step.call * settled * sums.risky, step.put * settled * sums.risky
        row[EXERCISE_SLOPE] = -step.time if kind == HAZARD_SHIFT else since - step.time
    value, slope = roll_back(steps, lattice), 0.0
    weigh(steps, lattice)
    for n in range(len(steps)):
        row = lattice[n]
        slope += row[PAID_WEIGHT] * row[PAID_SLOPE] + _exercised(row) * row[EXERCISE_SLOPE]
    return Price(value, slope, slope * slope / value, math.nan)


@kernel
def option_price_with_gradient(
    grid: Table, batch: Batch, bond: Row, oas: float
) -> tuple[float, float, int]:
    """The dirty price, and the value of 1 paid at default.

    Leaves the price's derivatives in the first pieces, and also returns how many.
    """
    value, default = price_with_options(grid, batch, bond, OAS, oas).value, 0.0
    settled = to_settlement(grid, bond, oas)
    sums, start, g, reach = at_valuation(), 0.0, 0, 0
    for n in range(bond.steps):
        step, row = batch.steps[bond.first_step + n], batch.lattice[n]
        at_risk = settled * step.exposed * row[PAID_WEIGHT]
        while start < step.time:
            g += grid[unsigned(g)].end <= start
            piece, before = grid[unsigned(g)], sums
            stop = min(piece.end, step.time)
            sums, start = advanced(sums, piece, start, stop, oas, 0.0, False), stop
            record_default(piece, before, sums, at_risk * bond.recovery)
            default += at_risk * (sums.lost - before.lost)
        add_surviving(grid[unsigned(g)], step.time, _exercised(row))
        add_discounted(grid[unsigned(g)], step.time, _exercised(row))
        if step.flow >= 0:
            flow = batch.flows[unsigned(step.flow)]
            paid, reach = row[PAID_WEIGHT] * paid_value(flow, bond, OAS, oas)[0], flow.pay_piece + 1
            add_surviving(grid[unsigned(flow.end_piece)], flow.end, paid)
            add_discounted(grid[unsigned(flow.pay_piece)], flow.pay, paid)
    add_discounted(grid[piece_at(grid, bond.settlement, 0)], bond.settlement, -value)
    differentiate(grid, reach)
    return value, default, reach
