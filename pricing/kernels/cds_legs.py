"""A CDS's legs: exact integrals of its payments over the merged curve nodes."""

import math
from typing import NamedTuple

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.decay import brief_decay, decay, decay_moments
from pricing.kernels.grid import (
    add_discounted,
    add_surviving,
    differentiate,
    discount_between,
    period_index,
    piece_at,
    rate_integral,
)
from pricing.kernels.tables import AT_DEFAULT, AT_NEXT_COUPON, Row, Table


class Weights(NamedTuple):
    """A contract's value as a combination of its legs."""

    premium: float
    protection: float


class Shift(NamedTuple):
    """A scenario: from `since` on, the hazard rate is `scale * h + hazard`."""

    hazard: float
    scale: float
    since: float


class Legs(NamedTuple):
    """Values at settlement."""

    premium: float  # of a coupon of 1, with the fee accrued at default
    protection: float
    default: float  # the whole notional, paid at default
    hazard_slope: float  # of the weighted legs, in the shift's hazard


@inline
def unshifted() -> Shift:
    return Shift(0.0, 1.0, 0.0)


@inline
def flat_hazard(hazard: float) -> Shift:
    return Shift(hazard, 0.0, 0.0)


@inline
def buyer_weights(coupon: float) -> Weights:
    return Weights(-coupon, 1.0)


@inline
def _walk(
    grid: Table,
    periods: Table,
    contract: Row,
    numbers: tuple[int, int],
    weights: Weights,
    shift: Shift,
    records: bool,
    discounting: int,
) -> Legs:
    """Walks a range of periods, and the pieces with them. With `records`, it leaves in the pieces
    what risk needs.

    The slope serves root finders, and holds for contracts that settle at default.
    """
    live = discounting == AT_DEFAULT
    time = periods[period_index(contract, numbers[0] - 1)].end if numbers[0] else 0.0
    g = piece_at(grid, time, 0)
    before = (grid[g].forward + grid[g].hazard) * (time - grid[g].start)
    risky = grid[g].risky * decay(before) if time else 1.0
    risky *= brief_decay(-rate_integral(grid, contract.settlement, 0))  # D(t) S(t) / D(settlement)
    premium = protection = default = hazard_slope = 0.0
    for number in range(numbers[0], numbers[1]):
        period = periods[unsigned(period_index(contract, number))]
        loss = period.notional * (1.0 - period.recovery)
        on_loss, on_fee = weights.protection * loss, weights.premium * period.fee_rate
        opened, opening_piece, carried, frozen = time, g, 1.0, 1.0
        if not live:
            # One discount factor serves the whole period, so the walk below leaves rates out.
            at_open = rate_integral(grid, time, g)
            carried = math.exp(at_open - rate_integral(grid, period.end, g))
            to_pay = math.exp(at_open - rate_integral(grid, period.pay, g))
            frozen = to_pay if discounting == AT_NEXT_COUPON else 0.5 * (1.0 + carried)
        defaulting = on_default = 0.0
        while time < period.end:
            g += grid[unsigned(g)].end <= time
            piece = grid[unsigned(g)]
            shifted = piece.start >= shift.since
            hazard = shift.hazard if shifted else piece.hazard
            if shifted and shift.scale:
                hazard += shift.scale * piece.hazard
            stop = min(piece.end, period.end)
            width = stop - time
            y = (piece.forward + hazard if live else hazard) * width
            remaining, zeroth, first, second = decay_moments(y)
            m0 = risky * (frozen * width * zeroth)
            m1 = risky * (frozen * width * width * first)
            m2 = risky * (frozen * width * width * width * second)
            accrued = time - period.fee_origin
            fee = accrued * m0 + m1
            defaulting += hazard * m0
            premium += hazard * period.fee_rate * fee
            per_hazard = on_loss * m0 + on_fee * fee
            value = hazard * per_hazard
            moment = hazard * (on_loss * m1 + on_fee * (accrued * m1 + m2))
            on_default += value
            if shifted:
                hazard_slope += per_hazard - moment - value * (time - shift.since)
            if records:
                moment += value * (time - piece.start)
                piece.surviving += value
                piece.surviving_moment += moment - per_hazard
                if live:
                    piece.discounted += value
                    piece.discounted_moment += moment
            risky *= remaining
            time = stop
        risky *= carried
        default += period.notional * defaulting
        protection += loss * defaulting

        paid = period.amount * risky * discount_between(grid, g, time, period.pay)
        premium += paid
        paid *= weights.premium
        hazard_slope -= paid * max(time - shift.since, 0.0)
        if records:
            piece, paying = grid[unsigned(g)], grid[unsigned(piece_at(grid, period.pay, g))]
            add_surviving(piece, time, paid)
            add_discounted(paying, period.pay, paid)
            if discounting == AT_NEXT_COUPON:
                add_discounted(paying, period.pay, on_default)
            elif not live:
                add_discounted(grid[opening_piece], opened, on_default * 0.5 / frozen)
                add_discounted(piece, time, on_default * 0.5 * carried / frozen)
    return Legs(premium, protection, default, hazard_slope)


@kernel
def partial_legs(
    grid: Table,
    periods: Table,
    contract: Row,
    numbers: tuple[int, int],
    weights: Weights,
    shift: Shift,
    records: bool,
) -> Legs:
    """Of a range of periods. The shift must not begin before they do."""
    if contract.discounting == AT_DEFAULT and not records:
        return _walk(grid, periods, contract, numbers, weights, shift, False, AT_DEFAULT)
    return _walk(grid, periods, contract, numbers, weights, shift, records, contract.discounting)


@inline
def legs(grid: Table, periods: Table, contract: Row, coupon: float, shift: Shift) -> Legs:
    whole = (0, contract.count + 1)
    return partial_legs(grid, periods, contract, whole, buyer_weights(coupon), shift, False)


@inline
def legs_with_gradient(
    grid: Table, periods: Table, contract: Row, weights: Weights, shift: Shift
) -> tuple[Legs, int]:
    """Leaves the weighted legs' derivatives in the first pieces, and also returns how many."""
    found = partial_legs(grid, periods, contract, (0, contract.count + 1), weights, shift, True)
    value = weights.premium * found.premium + weights.protection * found.protection
    settling = piece_at(grid, contract.settlement, 0)
    add_discounted(grid[settling], contract.settlement, -value)
    final = periods[contract.final]
    reach = piece_at(grid, max(final.end, final.pay), settling) + 1
    differentiate(grid, reach)
    return found, reach


@inline
def clean_annuity(found: Legs, contract: Row) -> float:
    annuity: float = found.premium - contract.accrued
    return annuity


@inline
def par_spread(found: Legs, contract: Row) -> float:
    return found.protection / clean_annuity(found, contract)


@inline
def clean_upfront(found: Legs, contract: Row, coupon: float) -> float:
    return found.protection - coupon * clean_annuity(found, contract)
