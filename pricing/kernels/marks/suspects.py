"""Which of a bond's quotes to believe. Doubt needs evidence, and ends without it.

Only prices and Z-spreads count here, so that no verdict depends on a recovery.
"""

import math

from pricing.compiler import inline, kernel
from pricing.kernels.marks.drift import SHARED_BP, spread_scale, standing_at, trading_days
from pricing.kernels.marks.tables import CONTRADICTED, TRUSTED, WAITING, Now, Quotes
from pricing.kernels.tables import Row, Table

LEAP_POINTS = 2.0
WIDE_POINTS = 15.0  # from bid to ask; the mid of a wider market says nothing
GROSS_RATIO = 1.9  # a price has halved or doubled
_CONVEXITY_ALLOWANCE = 1.05  # a price here is straight in its logarithm, which is only nearly so
_SIGMAS = 3.0
_WITNESSES_A_SIDE = 3
_RECENT_SECONDS = 60.0  # quotes this close together are one run of a dealer's prices
_SHARE_THAT_CONFIRMS = 1 / 3
# A first quote is far from a peer's if it is so in price and in spread. The spread has to differ
# by this much and by the peer's own spread, since wide bonds of one issuer scatter widely.
_FAR_RATIO = 1.05
_FAR_BP = 150.0
_LEAST_AGAINST = 3
_CLOSE_SECONDS = 5 * 86_400.0  # a peer's last close, over a long weekend


@inline
def is_solved_for_z(quote: Row) -> bool:
    is_solved: bool = quote.solved_rates_id == quote.rates_id
    return is_solved


@inline
def is_wide(quote: Row) -> bool:
    return is_solved_for_z(quote) and 2 * quote.half > WIDE_POINTS


@inline
def _ratio(price: float, other: float) -> float:
    return max(price / other, other / price)


@kernel
def _fall_in_points(quote: Row, widening_bp: float) -> float:
    fall: float = quote.dirty * math.expm1(1e-4 * quote.duration * widening_bp)
    return fall


@kernel
def _is_near(quote: Row, base: Row, gap_bp: float) -> bool:
    drift = _SIGMAS * SHARED_BP * spread_scale(base.z_bp)
    drift *= math.sqrt(trading_days(quote.time - base.time))
    beyond = math.copysign(max(abs(gap_bp) - drift, 0.0), gap_bp)
    return abs(_fall_in_points(quote, beyond)) <= LEAP_POINTS * _CONVEXITY_ALLOWANCE


@kernel
def _poll_neighbours(quotes: Quotes, bond: int, quote: Row, base: Row, now: Now) -> bool:
    """Whether half of the nearest bonds quoted since `base`, or just now, have moved alike."""
    past, since, gap = quotes.past, base.time + now.same_time, quote.z_bp - base.z_bp
    voters = agreeing = recent_voters = recent_agreeing = 0
    for direction in (-1, 1):
        other, enough = bond + direction, voters + _WITNESSES_A_SIDE
        while 0 <= other < len(quotes.bonds) and voters < enough:
            last = quotes.bonds[other].count - 1
            if last > 0 and past[other, last].time > since and is_solved_for_z(past[other, last]):
                new, old = past[other, last], past[other, standing_at(past, other, last - 1, since)]
                move = new.z_bp - old.z_bp
                # A short bond's spread is mostly noise, so it has to move in price as well.
                in_points = _fall_in_points(new, move) / _fall_in_points(quote, gap)
                share = max(in_points, min(move / gap, 4.0 * in_points))
                agrees = share >= _SHARE_THAT_CONFIRMS or _is_near(quote, base, gap - move)
                is_recent = new.time >= quote.time - _RECENT_SECONDS
                voters, agreeing = voters + 1, agreeing + agrees
                recent_voters += is_recent
                recent_agreeing += is_recent and agrees
            other += direction
    return 2 * agreeing >= max(voters, 1) or 2 * recent_agreeing >= max(recent_voters, 1)


@kernel
def _last_steady_peer(quotes: Quotes, bond: int, quote: Row, base: Row) -> float:
    """The time of the newest quote of a peer that is still on the side of `base`."""
    newest = -math.inf
    for other in range(len(quotes.bonds)):
        peer = quotes.bonds[other]
        if other != bond and peer.count and peer.group == quotes.bonds[bond].group:
            last = quotes.past[other, peer.count - 1]
            is_nearer_quote = abs(last.z_bp - quote.z_bp) < abs(last.z_bp - base.z_bp)
            if is_solved_for_z(last) and not is_nearer_quote:
                newest = max(newest, last.time)
    return newest


@inline
def _after_waiting(quote: Row, now: Now) -> int:
    return TRUSTED if now.time >= quote.time + now.stale_after else WAITING


@kernel
def _against_its_past(quotes: Quotes, row: Row, bond: int, k: int, trusted: int, now: Now) -> int:
    past, quote, base = quotes.past, quotes.past[bond, k], quotes.past[bond, trusted]
    gap = quote.z_bp - base.z_bp
    if math.isnan(base.z_bp):
        return TRUSTED
    if is_wide(quote) and abs(base.clean - quote.clean) <= 2 * quote.half:
        return CONTRADICTED
    if not (quote.leapt or quote.is_far) or _is_near(quote, base, gap):
        return TRUSTED
    lead_then = now.lead_bp if math.isnan(base.cds_id) else base.lead_bp
    if (now.lead_bp - lead_then) / gap >= _SHARE_THAT_CONFIRMS:
        return TRUSTED
    if _poll_neighbours(quotes, bond, quote, base, now):
        return TRUSTED
    steady = -math.inf if row.needs_quote else _last_steady_peer(quotes, bond, quote, base)
    if _ratio(quote.clean, base.clean) >= GROSS_RATIO and steady >= quote.time - now.stale_after:
        return CONTRADICTED
    is_second = trusted < k - 1 and not gap * (past[bond, k - 1].z_bp - base.z_bp) < 0.0
    if is_second or not quote.leapt:
        return TRUSTED
    if k + 1 < quotes.bonds[bond].count and gap * (past[bond, k + 1].z_bp - base.z_bp) < 0.0:
        return CONTRADICTED
    if max(steady, now.lead_time) >= quote.time - now.same_time:
        return CONTRADICTED
    return _after_waiting(quote, now)


@kernel
def _nearest_in_time(quotes: Quotes, bond: int, time: float) -> int:
    """Of the bond's quotes that can bear witness, or -1."""
    found, least = -1, _CLOSE_SECONDS
    for k in range(quotes.bonds[bond].count):
        quote = quotes.past[bond, k]
        is_usable = is_solved_for_z(quote) and math.isfinite(quote.z_bp) and not is_wide(quote)
        if is_usable and abs(quote.time - time) <= least:
            found, least = k, abs(quote.time - time)
    return found


@kernel
def _is_far(quote: Row, peer: Row, ratio: float) -> bool:
    """A low coupon explains a low price, and in distress a short bond's spread is the widest."""
    gap = abs(quote.z_bp - peer.z_bp)
    is_near = gap < _FAR_BP + abs(peer.z_bp) or 1e-4 * gap * quote.duration < _FAR_RATIO - 1.0
    return not is_near and _ratio(quote.clean, peer.clean) >= ratio


@kernel
def _against_its_peers(
    quotes: Quotes, rows: Table, place: int, quote: Row, is_first: bool, now: Now
) -> int:
    """For a first quote, and for any that is half or twice its peers' of the same time."""
    order, own = quotes.order, quotes.bonds[quotes.order[place]]
    ratio = _FAR_RATIO if is_first else GROSS_RATIO
    witnesses = against = fresh = 0
    for direction in (-1, 1):
        other, enough = place + direction, witnesses + _WITNESSES_A_SIDE
        while 0 <= other < len(order) and witnesses < enough and witnesses - against < 2:
            index, other = order[other], other + direction
            if quotes.bonds[index].group != own.group:
                break
            k = -1 if rows[index].needs_quote else _nearest_in_time(quotes, index, quote.time)
            if k >= 0:
                is_far = _is_far(quote, quotes.past[index, k], ratio)
                witnesses, against = witnesses + 1, against + is_far
                fresh += is_far and abs(quotes.past[index, k].time - quote.time) <= now.stale_after
    if is_first and is_wide(quote):
        # A curve that is fitted to bonds cannot do without its only quote.
        return CONTRADICTED if witnesses else TRUSTED if now.holds_z else _after_waiting(quote, now)
    if rows[order[place]].needs_quote or against < _LEAST_AGAINST or witnesses - against >= 2:
        return TRUSTED
    if fresh >= _LEAST_AGAINST:
        return CONTRADICTED
    return _after_waiting(quote, now) if is_first else TRUSTED


@kernel
def choose_trusted(quotes: Quotes, rows: Table, now: Now) -> None:
    """A quote that has no Z-spread yet is trusted until it has, after the pricer's next run."""
    past, bonds, lowest, highest = quotes.past, quotes.bonds, math.inf, 0.0
    for bond in range(len(bonds)):
        for k in range(bonds[bond].count):
            quote = past[bond, k]
            quote.verdict = WAITING if k and quote.leapt else TRUSTED
            if is_solved_for_z(quote):
                lowest, highest = min(lowest, quote.clean), max(highest, quote.clean)
    for place in range(len(bonds)):
        bond, trusted = quotes.order[place], -1
        for k in range(bonds[bond].count):
            quote, verdict = past[bond, k], TRUSTED
            if is_solved_for_z(quote):
                if trusted >= 0:
                    verdict = _against_its_past(quotes, rows[bond], bond, k, trusted, now)
                is_first = trusted < 0 and (quote.is_first or quote.leapt or is_wide(quote)) != 0
                may_be_gross = max(highest / quote.clean, quote.clean / lowest) >= GROSS_RATIO
                if verdict == TRUSTED and (is_first or may_be_gross):
                    verdict = _against_its_peers(quotes, rows, place, quote, is_first, now)
            quote.verdict, trusted = verdict, k if verdict == TRUSTED else trusted
        bonds[bond].chosen = trusted
