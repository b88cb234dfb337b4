"""Analytic risk, taken through the calibration by the implicit function theorem.

Each pillar ties the hazard rates up to its maturity to one market level. Differentiating those
ties gives triangular systems for how the hazards answer a move in spreads, rates or recovery.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.kernels.compiler import allocating, kernel
from pricing.kernels.grid import survival
from pricing.kernels.legs import (
    Legs,
    Weights,
    buyer_weights,
    clean_annuity,
    clear,
    differentiate,
    flat_hazard,
    legs,
    par_spread,
    unshifted,
)
from pricing.kernels.tables import (
    BOOTSTRAP,
    BP,
    CDS,
    EXPOSURE,
    LEFT_OUT,
    MET,
    PAR_SPREAD,
    QUOTED_SPREAD,
    Curve,
    Rates,
    Results,
    Row,
    Schedules,
    Table,
)

RECOVERY_BUMP = 0.01


class Response(NamedTuple):
    """How each pillar's hazard answers a move of 1 in the market, and room to work in."""

    spreads: Table  # [pillar, par spread]
    forwards: Table  # [pillar, forward rate]
    parallel: Table  # all rate quotes together
    recovery: Table
    by_pillar: Table  # one instrument's derivatives in the pillars' hazards
    held_by_pillar: Table  # the same over all positions
    held_by_forward: Table
    exposure: Table


@kernel
def _assign_pillars(grid: Table, curve: Curve) -> None:
    """A piece moves with the next pillar in use, or with the last."""
    pillars = curve.pillars
    k = len(pillars) - 1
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
def _sum_by_pillar(grid: Table, exposure: Table, sums: Table) -> None:
    for k in range(len(sums)):
        sums[k] = 0.0
    for g in range(len(grid)):
        sums[grid[g].pillar] += exposure[g].by_hazard


@kernel
def _add_by_forward(grid: Table, exposure: Table, scale: float, sums: Table) -> None:
    for g in range(len(grid)):
        sums[grid[g].rate_node] += scale * exposure[g].by_forward


@kernel
def _tie(grid: Table, schedules: Schedules, contract: Row, coupon: float, exposure: Table) -> Legs:
    clear(exposure)
    found = legs(grid, schedules.periods, contract, buyer_weights(coupon), unshifted(), exposure)
    differentiate(exposure, grid)
    return found


@kernel
def _quoted_upfront_gradient(grid: Table, schedules: Schedules, cds: Row, exposure: Table) -> float:
    """A fixed quoted spread stands for an upfront that moves with rates and recovery.

    Fills `exposure` with its derivatives in the rates, and returns the one in the recovery.
    """
    periods, contract, flat = (
        schedules.periods,
        schedules.contracts[cds.contract],
        flat_hazard(cds.flat_hazard),
    )
    spread = cds.mid * BP
    at_coupon = legs(grid, periods, contract, buyer_weights(cds.strike), flat, None)
    at_spread = legs(grid, periods, contract, buyer_weights(spread), flat, None)
    ratio = at_coupon.hazard_slope / at_spread.hazard_slope
    weights = Weights(ratio * spread - cds.strike, 1.0 - ratio, ratio - 1.0)
    clear(exposure)
    legs(grid, periods, contract, weights, flat, exposure)
    differentiate(exposure, grid)
    return (ratio - 1.0) * at_coupon.default


@kernel
def _substitute(slopes: Table, k: int, answers: Table) -> None:
    """One row of forward substitution. On entry, `answers[k]` holds the tie's own derivatives."""
    for column in range(answers.shape[1]):
        total = answers[k, column]
        for earlier in range(k):
            total += slopes[earlier] * answers[earlier, column]
        answers[k, column] = -total / slopes[k] if slopes[k] else 0.0


@allocating
def market_response(
    grid: Table, schedules: Schedules, curve: Curve, rates: Rates, reported: Table
) -> Response:
    """Differentiates the calibration, and reports each pillar on the way."""
    count, nodes = len(curve.pillars), len(rates.times)
    spreads, forwards = np.zeros((count, count)), np.zeros((count, nodes))
    recovery, parallel, slopes = np.zeros((count, 1)), np.zeros(count), np.zeros(count)
    exposure = np.empty(len(grid), EXPOSURE)
    _assign_pillars(grid, curve)
    for k in range(count):
        pillar = curve.pillars[k]
        contract = schedules.contracts[pillar.contract]
        quote_type, spread = PAR_SPREAD, math.nan
        if curve.model == BOOTSTRAP and pillar.status == MET:
            quote_type = schedules.instruments[pillar.row].quote_type
            if quote_type == PAR_SPREAD:
                spread = schedules.instruments[pillar.row].strike
        if math.isnan(spread):
            found = legs(grid, schedules.periods, contract, buyer_weights(0.0), unshifted(), None)
            spread = par_spread(found, contract)
        found = _tie(grid, schedules, contract, spread, exposure)
        reported[k].hazard = curve.hazards[pillar.node]
        reported[k].survival = survival(grid, pillar.maturity)
        reported[k].par_spread_bp = par_spread(found, contract) / BP
        if pillar.status == LEFT_OUT:
            continue
        _sum_by_pillar(grid, exposure, slopes)
        spreads[k, k] = -clean_annuity(found, contract)
        _substitute(slopes, k, spreads)

        if quote_type != PAR_SPREAD:
            _tie(grid, schedules, contract, schedules.instruments[pillar.row].strike, exposure)
            _sum_by_pillar(grid, exposure, slopes)
        _add_by_forward(grid, exposure, 1.0, forwards[k])
        recovery[k, 0] = -found.default
        if quote_type == QUOTED_SPREAD:
            cds = schedules.instruments[pillar.row]
            recovery[k, 0] -= _quoted_upfront_gradient(grid, schedules, cds, exposure)
            _add_by_forward(grid, exposure, -1.0, forwards[k])
        _substitute(slopes, k, forwards)
        _substitute(slopes, k, recovery)
        for node in range(nodes):
            parallel[k] += forwards[k, node] * rates.parallel[node]
    return Response(
        spreads, forwards, parallel, recovery, slopes, np.zeros(count), np.zeros(nodes), exposure
    )


@kernel
def report_risk(
    grid: Table, rates: Rates, response: Response, row: Row, found: Legs, result: Row, cs01: Table
) -> None:
    """Turns the derivatives in `response.exposure` into money, signed as the holder sees it."""
    exposure, by_pillar = response.exposure, response.by_pillar
    size = -row.size if row.kind == CDS else row.size
    _sum_by_pillar(grid, exposure, by_pillar)
    by_rates = by_hazard = through_rates = through_recovery = result.cs01 = 0.0
    for g in range(len(grid)):
        by_rates += exposure[g].by_forward * rates.parallel[grid[g].rate_node]
    for k in range(len(by_pillar)):
        by_spread = 0.0
        for later in range(k, len(by_pillar)):
            by_spread += by_pillar[later] * response.spreads[later, k]
        cs01[k] = -BP * size * by_spread
        result.cs01 += cs01[k]
        by_hazard += by_pillar[k]
        through_rates += by_pillar[k] * response.parallel[k]
        through_recovery += by_pillar[k] * response.recovery[k, 0]
    result.hr01 = -BP * size * by_hazard
    result.ir01_fixed_hazard = -BP * size * by_rates
    result.ir01 = result.ir01_fixed_hazard - BP * size * through_rates
    result.rec01_fixed_hazard = RECOVERY_BUMP * row.size * found.default
    result.rec01 = result.rec01_fixed_hazard + RECOVERY_BUMP * size * through_recovery
    if row.position:
        _add_by_forward(grid, exposure, size, response.held_by_forward)
        for k in range(len(by_pillar)):
            response.held_by_pillar[k] += size * by_pillar[k]


@kernel
def report_totals(schedules: Schedules, rates: Rates, response: Response, results: Results) -> None:
    total, by_tenor, count = results.total[0], results.total_by_tenor[0], len(response.parallel)
    total.pv = total.cs01 = total.ir01 = total.hr01 = total.rec01 = total.jtd = 0.0
    total.ir01_fixed_hazard = total.rec01_fixed_hazard = 0.0
    for column in range(len(by_tenor)):
        by_tenor[column] = 0.0
    for index in range(len(schedules.instruments)):
        if schedules.instruments[index].position:
            result = results.rows[index]
            total.pv += result.pv
            total.cs01 += result.cs01
            total.ir01 += result.ir01
            total.hr01 += result.hr01
            total.rec01 += result.rec01
            total.jtd += result.jtd
            total.ir01_fixed_hazard += result.ir01_fixed_hazard
            total.rec01_fixed_hazard += result.rec01_fixed_hazard
            for k in range(count):
                by_tenor[k] += results.cs01_by_tenor[index, k]
    for node in range(len(rates.times)):
        by_forward = response.held_by_forward[node]
        for k in range(count):
            by_forward += response.held_by_pillar[k] * response.forwards[k, node]
        for quote in range(rates.jacobian.shape[1]):
            by_tenor[count + quote] -= BP * by_forward * rates.jacobian[node, quote]
