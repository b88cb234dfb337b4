"""A bond's price at a spread, and the spread at a price. Options go to the lattice."""

import math

from pricing.compiler import inline, kernel
from pricing.kernels.bond_prices import Price, price_to_worst, workout_price_with_gradient
from pricing.kernels.option_prices import option_price_with_gradient, price_with_options
from pricing.kernels.tables import OAS, Z_SPREAD, Z_TO_WORST, Batch, Row, Table

_MAX_ITERATIONS = 60
# Halley's method cubes the error, so a step this small leaves one near rounding. Across the kink
# between two workouts it does not, and the step itself has to be negligible.
_LAST_STEP, _LAST_STEP_NEAR_A_KINK = 1e-5, 1e-7


@inline
def price_at(grid: Table, batch: Batch, bond: Row, kind: int, size: float) -> Price:
    if bond.steps and kind != Z_TO_WORST:
        return price_with_options(grid, batch, bond, kind, size)
    kind = Z_SPREAD if kind == Z_TO_WORST else kind
    return price_to_worst(grid, batch.flows, batch.contracts, bond, kind, size)[0]


@inline
def price_with_gradient(grid: Table, batch: Batch, bond: Row, oas: float) -> tuple[float, int]:
    """The dirty price. Leaves its derivatives in the first pieces, and also returns how many."""
    if bond.steps:
        value, _, reach = option_price_with_gradient(grid, batch, bond, oas)
        return value, reach
    chosen = bond.contract
    if bond.workouts > 1:
        chosen = price_to_worst(grid, batch.flows, batch.contracts, bond, OAS, oas)[1]
    workout = batch.contracts[chosen]
    return workout_price_with_gradient(grid, batch.flows, batch.resets, bond, workout, oas)


@kernel
def solve_spread(
    grid: Table, batch: Batch, bond: Row, kind: int, dirty: float
) -> tuple[float, float]:
    """The spread or shift that gives the price, and the price's slope there.

    Halley's method on the log price, which is nearly straight, from zero. NaN when nothing gives
    the price, as when a bond trades below what its recovery is worth. The lattice gives no
    curvature, so there the last two slopes do.
    """
    size, too_dear, too_cheap = 0.0, math.nan, math.nan
    is_on_lattice, last_size, last_slope = bond.steps > 0 and kind != Z_TO_WORST, 0.0, 0.0
    for _ in range(_MAX_ITERATIONS):
        found = price_at(grid, batch, bond, kind, size)
        curvature = found.curvature
        if is_on_lattice and size != last_size:
            curvature = (found.slope - last_slope) / (size - last_size)
        last_size, last_slope = size, found.slope
        step = math.log(dirty / found.value) * found.value / found.slope
        bend = 0.5 * step * (curvature / found.slope - found.slope / found.value)
        if abs(bend) < 0.3:
            step /= 1.0 + bend
        is_smooth = (bond.workouts == 1 or (is_on_lattice and size != 0.0)) and abs(bend) < 3e-4
        if abs(step) < (_LAST_STEP if is_smooth else _LAST_STEP_NEAR_A_KINK):
            return size + step, found.slope + step * curvature
        if not math.isfinite(step):
            break
        if found.value > dirty:
            too_dear = size
        else:
            too_cheap = size
        reach = 0.05 + abs(size)
        size += min(max(step, -reach), reach)
        # The steps can cycle across the kink where a call stops being the worst.
        if (size - too_dear) * (size - too_cheap) >= 0.0:
            size = 0.5 * (too_dear + too_cheap)
    return math.nan, math.nan
