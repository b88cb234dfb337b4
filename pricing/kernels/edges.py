"""Market against model: edges, spreads and the bond-CDS basis."""

import math

from pricing.compiler import inline
from pricing.kernels.bond_cds import standard_spread
from pricing.kernels.bond_prices import implied_recovery
from pricing.kernels.bond_quotes import carried_dirty, follows_curve
from pricing.kernels.grid import piece_at
from pricing.kernels.spreads import solve_spread
from pricing.kernels.tables import (
    BP,
    FLAT_OAS,
    HAZARD_SHIFT,
    OAS,
    PAR_SPREAD,
    Batch,
    Curve,
    Row,
    Table,
)


@inline
def _report_edge(row: Row, fair: float) -> float:
    """Returns half the gap between bid and ask. A side that was not sent is at the mid."""
    bid = row.market if math.isnan(row.bid) else row.bid
    ask = row.market if math.isnan(row.ask) else row.ask
    row.fair, row.edge = fair, row.market - fair
    crossed = max(bid - fair, 0.0) + min(ask - fair, 0.0)
    row.executable_edge = math.nan if math.isnan(row.edge) else crossed
    half: float = 0.5 * (ask - bid)
    return half


@inline
def report_cds_edge(cds: Row) -> None:
    """An upfront becomes a par spread through the curve's own annuity."""
    cds.bid, cds.market, cds.ask = cds.quote_bid, cds.quote_mid, cds.quote_ask
    if cds.quote_type != PAR_SPREAD:
        cds.bid = (cds.coupon + cds.upfront_bid / cds.rpv01) / BP
        cds.market = (cds.coupon + cds.upfront_mid / cds.rpv01) / BP
        cds.ask = (cds.coupon + cds.upfront_ask / cds.rpv01) / BP
    cds.half_spread_bp = _report_edge(cds, cds.par_spread_bp)
    cds.carried_market = (cds.strike + cds.target / cds.rpv01) / BP
    if cds.used_type == PAR_SPREAD:
        cds.carried_market = cds.used_mid


@inline
def _cds_half_spread(pillars: Table, maturity: float) -> float:
    """Half the CDS bid-ask, interpolated between the quoted pillars."""
    time = half = 0.0
    for pillar in pillars:
        if math.isnan(pillar.half_spread_bp):
            continue
        if pillar.maturity >= maturity:
            share: float = (maturity - time) / (pillar.maturity - time) if time else 1.0
            return half + share * float(pillar.half_spread_bp - half)
        time, half = pillar.maturity, pillar.half_spread_bp
    return half


@inline
def report_oas(grid: Table, batch: Batch, bond: Row) -> None:
    dirty = carried_dirty(bond)
    if follows_curve(bond) and not math.isnan(dirty):
        bond.oas_bp = bond.held_oas_bp
    else:
        bond.oas_bp = solve_spread(grid, batch, bond, OAS, dirty)[0] / BP


@inline
def report_flat_oas(grid: Table, batch: Batch, bond: Row) -> None:
    """Over the curve's average hazard rate to maturity, which one number can remember."""
    integral = 0.0
    for g in range(piece_at(grid, bond.maturity, 0) + 1):
        integral += grid[g].hazard * (min(grid[g].end, bond.maturity) - grid[g].start)
    bond.flat_hazard, dirty = integral / bond.maturity, carried_dirty(bond)
    spread = solve_spread(grid, batch, bond, FLAT_OAS, dirty)[0]
    bond.flat_oas_bp = spread / BP


@inline
def report_bond_edge(grid: Table, batch: Batch, curve: Curve, bond: Row) -> None:
    flows, contracts, proxy = batch.flows, batch.contracts, batch.contracts[bond.proxy]
    _report_edge(bond, bond.clean_price)
    half_points = 0.5 * (bond.carried_ask - bond.carried_bid)
    shift, slope = solve_spread(grid, batch, bond, HAZARD_SHIFT, carried_dirty(bond))
    bond.par_equivalent_spread_bp = standard_spread(grid, batch.proxy_days, bond, proxy, shift) / BP
    if curve.has_basis:
        bond.cds_spread_bp = standard_spread(grid, batch.proxy_days, bond, proxy, 0.0) / BP
    bond.basis_bp = bond.cds_spread_bp - bond.par_equivalent_spread_bp
    bond.z_basis_bp = bond.cds_spread_bp - bond.z_spread_bp
    bond.half_spread_bp = half_points / 100 * (1.0 - bond.recovery) / abs(slope) / BP
    bond.basis_cost_bp = bond.half_spread_bp + _cds_half_spread(curve.pillars, bond.maturity)
    bond.implied_recovery = math.nan
    if bond.below_recovery:
        bond.implied_recovery = implied_recovery(grid, flows, contracts, bond, carried_dirty(bond))
