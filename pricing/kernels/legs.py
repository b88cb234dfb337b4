"""The one pricer: exact integrals of a contract's payments over the merged curve nodes."""

import math
from typing import NamedTuple

from pricing.kernels.compiler import inline, kernel
from pricing.kernels.grid import piece_at, rate_integral
from pricing.kernels.tables import AT_DEFAULT, AT_NEXT_COUPON, Row, Table

_SERIES_LIMIT = 0.25
# 1/(n+3)! from n = 9 down, which is exact to rounding inside the limit.
_SERIES = tuple(1 / math.factorial(n + 3) for n in reversed(range(10)))


class Weights(NamedTuple):
    """An instrument's value as a combination of the three legs."""

    premium: float
    default: float
    recovered: float


class Shift(NamedTuple):
    """A scenario: `rate` is added everywhere; from `since` on, hazard is `scale * h + hazard`."""

    rate: float
    hazard: float
    scale: float
    since: float


class Legs(NamedTuple):
    """Values at settlement. The slopes are those of `value` in the shift's rate and hazard."""

    premium: float  # scheduled amounts, and the fee accrued at default
    default: float  # the notional, paid at default
    recovered: float  # the recovered part of it
    value: float
    rate_slope: float
    hazard_slope: float


@inline
def unshifted() -> Shift:
    return Shift(0.0, 0.0, 1.0, 0.0)


@inline
def flat_hazard(hazard: float) -> Shift:
    return Shift(0.0, hazard, 0.0, 0.0)


@inline
def bond_weights() -> Weights:
    return Weights(1.0, 0.0, 1.0)


@inline
def buyer_weights(coupon: float) -> Weights:
    return Weights(-coupon, 1.0, -1.0)


@inline
def decay_moments(y: float) -> tuple[float, float, float, float]:
    """exp(-y), and the integrals of exp(-y u) times 1, u and u squared over the unit interval."""
    if abs(y) < _SERIES_LIMIT:
        third = 0.0
        for coefficient in _SERIES:
            third = coefficient - y * third
        second = 0.5 - y * third
        first = 1.0 - y * second
        return 1.0 - y * first, first, first - second, first - 2.0 * (second - third)
    decay = math.exp(-y)
    zeroth = (1.0 - decay) / y
    linear = (zeroth - decay) / y
    return decay, zeroth, linear, (2.0 * linear - decay) / y


@inline
def _decay(y: float) -> float:
    if abs(y) < 1e-3:  # a few days of discounting
        return 1.0 - y * (1.0 - y * (0.5 - y * (1 / 6 - y * (1 / 24))))
    return math.exp(-y)


@inline
def add_discounted(exposure: Table, grid: Table, hint: int, time: float, value: float) -> None:
    """Records that `value` is proportional to the discount factor at `time`."""
    g = piece_at(grid, time, hint)
    exposure[g].discounted += value
    exposure[g].discounted_moment += value * (time - grid[g].start)


@inline
def period_index(contract: Row, number: int) -> int:
    index: int = contract.first + number if number < contract.count else contract.final
    return index


@kernel
def legs(
    grid: Table,
    periods: Table,
    contract: Row,
    weights: Weights,
    shift: Shift,
    exposure: Table | None,
) -> Legs:
    """Walks periods and pieces together. `exposure`, if given, collects what risk needs.

    The slopes serve root finders, and hold for contracts that settle at default.
    """
    live = contract.discounting == AT_DEFAULT
    settled = rate_integral(grid, contract.settlement, 0) + shift.rate * contract.settlement
    risky = 1.0 / _decay(settled)  # D(t) S(t) / D(settlement)
    premium = default = recovered = rate_slope = hazard_slope = time = 0.0
    g = 0
    for number in range(contract.count + 1):
        period = periods[period_index(contract, number)]
        loss = period.notional * (weights.default + weights.recovered * period.recovery)
        fee_rate = weights.premium * period.fee_rate
        opened, opening_piece, carried, frozen = time, g, 1.0, 1.0
        if not live:
            # One discount factor serves the whole period, so the walk below leaves rates out.
            at_open = rate_integral(grid, time, g)
            carried = math.exp(at_open - rate_integral(grid, period.end, g))
            to_pay = math.exp(at_open - rate_integral(grid, period.pay, g))
            frozen = to_pay if contract.discounting == AT_NEXT_COUPON else 0.5 * (1.0 + carried)
        defaulting = on_default = 0.0
        while time < period.end:
            g += grid[g].end <= time
            piece = grid[g]
            shifted = piece.start >= shift.since
            hazard = shift.scale * piece.hazard + shift.hazard if shifted else piece.hazard
            forward = piece.forward + shift.rate if live else 0.0
            stop = min(piece.end, period.end)
            width = stop - time
            decay, zeroth, first, second = decay_moments((forward + hazard) * width)
            m0 = risky * frozen * width * zeroth
            m1 = risky * frozen * width * width * first
            m2 = risky * frozen * width * width * width * second
            accrued = time - period.fee_origin
            defaulting += hazard * m0
            premium += hazard * period.fee_rate * (accrued * m0 + m1)
            payment = loss + fee_rate * accrued
            per_hazard = payment * m0 + fee_rate * m1
            value, moment = hazard * per_hazard, hazard * (payment * m1 + fee_rate * m2)
            on_default += value
            rate_slope -= moment + value * time
            if shifted:
                hazard_slope += per_hazard - moment - value * (time - shift.since)
            if exposure is not None:
                moment += value * (time - piece.start)
                exposure[g].surviving += value
                exposure[g].surviving_moment += moment - per_hazard
                if live:
                    exposure[g].discounted += value
                    exposure[g].discounted_moment += moment
            risky *= decay
            time = stop
        risky *= carried
        default += period.notional * defaulting
        recovered += period.notional * period.recovery * defaulting

        lag = rate_integral(grid, period.pay, g) - rate_integral(grid, time, g)
        paid = period.amount * risky * _decay(lag + shift.rate * (period.pay - time))
        premium += paid
        paid *= weights.premium
        rate_slope -= paid * period.pay
        hazard_slope -= paid * max(time - shift.since, 0.0)
        if exposure is not None:
            exposure[g].surviving += paid
            exposure[g].surviving_moment += paid * (time - grid[g].start)
            add_discounted(exposure, grid, g, period.pay, paid)
            if contract.discounting == AT_NEXT_COUPON:
                add_discounted(exposure, grid, g, period.pay, on_default)
            elif not live:
                add_discounted(exposure, grid, opening_piece, opened, on_default * 0.5 / frozen)
                add_discounted(exposure, grid, g, time, on_default * 0.5 * carried / frozen)

    value = weights.premium * premium + weights.default * default + weights.recovered * recovered
    if exposure is not None:
        add_discounted(exposure, grid, 0, contract.settlement, -value)
    rate_slope += value * contract.settlement
    return Legs(premium, default, recovered, value, rate_slope, hazard_slope)


@inline
def clean_annuity(found: Legs, contract: Row) -> float:
    annuity: float = found.premium - contract.accrued
    return annuity


@inline
def par_spread(found: Legs, contract: Row) -> float:
    return (found.default - found.recovered) / clean_annuity(found, contract)


@inline
def clean_upfront(found: Legs, contract: Row, coupon: float) -> float:
    return found.default - found.recovered - coupon * clean_annuity(found, contract)


@kernel
def clear(exposure: Table) -> None:
    for g in range(len(exposure)):
        cell = exposure[g]
        cell.discounted = cell.discounted_moment = cell.surviving = cell.surviving_moment = 0.0


@kernel
def differentiate(exposure: Table, grid: Table) -> None:
    """A piece's rate acts in full on all later value, and in part on the value inside it."""
    later_discounted = later_surviving = 0.0
    for g in range(len(grid) - 1, -1, -1):
        cell = exposure[g]
        width = grid[g].end - grid[g].start if g < len(grid) - 1 else 0.0
        cell.by_forward = -cell.discounted_moment - width * later_discounted
        cell.by_hazard = -cell.surviving_moment - width * later_surviving
        later_discounted += cell.discounted
        later_surviving += cell.surviving
