"""An index's intrinsic upfronts and scales.

A scale needs every name priced at scales that are not known in advance. So each name is priced
once at the Chebyshev points of a band of scales, and the scale is found on the interpolant of
their weighted sum. A name's tick then reprices that name alone.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.compiler import allocating, entry_point, kernel
from pricing.kernels.bootstrap import solve_hazard
from pricing.kernels.cds_legs import (
    Shift,
    clean_annuity,
    clean_upfront,
    flat_hazard,
    legs,
    par_spread,
)
from pricing.kernels.grid import merge_nodes, set_hazards
from pricing.kernels.tables import MET, PIECE, Row, Table

UNQUOTED, UPFRONT, SPREAD, SKEW = range(4)

# Band `b` holds the scales whose logarithm to base 2 is within a half of `b`. On it, thirteen
# points give an upfront to 1e-12.
POINTS, _WIDEST_BAND = 13, 16
_OFFSETS = -0.5 * np.cos(np.pi * np.arange(POINTS) / (POINTS - 1))
_BARYCENTRIC = np.array([0.5, *[(-1.0) ** k for k in range(1, POINTS - 1)], 0.5])

# Upfronts and spreads are decimals. `band` is the one that the samples are of, or NaN.
TENOR = np.dtype(
    [
        (name, "f8")
        for name in (
            *("quote_type", "level", "band", "scale"),
            *("intrinsic_upfront", "intrinsic_spread", "intrinsic_annuity", "intrinsic_hazard"),
            *("market_upfront", "market_spread", "market_annuity", "market_hazard"),
        )
    ]
)

# `weight` is 0 for a name that has no curve. `steps` counts its nodes.
NAME = np.dtype([("weight", "f8"), ("recovery", "f8"), ("steps", "i4"), ("changed", "i4")])


class Basket(NamedTuple):
    """The names, with a row of hazard nodes each, and the contracts, one for each tenor."""

    names: Table
    nodes: Table
    periods: Table
    contracts: Table
    coupon: float
    recovery: float  # the index's own


@kernel
def _set_recovery(periods: Table, recovery: float) -> None:
    """The names share one set of schedules."""
    for index in range(len(periods)):
        periods[index].recovery = recovery


@kernel
def _lay_out_name(room: Table, rates: Table, basket: Basket, row: int) -> int:
    """Returns the number of pieces in its grid."""
    nodes = basket.nodes[row, : basket.names[row].steps]
    count = merge_nodes(room, rates, nodes)
    set_hazards(room[:count], nodes, 0.0, math.inf)
    _set_recovery(basket.periods, basket.names[row].recovery)
    return count


@kernel
def _upfront(grid: Table, basket: Basket, tenor: int, shift: Shift) -> float:
    contract = basket.contracts[tenor]
    found = legs(grid, basket.periods, contract, basket.coupon, shift)
    return clean_upfront(found, contract, basket.coupon)


@kernel
def _sample(grid: Table, basket: Basket, tenor: int, band: float, samples: Table) -> None:
    for point in range(POINTS):
        scale = math.exp2(band + _OFFSETS[point])
        samples[point] = _upfront(grid, basket, tenor, Shift(0.0, scale, 0.0))


@kernel
def _interpolated(samples: Table, offset: float) -> float:
    above = below = 0.0
    for point in range(POINTS):
        if offset == _OFFSETS[point]:
            return float(samples[point])
        share = _BARYCENTRIC[point] / (offset - _OFFSETS[point])
        above, below = above + share * samples[point], below + share
    return above / below


@kernel
def _offset_of(samples: Table, upfront: float) -> float:
    low, high = -0.5, 0.5
    while high - low > 1e-14:
        middle = 0.5 * (low + high)
        low, high = (middle, high) if _interpolated(samples, middle) < upfront else (low, middle)
    return 0.5 * (low + high)


@allocating
def _weighted_mean(names: Table, samples: Table) -> Table:
    sums, weight = np.zeros(samples.shape[1]), 0.0
    for row in range(len(samples)):
        share = names[row].weight
        if share > 0.0:
            weight += share
            for column in range(len(sums)):
                sums[column] += share * samples[row, column]
    for column in range(len(sums)):
        sums[column] /= weight
    return sums


@allocating
def _solve_scale(
    room: Table, rates: Table, basket: Basket, number: int, tenor: Row, samples: Table
) -> float:
    """Moves from band to band, in one direction, until one holds the market's upfront."""
    band, direction = 0.0 if math.isnan(tenor.band) else tenor.band, 0.0
    while abs(band) <= _WIDEST_BAND:
        if band != tenor.band:
            tenor.band = band
            for row in range(len(samples)):
                if basket.names[row].weight > 0.0:
                    grid = room[: _lay_out_name(room, rates, basket, row)]
                    _sample(grid, basket, number, band, samples[row])
        mean, wanted = _weighted_mean(basket.names, samples), tenor.market_upfront
        step = -1.0 if wanted < mean[0] else 1.0 if wanted > mean[POINTS - 1] else 0.0
        if not step or step == -direction:
            return math.exp2(band + _offset_of(mean, wanted))
        band, direction = band + step, step
    return math.nan


@kernel
def _flat_curve(
    grid: Table, periods: Table, contract: Row, coupon: float, upfront: float
) -> tuple[float, float, float]:
    """The flat hazard rate that gives the upfront at the coupon, its par spread and its annuity."""
    if math.isnan(coupon + upfront):
        return math.nan, math.nan, math.nan
    hazard, status = solve_hazard(grid, periods, contract, coupon, upfront, 0.0)
    if status != MET:
        return math.nan, math.nan, math.nan
    found = legs(grid, periods, contract, 0.0, flat_hazard(hazard))
    return hazard, par_spread(found, contract), clean_annuity(found, contract)


@kernel
def _convert(grid: Table, basket: Basket, number: int, tenor: Row) -> None:
    """The intrinsic upfront and the quote, each as an upfront, a spread and a flat curve."""
    periods, contract = basket.periods, basket.contracts[number]
    flat = _flat_curve(grid, periods, contract, basket.coupon, tenor.intrinsic_upfront)
    tenor.intrinsic_hazard, tenor.intrinsic_spread, tenor.intrinsic_annuity = flat
    if tenor.quote_type < SPREAD:
        flat = _flat_curve(grid, periods, contract, basket.coupon, tenor.level)
        tenor.market_hazard, tenor.market_spread, tenor.market_annuity = flat
        tenor.market_upfront = tenor.level
        return
    spread = tenor.level + (tenor.intrinsic_spread if tenor.quote_type == SKEW else 0.0)
    tenor.market_spread = 0.0 if spread < 0.0 else spread
    flat = _flat_curve(grid, periods, contract, tenor.market_spread, 0.0)
    tenor.market_hazard, _, tenor.market_annuity = flat
    tenor.market_upfront = _upfront(grid, basket, number, flat_hazard(tenor.market_hazard))


@entry_point
def revalue(
    rates: Table,
    basket: Basket,
    tenors: Table,
    upfronts: Table,
    samples: Table,
    has_intrinsic: bool,
) -> None:
    """Reprices the names that have changed, into `upfronts[name, tenor]` and `samples`."""
    room = np.empty(len(rates) + basket.nodes.shape[1], PIECE)
    for row in range(len(basket.names)):
        name = basket.names[row]
        if name.changed and name.weight > 0.0:
            grid = room[: _lay_out_name(room, rates, basket, row)]
            for k in range(len(tenors)):
                upfronts[row, k] = _upfront(grid, basket, k, Shift(0.0, 1.0, 0.0))
                if not math.isnan(tenors[k].band):
                    _sample(grid, basket, k, tenors[k].band, samples[k, row])
        name.changed = False
    intrinsic, any_node = _weighted_mean(basket.names, upfronts), basket.nodes[0, :1]
    flat = room[: merge_nodes(room, rates, any_node)]
    set_hazards(flat, any_node, 0.0, math.inf)
    _set_recovery(basket.periods, basket.recovery)
    for k in range(len(tenors)):
        tenors[k].intrinsic_upfront = intrinsic[k] if has_intrinsic else math.nan
        _convert(flat, basket, k, tenors[k])
    for k in range(len(tenors)):
        tenor = tenors[k]
        tenor.scale = 1.0 if has_intrinsic and tenor.quote_type == UNQUOTED else math.nan
        if has_intrinsic and not math.isnan(tenor.market_upfront):
            tenor.scale = _solve_scale(room, rates, basket, k, tenor, samples[k])
