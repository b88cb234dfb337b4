"""Resolves a CDS into dated periods."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.conventions.calendars import Calendar
from pricing.conventions.dates import DAYS_PER_YEAR, ONE_DAY, add_months
from pricing.conventions.daycount import year_fraction
from pricing.instruments.terms import Cds

CASH_SETTLEMENT_DAYS = 3
_CACHED_SCHEDULES = 2048  # issuers share the standard contracts, and many bond maturities

PeriodRow = tuple[float, float, float, float, float, float, float]  # as kernels.tables.PERIOD


class CdsSchedule(NamedTuple):
    periods: NDArray[np.float64]  # a PeriodRow each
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


def _in_force(steps: Sequence[tuple[date, float]], day: date, initial: float) -> float:
    return next((value for since, value in reversed(steps) if since <= day), initial)


@lru_cache(maxsize=_CACHED_SCHEDULES)
def resolve_cds(cds: Cds, today: date, calendar: Calendar, recovery: float) -> CdsSchedule:
    step_in = today + ONE_DAY
    dates = accrual_dates(cds, step_in, calendar)
    periods: list[PeriodRow] = []
    share, period_recovery = 1.0, recovery
    for start, end in pairwise(dates):
        if cds.amortization and cds.notional:
            share = _in_force(cds.amortization, start, cds.notional) / cds.notional
        if cds.recovery_schedule:
            period_recovery = _in_force(cds.recovery_schedule, start, recovery)
        # Survival is observed at the start of a date, which is the end of the day before.
        first_day, last_day = (start - step_in).days, (end - step_in).days
        pay = calendar.following(cds.maturity) if end > cds.maturity else end
        coupon = share * year_fraction(cds.day_count, start, end)
        fee_rate = coupon * DAYS_PER_YEAR / (last_day - first_day)
        periods.append(
            (
                last_day / DAYS_PER_YEAR,
                (pay - today).days / DAYS_PER_YEAR,
                coupon,
                share,
                period_recovery,
                fee_rate if cds.accrued_on_default else 0.0,
                (first_day - 0.5) / DAYS_PER_YEAR,
            )
        )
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
