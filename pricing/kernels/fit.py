"""Robust weighted least squares for the linear and Nelson-Siegel curves.

Residuals are price errors over DV01, so they read as spreads. A fit always starts from the quotes
alone, never from the previous fit, so the same quotes give the same curve.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.compiler import allocating, inline, kernel, unsigned
from pricing.kernels.bond_prices import set_survivals
from pricing.kernels.bootstrap import solve_hazard
from pricing.kernels.cds_legs import (
    buyer_weights,
    clean_annuity,
    clean_upfront,
    flat_hazard,
    legs,
    legs_with_gradient,
    unshifted,
)
from pricing.kernels.grid import set_hazards
from pricing.kernels.spreads import price_with_gradient
from pricing.kernels.tables import BP, CDS, LINEAR, Batch, Curve, Row, Table

LONG, SHORT, HUMP, LOG_DECAY = range(4)
_USUAL_DECAY_YEARS = 3.0
_LOG_DECAY_RANGE = (math.log(0.5), math.log(15.0))
_MAX_HAZARD = 100.0
_MAX_ITERATIONS = 100
# A residual counts as an outlier beyond 3 bp plus this share of the issuer's spread.
_OUTLIER_SHARE = 0.03
_STIFFNESS = 0.03


class _Problem(NamedTuple):
    grid: Table
    batch: Batch
    curve: Curve
    basis: Table  # d hazard[node] / d parameter
    gradient: Table
    scale: float
    horizon: float  # the last time that any quote depends on


@inline
def in_fit(row: Row) -> bool:
    usable: bool = row.liquidity > 0.0 and row.dv01 > 0.0
    return usable


@inline
def _shape_linear(nodes: Table, time: float, parameters: Table, basis: Table) -> float:
    right = 0
    while right < len(parameters) - 1 and nodes[right].pivot < time:
        right += 1
    left = max(right - 1, 0)
    start, end = nodes[left].pivot, nodes[right].pivot
    share = min((time - start) / (end - start), 1.0) if right else 1.0
    basis[left] = 1.0 - share
    basis[right] = share
    hazard: float = parameters[left] + share * (parameters[right] - parameters[left])
    return hazard


@inline
def _shape_nelson_siegel(x: float, parameters: Table, basis: Table) -> float:
    """Short of four parameters, the decay is fixed, then the hump goes, then the slope.

    `x` is the time over the decay's.
    """
    count = len(parameters)
    if count == 1:
        basis[LONG] = 1.0
        return float(parameters[LONG])
    decay, slope = math.exp(-x), parameters[SHORT] - parameters[LONG]
    hump = parameters[HUMP] if count > HUMP else 0.0
    hazard: float = parameters[LONG] + (slope + hump * x) * decay
    if hazard < 0.0:
        return 0.0
    basis[LONG], basis[SHORT] = 1.0 - decay, decay
    if count > HUMP:
        basis[HUMP] = x * decay
    if count > LOG_DECAY:
        basis[LOG_DECAY] = x * decay * (slope + hump * (x - 1.0))
    return hazard


@kernel
def _set_curve(problem: _Problem, parameters: Table, until: float) -> None:
    """Each step of the curve takes the shape's value at its middle."""
    nodes, is_linear, start = problem.curve.nodes, problem.curve.model == LINEAR, 0.0
    is_free = not is_linear and len(parameters) > LOG_DECAY
    years = math.exp(parameters[LOG_DECAY]) if is_free else _USUAL_DECAY_YEARS
    for node in range(len(nodes)):
        middle, basis = 0.5 * (start + nodes[node].time), problem.basis[node]
        for p in range(len(basis)):
            basis[p] = 0.0
        if is_linear:
            nodes[node].hazard = _shape_linear(nodes, middle, parameters, basis)
        else:
            nodes[node].hazard = _shape_nelson_siegel(middle / years, parameters, basis)
        start = nodes[node].time
        if start >= until:
            break
    set_hazards(problem.grid, nodes, 0.0, until)


@inline
def _residual(problem: _Problem, row: Row, count: int) -> float:
    """Market less model as a spread; leaves its derivatives in `problem.gradient`."""
    grid, batch, gradient = problem.grid, problem.batch, problem.gradient
    contract = batch.contracts[row.contract]
    if row.kind == CDS:
        weights = buyer_weights(row.strike)
        found, reach = legs_with_gradient(grid, batch.periods, contract, weights, unshifted())
        miss, sign = clean_upfront(found, contract, row.strike) - row.target, -1.0
    else:
        set_survivals(grid, batch.flows, batch.contracts, row)
        dirty, reach = price_with_gradient(grid, batch, row, 0.0)
        miss, sign = dirty - (row.accrued + row.carried_market) / 100, 1.0
    while grid[reach - 1].start >= row.maturity:
        reach -= 1
    scale = sign / row.dv01
    for p in range(0, count, 2):  # in pairs, since one chain of additions would wait on itself
        one = other = 0.0
        q = min(p + 1, count - 1)
        for g in range(reach):
            piece = grid[unsigned(g)]
            basis = problem.basis[unsigned(piece.hazard_node)]
            one += piece.by_hazard * basis[unsigned(p)]
            other += piece.by_hazard * basis[unsigned(q)]
        gradient[p], gradient[q] = scale * one, scale * other
    residual: float = sign * miss / row.dv01
    return residual


@kernel
def _evaluate(problem: _Problem, parameters: Table, rough: bool, system: Table) -> float:
    """The loss, with the reweighted normal equations in `system` (the right side last).

    The `rough` pass has a convex loss and a stiff curve, and picks the basin. The final one has
    the Cauchy loss, under which a far outlier has almost no pull.
    """
    count, gradient, loss = len(parameters), problem.gradient, 0.0
    _set_curve(problem, parameters, problem.horizon)
    for p in range(count):
        for q in range(count + 1):
            system[p, q] = 0.0
    for index in problem.batch.members:
        row = problem.batch.rows[index]
        if not in_fit(row):
            continue
        residual = _residual(problem, row, count)
        row.fit_residual_bp = residual / BP
        spread = 1.0 + (residual / problem.scale) ** 2
        weight = row.liquidity**2
        loss += weight * (2.0 * math.sqrt(spread) if rough else math.log(spread))
        weight /= math.sqrt(spread) if rough else spread
        for p in range(count):
            system[p, count] -= weight * gradient[p] * residual
            for q in range(count):
                system[p, q] += weight * gradient[p] * gradient[q]
    if rough and problem.curve.model == LINEAR:
        for p in range(1, count):
            rise, stiffness = parameters[p] - parameters[p - 1], _STIFFNESS
            loss += stiffness * (rise / problem.scale) ** 2
            for end, sign in ((p, 1.0), (p - 1, -1.0)):
                system[end, count] -= sign * stiffness * rise
                system[end, p] += sign * stiffness
                system[end, p - 1] -= sign * stiffness
    return loss


@inline
def _bounds(curve: Curve, parameter: int) -> tuple[float, float]:
    if curve.model == LINEAR or parameter < HUMP:
        return 0.0, _MAX_HAZARD
    return (-_MAX_HAZARD, _MAX_HAZARD) if parameter == HUMP else _LOG_DECAY_RANGE


@kernel
def _damped_step(curve: Curve, parameters: Table, damping: float, work: Table, out: Table) -> float:
    """Solves the normal equations in `work`, holding parameters that press on a bound."""
    count, longest = len(parameters), 0.0
    for p in range(count):
        low, high = _bounds(curve, p)
        pull = work[p, count]
        held = (parameters[p] <= low and pull < 0.0) or (parameters[p] >= high and pull > 0.0)
        work[p, p] = 1e200 if held else work[p, p] * (1.0 + damping) + 1e-18
    for p in range(count):
        for q in range(p + 1, count):
            factor = work[q, p] / work[p, p]
            for column in range(p, count + 1):
                work[q, column] -= factor * work[p, column]
    for p in range(count - 1, -1, -1):
        for q in range(p + 1, count):
            work[p, count] -= work[p, q] * work[q, count]
        work[p, count] /= work[p, p]
        low, high = _bounds(curve, p)
        out[p] = min(max(parameters[p] + work[p, count], low), high)
        longest = max(longest, abs(out[p] - parameters[p]))
    return longest


@allocating
def _minimize(problem: _Problem, parameters: Table, rough: bool) -> float:
    """Levenberg-Marquardt, in place. Returns the loss."""
    count = len(parameters)
    system, work = np.empty((count, count + 1)), np.empty((count, count + 1))
    trial, damping = np.empty(count), 1e-4
    loss = _evaluate(problem, parameters, rough, system)
    for _ in range(_MAX_ITERATIONS):
        for p in range(count):
            for q in range(count + 1):
                work[p, q] = system[p, q]
        if not _damped_step(problem.curve, parameters, damping, work, trial) > 1e-10:
            break
        gain = loss - _evaluate(problem, trial, rough, work)
        if not gain > 0.0:
            damping = 10.0 * damping + 1e-4
            continue
        for p in range(count):
            parameters[p] = trial[p]
        system, work, loss, damping = work, system, loss - gain, 0.1 * damping
        if gain < (1e-3 if rough else 1e-6) * loss:
            break
    return loss


@kernel
def _typical_hazard(grid: Table, batch: Batch, hazards: Table) -> tuple[int, float, float]:
    """Lists each quote's own flat hazard in order.

    Returns their count, their mean loss rate and their last maturity.
    """
    count, loss_rate, horizon = 0, 0.0, 0.0
    for index in batch.members:
        row = batch.rows[index]
        row.fit_residual_bp = math.nan
        if row.liquidity <= 0.0:
            continue
        hazard = row.own_z_bp * BP / (1.0 - row.recovery)
        if row.kind == CDS:
            contract = batch.contracts[row.contract]
            hazard, _ = solve_hazard(grid, batch.periods, contract, row.strike, row.target, 0.0)
            found = legs(grid, batch.periods, contract, 0.0, flat_hazard(hazard))
            row.dv01 = clean_annuity(found, contract)
        if in_fit(row):
            place = count
            while place and hazards[place - 1] > hazard:
                hazards[place] = hazards[place - 1]
                place -= 1
            hazards[place] = hazard if math.isfinite(hazard) else 0.0
            count += 1
            loss_rate += (1.0 - row.recovery - loss_rate) / count
            horizon = max(horizon, row.maturity)
    return count, loss_rate, horizon


@allocating
def fit(grid: Table, batch: Batch, curve: Curve) -> None:
    ordered = np.empty(len(batch.members))
    quotes, loss_rate, horizon = _typical_hazard(grid, batch, ordered)
    median = 0.5 * (ordered[(quotes - 1) // 2] + ordered[quotes // 2]) if quotes else math.nan
    level = min(max(median, 0.0), _MAX_HAZARD)
    count = min(max(quotes // 2, 1), 4)
    if curve.model == LINEAR:
        count = 1
        while not math.isnan(curve.nodes[count].pivot):
            count += 1
    basis, scale = np.empty((len(curve.nodes), count)), 3 * BP + _OUTLIER_SHARE * level * loss_rate
    problem = _Problem(grid, batch, curve, basis, np.empty(count), scale, horizon)
    best = np.empty(count)
    for p in range(count):
        best[p] = level
    if curve.model != LINEAR and count > HUMP:
        best[HUMP] = 0.0
    free_decay = curve.model != LINEAR and count > LOG_DECAY
    # The decay is the one parameter that can run away, so it is freed last.
    for rough in (True, False):
        _minimize(problem, best[:LOG_DECAY] if free_decay else best, rough)
    if free_decay:
        best[LOG_DECAY] = math.log(_USUAL_DECAY_YEARS)
        _minimize(problem, best, False)
    _evaluate(problem, best, False, np.empty((count, count + 1)))
    _set_curve(problem, best, math.inf)
