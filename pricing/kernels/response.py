"""How a curve answers its market, by the implicit function theorem.

Each pillar ties the hazard rates up to its maturity to one market level. Differentiating those
ties gives triangular systems for how the hazards answer a move in spreads, rates or recovery.
"""

import math

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.cds_legs import (
    Weights,
    buyer_weights,
    clean_annuity,
    flat_hazard,
    legs,
    legs_with_gradient,
    par_spread,
    unshifted,
)
from pricing.kernels.grid import piece_at, survival
from pricing.kernels.tables import (
    BOOTSTRAP,
    BP,
    BY_ALL_RATES,
    BY_ALL_SPREADS,
    BY_FORWARDS,
    BY_RECOVERY,
    LEFT_OUT,
    MET,
    PAR_SPREAD,
    QUOTED_SPREAD,
    SCALED,
    Batch,
    Curve,
    Rates,
    Row,
    Table,
)


@inline
def assign_pillars(grid: Table, curve: Curve) -> None:
    """A piece moves with the next pillar in use, or with the last."""
    pillars = curve.pillars
    k = len(pillars) - (2 if curve.model == SCALED else 1)
    while k > 0 and pillars[k].status == LEFT_OUT:
        k -= 1
    for g in range(len(grid) - 1, -1, -1):
        earlier = k - 1
        while earlier >= 0 and grid[g].end <= pillars[earlier].maturity:
            if pillars[earlier].status != LEFT_OUT:
                k = earlier
            earlier -= 1
        grid[g].pillar = k


@kernel
def sum_by_pillar(
    grid: Table, reach: int, pillars: Table, is_scaled: bool, sums: Table
) -> tuple[float, float]:
    """Gathers the pieces' derivatives by what calibration sets: hazard rates, and a scale.

    Returns those for a parallel move of the hazard rates, and of the rate quotes.
    """
    by_hazard = by_rates = 0.0
    for k in range(len(sums)):
        sums[k] = 0.0
    for g in range(reach):
        piece = grid[unsigned(g)]
        sums[unsigned(piece.pillar)] += piece.by_hazard
        by_hazard += piece.by_hazard
        by_rates += piece.by_forward * piece.parallel
    if is_scaled:
        own = len(sums) - 1
        for k in range(own):
            sums[k] *= pillars[own].scale
        for g in range(reach if pillars[own].scale else 0):
            sums[own] += grid[g].by_hazard * grid[g].hazard / pillars[own].scale
    return by_hazard, by_rates


@inline
def add_by_forward(grid: Table, reach: int, scale: float, sums: Table, offset: int) -> None:
    for g in range(reach):
        piece = grid[unsigned(g)]
        sums[unsigned(offset + piece.rate_node)] += scale * piece.by_forward


@inline
def _quoted_upfront_gradient(grid: Table, periods: Table, contract: Row, cds: Row) -> float:
    """A fixed quoted spread stands for an upfront that moves with rates and recovery.

    Leaves its derivatives in the rates in the pieces, and returns the one in the recovery.
    """
    flat, spread = flat_hazard(cds.flat_hazard), cds.used_mid * BP
    at_coupon = legs(grid, periods, contract, cds.strike, flat)
    ratio = at_coupon.hazard_slope / legs(grid, periods, contract, spread, flat).hazard_slope
    weights = Weights(ratio * spread - cds.strike, 1.0 - ratio)
    legs_with_gradient(grid, periods, contract, weights, flat)
    return (ratio - 1.0) * at_coupon.default


@kernel
def _par_spread(grid: Table, periods: Table, contract: Row) -> float:
    return par_spread(legs(grid, periods, contract, 0.0, unshifted()), contract)


@kernel
def _substitute(slopes: Table, k: int, answers: Table, first: int, stop: int) -> None:
    """One row of forward substitution. On entry, `answers[k]` holds the tie's own derivatives."""
    scale = -1.0 / slopes[k] if slopes[k] else 0.0
    for column in range(first, stop):
        total = answers[k, unsigned(column)]
        for earlier in range(k):
            total += slopes[unsigned(earlier)] * answers[unsigned(earlier), unsigned(column)]
        answers[k, unsigned(column)] = scale * total


@kernel
def differentiate_curve(
    grid: Table, rates: Rates, batch: Batch, curve: Curve, since: float, slopes: Table
) -> None:
    """Fills the curve's response, and reports each pillar on the way, for those after `since`."""
    periods, pillars, answers = batch.periods, curve.pillars, curve.response
    tenors, is_scaled = batch.cs01_by_tenor.shape[1], curve.model == SCALED
    for k in range(len(pillars)):
        pillar, own = pillars[k], answers[k]
        if pillar.maturity <= since:
            continue
        contract, cds = batch.contracts[pillar.contract], batch.rows[max(pillar.row, 0)]
        piece = grid[piece_at(grid, pillar.maturity, 0)]
        pillar.hazard, pillar.survival = piece.hazard, survival(piece, pillar.maturity)
        if is_scaled and k < len(pillars) - 1:
            pillar.par_spread_bp = _par_spread(grid, periods, contract) / BP
            continue
        is_met = (is_scaled or curve.model == BOOTSTRAP) and pillar.status == MET
        quote_type = cds.used_type if is_met else math.nan
        spread = cds.strike if is_met else math.nan
        if quote_type != PAR_SPREAD:
            spread = _par_spread(grid, periods, contract)
        weights = buyer_weights(spread)
        found, reach = legs_with_gradient(grid, periods, contract, weights, unshifted())
        pillar.par_spread_bp = par_spread(found, contract) / BP
        for column in range(len(own)):
            own[column] = 0.0
        if pillar.status == LEFT_OUT:
            continue
        sum_by_pillar(grid, reach, pillars, is_scaled, slopes)
        own[pillar.column] = -clean_annuity(found, contract)
        _substitute(slopes, k, answers, 0, pillar.column + 1)

        if is_met and quote_type != PAR_SPREAD:
            legs_with_gradient(grid, periods, contract, buyer_weights(cds.strike), unshifted())
            sum_by_pillar(grid, reach, pillars, is_scaled, slopes)
        add_by_forward(grid, reach, 1.0, own, tenors + BY_FORWARDS)
        own[tenors + BY_RECOVERY] = -found.default
        if quote_type == QUOTED_SPREAD:
            own[tenors + BY_RECOVERY] -= _quoted_upfront_gradient(grid, periods, contract, cds)
            add_by_forward(grid, reach, -1.0, own, tenors + BY_FORWARDS)
        _substitute(slopes, k, answers, tenors, len(own))
        by_spreads = by_rates = 0.0
        for column in range(tenors):
            by_spreads += own[column]
        for node in range(len(rates.nodes)):
            by_rates += own[tenors + BY_FORWARDS + node] * rates.nodes[node].parallel
        own[tenors + BY_ALL_SPREADS], own[tenors + BY_ALL_RATES] = by_spreads, by_rates
