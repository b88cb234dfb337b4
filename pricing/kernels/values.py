"""Fair values of one instrument, in the units of the output messages."""

import math

from pricing.compiler import inline
from pricing.kernels.bond_prices import (
    Price,
    par_margin,
    price_to,
    price_to_worst,
    workout_price_with_gradient,
)
from pricing.kernels.bond_quotes import note_workout
from pricing.kernels.cds_legs import (
    buyer_weights,
    clean_annuity,
    clean_upfront,
    legs_with_gradient,
    par_spread,
    unshifted,
)
from pricing.kernels.option_prices import option_price_with_gradient, price_with_options
from pricing.kernels.tables import BP, FLOATER, OAS, UNQUOTED, Batch, Row, Table
from pricing.kernels.yields import yield_to_worst


@inline
def value_cds(grid: Table, batch: Batch, cds: Row) -> tuple[float, int]:
    """Returns the value of 1 paid at default, and how many pieces hold the buyer's derivatives."""
    contract, weights = batch.contracts[cds.contract], buyer_weights(cds.coupon)
    found, reach = legs_with_gradient(grid, batch.periods, contract, weights, unshifted())
    value, accrued = found.protection - cds.coupon * found.premium, cds.coupon * contract.accrued
    cds.rpv01 = clean_annuity(found, contract)
    cds.par_spread_bp = par_spread(found, contract) / BP
    cds.upfront_pct = 100 * clean_upfront(found, contract, cds.coupon)
    cds.accrued_amount = accrued * abs(cds.size)
    cds.cash_amount = value * abs(cds.size)
    cds.pv = -cds.size * value
    fee = accrued if batch.periods[contract.first].fee_rate else 0.0
    cds.jtd = cds.size * (fee - cds.exposed * (1.0 - cds.recovery)) - cds.pv
    return found.default, reach


@inline
def price_bond(grid: Table, batch: Batch, bond: Row) -> Price:
    found, bond.worst = price_to_worst(grid, batch.flows, batch.contracts, bond, OAS, 0.0)
    if bond.steps:
        found = price_with_options(grid, batch, bond, OAS, 0.0)
    bond.dirty_price = 100 * found.value
    bond.clean_price = bond.dirty_price - bond.accrued
    bond.spread_duration = -found.slope / found.value
    return found


@inline
def value_bond(grid: Table, batch: Batch, bond: Row, found: Price) -> tuple[float, int]:
    """As `value_cds`, with the derivatives of the dirty price that `price_bond` has found."""
    flows, contracts, workout = batch.flows, batch.contracts, batch.contracts[bond.worst]
    if bond.kind == FLOATER:
        bond.par_margin_bp = par_margin(grid, batch, bond) / BP
    street_yield, bond.duration, _ = yield_to_worst(flows, contracts, bond, found.value)
    bond.yield_pct = 100 * street_yield
    bond.workout_date = math.nan if math.isnan(found.value) else workout.day
    if bond.quote_type == UNQUOTED:
        note_workout(flows, bond, workout)
    bond.pv = bond.size * found.value
    bond.option_value = 0.0 * found.value
    if bond.workouts > 1:
        straight = price_to(grid, flows, bond, contracts[bond.contract], OAS, 0.0).value
        bond.option_value = 100 * (straight - found.value)
    if bond.steps:
        return option_price_with_gradient(grid, batch, bond, 0.0)[1:]
    reach = workout_price_with_gradient(grid, flows, batch.resets, bond, workout, 0.0)[1]
    return found.default, reach
