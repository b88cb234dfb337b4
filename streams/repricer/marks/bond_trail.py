"""The few quotes of a bond that still matter.

They are its newest, those that a leap has to be judged against, and those that stood when another
bond was last quoted, by which that bond's mark follows this one.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

from pricing.incremental import LEAP_POINTS
from streams.repricer.marks.cds_levels import Levels

_MOST_KEPT, _LONGEST_LEAP = 6, 3
# The yields and spreads are worth as much as the prices, on the longest of bonds.
_LEAPS = {
    **dict.fromkeys(("clean_price", "dirty_price"), LEAP_POINTS),
    **dict.fromkeys(("benchmark_spread_bp", "g_spread_bp"), 6.0),
    "yield_pct": 0.06,
}


class PastQuote(NamedTuple):
    time: float  # infinite for a quote of state format 1, until its first pricing
    until: float
    quote_type: str
    level: float
    leapt: bool
    levels: Levels | None  # the CDS of its time; None while those are the CDS of now


Trail = tuple[PastQuote, ...]


def _is_near(quote: PastQuote, quote_type: str, level: float) -> bool:
    leap = _LEAPS[quote_type.partition(",")[0]]
    return quote.quote_type == quote_type and abs(quote.level - level) <= leap


def candidates(trail: Trail) -> Trail:
    """The quotes of which one is the newest trusted."""
    count = 1
    while count < min(len(trail), _LONGEST_LEAP) and trail[-count].leapt:
        count += 1
    return trail[-count:]


def extended(trail: Trail, time: float, day_start: float, quote_type: str, level: float) -> Trail:
    """A day's first quote stands for the whole of its day until then."""
    if trail and trail[-1].time == time:
        trail = trail[:-1]
    if not trail:
        return (PastQuote(time, math.inf, quote_type, level, False, None),)
    last = trail[-1]
    leapt = not _is_near(last, quote_type, level) and not (
        last.leapt and _is_near(candidates(trail)[0], quote_type, level)
    )
    ended = PastQuote(last.time, day_start if last.time < day_start else time, *last[2:])
    return (*trail[:-1], ended, PastQuote(time, math.inf, quote_type, level, leapt, None))


def thinned(trail: Trail, others: list[float], same_time: float) -> Trail:
    """`others` are the times of the other bonds' candidates, in order."""
    recent, since = candidates(trail), -math.inf
    kept: list[PastQuote] = []
    for index in range(len(trail) - len(recent)):
        quote = trail[index]
        first = bisect_left(others, since - same_time)
        if first < len(others) and others[first] + same_time < quote.until:
            if quote.leapt and index and (not kept or kept[-1] is not trail[index - 1]):
                kept.append(trail[index - 1])
            kept.append(quote)
            since = quote.until
    while len(kept) + len(recent) > _MOST_KEPT:
        spans = [(kept[k].until - kept[k - 1].until, k) for k in range(1, len(kept))]
        del kept[min(spans)[1]]
    return (*kept, *recent)
