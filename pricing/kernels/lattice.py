"""The Hull-White lattice, on which a bond's calls and puts are exercised.

One factor moves the whole risky curve. Every amount comes in as its value on today's curves, and
the lattice only weighs it by the chance that it is paid. So it knows nothing of those curves, and
a price's derivatives are the amounts' own, times the weights.
"""

import math

import numpy as np

from pricing.compiler import entry_point, inline, kernel, unsigned
from pricing.kernels.tables import Row, Table

MEAN_REVERSION = 0.03
_SIDE = 24  # nodes on each side of the middle, which is over four standard deviations
_NODES = 2 * _SIDE + 1
# A lattice has a row for each step, and three spare ones. A row holds the value of going on at
# each node, with one more node at each end, and then these. `PAID` falls due at the step's end or
# on a default within it, and `CALL` and `PUT` are what exercise then pays.
PAID, CALL, PUT, PAID_WEIGHT, CALL_WEIGHT, PUT_WEIGHT, PAID_SLOPE, EXERCISE_SLOPE, WIDTH = range(
    _NODES + 2, _NODES + 11
)
SPARE_ROWS = 3


@inline
def _branches(step: Row, node: int) -> tuple[float, float, float]:
    """The worth at a node of 1 at the node below, at itself and above, a step later."""
    place = node - (_SIDE + 1.0)
    drift, rate = step.drift * place, step.rate * place
    worth = step.scale * (1.0 - rate * (1.0 - 0.5 * rate))
    spread = step.variance + drift * drift
    return 0.5 * worth * (spread - drift), worth * (1.0 - spread), 0.5 * worth * (spread + drift)


@inline
def _advance(step: Row, here: Table, there: Table) -> float:
    """Carries the nodes' weights over a step, and returns their sum."""
    for node in range(1, _NODES + 1):
        from_below = here[unsigned(node - 1)] * _branches(step, node - 1)[2]
        from_above = here[unsigned(node + 1)] * _branches(step, node + 1)[0]
        stayed = here[unsigned(node)] * _branches(step, node)[1]
        there[unsigned(node)] = stayed + (from_below + from_above)
    there[1] += here[1] * _branches(step, 1)[0]
    there[_NODES] += here[_NODES] * _branches(step, _NODES)[2]
    there[0] = there[_NODES + 1] = 0.0
    total: float = there[_SIDE + 1]
    for node in range(1, _SIDE + 1):  # in pairs, which halves the chain of additions
        total += there[unsigned(node)] + there[unsigned(_NODES + 1 - node)]
    return total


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
    here, there = np.empty(_NODES + 2), np.empty(_NODES + 2)
    _start(here)
    for step in steps:
        pull, start = MEAN_REVERSION * (step.time - start), step.time
        step.drift, step.scale = math.expm1(-pull), 1.0
        step.variance = -math.expm1(-2.0 * pull) / (2.0 * MEAN_REVERSION * gap * gap)
        step.rate = -step.drift / MEAN_REVERSION * gap * volatility
        step.scale = 1.0 / _advance(step, here, there)
        for node in range(_NODES + 2):
            here[node] = step.scale * there[node]


@inline
def _gain(excess: float, reach: float) -> tuple[float, float, float]:
    """`max(excess, 0)`, averaged over a node's cell, in which the excess varies by `reach`.

    That keeps risk smooth as the boundary crosses a node. Also gives both derivatives.
    """
    if excess >= reach:
        return excess, 1.0, 0.0
    if not excess > -reach:  # or there is no exercise, whose amount is NaN
        return 0.0, 0.0, 0.0
    share = 0.5 * (excess + reach) / reach
    return reach * share * share, share, share * (1.0 - share)


@inline
def _rise(going_on: Table, node: int) -> float:
    """Over half of a node's cell."""
    rise: float = 0.25 * (going_on[unsigned(node + 1)] - going_on[unsigned(node - 1)])
    return rise


@kernel
def roll_back(steps: Table, lattice: Table) -> float:
    """The bond's value. Row `n` of the lattice is left with the values of going on after step n."""
    count = len(steps)
    worth = lattice[count]
    for node in range(_NODES + 2):
        lattice[count - 1, node] = 0.0
    for n in range(count - 1, -1, -1):
        later, paid, call, put = lattice[n], lattice[n, PAID], lattice[n, CALL], lattice[n, PUT]
        for node in range(1, _NODES + 1):
            worth[unsigned(node)] = later[unsigned(node)] + paid
        if not (math.isnan(call) and math.isnan(put)):
            for node in range(1, _NODES + 1):
                going_on, reach = later[unsigned(node)], abs(_rise(later, node))
                gain = _gain(put - going_on, reach)[0] - _gain(going_on - call, reach)[0]
                worth[unsigned(node)] += gain
        worth[0], worth[_NODES + 1] = worth[1], worth[_NODES]
        earlier, step = lattice[n - 1 if n else count + 1], steps[n]
        for node in range(1, _NODES + 1):
            down, level, up = _branches(step, node)
            beside = down * worth[unsigned(node - 1)] + up * worth[unsigned(node + 1)]
            earlier[unsigned(node)] = level * worth[unsigned(node)] + beside
        earlier[0], earlier[_NODES + 1] = earlier[1], earlier[_NODES]
    value: float = lattice[count + 1, _SIDE + 1]
    return value


@kernel
def weigh(steps: Table, lattice: Table) -> None:
    """After `roll_back`: the derivative of the value in each amount, by its adjoint."""
    going_on, reached = lattice[len(steps)], lattice[len(steps) + 2]
    _start(going_on)
    for n in range(len(steps)):
        row, call, put = lattice[n], lattice[n, CALL], lattice[n, PUT]
        row[PAID_WEIGHT] = _advance(steps[n], going_on, reached)
        called = put_back = 0.0
        for node in range(_NODES + 2):
            going_on[unsigned(node)] = reached[unsigned(node)]
        for node in range(1, 1 if math.isnan(call) and math.isnan(put) else _NODES + 1):
            weight, rise = reached[unsigned(node)], _rise(row, node)
            _, by_call, call_reach = _gain(row[unsigned(node)] - call, abs(rise))
            _, by_put, put_reach = _gain(put - row[unsigned(node)], abs(rise))
            called, put_back = called + weight * by_call, put_back + weight * by_put
            going_on[unsigned(node)] -= weight * (by_call + by_put)
            if call_reach or put_reach:
                by_rise = weight * (put_reach - call_reach) * math.copysign(0.25, rise)
                going_on[unsigned(min(node + 1, _NODES))] += by_rise
                going_on[unsigned(max(node - 1, 1))] -= by_rise
        row[CALL_WEIGHT], row[PUT_WEIGHT] = called, put_back
