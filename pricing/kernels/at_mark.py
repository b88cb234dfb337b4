"""Prices and risk at the spreads that bonds are marked at."""

import math

from pricing.compiler import inline, kernel
from pricing.kernels.risk import (
    bond_jump_to_default,
    credit_and_rate_slopes,
    report_totals_at_mark,
    spread_and_rate_risk,
)
from pricing.kernels.spreads import price_at, price_with_gradient, solve_spread
from pricing.kernels.tables import (
    AT_PRICE,
    AT_QUOTE,
    BP,
    CDS,
    OAS,
    UNQUOTED,
    Z_SPREAD,
    Batch,
    Curve,
    Row,
    Table,
)
from pricing.kernels.yields import yield_to_worst


@inline
def differs(first: float, second: float) -> bool:
    return first != second and not (math.isnan(first) and math.isnan(second))


@inline
def _has_trusted_quote(bond: Row) -> bool:
    return bond.quote_type != UNQUOTED and not bond.withheld


@inline
def _mark_and_oas(grid: Table, batch: Batch, bond: Row) -> tuple[float, float]:
    """The clean price, where it is known without pricing at the OAS."""
    if math.isnan(bond.clean_price):  # its curve or its rates are missing
        return math.nan, math.nan
    if bond.mark_basis == AT_QUOTE and _has_trusted_quote(bond):
        return bond.carried_market, bond.oas_bp
    if bond.mark_basis == AT_QUOTE and bond.needs_quote:
        return math.nan, math.nan
    if bond.mark_basis == Z_SPREAD or bond.mark_basis == AT_PRICE:
        dirty = (bond.mark_spread_bp + bond.accrued) / 100
        if bond.mark_basis == Z_SPREAD:
            dirty = price_at(grid, batch, bond, Z_SPREAD, bond.mark_spread_bp * BP).value
        oas = solve_spread(grid, batch, bond, OAS, dirty)[0]
        return 100 * dirty - bond.accrued, oas / BP
    if bond.mark_basis == AT_QUOTE or bond.mark_spread_bp == 0.0:
        return bond.clean_price, 0.0
    return math.nan, bond.mark_spread_bp


@inline
def _mark_bond(
    grid: Table, batch: Batch, curve: Curve, bond: Row, by_pillar: Table, with_risk: bool
) -> None:
    flows, contracts = batch.flows, batch.contracts
    clean, oas_bp = _mark_and_oas(grid, batch, bond)
    if with_risk or bond.projects:
        dirty, reach = price_with_gradient(grid, batch, bond, oas_bp * BP)
        slope = 0.0
        for g in range(reach):
            slope += grid[g].by_forward
    else:
        (dirty, slope, _, _), reach = price_at(grid, batch, bond, OAS, oas_bp * BP), 0
    bond.effective_duration = -slope / dirty
    if with_risk:
        by_rates = credit_and_rate_slopes(grid, reach, curve, by_pillar)[1]
        tenors = batch.cs01_by_tenor.shape[1]
        cs01, ir01 = spread_and_rate_risk(curve, tenors, bond, by_pillar, by_rates)
        bond.mark_cs01, bond.mark_ir01 = bond.size * cs01, bond.size * ir01
    bond.mark = 100 * dirty - bond.accrued if math.isnan(clean) else clean
    dirty = (bond.mark + bond.accrued) / 100
    bond.mark_oas_bp, bond.mark_pv = oas_bp, bond.size * dirty
    bond.mark_yield_pct = 100 * yield_to_worst(flows, contracts, bond, dirty)[0]
    bond.mark_jtd = bond_jump_to_default(curve, bond, bond.mark_pv)


@inline
def _price_at_peers(grid: Table, batch: Batch, bond: Row) -> None:
    bond.peer_price = math.nan
    if not math.isnan(bond.peer_spread_bp):
        kind, spread = Z_SPREAD if bond.peer_basis == Z_SPREAD else OAS, bond.peer_spread_bp * BP
        found = price_at(grid, batch, bond, kind, spread)
        bond.peer_price = 100 * found.value - bond.accrued


@inline
def _report_sides(bond: Row) -> None:
    """As far from the mark as its quote's sides are from their mid, or else `mark_half`."""
    below, above = bond.carried_market - bond.carried_bid, bond.carried_ask - bond.carried_market
    is_quoted = _has_trusted_quote(bond)
    has_bid, has_ask = not math.isnan(bond.bid), not math.isnan(bond.ask)
    bond.mark_bid = bond.mark - (below if is_quoted and (has_bid or below > 0) else bond.mark_half)
    bond.mark_ask = bond.mark + (above if is_quoted and (has_ask or above > 0) else bond.mark_half)
    if bond.mark_bid < 0.0:
        bond.mark_bid = 0.0


@inline
def _report_sector(grid: Table, batch: Batch, bond: Row) -> None:
    if differs(bond.sector_spread_bp, bond.used_sector_bp):
        bond.used_sector_bp, bond.sector_price = bond.sector_spread_bp, math.nan
        if not math.isnan(bond.sector_spread_bp):
            found = price_at(grid, batch, bond, Z_SPREAD, bond.sector_spread_bp * BP)
            bond.sector_price = 100 * found.value - bond.accrued
    bond.sector_edge = bond.mark - bond.sector_price


@kernel
def report_marks(grid: Table, batch: Batch, curve: Curve, by_pillar: Table, all_risk: bool) -> None:
    """Redoes the rows whose spreads, quotes or curves have changed.

    Only positions get their risk at the mark, unless `all_risk`.
    """
    for index in batch.members:
        row = batch.rows[index]
        is_old, row.mark_is_old = row.mark_is_old, False
        if row.kind == CDS:
            row.mark_pv, row.mark_cs01 = row.pv, row.cs01
            row.mark_ir01, row.mark_jtd = row.ir01, row.jtd
            continue
        basis, spread = row.mark_basis, row.mark_spread_bp
        if is_old or basis != row.used_mark_basis or differs(spread, row.used_mark_bp):
            row.used_mark_basis, row.used_mark_bp = basis, spread
            _mark_bond(
                grid, batch, curve, row, by_pillar, all_risk or row.position + row.in_books > 0
            )
        basis, spread = row.peer_basis, row.peer_spread_bp
        if is_old or basis != row.used_peer_basis or differs(spread, row.used_peer_bp):
            row.used_peer_basis, row.used_peer_bp = basis, spread
            _price_at_peers(grid, batch, row)
        row.peer_edge = row.mark - row.peer_price
        _report_sides(row)
        _report_sector(grid, batch, row)
    report_totals_at_mark(batch)
