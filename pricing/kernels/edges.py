"""Market against model: edges, spreads and the bond-CDS basis."""

import math

from pricing.kernels.bonds import solve_shift, yield_to_worst
from pricing.kernels.compiler import kernel
from pricing.kernels.grid import rate_integral
from pricing.kernels.legs import Shift, standard_spread, unshifted
from pricing.kernels.tables import BP, PAR_SPREAD, Curve, Results, Row, Schedules, Table


@kernel
def _report_edge(result: Row, fair: float, bid: float, mid: float, ask: float) -> None:
    result.market, result.fair, result.edge = mid, fair, mid - fair
    result.executable_edge = max(bid - fair, 0.0) + min(ask - fair, 0.0)


@kernel
def report_cds_edge(cds: Row, result: Row) -> None:
    """An upfront becomes a par spread through the curve's own annuity."""
    bid, mid, ask = cds.bid, cds.mid, cds.ask
    if cds.quote_type != PAR_SPREAD:
        bid = (cds.strike + cds.market_bid / cds.annuity) / BP
        mid = (cds.strike + cds.market_mid / cds.annuity) / BP
        ask = (cds.strike + cds.market_ask / cds.annuity) / BP
    _report_edge(result, result.par_spread_bp, bid, mid, ask)
    result.half_spread_bp = 0.5 * (ask - bid)


@kernel
def report_market_yield(schedules: Schedules, bond: Row, result: Row) -> None:
    dirty = bond.market_mid + schedules.contracts[bond.contract].accrued
    street_yield, duration = yield_to_worst(schedules, bond, dirty)
    result.market_yield_pct = 100 * street_yield
    bond.annuity = duration * dirty


@kernel
def report_z_spread(grid: Table, schedules: Schedules, bond: Row, result: Row) -> None:
    """It needs no hazard curve, and so outlives a CDS tick."""
    dirty = bond.market_mid + schedules.contracts[bond.contract].accrued
    continuous = bond.frequency * math.log1p(result.market_yield_pct / 100 / bond.frequency)
    guess = continuous - rate_integral(grid, bond.maturity, 0) / bond.maturity
    riskless = Shift(1.0, 0.0, 0.0, 0.0)
    result.z_spread_bp = solve_shift(grid, schedules, bond, dirty, riskless, guess)[0] / BP


@kernel
def _proxy_spread(grid: Table, schedules: Schedules, bond: Row, shift: Shift) -> float:
    return standard_spread(grid, schedules.periods, schedules.contracts[bond.proxy], shift)


@kernel
def report_cds_spread(
    grid: Table, schedules: Schedules, curve: Curve, bond: Row, result: Row
) -> None:
    spread = _proxy_spread(grid, schedules, bond, unshifted()) if curve.has_basis else math.nan
    result.cds_spread_bp = spread / BP


@kernel
def _cds_half_spread(curve: Curve, results: Results, maturity: float) -> float:
    """Half the CDS bid-ask, interpolated between the quoted pillars."""
    time = half = 0.0
    for pillar in curve.pillars:
        width = results.rows[pillar.row].half_spread_bp if pillar.row >= 0 else math.nan
        if math.isnan(width):
            continue
        if pillar.maturity >= maturity:
            share: float = (maturity - time) / (pillar.maturity - time) if time else 1.0
            return half + share * float(width - half)
        time, half = pillar.maturity, width
    return half


@kernel
def report_bond_edge(
    grid: Table, schedules: Schedules, curve: Curve, results: Results, index: int
) -> None:
    bond, result = schedules.instruments[index], results.rows[index]
    bid, mid, ask = 100 * bond.market_bid, 100 * bond.market_mid, 100 * bond.market_ask
    _report_edge(result, result.clean_price, bid, mid, ask)
    dirty, fair = (mid + result.accrued) / 100, result.dirty_price / 100
    gap = math.log(dirty / fair) * fair
    over_rates, over_hazard = Shift(1.0, 0.0, 1.0, 0.0), Shift(0.0, 1.0, 1.0, 0.0)
    result.oas_bp = (
        solve_shift(grid, schedules, bond, dirty, over_rates, gap / bond.rate_slope)[0] / BP
    )
    guess = min(max(gap / bond.hazard_slope, -0.05), 0.05)
    hazard, slope = solve_shift(grid, schedules, bond, dirty, over_hazard, guess)
    implied = _proxy_spread(grid, schedules, bond, Shift(0.0, hazard, 1.0, 0.0))
    result.par_equivalent_spread_bp = implied / BP
    result.basis_bp = result.cds_spread_bp - result.par_equivalent_spread_bp
    result.z_basis_bp = result.cds_spread_bp - result.z_spread_bp
    result.half_spread_bp = 0.5 * (ask - bid) / 100 * (1.0 - bond.recovery) / abs(slope) / BP
    result.basis_cost_bp = result.half_spread_bp + _cds_half_spread(curve, results, bond.maturity)
