"""The entry points: everything that a tick can cause, in the order it has to happen."""

import math

from pricing.kernels.bonds import convert_bond_quote, project_coupons
from pricing.kernels.bootstrap import bootstrap, convert_cds_quote
from pricing.kernels.compiler import allocating, entry_point, kernel
from pricing.kernels.edges import (
    report_bond_edge,
    report_cds_edge,
    report_cds_spread,
    report_market_yield,
    report_z_spread,
)
from pricing.kernels.fit import fit
from pricing.kernels.grid import merge_nodes
from pricing.kernels.risk import market_response, report_risk, report_totals
from pricing.kernels.tables import (
    BOOTSTRAP,
    BP,
    CDS,
    FLOATER,
    GIVEN,
    MET,
    UNQUOTED,
    Curve,
    Rates,
    Results,
    Schedules,
    Table,
)
from pricing.kernels.values import par_margin, report_bond, report_cds, value_with_gradient

# What a call has to do, as bits.
NEW_RATES, CALIBRATE, VALUE = 1, 2, 4


@kernel
def _convert_quotes(grid: Table, schedules: Schedules, rows: Table, new_rates: bool) -> None:
    for index in range(len(rows)):
        row = schedules.instruments[index]
        if new_rates and row.kind == FLOATER:
            project_coupons(grid, schedules, row, row.coupon)
        if row.quote_type == UNQUOTED or not (new_rates or row.quote_changed):
            continue
        if row.kind == CDS:
            convert_cds_quote(grid, schedules, row)
            continue
        if row.quote_changed or row.kind == FLOATER:
            convert_bond_quote(schedules, row)
            report_market_yield(schedules, row, rows[index])
        report_z_spread(grid, schedules, row, rows[index])


@allocating
def _value_all(
    grid: Table, schedules: Schedules, curve: Curve, rates: Rates, results: Results
) -> None:
    response = market_response(grid, schedules, curve, rates, results.pillars)
    for index in range(len(results.rows)):
        row, result = schedules.instruments[index], results.rows[index]
        found = value_with_gradient(grid, schedules, row, row.coupon, response.exposure)
        report_risk(grid, rates, response, row, found, result, results.cs01_by_tenor[index])
        if row.kind == CDS:
            report_cds(schedules, row, found, result)
        else:
            report_bond(schedules, row, found, result)
        if row.kind == FLOATER:
            result.par_margin_bp = par_margin(grid, schedules, row) / BP
    report_totals(schedules, rates, response, results)


@kernel
def _measure_edges(
    grid: Table, schedules: Schedules, curve: Curve, results: Results, all_rows: bool
) -> None:
    # Backwards, since a bond's cost of trading needs the CDS rows, which come after the bonds.
    for index in range(len(results.rows) - 1, -1, -1):
        row = schedules.instruments[index]
        if row.quote_type != UNQUOTED and (all_rows or row.quote_changed):
            if row.kind == CDS:
                report_cds_edge(row, results.rows[index])
            else:
                report_cds_spread(grid, schedules, curve, row, results.rows[index])
                report_bond_edge(grid, schedules, curve, results, index)
        row.quote_changed = False
    for k in range(len(curve.pillars)):
        quoted_by = curve.pillars[k].row
        results.pillars[k].residual_bp = (
            results.rows[quoted_by].edge if quoted_by >= 0 else math.nan
        )


@entry_point
def reprice(
    rates: Rates, schedules: Schedules, curve: Curve, results: Results, work: int, first_pillar: int
) -> int:
    """Returns the number of pillars whose quotes were not met."""
    grid = merge_nodes(rates, curve)
    _convert_quotes(grid, schedules, results.rows, bool(work & NEW_RATES))
    if work & CALIBRATE:
        if curve.model == BOOTSTRAP:
            bootstrap(grid, schedules, curve, first_pillar)
        elif curve.model != GIVEN:
            fit(grid, schedules, curve, results.rows)
    if work & VALUE:
        _value_all(grid, schedules, curve, rates, results)
    _measure_edges(grid, schedules, curve, results, bool(work & VALUE))
    unmet = 0
    for pillar in curve.pillars:
        unmet += pillar.status != MET
    return unmet
