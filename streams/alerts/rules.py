"""The two rules, compiled, since they look at every bond on every tick."""

import math

import numpy as np

from pricing.compiler import entry_point, kernel
from pricing.incremental import ROW, Row, Table

MOVE, LEVEL = range(2)
NOTHING, OPENED, CLEARED, ACCEPTED, UNMEASURED = range(5)
PHASE_CHANGED, HAS_EVENTS = 1, 2

_BASIS, _COST = ((ROW.names or ()).index(name) for name in ("basis_bp", "basis_cost_bp"))
# The quotes that a basis rests on: the bond's, the CDS pillar's on each side of it, and rates.
_SOURCES = 4

LIMITS = np.dtype(
    [
        (name, "f8")
        for name in (
            *("move_bp", "move_sigmas", "level_bp", "clear_fraction", "half_life_seconds"),
            *("warm_up_seconds", "hold_seconds", "unconfirmed_hold_seconds"),
            *("accept_after_seconds", "stale_after_seconds"),
        )
    ]
)
# Where a bond's neighbours are among the rows, and whether `level` applies to it.
BOND = np.dtype([("left", "i4"), ("right", "i4"), ("has_level", "i4")])

# The next two are stored in the state topic, in this order of columns.
# `held` is the basis that has stood since `time`, or NaN while it is not to be learned from.
USUAL = np.dtype(
    [(name, "f8") for name in ("mean", "variance", "weight", "learned", "time", "held")]
    + [("quote_times", "f8", (_SOURCES,))]
)
# `since` is NaN outside a breach, and `opened` until its alert opens. `suspects` are the times
# of the quotes that started it.
BREACH = np.dtype(
    [(name, "f8") for name in ("since", "sign", "opened", "event")]
    + [("suspects", "f8", (_SOURCES,))]
)

Times = tuple[float, float, float, float]


@kernel
def _move_threshold(usual: Row, limits: Row) -> float:
    threshold: float = max(limits.move_bp, limits.move_sigmas * math.sqrt(usual.variance))
    return threshold


@kernel
def _learn(usual: Row, now: float, limits: Row) -> None:
    """Weights the basis that has stood by how long it stood, so that tick rates do not matter."""
    seconds = min(now - usual.time, limits.stale_after_seconds)
    if math.isnan(usual.held) or not seconds > 0.0:
        return
    fresh = -math.expm1(-math.log(2.0) * seconds / limits.half_life_seconds)
    gap, reach = usual.held - usual.mean, _move_threshold(usual, limits)
    if usual.learned > 0.0:
        gap = min(max(gap, -reach), reach)  # a bad print while warming up teaches little
    usual.weight += fresh * (1.0 - usual.weight)
    share = fresh / usual.weight
    usual.mean += share * gap
    usual.variance = (1.0 - share) * (usual.variance + share * gap * gap)
    usual.learned += seconds


@kernel
def _is_confirmed(breach: Row, times: Times) -> bool:
    confirmed = True
    for source in range(_SOURCES):
        confirmed &= times[source] != breach.suspects[source]
    return confirmed


@kernel
def _close(breach: Row, event: int) -> int:
    """`since` stays until the next observation, for the alert's id."""
    breach.opened, breach.event = math.nan, event
    return PHASE_CHANGED | HAS_EVENTS


@kernel
def _step(
    breach: Row,
    usual: Row,
    gap: float,
    cost: float,
    threshold: float,
    now: float,
    times: Times,
    limits: Row,
) -> int:
    """One rule on one bond. A NaN `gap` is one that cannot be trusted now."""
    if not math.isnan(breach.opened):
        if breach.sign * gap - cost < limits.clear_fraction * threshold:
            return _close(breach, CLEARED)
        if math.isnan(gap) and now - breach.opened >= limits.accept_after_seconds:
            return _close(breach, UNMEASURED)
        return 0
    found, sign = 0, math.copysign(1.0, gap)
    if not abs(gap) - cost >= threshold:
        found = 0 if math.isnan(breach.since) else PHASE_CHANGED
        breach.since = math.nan
        return found
    if math.isnan(breach.since) or sign != breach.sign:
        breach.since, breach.sign, found = now, sign, PHASE_CHANGED
        for source in range(_SOURCES):
            is_new = times[source] != usual.quote_times[source]
            breach.suspects[source] = times[source] if is_new else math.nan
    hold = limits.hold_seconds
    if hold > 0.0 and not _is_confirmed(breach, times):
        hold = max(hold, limits.unconfirmed_hold_seconds)
    if now - breach.since >= hold:
        breach.opened, breach.event, found = now, OPENED, PHASE_CHANGED | HAS_EVENTS
    return found


@entry_point
def observe(
    bonds: Table,
    usuals: Table,
    breaches: Table,
    results: Table,
    quote_times: Table,
    settings: Table,
    now: float,
    rates_time: float,
    usable: bool,
) -> int:
    """Moves every bond's state on to `now`. Returns PHASE_CHANGED and HAS_EVENTS, as bits."""
    limits, found = settings[0], 0
    for row in range(len(bonds)):
        bond, usual = bonds[row], usuals[row]
        move, level = breaches[row, MOVE], breaches[row, LEVEL]
        for breach in (move, level):
            if breach.event > OPENED:
                breach.since = math.nan
            breach.event = NOTHING
        times = (quote_times[row], quote_times[bond.left], quote_times[bond.right], rates_time)
        fresh = now - min(times[0], max(times[1], times[2])) <= limits.stale_after_seconds
        basis, cost = results[row, _BASIS] if usable and fresh else math.nan, results[row, _COST]
        _learn(usual, now, limits)
        if usual.learned > 0.0 and usual.learned >= limits.warm_up_seconds:
            threshold = _move_threshold(usual, limits)
            found |= _step(move, usual, basis - usual.mean, cost, threshold, now, times, limits)
            if now - move.opened >= limits.accept_after_seconds and not math.isnan(basis):
                usual.mean = basis
                found |= _close(move, ACCEPTED)
            gap = basis if bond.has_level else math.nan
            found |= _step(level, usual, gap, cost, limits.level_bp, now, times, limits)
        usual.time, usual.held = now, basis if math.isnan(move.since) else math.nan
        for source in range(_SOURCES):
            usual.quote_times[source] = times[source]
    return found
