"""The Hull-White lattice, on which a bond's calls and puts are exercised.

One factor moves the whole risky curve. Every amount comes in as its value on today's curves, and
the lattice only weighs it by the chance that it is paid. So it knows nothing of those curves, and
a price's derivatives are the amounts' own, times the weights.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.compiler import entry_point, inline, kernel, unsigned
from pricing.kernels.tables import Row, Table

MEAN_REVERSION = 0.03
_SIDE = 24  # nodes on each side of the middle, which is over four standard deviations
_NODES = 2 * _SIDE + 1
_PLACES = np.arange(_NODES + 2) - (_SIDE + 1.0)
# A lattice has a row for each step, and four spare ones. A row holds the value of going on at
# each node, with one more node at each end, and then these. `PAID` falls due at the step's end or
# on a default within it, and `CALL` and `PUT` are what exercise then pays.
PAID, CALL, PUT, PAID_WEIGHT, CALL_WEIGHT, PUT_WEIGHT, PAID_SLOPE, EXERCISE_SLOPE, WIDTH = range(
    _NODES + 2, _NODES + 11
)
SPARE_ROWS = 4

# The loops over nodes have no branch or running sum, so that each turn can take several at once.


class _Move(NamedTuple):
    """A step's terms as plain numbers, which no write to the lattice can change."""

    drift: float
    rate: float
    variance: float
    scale: float


@inline
def _move(step: Row) -> _Move:
    return _Move(step.drift, step.rate, step.variance, step.scale)


@inline
def _branches(move: _Move, node: int) -> tuple[float, float, float]:
    """The worth at a node of 1 at the node below, at itself and above, a step later."""
    place = _PLACES[unsigned(node)]
    drift, rate = move.drift * place, move.rate * place
    worth = move.scale * (1.0 - rate * (1.0 - 0.5 * rate))
    spread = move.variance + drift * drift
    return 0.5 * worth * (spread - drift), worth * (1.0 - spread), 0.5 * worth * (spread + drift)


@inline
def _total(weights: Table) -> float:
    first = second = third = fourth = 0.0
    for node in range(1, _NODES, 4):
        first, second = first + weights[unsigned(node)], second + weights[unsigned(node + 1)]
        third, fourth = third + weights[unsigned(node + 2)], fourth + weights[unsigned(node + 3)]
    total: float = (first + second) + (third + fourth) + weights[_NODES]
    return total


@inline
def _advance(move: _Move, weights: Table, fallen: Table, risen: Table) -> float:
    """Carries the nodes' weights over a step, and returns their sum. The other rows are spare."""
    for node in range(1, _NODES + 1):
        (down, level, up), weight = _branches(move, node), weights[unsigned(node)]
        fallen[unsigned(node)], risen[unsigned(node)] = down * weight, up * weight
        weights[unsigned(node)] = level * weight
    risen[0], fallen[_NODES + 1] = fallen[1], risen[_NODES]  # an end is its own neighbour
    for node in range(1, _NODES + 1):
        weights[unsigned(node)] += risen[unsigned(node - 1)] + fallen[unsigned(node + 1)]
    return _total(weights)


@inline
def _start(weights: Table) -> None:
    for node in range(_NODES + 2):
        weights[unsigned(node)] = 0.0
    weights[_SIDE + 1] = 1.0


@entry_point
def fit_steps(steps: Table, volatility: float) -> None:
    """Sets each step's branches, scaled so that a sure payment has a weight of 1."""
    longest = start = 0.0
    for step in steps:
        longest, start = max(longest, step.time - start), step.time
    gap, start = math.sqrt(3.0 * longest), 0.0  # between nodes, for a volatility of 1
    weights, fallen, risen = np.empty(_NODES + 2), np.empty(_NODES + 2), np.empty(_NODES + 2)
    _start(weights)
    for step in steps:
        pull, start = MEAN_REVERSION * (step.time - start), step.time
        step.drift, step.scale = math.expm1(-pull), 1.0
        step.variance = -math.expm1(-2.0 * pull) / (2.0 * MEAN_REVERSION * gap * gap)
        step.rate = -step.drift / MEAN_REVERSION * gap * volatility
        step.scale = 1.0 / _advance(_move(step), weights, fallen, risen)
        for node in range(_NODES + 2):
            weights[node] *= step.scale


@inline
def _gain(excess: float, reach: float) -> tuple[float, float, float]:
    """`max(excess, 0)`, averaged over a node's cell, in which the excess varies by `reach`.

    That keeps risk smooth as the boundary crosses a node. Also gives both derivatives.
    """
    share = 0.5 * (excess + reach) / reach
    share = 1.0 if excess >= reach else share if excess > -reach else 0.0
    return excess if excess >= reach else reach * share * share, share, share * (1.0 - share)


@inline
def _rise(going_on: Table, node: int) -> float:
    """Over half of a node's cell."""
    rise: float = 0.25 * (going_on[unsigned(node + 1)] - going_on[unsigned(node - 1)])
    return rise


@inline
def _exercise(side: float, amount: float, going_on: Table, worth: Table) -> None:
    """`side` is 1 for the holder's option, and -1 for the issuer's. A NaN amount is no option."""
    if not math.isnan(amount):
        for node in range(1, _NODES + 1):
            excess = side * (amount - going_on[unsigned(node)])
            worth[unsigned(node)] += side * _gain(excess, abs(_rise(going_on, node)))[0]


@kernel
def roll_back(steps: Table, lattice: Table) -> float:
    """The bond's value. Row `n` of the lattice is left with the values of going on after step n."""
    count = len(steps)
    worth = lattice[count]
    for node in range(_NODES + 2):
        lattice[count - 1, node] = 0.0
    for n in range(count - 1, -1, -1):
        later, paid = lattice[n], lattice[n, PAID]
        for node in range(1, _NODES + 1):
            worth[unsigned(node)] = later[unsigned(node)] + paid
        _exercise(-1.0, later[CALL], later, worth)
        _exercise(1.0, later[PUT], later, worth)
        worth[0], worth[_NODES + 1] = worth[1], worth[_NODES]
        earlier, move = lattice[n - 1 if n else count + 1], _move(steps[n])
        for node in range(1, _NODES + 1):
            down, level, up = _branches(move, node)
            beside = down * worth[unsigned(node - 1)] + up * worth[unsigned(node + 1)]
            earlier[unsigned(node)] = level * worth[unsigned(node)] + beside
        earlier[0], earlier[_NODES + 1] = earlier[1], earlier[_NODES]
    value: float = lattice[count + 1, _SIDE + 1]
    return value


@inline
def _weigh_exercise(side: float, amount: float, row: Table, spare: Table) -> float:
    """The adjoint of `_exercise`. Returns the amount's weight, and takes it from going on."""
    if math.isnan(amount):
        return 0.0
    going_on, reached, taken, by_rise = spare[0], spare[1], spare[2], spare[3]
    for node in range(1, _NODES + 1):
        weight, rise = reached[unsigned(node)], _rise(row, node)
        _, by_excess, by_reach = _gain(side * (amount - row[unsigned(node)]), abs(rise))
        taken[unsigned(node)] = weight * by_excess
        by_rise[unsigned(node)] = side * weight * by_reach * math.copysign(0.25, rise)
    by_rise[0], by_rise[_NODES + 1] = -by_rise[1], -by_rise[_NODES]  # an end is its own neighbour
    for node in range(1, _NODES + 1):
        beside = by_rise[unsigned(node - 1)] - by_rise[unsigned(node + 1)]
        going_on[unsigned(node)] += beside - taken[unsigned(node)]
    return _total(taken)


@kernel
def weigh(steps: Table, lattice: Table) -> None:
    """After `roll_back`: the derivative of the value in each amount, by its adjoint."""
    spare = lattice[len(steps) :]
    going_on, reached = spare[0], spare[1]
    _start(going_on)
    for n in range(len(steps)):
        row = lattice[n]
        row[PAID_WEIGHT] = _advance(_move(steps[n]), going_on, spare[2], spare[3])
        for node in range(_NODES + 2):
            reached[unsigned(node)] = going_on[unsigned(node)]
        row[CALL_WEIGHT] = _weigh_exercise(-1.0, row[CALL], row, spare)
        row[PUT_WEIGHT] = _weigh_exercise(1.0, row[PUT], row, spare)
