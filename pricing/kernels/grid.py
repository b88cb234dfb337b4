"""The merged nodes of the discount and hazard curves."""

import math

import numpy as np

from pricing.kernels.compiler import allocating, inline, kernel
from pricing.kernels.tables import PIECE, Curve, Rates, Table


@allocating
def merge_nodes(rates: Rates, curve: Curve) -> Table:
    grid = np.empty(len(rates.times) + len(curve.times), PIECE)
    rate_node = hazard_node = count = 0
    start = integral = 0.0
    while start < math.inf:
        rate_end = rates.times[rate_node] if rate_node < len(rates.times) - 1 else math.inf
        hazard_end = curve.times[hazard_node] if hazard_node < len(curve.times) - 1 else math.inf
        piece = grid[count]
        piece.start, piece.end = start, min(rate_end, hazard_end)
        piece.forward, piece.rate_integral = rates.forwards[rate_node], integral
        piece.rate_node, piece.hazard_node = rate_node, hazard_node
        integral += piece.forward * (piece.end - start)
        start = piece.end
        rate_node += rate_end == start
        hazard_node += hazard_end == start
        count += 1
    merged = grid[:count]
    set_hazards(merged, curve.hazards)
    return merged


@kernel
def set_hazards(grid: Table, hazards: Table) -> None:
    integral = 0.0
    for g in range(len(grid)):
        piece = grid[g]
        piece.hazard, piece.hazard_integral = hazards[piece.hazard_node], integral
        integral += piece.hazard * (piece.end - piece.start)


@inline
def piece_at(grid: Table, time: float, hint: int) -> int:
    """The piece that holds `time`, searching from `hint` onward."""
    while grid[hint].end < time:
        hint += 1
    return hint


@inline
def rate_integral(grid: Table, time: float, hint: int) -> float:
    piece = grid[piece_at(grid, time, hint)]
    integral: float = piece.rate_integral + piece.forward * (time - piece.start)
    return integral


@kernel
def survival(grid: Table, time: float) -> float:
    piece = grid[piece_at(grid, time, 0)]
    return math.exp(-piece.hazard_integral - piece.hazard * (time - piece.start))
