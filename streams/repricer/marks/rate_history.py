"""One currency's recent rates, from which the market of any moment is looked up."""

import math
from array import array
from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from pricing.conventions.dates import split_tenor
from schemas.inputs import DiscountCurve, RateQuote, Rates
from streams.repricer.marks.rules import LONGEST_STEP_SECONDS, CarryRules

_LEAP_PCT = 0.5 + 1e-9
_FAR_OFF_PCT = 2.0  # from both tenors beside it
_LONGEST_LEAP = 8  # ticks
_KEPT_CHANGES = 64
_DESK, _QUOTES, _GOVERNMENT = range(3)


@dataclass(slots=True)
class _Series:
    tenor: str
    place: tuple[int, float]  # its family, and then its length in days
    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    kinds: list[str | DiscountCurve] = field(default_factory=list)  # the instrument, or the curve


class Tick(NamedTuple):
    key: str
    tenor: str
    time: float
    rate_pct: float
    kind: str | DiscountCurve

    @property
    def discounts(self) -> bool:
        return self.kind != "government"


class Reading(NamedTuple):
    """The tick that counts for each key, and the newer ones that are held back."""

    counted: list[Tick]
    held_back: list[Tick]


def _series_for(message: Rates) -> _Series:
    if isinstance(message, DiscountCurve):
        return _Series("", (_DESK, 0.0))
    months, days = split_tenor(message.tenor)
    family = _GOVERNMENT if message.instrument == "government" else _QUOTES
    return _Series(message.tenor, (family, 30.4 * months + days))


class RateHistory:
    """Ticks may come in any order. `revision` rises with each change.

    The newest tick is `early` if it is alone, and far after the others. Time does not pass to it.
    """

    def __init__(self, rules: CarryRules) -> None:
        self.rules, self.revision, self.size = rules, 0, 0
        self.complete_from = -math.inf  # before it, ticks have been dropped or compacted away
        self._series: dict[str, _Series] = {}  # in order of place
        self._times = array("d")  # every distinct time, but for the early one
        self.early: Tick | None = None
        self._first_of_day: list[float] = []
        # Revisions, each with the time of the oldest quote whose market it or a later one changed.
        self._revisions, self._disturbs = [0], [-math.inf]

    @property
    def newest(self) -> float:
        return self._times[-1] if self._times else -math.inf

    @property
    def oldest(self) -> float:
        return self.first_from(-math.inf)

    def first_from(self, time: float) -> float:
        index = bisect_left(self._times, time)
        return self._times[index] if index < len(self._times) else math.inf

    def newest_before(self, time: float) -> float:
        index = bisect_left(self._times, time)
        return self._times[index - 1] if index else -math.inf

    def take(self, key: str, message: Rates) -> bool:
        """Returns whether anything has changed. On a tie the later record counts."""
        if key not in self._series:
            listed = [*self._series.items(), (key, _series_for(message))]
            self._series = dict(sorted(listed, key=lambda item: item[1].place))
        series, time = self._series[key], message.ts.timestamp()
        is_quote = isinstance(message, RateQuote)
        value = message.rate_pct if isinstance(message, RateQuote) else 0.0
        kind = message.instrument if isinstance(message, RateQuote) else message
        index = bisect_left(series.times, time)
        end = bisect_right(series.times, time, index)
        if end > index and (series.values[index], series.kinds[index]) == (value, kind):
            return False
        series.times[index:end], series.values[index:end] = array("d", [time]), array("d", [value])
        series.kinds[index:end] = [kind]
        self.size += (end == index) * (1 if is_quote else len(getattr(message, "dates", ())))
        if self.early:
            insort(self._times, self.early.time)
        if self.first_from(time) != time:
            insort(self._times, time)
        self._set_early_aside()
        day = self.rules.day(time)
        # A key's second tick may show its first to have been wrong, as far back as that counted.
        is_first = index <= 1 or self.rules.day(series.times[index - 1]) < day
        if is_first:
            insort(self._first_of_day, time)
        self._changed(self._day_start(time) if is_first else time - self.rules.same_time)
        return True

    def _set_early_aside(self) -> None:
        times, was_early, self.early = self._times, self.early, None
        if len(times) > 1 and times[-1] - times[-2] > LONGEST_STEP_SECONDS:
            last = [item for item in self._series.items() if item[1].times[-1] == times[-1]]
            if len(last) == 1:
                key, series = last[0]
                self.early = Tick(
                    key, series.tenor, times.pop(), series.values[-1], series.kinds[-1]
                )
        if was_early and was_early != self.early:
            self._changed(self._day_start(was_early.time))

    def remove(self, key: str) -> None:
        """Its past goes too, as if it had never been sent."""
        if self._series.pop(key, None):
            self._recount()
            self._changed(-math.inf)

    def trim(self, before: float) -> None:
        for series in self._series.values():
            cut = max(bisect_left(series.times, before) - _LONGEST_LEAP, 0)
            del series.times[:cut], series.values[:cut], series.kinds[:cut]
        del self._first_of_day[: bisect_left(self._first_of_day, before)]
        self.complete_from = max(self.complete_from, before)
        self._recount()

    def time_to_keep(self, ticks: int) -> float:
        """From when about so many ticks have come."""
        times = self._times
        return times[max(len(times) - max(len(times) * ticks // max(self.size, 1), 1), 0)]

    def _recount(self) -> None:
        every = self._series.values()
        self._times = array("d", sorted(set().union(*(series.times for series in every))))
        self._set_early_aside()
        kinds = (kind for series in every for kind in series.kinds)
        self.size = sum(1 if isinstance(kind, str) else len(kind.dates) for kind in kinds)

    def _day_start(self, time: float) -> float:
        """Quotes from before the first day of rates take that day's."""
        start = self.rules.start_of(self.rules.day(time))
        is_first_day = not self._times or start <= self._times[0]
        return -math.inf if is_first_day else start - self.rules.same_time

    def _changed(self, since: float) -> None:
        self.revision += 1
        kept = bisect_left(self._disturbs, since)
        self._revisions[kept:], self._disturbs[kept:] = [self.revision], [since]
        if kept > 2 * _KEPT_CHANGES:
            del self._revisions[1:_KEPT_CHANGES], self._disturbs[1:_KEPT_CHANGES]
            self._revisions[0], self._disturbs[0] = self._revisions[1] - 1, -math.inf

    def disturbed_since(self, revision: int, earlier: float, later: float) -> float:
        """The oldest time whose market may differ after `revision`, or between two horizons."""
        index = bisect_right(self._revisions, revision)
        since = self._disturbs[index] if index < len(self._disturbs) else math.inf
        if earlier == later:
            return since
        index = bisect_right(self._first_of_day, earlier)
        if index < len(self._first_of_day) and self._first_of_day[index] <= later:
            since = min(since, self._day_start(self._first_of_day[index]))
        return min(since, earlier - self.rules.same_time)

    def has_lost(self, time: float) -> bool:
        """Whether the ticks that stood at that time may be gone."""
        return time < self.complete_from

    def at(self, horizon: float) -> Reading:
        return self._read([bisect_right(each.times, horizon) for each in self._series.values()])

    def oldest_left(self, end: float) -> Reading:
        """The rates before `end`, or else the oldest that are left."""
        return self._read([max(bisect_left(each.times, end), 1) for each in self._series.values()])

    def behind(self, time: float, horizon: float) -> Reading:
        """The market of a quote. A rate from an earlier day gives way to the first of its own."""
        rules, counts = self.rules, []
        day = max(rules.day(time), rules.day(self._times[0])) if self._times else rules.day(time)
        start, end = rules.start_of(day), rules.start_of(day + timedelta(days=1))
        for series in self._series.values():
            times = series.times
            count = bisect_right(times, min(time + rules.same_time, horizon))
            if count < len(times) and times[count] <= horizon:
                is_old = not count or times[count - 1] < start
                is_oldest_left = not count and time < self.complete_from
                count += is_oldest_left or (is_old and times[count] < end)
            counts.append(count)
        listed = list(self._series.values())
        for place, series in enumerate(listed):
            if counts[place] == 1 < bisect_left(series.times, min(end, _just_after(horizon))):
                beside = [k for k in (place - 1, place + 1) if 0 <= k < len(listed) and counts[k]]
                levels = [
                    listed[k].values[counts[k] - 1] for k in beside if _alike(listed[k], series)
                ]
                counts[place] += _is_correction(series.values[0], series.values[1], levels)
        return self._read(counts)

    def _read(self, counts: list[int]) -> Reading:
        """Of each series, only the first so many ticks are seen."""
        seen = [(*item, n) for item, n in zip(self._series.items(), counts, strict=True) if n]
        reading = Reading([], [])
        for place, (key, series, count) in enumerate(seen):
            values, trusted = series.values, count - 1
            if trusted and abs(values[trusted] - values[trusted - 1]) > _LEAP_PCT:
                sides = [seen[k][1:] for k in (place - 1, place + 1) if 0 <= k < len(seen)]
                neighbours = [side for side in sides if _alike(side[0], series)]
                trusted = _newest_trusted(series, count, neighbours)
            for index in {trusted, count - 1}:
                tick = Tick(
                    key, series.tenor, series.times[index], values[index], series.kinds[index]
                )
                (reading.counted if index == trusted else reading.held_back).append(tick)
        return reading


def _just_after(time: float) -> float:
    return math.nextafter(time, math.inf)


def _alike(one: _Series, other: _Series) -> bool:
    return one.place[0] == other.place[0]


def _is_correction(old: float, new: float, beside: list[float]) -> bool:
    """A first tick is never suspect, so the leap that puts a wrong one right must not be."""
    gaps = [min((abs(value - level) for level in beside), default=0.0) for value in (old, new)]
    return gaps[0] > _FAR_OFF_PCT and gaps[1] < gaps[0] / 4


def _newest_trusted(series: _Series, count: int, neighbours: list[tuple[_Series, int]]) -> int:
    """A leap counts once the next tick is on its side, or a neighbouring tenor has moved alike."""
    times, values, trusted = series.times, series.values, count - 1
    while (
        trusted > max(count - _LONGEST_LEAP, 0)
        and abs(values[trusted] - values[trusted - 1]) > _LEAP_PCT
    ):
        trusted -= 1
    for index in range(trusted + 1, count):
        leap = values[index] - values[trusted]
        is_second = trusted < index - 1 and leap * (values[index - 1] - values[trusted]) > 0
        until = times[index + 1] if index + 1 < count else math.inf
        moves, beside = [0.0], []
        for other, seen in neighbours:
            then = max(bisect_right(other.times, times[trusted]), 1)
            now = max(min(bisect_left(other.times, until), seen), 1)
            moves.append(other.values[now - 1] - other.values[min(then, now) - 1])
            beside.append(other.values[now - 1])
        is_near = any(abs(leap - move) <= max(_LEAP_PCT, abs(leap) / 2) for move in moves)
        trusted = (
            index
            if is_second or is_near or _is_correction(values[trusted], values[index], beside)
            else trusted
        )
    return trusted
