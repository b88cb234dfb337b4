"""Day-count conventions."""

from calendar import isleap, leapdays
from datetime import date
from enum import StrEnum

from pricing.conventions.dates import is_month_end


class DayCount(StrEnum):
    """`ACT/ACT` is ICMA on a bond, and ISDA on a swap or a CDS."""

    THIRTY_360 = "30/360"
    THIRTY_E_360 = "30E/360"
    ACT_ACT = "ACT/ACT"
    ACT_360 = "ACT/360"
    ACT_365F = "ACT/365F"
    THIRTY_E_360_ISDA = "30E/360 ISDA"  # the German rule: every month ends on its 30th
    ACT_ACT_ISDA = "ACT/ACT ISDA"
    ACT_365_CANADIAN = "ACT/365 CAN"  # actual days accrue, and whole coupons are equal
    NL_365 = "NL/365"  # Japan's, in which 29 February does not count


def year_fraction(day_count: DayCount, start: date, end: date, end_of_month: bool = False) -> float:
    """With `end_of_month`, 30/360 counts the last day of February as the 30th (the US rule)."""
    if day_count is DayCount.ACT_360:
        return (end - start).days / 360
    if day_count in (DayCount.ACT_365F, DayCount.ACT_365_CANADIAN):
        return (end - start).days / 365
    if day_count is DayCount.NL_365:
        return ((end - start).days - _leap_days_by(end) + _leap_days_by(start)) / 365
    if day_count in (DayCount.ACT_ACT, DayCount.ACT_ACT_ISDA):
        return end.year - start.year + _part_of_year(end) - _part_of_year(start)
    first, last = min(start.day, 30), end.day
    if day_count is DayCount.THIRTY_E_360_ISDA:
        first, last = (30 if is_month_end(day) else day.day for day in (start, end))
    if day_count is DayCount.THIRTY_360 and end_of_month and _ends_february(start):
        first = 30
        last = 30 if _ends_february(end) else last
    if day_count is DayCount.THIRTY_E_360 or first == 30:
        last = min(last, 30)
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360


def _part_of_year(day: date) -> float:
    return (day - date(day.year, 1, 1)).days / (366 if isleap(day.year) else 365)


def _leap_days_by(day: date) -> int:
    return leapdays(1, day.year + ((day.month, day.day) >= (2, 29)))


def _ends_february(day: date) -> bool:
    return day.month == 2 and is_month_end(day)
