"""What a bond's quote says without any hazard curve, and so outlives a CDS tick."""

import math

from pricing.compiler import inline
from pricing.kernels.option_prices import price_with_options
from pricing.kernels.screen_spreads import asset_swap_spread, benchmark_yield, compounded_spread
from pricing.kernels.spreads import price_at, solve_spread
from pricing.kernels.tables import (
    BP,
    FLAT_OAS,
    OAS,
    YIELD,
    Z_SPREAD,
    Z_TO_WORST,
    Batch,
    Rates,
    Row,
    Table,
)
from pricing.kernels.yields import price_at_yield, yield_to_worst


@inline
def note_workout(flows: Table, bond: Row, workout: Row) -> None:
    bond.workout_years = flows[workout.final].end
    is_early = not workout.is_put and bond.workout_years < bond.maturity - 366.5 / 365
    bond.called_early = is_early and not bond.steps  # its spreads then leave out its option


@inline
def _clean_price_of(batch: Batch, bond: Row, level: float) -> float:
    if bond.quote_type != YIELD:
        return level
    dirty = price_at_yield(batch.flows, batch.contracts, bond, level / 100)
    clean: float = 100 * dirty - bond.accrued
    return clean


@inline
def convert_bond_quote(batch: Batch, bond: Row) -> None:
    """The quote as sent: its clean prices, its yield and its workout."""
    bond.market = _clean_price_of(batch, bond, bond.quote_mid)
    bond.bid = _clean_price_of(batch, bond, bond.quote_bid)
    bond.ask = _clean_price_of(batch, bond, bond.quote_ask)
    dirty = (bond.market + bond.accrued) / 100
    street_yield, _, chosen = yield_to_worst(batch.flows, batch.contracts, bond, dirty)
    bond.market_yield_pct = 100 * street_yield
    bond.market_workout_date = math.nan if math.isnan(street_yield) else batch.contracts[chosen].day


@inline
def follows_curve(bond: Row) -> bool:
    """Whether its quote is carried at an OAS on its own curve, and so waits for that."""
    is_held = math.isnan(bond.held_z_bp) and not math.isnan(bond.held_oas_bp)
    return is_held and math.isnan(bond.held_hazard)


@inline
def carry_quote(grid: Table, batch: Batch, bond: Row) -> None:
    """The price at the spread that is held, or else the quote itself, with its Z-spread."""
    kind, held, slope = Z_SPREAD, bond.held_z_bp, math.nan
    if math.isnan(held):
        kind, held = OAS if follows_curve(bond) else FLAT_OAS, bond.held_oas_bp
    bond.carried_market = math.nan if bond.withheld else bond.market
    bond.own_z_bp = bond.held_z_bp
    bond.flat_hazard = bond.held_hazard
    if not math.isnan(held):
        found = price_at(grid, batch, bond, kind, held * BP)
        bond.carried_market, slope = 100 * found.value - bond.accrued, found.slope
    if math.isnan(bond.held_z_bp):
        spread, slope = solve_spread(grid, batch, bond, Z_SPREAD, carried_dirty(bond))
        bond.own_z_bp = spread / BP
        if bond.steps:  # the solver only estimates that slope, which weighs the bond in a fit
            slope = price_with_options(grid, batch, bond, Z_SPREAD, spread).slope
    bond.z_spread_bp = bond.own_z_bp
    if bond.steps:
        bond.z_spread_bp = solve_spread(grid, batch, bond, Z_TO_WORST, carried_dirty(bond))[0] / BP
    bond.z_duration = -slope / carried_dirty(bond)
    move = bond.carried_market - bond.market
    bond.carried_bid = bond.carried_market if math.isnan(bond.bid) else bond.bid + move
    bond.carried_ask = bond.carried_market if math.isnan(bond.ask) else bond.ask + move
    if not math.isnan(bond.held_half):
        bond.carried_bid = bond.carried_market - bond.held_half
        bond.carried_ask = bond.carried_market + bond.held_half
    bond.below_recovery = carried_dirty(bond) < bond.recovery


@inline
def carried_dirty(bond: Row) -> float:
    dirty: float = (bond.carried_market + bond.accrued) / 100
    return dirty


@inline
def report_screen_spreads(grid: Table, rates: Rates, batch: Batch, bond: Row) -> None:
    flows, dirty = batch.flows, carried_dirty(bond)
    street_yield, duration, chosen = yield_to_worst(flows, batch.contracts, bond, dirty)
    bond.dv01 = (bond.z_duration if bond.steps else duration) * dirty
    workout = batch.contracts[chosen]
    note_workout(flows, bond, workout)
    end, z = flows[workout.final].end, bond.z_spread_bp * BP
    swap = benchmark_yield(rates.benchmarks, 0, end, bond.frequency)
    government = benchmark_yield(rates.benchmarks, 1, end, bond.frequency)
    bond.i_spread_bp = (street_yield - swap) / BP
    bond.g_spread_bp = (street_yield - government) / BP
    bond.screen_z_spread_bp = compounded_spread(grid, flows, bond, workout, dirty, z, False) / BP
    if bond.floats:
        bond.discount_margin_bp = compounded_spread(grid, flows, bond, workout, dirty, z, True) / BP
    swapped = asset_swap_spread(grid, flows, bond, workout, dirty, rates.deposit_days)
    bond.asw_spread_bp = swapped / BP
