"""A bond's coupon dates from the running period on, and the year fractions between them."""

from bisect import bisect_right
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from pricing.conventions.currencies import BondConventions, floater_conventions
from pricing.conventions.dates import ONE_DAY, add_months, is_month_end
from pricing.conventions.daycount import DayCount, year_fraction
from pricing.instruments.terms import Bond, Floater, Note

PERPETUAL_YEARS = 100
_SPAN_MONTHS = 120
_UNEQUAL_COUPONS = (DayCount.ACT_360, DayCount.ACT_365F, DayCount.ACT_ACT_ISDA)


@lru_cache(maxsize=2048)
def _dates_of_span(month: int, step: int, day: int, month_end: bool) -> list[date]:
    """From a month that is counted from the year 0. Bonds that pay on the same days share them."""
    months = range(month - 12, month - 12 + _SPAN_MONTHS, step)
    return [add_months(date(1, 1, day), each, month_end) for each in months]


class _Cycle:
    """Regular dates, a whole number of periods from an anchor."""

    def __init__(self, anchor: date, frequency: int, end_of_month: bool | None) -> None:
        self._anchor, self.months = anchor, 12 // frequency
        self.month_end = is_month_end(anchor) and end_of_month is not False

    def steps_to(self, day: date) -> int:
        anchor = self._anchor
        return (12 * (day.year - anchor.year) + day.month - anchor.month) // self.months

    def at(self, step: int) -> date:
        return add_months(self._anchor, step * self.months, self.month_end)

    def between(self, first: int, stop: int) -> list[date]:
        """The dates of a range of steps."""
        anchor, months = self._anchor, self.months
        start = 12 * anchor.year + anchor.month - 1 + first * months
        before, count = start % _SPAN_MONTHS // months, max(stop - first, 0)
        dates: list[date] = []
        while len(dates) < before + count:
            month = start + (len(dates) - before) * months
            dates += _dates_of_span(month, months, anchor.day, self.month_end)
        return dates[before : before + count]

    def last_by(self, day: date) -> date:
        step = self.steps_to(day)
        return self.at(step - (self.at(step) > day))


class _Span(NamedTuple):
    """Coupons fall on `first`, on the regular dates up to `last`, and on `end`."""

    start: date | None
    first: date | None
    last: date | None
    end: date


class Leg:
    """Periods of one frequency and day count. `dates` begins with the running period's start."""

    def __init__(
        self, rules: BondConventions, cycle: _Cycle, span: _Span, settlement: date, horizon: date
    ) -> None:
        self.frequency, self._day_count, self._cycle = rules.frequency, rules.day_count, cycle
        start, first, last, end = span
        start = start or (first and add_months(first, -cycle.months, cycle.month_end))
        since = min(settlement, start) if start and settlement < (first or start) else settlement
        since = min(since, last or since)
        self._regular = cycle.between(cycle.steps_to(since) - 2, cycle.steps_to(horizon) + 2)
        counts_days = rules.day_count in _UNEQUAL_COUPONS
        self._whole_periods = {} if counts_days else dict(pairwise(self._regular))
        after, until = first or start or date.min, last or end - ONE_DAY
        regular = self._regular[
            bisect_right(self._regular, after) : bisect_right(self._regular, until)
        ]
        dates = [*filter(None, (start, None if first == end else first)), *regular, end]
        running = max(bisect_right(dates, settlement) - 1, 0)
        self.dates = dates[running:]
        self.previous = dates[running - 1] if running else None  # the start of the period before

    def fraction(self, start: date, end: date) -> float:
        if self._whole_periods.get(start) == end:
            return 1 / self.frequency
        if self._day_count is DayCount.ACT_ACT:
            return (self._periods_to(end) - self._periods_to(start)) / self.frequency
        if self._day_count is DayCount.ACT_365_CANADIAN:
            # In the last days of a long half-year, interest must not pass the whole coupon.
            due = self._whole_periods.get(start)
            if due and end < due and (end - start).days >= 365 / self.frequency:
                return 1 / self.frequency - (due - end).days / 365
        return year_fraction(self._day_count, start, end, self._cycle.month_end)

    def _periods_to(self, day: date) -> float:
        index = min(max(bisect_right(self._regular, day) - 1, 0), len(self._regular) - 2)
        start, end = self._regular[index : index + 2]
        return index + (day - start).days / (end - start).days


class CouponDates(NamedTuple):
    dates: list[date]
    previous: date | None
    fixed_periods: int  # the rest float
    running: Leg  # on which yields count time
    floating: Leg


def _last_cycle(bond: Note, frequency: int, since: date | None, today: date) -> tuple[_Cycle, date]:
    """Of the periods that lead to the end of the bond's life, with that end."""
    if bond.maturity is None:
        anchor = since or bond.first_coupon
        assert anchor is not None
        cycle = _Cycle(anchor, frequency, bond.end_of_month)
        return cycle, max(cycle.last_by(add_months(today, 12 * PERPETUAL_YEARS)), cycle.at(1))
    cycle = _Cycle(bond.last_coupon or bond.maturity, frequency, bond.end_of_month)
    first = None if since or bond.last_coupon else bond.first_coupon
    if first and first != cycle.at(cycle.steps_to(first)):
        # The coupons do not lead to the maturity, so the last period is the odd one.
        cycle = _Cycle(first, frequency, bond.end_of_month)
    return cycle, bond.maturity


def coupon_dates(bond: Note, today: date, settlement: date, currency: str) -> CouponDates:
    rules, start, first = bond.conventions(currency), bond.accrual_start, bond.first_coupon
    since = bond.float_from if isinstance(bond, Bond) else None
    if since is None:
        cycle, end = _last_cycle(bond, rules.frequency, None, today)
        leg = Leg(rules, cycle, _Span(start, first, bond.last_coupon, end), settlement, end)
        fixed_periods = 0 if isinstance(bond, Floater) else len(leg.dates) - 1
        return CouponDates(leg.dates, leg.previous, fixed_periods, leg, leg)
    later = floater_conventions(currency)
    cycle, end = _last_cycle(bond, later.frequency, since, today)
    span = _Span(since, None, bond.last_coupon, end)
    floating = Leg(later, cycle, span, max(since, settlement), end)
    if since <= settlement:
        previous = floating.previous or add_months(since, -cycle.months)
        return CouponDates(floating.dates, previous, 0, floating, floating)
    cycle = _Cycle(since, rules.frequency, bond.end_of_month)
    fixed = Leg(rules, cycle, _Span(start, first, None, since), settlement, end)
    dates = [*fixed.dates, *floating.dates[1:]]
    return CouponDates(dates, fixed.previous, len(fixed.dates) - 1, fixed, floating)
