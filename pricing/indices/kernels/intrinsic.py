"""An index's intrinsic upfronts and scales.

A scale needs every name priced at scales that are not known in advance. So each name is priced
once at the Chebyshev points of a band of scales, and the scale is found on the interpolant of
their weighted sum. A name's tick then reprices that name alone.
"""

import math

import numpy as np

from pricing.indices.kernels.names import Names, scaled_curve, set_recovery
from pricing.kernels.bootstrap import solve_hazard
from pricing.kernels.compiler import allocating, entry_point, kernel
from pricing.kernels.grid import merge_nodes
from pricing.kernels.legs import (
    Shift,
    buyer_weights,
    clean_annuity,
    clean_upfront,
    flat_hazard,
    legs,
    par_spread,
)
from pricing.kernels.tables import (
    GIVEN,
    MET,
    Curve,
    Rates,
    Row,
    Schedules,
    Table,
)

UNQUOTED, SPREAD, UPFRONT, SKEW = range(4)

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


@kernel
def _upfront(grid: Table, schedules: Schedules, cds: Row, shift: Shift) -> float:
    contract = schedules.contracts[cds.contract]
    found = legs(grid, schedules.periods, contract, buyer_weights(cds.coupon), shift, None)
    return clean_upfront(found, contract, cds.coupon)


@kernel
def _sample(grid: Table, schedules: Schedules, cds: Row, band: float, samples: Table) -> None:
    for point in range(POINTS):
        scale = math.exp2(band + _OFFSETS[point])
        samples[point] = _upfront(grid, schedules, cds, Shift(0.0, 0.0, scale, 0.0))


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
def _weighted_mean(names: Names, samples: Table) -> Table:
    sums, weight = np.zeros(samples.shape[1]), 0.0
    for row in range(len(samples)):
        share = names.about[row].weight
        if share > 0.0:
            weight += share
            for column in range(len(sums)):
                sums[column] += share * samples[row, column]
    for column in range(len(sums)):
        sums[column] /= weight
    return sums


@allocating
def _solve_scale(
    rates: Rates, schedules: Schedules, names: Names, cds: Row, tenor: Row, samples: Table
) -> float:
    """Moves from band to band, in one direction, until one holds the market's upfront."""
    band, direction = 0.0 if math.isnan(tenor.band) else tenor.band, 0.0
    while abs(band) <= _WIDEST_BAND:
        if band != tenor.band:
            tenor.band = band
            for row in range(len(samples)):
                if names.about[row].weight > 0.0:
                    set_recovery(schedules, names.about[row].recovery)
                    grid = merge_nodes(rates, scaled_curve(names, row, 1.0))
                    _sample(grid, schedules, cds, band, samples[row])
        mean, wanted = _weighted_mean(names, samples), tenor.market_upfront
        step = -1.0 if wanted < mean[0] else 1.0 if wanted > mean[POINTS - 1] else 0.0
        if step in (0.0, -direction):
            return math.exp2(band + _offset_of(mean, wanted))
        band, direction = band + step, step
    return math.nan


@kernel
def _flat_curve(
    grid: Table, schedules: Schedules, cds: Row, coupon: float, upfront: float
) -> tuple[float, float, float]:
    """The flat hazard rate that gives the upfront at the coupon, its par spread and its annuity."""
    contract, periods = schedules.contracts[cds.contract], schedules.periods
    if math.isnan(coupon + upfront):
        return math.nan, math.nan, math.nan
    hazard, status = solve_hazard(grid, periods, contract, coupon, upfront, 0.0)
    if status != MET:
        return math.nan, math.nan, math.nan
    found = legs(grid, periods, contract, buyer_weights(0.0), flat_hazard(hazard), None)
    return hazard, par_spread(found, contract), clean_annuity(found, contract)


@kernel
def _convert(grid: Table, schedules: Schedules, cds: Row, tenor: Row) -> None:
    """The intrinsic upfront and the quote, each as an upfront, a spread and a flat curve."""
    tenor.intrinsic_hazard, tenor.intrinsic_spread, tenor.intrinsic_annuity = _flat_curve(
        grid, schedules, cds, cds.coupon, tenor.intrinsic_upfront
    )
    if tenor.quote_type in (UNQUOTED, UPFRONT):
        tenor.market_upfront = tenor.level
        tenor.market_hazard, tenor.market_spread, tenor.market_annuity = _flat_curve(
            grid, schedules, cds, cds.coupon, tenor.level
        )
        return
    spread = tenor.level + (tenor.intrinsic_spread if tenor.quote_type == SKEW else 0.0)
    tenor.market_spread = 0.0 if spread < 0.0 else spread
    tenor.market_hazard, _, tenor.market_annuity = _flat_curve(
        grid, schedules, cds, tenor.market_spread, 0.0
    )
    tenor.market_upfront = _upfront(grid, schedules, cds, flat_hazard(tenor.market_hazard))


@entry_point
def revalue(
    rates: Rates,
    schedules: Schedules,
    names: Names,
    tenors: Table,
    upfronts: Table,
    samples: Table,
    recovery: float,
    has_intrinsic: bool,
) -> None:
    """Reprices the names that have changed, into `upfronts[name, tenor]` and `samples`."""
    for row in range(len(names.about)):
        name = names.about[row]
        if name.changed and name.weight > 0.0:
            set_recovery(schedules, name.recovery)
            grid = merge_nodes(rates, scaled_curve(names, row, 1.0))
            for k in range(len(tenors)):
                cds = schedules.instruments[k]
                upfronts[row, k] = _upfront(grid, schedules, cds, Shift(0.0, 0.0, 1.0, 0.0))
                if not math.isnan(tenors[k].band):
                    _sample(grid, schedules, cds, tenors[k].band, samples[k, row])
        name.changed = False
    intrinsic, one = _weighted_mean(names, upfronts), np.ones(1)
    flat = merge_nodes(rates, Curve(GIVEN, False, one, one, names.pillars[0, :0], one))
    set_recovery(schedules, recovery)
    for k in range(len(tenors)):
        tenors[k].intrinsic_upfront = intrinsic[k] if has_intrinsic else math.nan
        _convert(flat, schedules, schedules.instruments[k], tenors[k])
    for k in range(len(tenors)):
        tenor, cds = tenors[k], schedules.instruments[k]
        tenor.scale = 1.0 if has_intrinsic and tenor.quote_type == UNQUOTED else math.nan
        if has_intrinsic and not math.isnan(tenor.market_upfront):
            tenor.scale = _solve_scale(rates, schedules, names, cds, tenor, samples[k])
