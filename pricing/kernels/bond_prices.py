"""A bond's price on the curves to one workout, and the choice among its workouts."""

import math
from typing import NamedTuple

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.decay import Integrals, at_valuation, brief_decay, decay, extended
from pricing.kernels.grid import (
    add_discounted,
    add_surviving,
    differentiate,
    period_index,
    piece_at,
    rate_integral,
    sums_before,
    survival,
)
from pricing.kernels.tables import FLAT_OAS, HAZARD_SHIFT, OAS, Z_SPREAD, Batch, Row, Table


class Price(NamedTuple):
    """A dirty price, with its first two derivatives in the spread or shift that it was given."""

    value: float
    slope: float
    curvature: float
    default: float  # the value of the outstanding face, paid at default


@inline
def replaces(workout: Row, found: float, chosen: float) -> bool:
    """Going back from maturity, a call counts if it lowers a figure, and a put if it raises it."""
    return math.isnan(chosen) or (found > chosen if workout.is_put else found < chosen)


@inline
def own_flows(contracts: Table, bond: Row) -> tuple[int, int]:
    """The range of its coupons, and of its workouts' final flows."""
    to_maturity = contracts[bond.contract]
    return to_maturity.first, to_maturity.final + bond.workouts


@inline
def _growth(grid: Table, start: float, end: float) -> float:
    return math.exp(rate_integral(grid, end, 0) - rate_integral(grid, start, 0))


@kernel
def project_coupons(grid: Table, batch: Batch, bond: Row, margin: float) -> None:
    """Sets each floating amount to the curve's forward rate plus the margin."""
    flows, contracts = batch.flows, batch.contracts
    first, stop = own_flows(contracts, bond)
    for index in range(first, stop):
        flow, terms = flows[index], batch.resets[index]
        if terms.floating:
            interest = _growth(grid, terms.reset, flow.end) - 1.0 + margin * terms.floating
            flow.amount = terms.fixed + terms.notional * interest
    if bond.running_fraction > 0.0:
        end = flows[period_index(contracts[bond.contract], 0)].end
        rate = (_growth(grid, bond.running_reset, end) - 1.0) / bond.running_fraction + margin
        bond.coupon_pct = 100 * rate
        bond.accrued = 100 * rate * bond.accrued_fraction if bond.accrued_fraction else 0.0


@kernel
def set_discounts(grid: Table, flows: Table, contracts: Table, bond: Row) -> None:
    first, stop = own_flows(contracts, bond)
    settled, g = rate_integral(grid, bond.settlement, 0), 0
    for index in range(first, stop):
        flow = flows[unsigned(index)]
        flow.end_piece = g = piece_at(grid, flow.end, g if grid[g].start < flow.end else 0)
        flow.pay_piece = piece_at(grid, flow.pay, g)
        flow.discount = math.exp(settled - rate_integral(grid, flow.pay, g))


@kernel
def set_survivals(grid: Table, flows: Table, contracts: Table, bond: Row) -> None:
    first, stop = own_flows(contracts, bond)
    for index in range(first, stop):
        flow = flows[unsigned(index)]
        flow.survival = survival(grid[unsigned(flow.end_piece)], flow.end)


@inline
def advanced(
    sums: Integrals,
    piece: Row,
    start: float,
    stop: float,
    spread: float,
    shift: float,
    is_flat: bool,
) -> Integrals:
    """`spread` is added to the forward rate, and `shift` to the hazard rate or in its place."""
    hazard = shift if is_flat else piece.hazard + shift
    return extended(sums, start, stop, piece.forward + spread, hazard)


@inline
def _integrals_to(grid: Table, flow: Row, spread: float, shift: float, is_flat: bool) -> Integrals:
    first = 0 if spread or shift or is_flat else flow.end_piece
    sums = sums_before(grid[unsigned(first)])
    for g in range(first, flow.end_piece + 1):
        piece = grid[unsigned(g)]
        sums = advanced(sums, piece, piece.start, min(piece.end, flow.end), spread, shift, is_flat)
    return sums


@inline
def paid_value(flow: Row, bond: Row, kind: int, size: float) -> tuple[float, float]:
    """A promised flow's value, and the time over which the spread or shift acts on it."""
    is_flat = kind == FLAT_OAS
    time = flow.end if kind == HAZARD_SHIFT else flow.pay - bond.settlement
    paid = flow.amount * flow.discount * (1.0 if kind == Z_SPREAD or is_flat else flow.survival)
    if size or is_flat:
        paid *= decay(size * time + (bond.flat_hazard * flow.end if is_flat else 0.0))
    return paid, time


@inline
def recovery_slope(sums: Integrals, kind: int, since: float) -> float:
    """Of `sums.lost`, valued at the time `since`, in the spread or shift."""
    return (sums.alive if kind == HAZARD_SHIFT else since * sums.lost) - sums.lost_time


@kernel
def price_to(grid: Table, flows: Table, bond: Row, workout: Row, kind: int, size: float) -> Price:
    """Promised flows on survival, and recovery at default. A Z-spread knows of no default."""
    value = slope = curvature = 0.0
    lost = lost_slope = lost_curvature = 0.0
    is_flat = kind == FLAT_OAS
    spread, shift = (0.0, size) if kind == HAZARD_SHIFT else (size, 0.0)
    if is_flat:
        shift = bond.flat_hazard
    for number in range(workout.count + 1):
        flow = flows[unsigned(period_index(workout, number))]
        paid, time = paid_value(flow, bond, kind, size)
        value, slope, curvature = value + paid, slope - paid * time, curvature + paid * time * time
        if flow.repaid and kind != Z_SPREAD:
            sums, since = _integrals_to(grid, flow, spread, shift, is_flat), bond.settlement
            first = recovery_slope(sums, kind, since)
            if kind != HAZARD_SHIFT:
                second = sums.lost_square + since * (first - sums.lost_time)
            else:
                second = sums.lost_square - 2 * sums.alive_time
            lost += flow.repaid * sums.lost
            lost_slope += flow.repaid * first
            lost_curvature += flow.repaid * second
    settled = to_settlement(grid, bond, spread)
    recovery = bond.recovery * settled
    return Price(
        value + recovery * lost,
        slope + recovery * lost_slope,
        curvature + recovery * lost_curvature,
        settled * lost,
    )


@inline
def to_settlement(grid: Table, bond: Row, spread: float) -> float:
    return brief_decay(-rate_integral(grid, bond.settlement, 0) - spread * bond.settlement)


@kernel
def price_to_worst(
    grid: Table, flows: Table, contracts: Table, bond: Row, kind: int, size: float
) -> tuple[Price, int]:
    """Also gives the workout's contract."""
    worst, chosen = Price(math.nan, math.nan, math.nan, math.nan), bond.contract
    for index in range(bond.contract, bond.contract + bond.workouts):
        found = price_to(grid, flows, bond, contracts[index], kind, size)
        if replaces(contracts[index], found.value, worst.value):
            worst, chosen = found, index
    return worst, chosen


@kernel
def workout_price_with_gradient(
    grid: Table, flows: Table, resets: Table, bond: Row, workout: Row, oas: float
) -> tuple[float, int]:
    """The dirty price. Leaves its derivatives in the first pieces, and also returns how many."""
    value, recovery = 0.0, bond.recovery * to_settlement(grid, bond, oas)
    for number in range(workout.count + 1):
        flow = flows[unsigned(period_index(workout, number))]
        worth = flow.discount * flow.survival
        if oas:
            worth *= decay(oas * (flow.pay - bond.settlement))
        value += flow.amount * worth
        add_surviving(grid[unsigned(flow.end_piece)], flow.end, flow.amount * worth)
        add_discounted(grid[unsigned(flow.pay_piece)], flow.pay, flow.amount * worth)
        if bond.projects and resets[period_index(workout, number)].floating:
            terms = resets[period_index(workout, number)]  # the coupon itself has rate risk
            grown = worth * terms.notional * _growth(grid, terms.reset, flow.end)
            add_discounted(grid[piece_at(grid, terms.reset, 0)], terms.reset, grown)
            add_discounted(grid[flow.end_piece], flow.end, -grown)
        if flow.repaid:
            value += _record_recovery(grid, flow, recovery * flow.repaid, oas)
    add_discounted(grid[piece_at(grid, bond.settlement, 0)], bond.settlement, -value)
    reach = flows[workout.final].pay_piece + 1
    differentiate(grid, reach)
    return value, reach


@inline
def _record_recovery(grid: Table, flow: Row, amount: float, oas: float) -> float:
    """The value of `amount`, paid at a default before the flow's end."""
    before = at_valuation()
    for g in range(flow.end_piece + 1):
        piece = grid[unsigned(g)]
        if oas or g == flow.end_piece:
            stop = min(piece.end, flow.end)
            after = extended(before, piece.start, stop, piece.forward + oas, piece.hazard)
        else:
            after = sums_before(grid[unsigned(g + 1)])
        record_default(piece, before, after, amount)
        before = after
    return amount * before.lost


@inline
def record_default(piece: Row, before: Integrals, after: Integrals, amount: float) -> None:
    """That `amount` is paid at a default between two times in the piece."""
    per_hazard = amount * (after.alive - before.alive)
    value = piece.hazard * per_hazard
    moment = amount * (after.lost_time - before.lost_time) - value * piece.start
    piece.surviving += value
    piece.surviving_moment += moment - per_hazard
    piece.discounted += value
    piece.discounted_moment += moment


@kernel
def implied_recovery(grid: Table, flows: Table, contracts: Table, bond: Row, dirty: float) -> float:
    """Each workout's price is straight in the recovery. The lower price needs the higher one."""
    excess = math.nan
    for index in range(bond.contract, bond.contract + bond.workouts):
        found = price_to(grid, flows, bond, contracts[index], OAS, 0.0)
        if replaces(contracts[index], (found.value - dirty) / found.default, excess):
            excess = (found.value - dirty) / found.default
    recovery: float = bond.recovery - excess
    return recovery if 0.0 <= recovery <= 1.0 else math.nan


@kernel
def par_margin(grid: Table, batch: Batch, floater: Row) -> float:
    """Each workout's price is straight in the margin. The lower price needs the higher one."""
    flows, contracts, excess = batch.flows, batch.contracts, math.nan
    for index in range(floater.contract, floater.contract + floater.workouts):
        workout, at_zero, slope = contracts[index], 0.0, 0.0
        for margin in (0.0, 1.0):
            project_coupons(grid, batch, floater, margin)
            clean = price_to(grid, flows, floater, workout, OAS, 0.0).value - floater.accrued / 100
            at_zero, slope = (at_zero, clean - at_zero) if margin else (clean, 0.0)
        if slope > 0.0 and replaces(workout, (at_zero - 1.0) / slope, excess):
            excess = (at_zero - 1.0) / slope
    project_coupons(grid, batch, floater, floater.coupon)
    return -excess
