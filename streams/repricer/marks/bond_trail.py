"""The few quotes of a bond that still matter.

They are its newest, those that a leap has to be judged against, and those that stood when another
bond was last quoted, by which that bond's mark follows this one.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

from pricing.incremental import GROSS_RATIO, LEAP_POINTS, WIDE_POINTS
from schemas.inputs import BondQuote
from streams.repricer.marks.cds_levels import Levels
from streams.repricer.marks.quote_basis import basis_of

_MOST_KEPT, _LONGEST_LEAP = 6, 3
# A price that has stayed far from its old level for so long is no longer judged against that.
_LONGEST_FAR_SECONDS = 5 * 86_400.0
# What is worth a point of price on the longest of bonds. The kernels judge the price itself.
_A_POINT = {
    **dict.fromkeys(("clean_price", "dirty_price"), 1.0),
    **dict.fromkeys(("benchmark_spread_bp", "g_spread_bp"), 3.0),
    "yield_pct": 0.03,
}
_HALVING_POINTS = 60.0


class PastQuote(NamedTuple):
    time: float  # infinite for a quote of state format 1, until its first pricing
    until: float
    quote_type: str
    level: float
    bid: float | None
    ask: float | None
    leapt: bool  # from the quote before it
    is_far: bool  # it may be half or twice the last quote that was not, or too wide to count
    is_first: bool  # that the bond has had
    levels: Levels | None  # the CDS of its time; None while those are the CDS of now


Trail = tuple[PastQuote, ...]


def _a_point(quote_type: str) -> float:
    return _A_POINT[quote_type.partition(",")[0]]


def _is_near(past: PastQuote, quote_type: str, level: float) -> bool:
    leap = LEAP_POINTS * _a_point(quote_type)
    return past.quote_type == quote_type and abs(past.level - level) <= leap


def _is_far(base: PastQuote, quote_type: str, quote: BondQuote) -> bool:
    point, level = _a_point(quote_type), quote.level
    width = 0.0 if quote.bid is None or quote.ask is None else abs(quote.ask - quote.bid)
    if width > WIDE_POINTS * point:
        return True
    if "price" in quote_type and "price" in base.quote_type:
        return max(level / base.level, base.level / level) >= GROSS_RATIO
    return base.quote_type != quote_type or abs(level - base.level) > _HALVING_POINTS * point


def _leaps(trail: Trail) -> Trail:
    """The newest quotes that leapt one after another, and the one before them."""
    count = 1
    while count < min(len(trail), _LONGEST_LEAP) and trail[-count].leapt:
        count += 1
    return trail[-count:]


def candidates(trail: Trail) -> Trail:
    """The quotes of which one is the newest trusted."""
    recent = _leaps(trail)
    return trail[-len(recent) - 1 :] if recent and recent[0].is_far else recent


def extended(trail: Trail, time: float, day_start: float, quote: BondQuote) -> Trail:
    """A day's first quote stands for the whole of its day until then."""
    kind, level = basis_of(quote), quote.level
    as_sent = time, math.inf, kind, level, quote.bid, quote.ask
    if trail and trail[-1].time == time:
        if len(trail) == 1:
            return (PastQuote(*as_sent, False, False, trail[0].is_first, None),)
        trail = trail[:-1]
    if not trail:
        return (PastQuote(*as_sent, False, False, True, None),)
    last, recent = trail[-1], candidates(trail)
    leapt = not _is_near(last, kind, level) and not (
        last.leapt and _is_near(recent[0], kind, level)
    )
    base = next((each for each in reversed(recent) if not each.is_far), last)
    is_far = _is_far(base, kind, quote) and time - base.until < _LONGEST_FAR_SECONDS
    ended = PastQuote(last.time, day_start if last.time < day_start else time, *last[2:])
    trail = (*trail[:-1], ended, PastQuote(*as_sent, leapt, is_far, False, None))
    recent = _leaps(trail)
    earlier = trail[: -len(recent)]
    while recent[0].is_far and earlier and earlier[-1].is_far:  # so that the base comes next
        earlier = earlier[:-1]
    return earlier + recent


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
