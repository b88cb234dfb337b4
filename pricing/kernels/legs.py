"""The one pricer: exact integrals of a contract's payments over the merged curve nodes."""

import math
from typing import NamedTuple

from pricing.kernels.compiler import inline, kernel, unsigned
from pricing.kernels.grid import piece_at, rate_integral
from pricing.kernels.tables import AT_DEFAULT, AT_NEXT_COUPON, Row, Table

# The series of 1/(n+3)!, highest term first. Each length is exact to rounding inside its limit.
_SHORT_LIMIT, _LONG_LIMIT = 0.03, 0.25
_LONG = tuple(1 / math.factorial(n + 3) for n in reversed(range(10)))
_SHORT = _LONG[4:]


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
def _series(coefficients: tuple[float, ...], y: float) -> float:
    """The even and the odd terms apart, since one chain of multiplications would wait on itself."""
    square, odd, even = y * y, coefficients[0], coefficients[1]
    for n in range(2, len(coefficients), 2):
        odd, even = coefficients[n] + square * odd, coefficients[n + 1] + square * even
    return even - y * odd


@inline
def decay_moments(y: float) -> tuple[float, float, float, float]:
    """exp(-y), and the integrals of exp(-y u) times 1, u and u squared over the unit interval."""
    if abs(y) < _LONG_LIMIT:
        third = _series(_SHORT, y) if abs(y) < _SHORT_LIMIT else _series(_LONG, y)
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


@inline
def _walk(
    grid: Table,
    periods: Table,
    contract: Row,
    weights: Weights,
    shift: Shift,
    exposure: Table | None,
    discounting: int,
    has_fee: bool = True,
) -> Legs:
    """Walks periods and pieces together. `exposure`, if given, collects what risk needs.

    The slopes serve root finders, and hold for contracts that settle at default.
    """
    live = discounting == AT_DEFAULT
    settled = rate_integral(grid, contract.settlement, 0) + shift.rate * contract.settlement
    risky = 1.0 / _decay(settled)  # D(t) S(t) / D(settlement)
    premium = default = recovered = rate_slope = hazard_slope = time = 0.0
    g = 0
    for number in range(contract.count + 1):
        period = periods[unsigned(period_index(contract, number))]
        loss = period.notional * (weights.default + weights.recovered * period.recovery)
        fee_rate = weights.premium * period.fee_rate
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
            per_hazard, moment = loss * m0, loss * m1
            if has_fee:
                fee = accrued * m0 + m1
                premium += hazard * period.fee_rate * fee
                per_hazard += fee_rate * fee
                moment += fee_rate * (accrued * m1 + m2)
            value, moment = hazard * per_hazard, hazard * moment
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

        wait = period.pay - time
        lag = grid[unsigned(g)].forward * wait
        if period.pay > grid[unsigned(g)].end:
            lag = rate_integral(grid, period.pay, g) - rate_integral(grid, time, g)
        paid = period.amount * risky * _decay(lag + shift.rate * wait)
        premium += paid
        paid *= weights.premium
        rate_slope -= paid * period.pay
        hazard_slope -= paid * max(time - shift.since, 0.0)
        if exposure is not None:
            exposure[g].surviving += paid
            exposure[g].surviving_moment += paid * (time - grid[g].start)
            add_discounted(exposure, grid, g, period.pay, paid)
            if discounting == AT_NEXT_COUPON:
                add_discounted(exposure, grid, g, period.pay, on_default)
            elif not live:
                add_discounted(exposure, grid, opening_piece, opened, on_default * 0.5 / frozen)
                add_discounted(exposure, grid, g, time, on_default * 0.5 * carried / frozen)

    value = weights.premium * premium + weights.default * default + weights.recovered * recovered
    if exposure is not None:
        add_discounted(exposure, grid, 0, contract.settlement, -value)
    rate_slope += value * contract.settlement
    return Legs(premium, default, recovered, value, rate_slope, hazard_slope)


@kernel
def legs(
    grid: Table,
    periods: Table,
    contract: Row,
    weights: Weights,
    shift: Shift,
    exposure: Table | None,
) -> Legs:
    return _walk(grid, periods, contract, weights, shift, exposure, contract.discounting)


@kernel
def bond_legs(grid: Table, periods: Table, contract: Row, shift: Shift) -> Legs:
    """The value and its slopes alone. The compiler drops the rest, as it does in the next."""
    found = _walk(grid, periods, contract, bond_weights(), shift, None, AT_DEFAULT, False)
    return Legs(0.0, 0.0, 0.0, found.value, found.rate_slope, found.hazard_slope)


@kernel
def standard_spread(grid: Table, periods: Table, contract: Row, shift: Shift) -> float:
    found = _walk(grid, periods, contract, buyer_weights(0.0), shift, None, AT_DEFAULT)
    return par_spread(found, contract)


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
