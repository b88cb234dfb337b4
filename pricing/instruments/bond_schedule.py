"""Resolves a bond or floater into dated cash flows, with one way out for each call date."""

from bisect import bisect_left, bisect_right
from datetime import date
from itertools import accumulate, pairwise
from typing import NamedTuple

from pricing.conventions.calendars import Calendar
from pricing.conventions.dates import add_months, is_month_end, years_between
from pricing.conventions.daycount import DayCount, year_fraction
from pricing.errors import PricingError
from pricing.instruments.cds_schedule import PeriodRow
from pricing.instruments.terms import Bond, Floater

CouponRow = tuple[float, float, float, float]  # as kernels.tables.COUPON


class BondSchedule(NamedTuple):
    """`periods` holds the plain coupons, then one redemption for each workout.

    A workout (the maturity, or a call) takes its count of plain coupons and its own redemption.
    """

    periods: list[PeriodRow]
    coupons: list[CouponRow]
    workouts: list[int]
    settlement: date
    accrued_fraction: float
    accrued_rate: float | None  # None while the running coupon floats


def settlement_date(bond: Bond | Floater, today: date, calendar: Calendar) -> date:
    return calendar.add_business_days(today, bond.settlement_days)


def is_callable(bond: Bond | Floater) -> bool:
    """A call in the last year is a formality; an earlier one is an option that we do not value."""
    return bool(bond.calls) and bond.calls[0].date < add_months(bond.maturity, -12)


class _Accrual:
    """A bond's coupon dates from the running period on, and the year fractions between them."""

    def __init__(self, bond: Bond | Floater, settlement: date) -> None:
        self._bond = bond
        month_end = is_month_end(bond.maturity) and bond.end_of_month is not False
        self._regular = self._regular_dates(bond.maturity, month_end, settlement)
        first = bond.first_coupon
        if first and first != self._roll_near(first, bond.maturity, month_end):
            # The coupons do not lead to the maturity, so the last period is the odd one.
            month_end = is_month_end(first) and bond.end_of_month is not False
            self._regular = self._regular_dates(first, month_end, settlement)
        self._month_end = month_end
        start = bond.accrual_start or (first and add_months(first, -self._months, month_end))
        earliest = first or (start and date.fromordinal(start.toordinal() + 1)) or date.min
        dates = [day for day in self._regular if earliest <= day < bond.maturity]
        dates = [*([start] if start else []), *dates, bond.maturity]
        self.dates = dates[max(bisect_right(dates, settlement) - 1, 0) :]
        self._next_regular = dict(pairwise(self._regular))

    @property
    def _months(self) -> int:
        return 12 // self._bond.frequency

    def _steps(self, anchor: date, day: date) -> int:
        return (12 * (day.year - anchor.year) + day.month - anchor.month) // self._months

    def _roll_near(self, day: date, anchor: date, month_end: bool) -> date:
        return add_months(anchor, self._steps(anchor, day) * self._months, month_end)

    def _regular_dates(self, anchor: date, month_end: bool, settlement: date) -> list[date]:
        bond, since = self._bond, settlement
        if bond.accrual_start and settlement < (bond.first_coupon or bond.accrual_start):
            since = bond.accrual_start
        elif bond.first_coupon and settlement < bond.first_coupon:
            since = min(settlement, add_months(bond.first_coupon, -self._months))
        steps = range(self._steps(anchor, since) - 1, self._steps(anchor, bond.maturity) + 2)
        return [add_months(anchor, step * self._months, month_end) for step in steps]

    def fraction(self, start: date, end: date) -> float:
        day_count, frequency = self._bond.day_count, self._bond.frequency
        if day_count in (DayCount.ACT_360, DayCount.ACT_365F):
            return year_fraction(day_count, start, end)
        if self._next_regular.get(start) == end:
            return 1 / frequency
        if day_count is DayCount.ACT_ACT:
            return (self._periods_to(end) - self._periods_to(start)) / frequency
        return year_fraction(day_count, start, end, self._month_end)

    def _periods_to(self, day: date) -> float:
        index = min(max(bisect_right(self._regular, day) - 1, 0), len(self._regular) - 2)
        start, end = self._regular[index : index + 2]
        return index + (day - start).days / (end - start).days


def resolve_bond(
    bond: Bond | Floater, today: date, calendar: Calendar, recovery: float
) -> BondSchedule:
    settlement = settlement_date(bond, today, calendar)
    if bond.maturity <= settlement:
        raise PricingError(f"the bond matures on {bond.maturity}, by settlement on {settlement}")
    accrual = _Accrual(bond, settlement)
    dates = accrual.dates
    started = dates[0] <= settlement
    # Before it starts to accrue, a new issue waits: that time counts in its yield.
    behind = (
        accrual.fraction(dates[0], settlement)
        if started
        else -accrual.fraction(settlement, dates[0])
    )
    fractions = [accrual.fraction(*period) for period in pairwise(dates)]
    elapsed = list(accumulate(fractions, initial=-behind))
    running_pct = bond.coupon_pct if isinstance(bond, Bond) else bond.current_coupon_pct
    later_pct = bond.coupon_pct if isinstance(bond, Bond) else None
    periods: list[PeriodRow] = []
    coupons: list[CouponRow] = []

    def add_flow(index: int, end: date, fraction: float, principal: float) -> None:
        rate_pct = later_pct if index else running_pct
        fixed = principal + (rate_pct or 0.0) / 100 * fraction
        pay = years_between(today, calendar.following(end))
        periods.append((years_between(today, end), pay, fixed, 1.0, recovery, 0.0, 0.0))
        coupons.append(
            (
                max(elapsed[index] + fraction, 0.0) * bond.frequency,
                fixed,
                fraction if rate_pct is None else 0.0,
                years_between(today, dates[index]),
            )
        )

    for index, end in enumerate(dates[1:-1]):
        add_flow(index, end, fractions[index], 0.0)
    alive_since = max(settlement, dates[0])
    calls = [call for call in bond.calls if alive_since < call.date < bond.maturity]
    workouts = []
    for end, price in [(bond.maturity, 100.0), *calls]:
        index = bisect_left(dates, end) - 1
        add_flow(index, end, accrual.fraction(dates[index], end), price / 100)
        workouts.append(index)
    running_rate = None if running_pct is None else running_pct / 100
    return BondSchedule(periods, coupons, workouts, settlement, max(behind, 0.0), running_rate)
