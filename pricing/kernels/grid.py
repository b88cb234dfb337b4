"""The merged nodes of the discount and hazard curves, with the sums that all instruments share."""

import math

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.decay import Integrals, at_valuation, brief_decay, decay, extended
from pricing.kernels.tables import Row, Table


@kernel
def merge_nodes(grid: Table, rates: Table, hazards: Table) -> int:
    """Fills the first pieces of `grid`, and returns how many."""
    rate_node = hazard_node = count = 0
    start = integral = 0.0
    while start < math.inf:
        rate_end = rates[rate_node].time if rate_node < len(rates) - 1 else math.inf
        hazard_end = hazards[hazard_node].time if hazard_node < len(hazards) - 1 else math.inf
        piece = grid[count]
        piece.start, piece.end = start, min(rate_end, hazard_end)
        piece.forward, piece.parallel = rates[rate_node].forward, rates[rate_node].parallel
        piece.rate_integral, piece.rate_node, piece.hazard_node = integral, rate_node, hazard_node
        piece.discounted = piece.discounted_moment = piece.surviving = piece.surviving_moment = 0.0
        integral += piece.forward * (piece.end - start)
        start = piece.end
        rate_node += rate_end == start
        hazard_node += hazard_end == start
        count += 1
    return count


@inline
def sums_before(piece: Row) -> Integrals:
    return Integrals(
        piece.risky, piece.alive, piece.alive_time, piece.lost, piece.lost_time, piece.lost_square
    )


@kernel
def set_hazards(grid: Table, nodes: Table, since: float, until: float) -> None:
    """Takes up the curve's hazard rates between two times. Earlier ones must be in place."""
    first = piece_at(grid, since, 0)
    sums = sums_before(grid[first]) if first else at_valuation()
    survived = grid[first].survival if first else 1.0
    for g in range(first, len(grid)):
        piece = grid[unsigned(g)]
        piece.hazard, piece.survival = nodes[piece.hazard_node].hazard, survived
        piece.risky, piece.alive, piece.alive_time = sums.risky, sums.alive, sums.alive_time
        piece.lost, piece.lost_time, piece.lost_square = sums.lost, sums.lost_time, sums.lost_square
        if piece.end >= until:
            break
        sums = extended(sums, piece.start, piece.end, piece.forward, piece.hazard)
        survived *= decay(piece.hazard * (piece.end - piece.start))


@inline
def piece_at(grid: Table, time: float, hint: int) -> int:
    """The piece that holds `time`, searching from `hint` onward."""
    while grid[unsigned(hint)].end < time:
        hint += 1
    return hint


@inline
def rate_integral(grid: Table, time: float, hint: int) -> float:
    piece = grid[unsigned(piece_at(grid, time, hint))]
    integral: float = piece.rate_integral + piece.forward * (time - piece.start)
    return integral


@inline
def discount_between(grid: Table, g: int, time: float, later: float) -> float:
    """Over the few days that a payment lags. `time` is in the piece `g`."""
    piece = grid[unsigned(g)]
    lag = piece.forward * (later - time)
    if later > piece.end:
        lag = rate_integral(grid, later, g) - rate_integral(grid, time, g)
    return brief_decay(lag)


@inline
def survival(piece: Row, time: float) -> float:
    survived: float = piece.survival * decay(piece.hazard * (time - piece.start))
    return survived


@inline
def period_index(contract: Row, number: int) -> int:
    index: int = contract.first + number if number < contract.count else contract.final
    return index


@inline
def add_discounted(piece: Row, time: float, value: float) -> None:
    """Records that `value` is proportional to the discount factor at `time`, in this piece."""
    piece.discounted += value
    piece.discounted_moment += value * (time - piece.start)


@inline
def add_surviving(piece: Row, time: float, value: float) -> None:
    piece.surviving += value
    piece.surviving_moment += value * (time - piece.start)


@kernel
def differentiate(grid: Table, reach: int) -> None:
    """Turns what the first `reach` pieces have recorded into derivatives, and clears the record.

    A piece's rate acts in full on all later value, and in part on the value inside it.
    """
    later_discounted = later_surviving = 0.0
    for g in range(reach - 1, -1, -1):
        piece = grid[unsigned(g)]
        width = piece.end - piece.start if g < reach - 1 else 0.0
        piece.by_forward = -piece.discounted_moment - width * later_discounted
        piece.by_hazard = -piece.surviving_moment - width * later_surviving
        later_discounted += piece.discounted
        later_surviving += piece.surviving
        piece.discounted = piece.discounted_moment = piece.surviving = piece.surviving_moment = 0.0
