"""The bonds' rules, compiled, since they look at every bond on every tick.

`peer` is `move`, applied to a bond's spread against its peers' where there is no basis.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.compiler import entry_point, kernel
from pricing.incremental import Row, Table

MOVE, LEVEL = range(2)
NOTHING, OPENED, CLEARED, ACCEPTED, UNMEASURED = range(5)
PHASE_CHANGED, HAS_EVENTS = 1, 2

# The quotes that a basis rests on: the bond's, and the CDS pillar's on each side of it. The
# fourth is the rates', which only an index's skew waits for.
_SOURCES = 4
LAST_CLOSE_SECONDS = 5 * 86_400.0  # over a long weekend
_PEERS_A_SIDE = 3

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
# The rows of the CDS quotes on each side of a bond, and the group of its peers.
BOND = np.dtype([("left", "i4"), ("right", "i4"), ("group", "i4"), ("is_muted", "i4")])
# What a bond was last judged on. `reference_bp` is the CDS spread, or the move of its peers.
READING = np.dtype([(name, "f8") for name in ("basis_bp", "cost_bp", "reference_bp", "peers_time")])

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
# The basis and its reference when the bond was last calm. Then, for each rule's open alert,
# whether the CDS caused it (1) or the bond (0), and when its episode began. `is_told` is 1 while
# the bond is beyond the level because of a move that had an alert of its own.
LEGS = np.dtype(
    [
        ("calm_basis", "f8"),
        ("calm_cds", "f8"),
        ("by_cds", "f8", (2,)),
        ("episode", "f8", (2,)),
        ("is_told", "f8"),
    ]
)
_CALM_SHARE = 0.25  # of the threshold

Times = tuple[float, float, float, float]


class Watched(NamedTuple):
    """A row of each for every bond. `rows` and `quote_times` go on with the CDS quotes."""

    bonds: Table
    usuals: Table
    breaches: Table
    legs: Table
    readings: Table
    rows: Table
    quote_times: Table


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
def _worth_acting_on(breach: Row, gap: float, row: Row, least_points: float) -> float:
    """Many basis points on a very short bond are a few cents, which open nothing."""
    points = 1e-4 * abs(gap) * row.spread_duration * (row.carried_market + row.accrued)
    return 0.0 if math.isnan(breach.opened) and points < least_points else gap


@kernel
def _read_basis(row: Row, reading: Row, cds_time: float, now: float) -> None:
    is_live = now - cds_time <= LAST_CLOSE_SECONDS and not row.impaired
    reading.basis_bp = row.basis_bp if is_live else math.nan
    reading.cost_bp, reading.reference_bp = row.basis_cost_bp, row.cds_spread_bp


@kernel
def _middle_vote(votes: Table, count: int, own: float) -> float:
    """The median. Between two middle votes, it is whatever lies nearest the bond's own move."""
    low, high = math.inf, -math.inf
    for a in range(count):
        below = above = 0
        for b in range(count):
            below, above = below + (votes[b] < votes[a]), above + (votes[b] > votes[a])
        if 2 * max(below, above) <= count:
            low, high = min(low, votes[a]), max(high, votes[a])
    return min(max(own, low), high)


@kernel
def _read_peers(watched: Watched, index: int, since: float, votes: Table) -> None:
    """Its basis is minus its Z-spread, less what the peers quoted `since` have moved."""
    bonds, usuals, rows, times = watched.bonds, watched.usuals, watched.rows, watched.quote_times
    row, reading, count = rows[index], watched.readings[index], 0
    is_known, reading.peers_time = usuals[index].learned > 0.0, -math.inf
    for direction in (-1, 1):
        other, enough = index + direction, count + _PEERS_A_SIDE
        while 0 <= other < len(bonds) and count < enough:
            move = -rows[other].own_z_bp - usuals[other].mean
            is_peer = bonds[other].group == bonds[index].group and usuals[other].learned > 0.0
            if is_peer and math.isfinite(move) and (times[other] >= since or not is_known):
                votes[count], count = move, count + 1
                reading.peers_time = max(reading.peers_time, times[other])
            other += direction
    if count == 1 and is_known and math.isfinite(watched.legs[index].calm_cds):
        # One peer cannot say which of the two has moved, but the last calm level can.
        votes[1], count = watched.legs[index].calm_cds, 2
    reading.reference_bp = math.nan if is_known else 0.0
    if count:
        own = -row.own_z_bp - usuals[index].mean if is_known else 0.0
        reading.reference_bp = _middle_vote(votes, count, own)
    reading.basis_bp = -row.own_z_bp - reading.reference_bp
    dv01 = 1e-4 * row.z_duration * (row.carried_market + row.accrued)
    reading.cost_bp = 0.5 * (row.carried_ask - row.carried_bid) / dv01


@kernel
def _is_option_unknown(row: Row) -> bool:
    is_unknown: bool = row.callable != 0 and (row.assumed_calls != 0 or not row.steps)
    return is_unknown


@kernel
def _judge(
    watched: Watched, index: int, times: Times, now: float, limits: Row, has_level: bool
) -> int:
    """One dislocation opens one alert, under whichever rule it breaches first."""
    usual, row, legs = watched.usuals[index], watched.rows[index], watched.legs[index]
    move, level = watched.breaches[index, MOVE], watched.breaches[index, LEVEL]
    basis, cost = watched.readings[index].basis_bp, watched.readings[index].cost_bp
    least_points = math.inf if watched.bonds[index].is_muted else limits.min_points
    gap = _worth_acting_on(move, basis - usual.mean, row, least_points)
    is_usually_beyond = abs(usual.mean) - cost >= limits.level_bp
    if math.isnan(move.opened) and not (math.isnan(level.opened) or is_usually_beyond):
        gap = 0.0 if gap * level.sign > 0.0 else gap
    found = step(move, usual, gap, cost, move_threshold(usual, limits), now, times, limits)
    if not math.isnan(move.opened):
        legs.is_told = 1.0
    elif abs(basis) - cost < limits.level_bp:
        legs.is_told = 0.0
    if now - move.opened >= limits.accept_after_seconds and not math.isnan(basis):
        usual.mean = basis
        found |= close(move, ACCEPTED)
    gap = basis if has_level and not (_is_option_unknown(row) or row.extrapolated) else math.nan
    gap = _worth_acting_on(level, gap, row, least_points)
    if math.isnan(level.opened) and (legs.is_told == 1.0 or not math.isnan(move.since)):
        gap = 0.0
    return found | step(level, usual, gap, cost, limits.level_bp, now, times, limits)


@entry_point
def observe(
    watched: Watched, settings: Table, now: float, usable: bool, against_peers: bool
) -> int:
    """Moves every bond's state on to `now`. Returns PHASE_CHANGED and HAS_EVENTS, as bits."""
    bonds, usuals, rows, quote_times = (
        watched.bonds,
        watched.usuals,
        watched.rows,
        watched.quote_times,
    )
    limits, found, votes = settings[0], 0, np.empty(2 * _PEERS_A_SIDE)
    since = now - limits.stale_after_seconds
    for index in range(len(bonds)):
        learn(usuals[index], now, limits)
    for index in range(len(bonds)):
        bond, row, reading = bonds[index], rows[index], watched.readings[index]
        if not (usable and quote_times[index] >= since) or row.unmodelled or row.other_currency:
            reading.basis_bp = math.nan
        elif against_peers:
            _read_peers(watched, index, since, votes)
        else:
            _read_basis(row, reading, max(quote_times[bond.left], quote_times[bond.right]), now)
    for index in range(len(bonds)):
        bond, usual, reading = bonds[index], usuals[index], watched.readings[index]
        for breach in watched.breaches[index]:
            if breach.event > OPENED:
                breach.since = math.nan
            breach.event = NOTHING
        times = (quote_times[index], quote_times[bond.left], quote_times[bond.right], 0.0)
        if against_peers:  # a peer has to be quoted again too, since it may be about to follow
            times, usual.quote_times[1] = (times[0], reading.peers_time, 0.0, 0.0), math.nan
        threshold = move_threshold(usual, limits)
        if usual.learned > 0.0 and usual.learned >= limits.warm_up_seconds:
            found |= _judge(watched, index, times, now, limits, not against_peers)
        is_breached = not math.isnan(watched.breaches[index, MOVE].since)
        usual.time, usual.held = now, math.nan if is_breached else reading.basis_bp
        if abs(usual.held - usual.mean) <= _CALM_SHARE * threshold:
            legs = watched.legs[index]
            legs.calm_basis, legs.calm_cds = reading.basis_bp, reading.reference_bp
        for source in range(_SOURCES):
            usual.quote_times[source] = times[source]
    return found
