"""Resolves a CDS into dated periods."""

from bisect import bisect_left
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.arguments import Floats
from pricing.conventions.calendars import Calendar
from pricing.conventions.dates import DAYS_PER_YEAR, ONE_DAY, add_months
from pricing.conventions.daycount import year_fraction
from pricing.instruments.terms import Cds, in_force

CASH_SETTLEMENT_DAYS = 3
_CACHED_SCHEDULES = 2048  # issuers share the standard contracts
# Standard contracts whose maturities are whole quarters apart share all but their last periods.
# There are 93 such cycles, and each is resolved as far as a multiple of this many years.
_CYCLE_YEARS = 16

PeriodRow = tuple[float, float, float, float, float, float, float]  # as kernels.tables.PERIOD


class CdsSchedule(NamedTuple):
    periods: Floats  # a PeriodRow each
    accrual_start: date
    settlement: date
    accrued: float  # the fraction of a year's coupon accrued at step-in
    exposed: float  # the share of the notional that a default today would hit
    recovery: float  # what such a default would recover


def accrual_dates(cds: Cds, step_in: date, calendar: Calendar) -> list[date]:
    """The start of the running period and of each later one, then the day after maturity."""
    dates = [cds.maturity + ONE_DAY]
    months = 12 // cds.frequency
    while True:
        roll = add_months(cds.maturity, -months * len(dates))
        start = calendar.following(roll)
        if cds.effective and start <= calendar.following(cds.effective):
            return [cds.effective, *reversed(dates)]
        dates.append(start)
        if start <= step_in:
            return dates[::-1]


def _period(cds: Cds, start: date, end: date, pay: date, today: date, recovery: float) -> PeriodRow:
    share = 1.0
    if cds.amortization and cds.notional:
        share = in_force(cds.amortization, start, cds.notional) / cds.notional
    if cds.recovery_schedule:
        recovery = in_force(cds.recovery_schedule, start, recovery)
    # Survival is observed at the start of a date, which is the end of the day before.
    first_day, last_day = (start - today).days - 1, (end - today).days - 1
    coupon = share * year_fraction(cds.day_count, start, end)
    fee_rate = coupon * DAYS_PER_YEAR / (last_day - first_day) if cds.accrued_on_default else 0.0
    return (
        last_day / DAYS_PER_YEAR,
        (pay - today).days / DAYS_PER_YEAR,
        *(coupon, share, recovery, fee_rate),
        (first_day - 0.5) / DAYS_PER_YEAR,
    )


@lru_cache(maxsize=_CACHED_SCHEDULES)
def resolve_cds(cds: Cds, today: date, calendar: Calendar, recovery: float) -> CdsSchedule:
    step_in = today + ONE_DAY
    dates = accrual_dates(cds, step_in, calendar)
    pays = [*dates[1:-1], calendar.following(cds.maturity)]
    periods = [
        _period(cds, start, end, pay, today, recovery)
        for (start, end), pay in zip(pairwise(dates), pays, strict=True)
    ]
    settlement = calendar.add_business_days(today, CASH_SETTLEMENT_DAYS)
    if dates[0] > step_in:
        wait = (dates[0] - step_in).days / DAYS_PER_YEAR
        unprotected = (wait, wait, 0.0, 0.0, 0.0, 0.0, 0.0)
        return CdsSchedule(
            np.array([unprotected, *periods]), dates[0], settlement, 0.0, 0.0, recovery
        )
    _, _, _, share, period_recovery, _, _ = periods[0]
    accrued = share * year_fraction(cds.day_count, dates[0], step_in)
    return CdsSchedule(np.array(periods), dates[0], settlement, accrued, share, period_recovery)


def last_fee(cds: Cds, default: date, calendar: Calendar) -> tuple[date, float]:
    """The coupon that is running at a default: the day on which it leaves the contract's value,
    and its amount for a notional and a coupon of 1."""
    end, _, amount, *_ = resolve_cds(cds, default, calendar, 0.0).periods[0].tolist()
    return default + round(end * DAYS_PER_YEAR) * ONE_DAY, amount


@lru_cache(maxsize=512)
def _cycle(far: date, today: date, calendar: Calendar) -> tuple[list[date], list[int]]:
    starts = accrual_dates(Cds(maturity=far, coupon_bp=0.0), today + ONE_DAY, calendar)[:-1]
    return starts, [(start - today).days - 1 for start in starts]


def standard_days(maturity: date, today: date, calendar: Calendar) -> list[int]:
    """Of a standard contract, in days from today: where its running period began, where each period
    ends, and when the last is paid."""
    years = (maturity.year - today.year) // _CYCLE_YEARS * _CYCLE_YEARS + _CYCLE_YEARS
    far = date(today.year + years, (12, 10, 8)[maturity.month % 3], maturity.day)  # of 31 days
    starts, days = _cycle(far, today, calendar)
    count = bisect_left(starts, maturity)
    if not count:  # it matures at step-in, where the cycle's running period begins
        days, count = _cycle(maturity, today, calendar)[1], 1
    return [*days[:count], (maturity - today).days, (calendar.following(maturity) - today).days]
