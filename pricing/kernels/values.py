"""Fair values of one instrument, in the units of the output messages."""

import math

from pricing.kernels.bonds import (
    add_projection_exposure,
    project_coupons,
    worst_legs,
    yield_to_worst,
)
from pricing.kernels.compiler import kernel
from pricing.kernels.legs import (
    Legs,
    bond_weights,
    buyer_weights,
    clean_annuity,
    clean_upfront,
    clear,
    differentiate,
    legs,
    par_spread,
    unshifted,
)
from pricing.kernels.tables import BP, CDS, FLOATER, Row, Schedules, Table


@kernel
def value_with_gradient(
    grid: Table, schedules: Schedules, row: Row, coupon: float, exposure: Table
) -> Legs:
    """A bond's dirty price, or a CDS's value to the buyer at `coupon`; fills `exposure`."""
    row.worst = (
        worst_legs(grid, schedules, row, unshifted())[1] if row.workouts > 1 else row.contract
    )
    contract = schedules.contracts[row.worst]
    weights = buyer_weights(coupon) if row.kind == CDS else bond_weights()
    clear(exposure)
    found = legs(grid, schedules.periods, contract, weights, unshifted(), exposure)
    if row.kind == FLOATER:
        add_projection_exposure(exposure, grid, schedules, contract)
    differentiate(exposure, grid)
    return found


@kernel
def report_cds(schedules: Schedules, cds: Row, found: Legs, result: Row) -> None:
    contract = schedules.contracts[cds.contract]
    upfront, accrued = clean_upfront(found, contract, cds.coupon), cds.coupon * contract.accrued
    result.rpv01 = cds.annuity = clean_annuity(found, contract)
    result.par_spread_bp = par_spread(found, contract) / BP
    result.upfront_pct = 100 * upfront
    result.accrued_amount = accrued * abs(cds.size)
    result.cash_amount = found.value * abs(cds.size)
    result.pv = -cds.size * found.value
    fee = accrued if schedules.periods[contract.first].fee_rate else 0.0
    result.jtd = cds.size * (fee - cds.exposed * (1.0 - cds.recovery)) - result.pv


@kernel
def report_bond(schedules: Schedules, bond: Row, found: Legs, result: Row) -> None:
    result.dirty_price = 100 * found.value
    result.accrued = 100 * schedules.contracts[bond.contract].accrued
    result.clean_price = result.dirty_price - result.accrued
    street_yield, result.duration = yield_to_worst(schedules, bond, found.value)
    result.yield_pct = 100 * street_yield
    result.pv = bond.size * found.value
    result.jtd = bond.size * bond.recovery - result.pv
    bond.rate_slope, bond.hazard_slope = found.rate_slope, found.hazard_slope


@kernel
def _clean_price_at_margin(
    grid: Table, schedules: Schedules, floater: Row, workout: Row, margin: float
) -> float:
    project_coupons(grid, schedules, floater, margin)
    dirty = legs(grid, schedules.periods, workout, bond_weights(), unshifted(), None).value
    clean: float = dirty - schedules.contracts[floater.contract].accrued
    return clean


@kernel
def par_margin(grid: Table, schedules: Schedules, floater: Row) -> float:
    """Each workout's price is straight in the margin; the highest answer is the one to worst."""
    best = math.nan
    for index in range(floater.contract, floater.contract + floater.workouts):
        workout = schedules.contracts[index]
        at_zero = _clean_price_at_margin(grid, schedules, floater, workout, 0.0)
        slope = _clean_price_at_margin(grid, schedules, floater, workout, 1.0) - at_zero
        if slope > 0.0 and not (1.0 - at_zero) / slope <= best:
            best = (1.0 - at_zero) / slope
    project_coupons(grid, schedules, floater, floater.coupon)
    return best
