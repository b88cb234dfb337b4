"""A quiet bond's spread moves as those of its nearest peers have, since it was quoted."""

import math

import numpy as np

from pricing.compiler import allocating, kernel
from pricing.kernels.marks.drift import (
    NOISE_BP,
    OWN_BP,
    SHARED_BP,
    held_spread,
    standing_at,
    trading_days,
)
from pricing.kernels.marks.tables import TRUSTED, Now, Quotes
from pricing.kernels.tables import Table

_PEERS_A_SIDE = 3
_NEAR, _FAR = 0.1, 1.0  # in log maturity: what counts as next door, and what says little
_PRICE_NOISE = 0.015  # points; it drowns the spread of a very short bond
_OUTLIER_BP, _OUTLIER_SHARE = 3.0, 0.25
_DOUBT = 0.1  # the weight of no move at all, against 1 for each peer
_STANDS_SECONDS = (
    900.0  # after this long, a peer is taken to have been on its way to its next quote
)
# A move that one peer makes alone is followed as far as spreads drift anyway. Past that it is
# mostly that bond's own, and all the more so where the CDS has been quoted meanwhile.
_DRIFT_SIGMAS = 2.0
_LONE_SHARE = 0.25
_LONE_SHARE_BESIDE_CDS = 0.1
MOVE, WEIGHT, ROW = range(3)


@kernel
def log_maturity(years: float) -> float:
    return math.log(years + 0.5)


@kernel
def _move_since(quotes: Quotes, peer: int, time: float, now: Now) -> float:
    past, last = quotes.past, quotes.bonds[peer].chosen
    k = standing_at(past, peer, last, time + now.same_time)
    if k == last:
        return math.nan
    old, new = past[peer, k], past[peer, k + 1]
    then = held_spread(old, now.holds_z)
    if new.verdict == TRUSTED and time > old.time + _STANDS_SECONDS:
        share = (time - old.time - _STANDS_SECONDS) / (new.time - old.time)
        then += share * (held_spread(new, now.holds_z) - then)
    move: float = quotes.bonds[peer].spread_bp - then
    return move


@kernel
def _robust_mean(found: Table, count: int) -> tuple[float, float]:
    """The mean and variance of the moves, in which one far from their median has little say."""
    median, least = 0.0, math.inf
    for a in range(count):
        distance = 0.0
        for b in range(count):
            distance += found[b, WEIGHT] * abs(found[b, MOVE] - found[a, MOVE])
        if distance < least * (1.0 - 1e-9):
            median, least = found[a, MOVE], distance
    reach = _OUTLIER_BP + _OUTLIER_SHARE * abs(median)
    total = first = second = 0.0
    for a in range(count):
        gap = found[a, MOVE] - median
        weight = found[a, WEIGHT] / (1.0 + (gap / reach) ** 2)
        total, first, second = total + weight, first + weight * gap, second + weight * gap * gap
    return median + first / total, max(second / total - (first / total) ** 2, 0.0)


@kernel
def _lone_part(found: Table, count: int, mean: float, drift: float) -> tuple[float, int]:
    """The part of the mean move that rests on one peer, and that peer's row."""
    side, leader, second = math.copysign(1.0, mean), 0, 0.0
    for a in range(1, count):
        if side * found[a, MOVE] > side * found[leader, MOVE]:
            second, leader = max(second, side * found[leader, MOVE]), a
        else:
            second = max(second, side * found[a, MOVE])
    return side * max(abs(mean) - max(2 * second, drift), 0.0), int(found[leader, ROW])


@kernel
def _link_newer(quotes: Quotes, members: Table, links: Table, side: int) -> None:
    """From each member to the nearest on that side with a newer quote, so that searches skip."""
    bonds, direction = quotes.bonds, 2 * side - 1
    for step in range(len(members)):
        place = len(members) - 1 - step if side else step
        other, own = place + direction, bonds[members[place]]
        while 0 <= other < len(members):
            peer = bonds[members[other]]
            if peer.is_peer and (not own.is_peer or peer.trusted_time > own.trusted_time):
                break
            other = links[other, side]
        links[place, side] = other


@allocating
def follow_peers(
    quotes: Quotes, rows: Table, members: Table, scale: float, now: Now, sector_days: float
) -> None:
    """Sets `move_bp` and `variance` of each quoted bond among the `members` of one group.

    The sector's move covers the last `sector_days`, and has an error of its own.
    """
    bonds, newest = quotes.bonds, -math.inf
    links, found = np.empty((len(members), 2), np.int64), np.empty((2 * _PEERS_A_SIDE, 3))
    for side in range(2):
        _link_newer(quotes, members, links, side)
    for index in members:
        if bonds[index].is_peer:
            newest = max(newest, bonds[index].trusted_time)
    for place in range(len(members)):
        bond, row = bonds[members[place]], rows[members[place]]
        if bond.chosen < 0:
            continue
        time, count, evidence, closeness, seen_until = bond.trusted_time, 0, 0.0, 0.0, 0.0
        for side in range(0 if row.unmodelled else 2):
            other, enough = place + 2 * side - 1, count + _PEERS_A_SIDE
            while 0 <= other < len(members) and count < enough:
                index = members[other]
                peer = bonds[index]
                if not (peer.is_peer and peer.trusted_time > time + now.same_time):
                    other = links[other, side]
                    continue
                other += 2 * side - 1
                move = _move_since(quotes, index, time, now)
                if math.isnan(move):
                    continue
                dv01 = 1e-4 * rows[index].spread_duration * rows[index].dirty_price
                weight = (peer.trusted_time - time) / (newest - time)
                weight /= 1.0 + (_PRICE_NOISE / dv01) ** 2
                apart = log_maturity(rows[index].maturity) - log_maturity(row.maturity)
                found[count, MOVE], found[count, ROW] = move, index
                found[count, WEIGHT] = weight / (1.0 + (apart / _NEAR) ** 2)
                count, evidence = count + 1, evidence + weight
                closeness += weight / (1.0 + (apart / _FAR) ** 2)
                seen_until += weight * (peer.trusted_time - time)
        days = unseen = trading_days(now.time - time)
        bond.move_bp = scatter = 0.0
        if evidence > 0.0:
            mean, scatter = _robust_mean(found, count)
            drift = SHARED_BP * scale * math.sqrt(trading_days(seen_until / evidence))
            lone, mover = _lone_part(found, count, mean, _DRIFT_SIGMAS * drift)
            has_cds = not now.holds_z and now.lead_time > time + now.same_time
            share = (_LONE_SHARE_BESIDE_CDS if has_cds else _LONE_SHARE) * closeness / evidence
            mean, bond.lone_doubt_bp = mean - (1.0 - share) * lone, 2 * share * lone
            if abs((1.0 - share) * lone) > abs(bonds[mover].lone_bp):
                bonds[mover].lone_bp = (1.0 - share) * lone
                bonds[mover].lone_sigma_bp = math.hypot(drift, NOISE_BP * scale)
            bond.move_bp = mean * evidence / (evidence + _DOUBT)
            left = _DOUBT / (closeness + _DOUBT)
            scatter += (left * mean) ** 2
            unseen = left * days + (1 - left) * trading_days(
                now.time - time - seen_until / evidence
            )
        unseen = max(unseen - (0.0 if math.isnan(bond.sector_base) else sector_days), 0.0)
        bond.variance = scatter + scale**2 * (OWN_BP**2 * days + SHARED_BP**2 * unseen)
