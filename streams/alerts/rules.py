"""The two rules, compiled, since they look at every bond on every tick."""

import math

import numpy as np

from pricing.compiler import entry_point, kernel
from pricing.incremental import Row, Table

MOVE, LEVEL = range(2)
NOTHING, OPENED, CLEARED, ACCEPTED, UNMEASURED = range(5)
PHASE_CHANGED, HAS_EVENTS = 1, 2

# The quotes that a basis rests on: the bond's, and the CDS pillar's on each side of it. The
# fourth is the rates', which only an index's skew waits for.
_SOURCES = 4

LIMITS = np.dtype(
    [
        (name, "f8")
        for name in (
            *("move_bp", "move_sigmas", "level_bp", "clear_fraction", "half_life_seconds"),
            *("warm_up_seconds", "hold_seconds", "unconfirmed_hold_seconds"),
            *("accept_after_seconds", "stale_after_seconds", "min_points"),
        )
    ]
)
# The rows of the CDS quotes on each side of a bond.
BOND = np.dtype([("left", "i4"), ("right", "i4")])

# The next three are stored in the state topic, in this order of columns.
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
# The basis and the CDS spread when the bond was last calm. Then, for each rule's open alert,
# whether the CDS caused it (1) or the bond (0), and when its episode began.
LEGS = np.dtype(
    [("calm_basis", "f8"), ("calm_cds", "f8"), ("by_cds", "f8", (2,)), ("episode", "f8", (2,))]
)
_CALM_SHARE = 0.25  # of the threshold

Times = tuple[float, float, float, float]


@kernel
def move_threshold(usual: Row, limits: Row) -> float:
    threshold: float = max(limits.move_bp, limits.move_sigmas * math.sqrt(usual.variance))
    return threshold


@kernel
def learn(usual: Row, now: float, limits: Row) -> None:
    """Weights the basis that has stood by how long it stood, so that tick rates do not matter."""
    seconds = min(now - usual.time, limits.stale_after_seconds)
    if math.isnan(usual.held) or not seconds > 0.0:
        return
    fresh = -math.expm1(-math.log(2.0) * seconds / limits.half_life_seconds)
    gap, reach = usual.held - usual.mean, move_threshold(usual, limits)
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
def close(breach: Row, event: int) -> int:
    """`since` stays until the next observation, for the alert's id."""
    breach.opened, breach.event = math.nan, event
    return PHASE_CHANGED | HAS_EVENTS


@kernel
def step(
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
            return close(breach, CLEARED)
        if math.isnan(gap) and now - breach.opened >= limits.accept_after_seconds:
            return close(breach, UNMEASURED)
        return 0
    found, sign = 0, math.copysign(1.0, gap)
    if not abs(gap) - cost >= threshold:
        found = 0 if math.isnan(breach.since) else PHASE_CHANGED
        breach.since = math.nan
        return found
    if math.isnan(breach.since) or sign != breach.sign:
        breach.since, breach.sign, found = now, sign, PHASE_CHANGED
        for source in range(_SOURCES):
            is_new = times[source] > usual.quote_times[source] or math.isnan(
                usual.quote_times[source]
            )
            breach.suspects[source] = times[source] if is_new else math.nan
    hold = limits.hold_seconds
    if hold > 0.0 and not _is_confirmed(breach, times):
        hold = max(hold, limits.unconfirmed_hold_seconds)
    if now - breach.since >= hold:
        breach.opened, breach.event, found = now, OPENED, PHASE_CHANGED | HAS_EVENTS
    return found


@kernel
def _worth_acting_on(breach: Row, gap: float, row: Row, limits: Row) -> float:
    """Many basis points on a very short bond are a few cents, which open nothing."""
    points = 1e-4 * abs(gap) * row.spread_duration * (row.carried_market + row.accrued)
    return 0.0 if math.isnan(breach.opened) and points < limits.min_points else gap


@entry_point
def observe(
    bonds: Table,
    usuals: Table,
    breaches: Table,
    legs: Table,
    rows: Table,
    quote_times: Table,
    settings: Table,
    now: float,
    usable: bool,
) -> int:
    """Moves every bond's state on to `now`. Returns PHASE_CHANGED and HAS_EVENTS, as bits."""
    limits, found = settings[0], 0
    for index in range(len(bonds)):
        bond, usual, row = bonds[index], usuals[index], rows[index]
        move, level = breaches[index, MOVE], breaches[index, LEVEL]
        for breach in (move, level):
            if breach.event > OPENED:
                breach.since = math.nan
            breach.event = NOTHING
        times = (quote_times[index], quote_times[bond.left], quote_times[bond.right], 0.0)
        fresh = now - min(times[0], max(times[1], times[2])) <= limits.stale_after_seconds
        is_sound = usable and not (row.impaired or row.unmodelled or row.other_currency)
        basis, cost = row.basis_bp if is_sound and fresh else math.nan, row.basis_cost_bp
        learn(usual, now, limits)
        threshold = move_threshold(usual, limits)
        if usual.learned > 0.0 and usual.learned >= limits.warm_up_seconds:
            gap = _worth_acting_on(move, basis - usual.mean, row, limits)
            found |= step(move, usual, gap, cost, threshold, now, times, limits)
            if now - move.opened >= limits.accept_after_seconds and not math.isnan(basis):
                usual.mean = basis
                found |= close(move, ACCEPTED)
            gap = math.nan if row.callable or row.extrapolated else basis
            gap = _worth_acting_on(level, gap, row, limits)
            found |= step(level, usual, gap, cost, limits.level_bp, now, times, limits)
        usual.time, usual.held = now, basis if math.isnan(move.since) else math.nan
        if abs(usual.held - usual.mean) <= _CALM_SHARE * threshold:
            legs[index].calm_basis, legs[index].calm_cds = basis, row.cds_spread_bp
        for source in range(_SOURCES):
            usual.quote_times[source] = times[source]
    return found
