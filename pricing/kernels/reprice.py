"""The entry point: everything that a tick can cause, in the order it has to happen."""

import math

import numpy as np

from pricing.compiler import allocating, direct, entry_point, inline, kernel
from pricing.kernels.at_mark import differs, report_marks
from pricing.kernels.bond_prices import project_coupons, set_discounts, set_survivals
from pricing.kernels.bond_quotes import (
    carry_quote,
    convert_bond_quote,
    follows_curve,
    report_screen_spreads,
)
from pricing.kernels.bootstrap import bootstrap, convert_cds_quote, counted_quote, scale_to_quote
from pricing.kernels.edges import report_bond_edge, report_cds_edge, report_flat_oas, report_oas
from pricing.kernels.fit import fit
from pricing.kernels.grid import merge_nodes, set_hazards
from pricing.kernels.lattice import SPARE_ROWS, WIDTH
from pricing.kernels.marks.groups import spread_marks
from pricing.kernels.marks.tables import BoardArrays
from pricing.kernels.response import assign_pillars, differentiate_curve
from pricing.kernels.risk import report_risk, report_totals
from pricing.kernels.tables import (
    BOOTSTRAP,
    CDS,
    LINEAR,
    MET,
    NELSON_SIEGEL,
    PIECE,
    SCALED,
    UNQUOTED,
    Batch,
    Curve,
    Rates,
    Row,
    Table,
)
from pricing.kernels.values import price_bond, value_bond, value_cds

# What a call is told, as bits. A curve is calibrated by the batch that holds its quotes, and is
# only read by others. SPREADS_ONLY stops at the bonds' Z-spreads and OAS.
NEW_RATES, NEW_CURVE, OWNS_CURVE, MARK, ALL_RISK_AT_MARK, SPREADS_ONLY = 1, 2, 4, 8, 16, 32
# Where the rates or the curve have changed, this leaves risk, yields and other spreads as they
# were. The caller then has to tell of that change again.
BASIS_ONLY = 256
# What it answers, beside NEW_CURVE.
REVALUED, UNMET = 64, 128


@inline
def _notices_held_spread(bond: Row) -> bool:
    is_new: bool = bond.withheld != bond.used_withheld
    is_new |= differs(bond.held_z_bp, bond.used_z_bp) | differs(bond.held_oas_bp, bond.used_oas_bp)
    is_new |= differs(bond.held_hazard, bond.used_hazard)
    bond.used_z_bp, bond.used_oas_bp = bond.held_z_bp, bond.held_oas_bp
    bond.used_hazard, bond.used_withheld = bond.held_hazard, bond.withheld
    return is_new


@kernel
def _carry(grid: Table, rates: Rates, batch: Batch, bond: Row, work: int) -> None:
    carry_quote(grid, batch, bond)
    if not work & (SPREADS_ONLY | BASIS_ONLY):
        report_screen_spreads(grid, rates, batch, bond)


@kernel
def _take_quotes(grid: Table, rates: Rates, batch: Batch, work: int) -> tuple[bool, bool]:
    """Returns whether a CDS quote has changed, and whether a quote in a fit has."""
    cds_changed = fit_changed = False
    for index in batch.members:
        row = batch.rows[index]
        if work & NEW_RATES and row.kind != CDS:
            set_discounts(grid, batch.flows, batch.contracts, row)
            row.used_sector_bp = math.inf
            if row.projects:
                project_coupons(grid, batch, row, row.coupon)
        if row.quote_type == UNQUOTED and not row.liquidity > 0.0:
            continue
        if row.kind == CDS:
            row.quote_changed |= counted_quote(row) != (row.used_type, row.used_mid)
            if row.quote_changed or work & NEW_RATES:
                convert_cds_quote(grid, batch, row)
            cds_changed |= row.quote_changed != 0
        else:
            is_new = row.quote_changed or (work & NEW_RATES and row.projects)
            if is_new and row.quote_type != UNQUOTED:
                convert_bond_quote(batch, row)
            row.quote_changed |= _notices_held_spread(row)
            if (row.quote_changed or work & NEW_RATES) and not follows_curve(row):
                _carry(grid, rates, batch, row, work if work & NEW_RATES else work & ~BASIS_ONLY)
        fit_changed |= row.quote_changed != 0 and row.liquidity > 0.0
    return cds_changed, fit_changed


@kernel
def _calibrate_to_cds(grid: Table, batch: Batch, curve: Curve, work: int) -> float:
    """From the first pillar whose quote has changed. Returns the time from which the curve has."""
    for k in range(len(curve.pillars)):
        quoted_by = curve.pillars[k].row
        if quoted_by >= 0 and (work & NEW_CURVE or batch.rows[quoted_by].quote_changed):
            if curve.model != SCALED:
                return bootstrap(grid, batch, curve, k)
            scale_to_quote(grid, batch, curve)
            return 0.0
    return math.inf


@inline
def _is_touched(row: Row, since: float) -> bool:
    """What matures before the curve changes keeps its numbers."""
    is_touched: bool = row.maturity > since or row.quote_changed != 0
    return is_touched


@kernel
def _value_all(
    grid: Table, rates: Rates, batch: Batch, curve: Curve, since: float, work: int, room: Table
) -> None:
    by_pillar, held = room[: len(curve.pillars)], room[len(curve.pillars) :]
    for column in range(len(held)):
        held[column] = 0.0
    for index in batch.members:
        row = batch.rows[index]
        if not (row.position or _is_touched(row, since)):
            continue
        if row.kind == CDS:
            valued = value_cds(grid, batch, row)
            if row.quote_type != UNQUOTED:
                report_cds_edge(row)
        else:
            price = price_bond(grid, batch, row)
            if work & BASIS_ONLY:
                continue
            valued = value_bond(grid, batch, row, price)
        if not work & BASIS_ONLY:
            report_risk(grid, batch, curve, index, valued, by_pillar, held)
    if not work & BASIS_ONLY:
        report_totals(rates, batch, curve, held)


@inline
def _report_pillars(rows: Table, pillars: Table) -> int:
    answer = 0
    for pillar in pillars:
        if pillar.row >= 0:
            cds = rows[pillar.row]
            pillar.residual_bp = cds.carried_market - cds.par_spread_bp
            pillar.half_spread_bp = cds.half_spread_bp
        answer |= UNMET if pillar.status != MET else 0
    return answer


@kernel
def _measure_edges(
    grid: Table, rates: Rates, batch: Batch, curve: Curve, since: float, work: int
) -> None:
    for index in batch.members:
        row = batch.rows[index]
        if _is_touched(row, since):
            row.quote_changed, row.mark_is_old = False, True
            if row.kind != CDS and row.quote_type != UNQUOTED:
                if follows_curve(row):
                    _carry(grid, rates, batch, row, work)
                if not work & BASIS_ONLY:
                    report_oas(grid, batch, row)
                if work & SPREADS_ONLY:
                    report_flat_oas(grid, batch, row)
                else:
                    report_bond_edge(grid, batch, curve, row)


@allocating
def _with_lattice(batch: Batch) -> Batch:
    if not len(batch.steps):
        return batch
    longest = 0
    for row in batch.rows:
        longest = max(longest, row.steps)
    return Batch(*batch[:-1], np.empty((longest + SPARE_ROWS, WIDTH)))


@entry_point
def compiled_reprice(
    rates: Rates, curve: Curve, batch: Batch, board: BoardArrays, work: int
) -> int:
    """Does what `work` and the changes in the rows call for. A `board` marks all of the rows."""
    pillars, batch = len(curve.pillars), _with_lattice(batch)
    grid = np.empty(len(rates.nodes) + len(curve.nodes), PIECE)
    grid = grid[: merge_nodes(grid, rates.nodes, curve.nodes)]
    room = np.empty(2 * pillars + len(rates.nodes))
    by_pillar = room[:pillars]
    set_hazards(grid, curve.nodes, 0.0, math.inf)
    cds_changed, fit_changed = _take_quotes(grid, rates, batch, work)
    since = 0.0 if work & NEW_CURVE else math.inf
    is_fitted = (curve.model == LINEAR) | (curve.model == NELSON_SIEGEL)
    if work & OWNS_CURVE and (curve.model == BOOTSTRAP) | (curve.model == SCALED):
        since = _calibrate_to_cds(grid, batch, curve, work)
    elif work & OWNS_CURVE and is_fitted and (work & NEW_CURVE or fit_changed):
        fit(grid, batch, curve)
        since = 0.0
    assign_pillars(grid, curve)
    answer = NEW_CURVE if since < math.inf else 0
    for index in batch.members:
        if batch.rows[index].kind != CDS and batch.rows[index].maturity > since:
            set_survivals(grid, batch.flows, batch.contracts, batch.rows[index])
    if cds_changed and not answer:  # outside the curve, but in the bonds' cost of trading
        since = 0.0
    if since == math.inf:
        work &= ~BASIS_ONLY
    elif not work & SPREADS_ONLY:
        if answer and work & OWNS_CURVE and not work & BASIS_ONLY:
            differentiate_curve(grid, rates, batch, curve, since, by_pillar)
        _value_all(grid, rates, batch, curve, since, work, room)
        answer |= REVALUED
    if work & OWNS_CURVE:
        answer |= _report_pillars(batch.rows, curve.pillars)
    _measure_edges(grid, rates, batch, curve, since, work)
    if work & MARK:
        spread_marks(board, batch.rows)
        report_marks(grid, batch, curve, by_pillar, work & ALL_RISK_AT_MARK != 0)
    return answer


reprice = direct(compiled_reprice)
