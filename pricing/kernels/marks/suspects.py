"""Which of a bond's quotes to believe: a leap counts once something else bears it out."""

import math

from pricing.compiler import kernel
from pricing.kernels.marks.drift import (
    SHARED_BP,
    held_spread,
    spread_scale,
    standing_at,
    trading_days,
)
from pricing.kernels.marks.tables import Now, Quotes
from pricing.kernels.tables import Row

LEAP_POINTS = 2.0
_CONVEXITY_ALLOWANCE = 1.05  # a price here is straight in its logarithm, which is only nearly so
_SIGMAS, _WITNESSES_A_SIDE, _RECENT_SECONDS = 3.0, 3, 60.0
_SHARE_THAT_BEARS_OUT = 1 / 3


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
def _neighbours_agree(quotes: Quotes, bond: int, quote: Row, base: Row, now: Now) -> bool:
    """Half of the nearest bonds that were quoted since `base`, or of those quoted just now."""
    past, since = quotes.past, base.time + now.same_time
    gap = held_spread(quote, now.holds_z) - held_spread(base, now.holds_z)
    voters = agreeing = recent_voters = recent_agreeing = 0
    for direction in (-1, 1):
        other, enough = bond + direction, voters + _WITNESSES_A_SIDE
        while 0 <= other < len(quotes.bonds) and voters < enough:
            last = quotes.bonds[other].count - 1
            if last > 0 and past[other, last].time > since:
                new, old = past[other, last], past[other, standing_at(past, other, last - 1, since)]
                move = held_spread(new, now.holds_z) - held_spread(old, now.holds_z)
                # A short bond's spread is mostly noise, so it has to move in price as well.
                in_points = _fall_in_points(new, move) / _fall_in_points(quote, gap)
                share = max(in_points, min(move / gap, 4.0 * in_points))
                agrees = share >= _SHARE_THAT_BEARS_OUT or _is_near(quote, base, gap - move)
                is_recent = new.time >= quote.time - _RECENT_SECONDS
                voters, agreeing = voters + 1, agreeing + agrees
                recent_voters += is_recent
                recent_agreeing += is_recent and agrees
            other += direction
    return 2 * agreeing >= max(voters, 1) or 2 * recent_agreeing >= max(recent_voters, 1)


@kernel
def _is_borne_out(quotes: Quotes, bond: int, k: int, trusted: int, now: Now) -> bool:
    quote, base, before = quotes.past[bond, k], quotes.past[bond, trusted], quotes.past[bond, k - 1]
    leap = quote.z_bp - base.z_bp
    if math.isnan(base.z_bp):
        return True
    if trusted < k - 1 and not leap * (before.z_bp - base.z_bp) < 0.0:
        return True  # a second quote on the same side
    gap = held_spread(quote, now.holds_z) - held_spread(base, now.holds_z)
    if _is_near(quote, base, gap):
        return True
    lead_then = now.lead_bp if math.isnan(base.cds_id) else base.lead_bp
    if (now.lead_bp - lead_then) / leap >= _SHARE_THAT_BEARS_OUT:
        return True
    return _neighbours_agree(quotes, bond, quote, base, now)


@kernel
def choose_trusted(quotes: Quotes, now: Now) -> None:
    """A bond's first quote is trusted, as is every one that did not leap in price."""
    past, bonds = quotes.past, quotes.bonds
    for bond in range(len(bonds)):
        for k in range(bonds[bond].count):
            past[bond, k].trusted = k == 0 or not past[bond, k].leapt
    for bond in range(len(bonds)):
        trusted = 0
        for k in range(1, bonds[bond].count):
            quote = past[bond, k]
            quote.trusted = quote.trusted or _is_borne_out(quotes, bond, k, trusted, now)
            trusted = k if quote.trusted else trusted
        bonds[bond].chosen = trusted
