"""Tenors, month arithmetic and the CDS roll."""

import re
from calendar import isleap
from datetime import date, timedelta

from pricing.arguments import DateLike, as_date, as_instance
from pricing.errors import PricingError

ONE_DAY = timedelta(days=1)
DAYS_PER_YEAR = 365.0
EPOCH = date(1970, 1, 1)
ROLL_DAY = 20
SEMIANNUAL_ROLL_START = date(2015, 12, 20)

_TENOR = re.compile(r"(\d{1,4})([DWMY])")
_MONTH_LENGTHS = (0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def years_between(start: date, end: date) -> float:
    """The model's time: ACT/365F."""
    return (end - start).days / DAYS_PER_YEAR


def month_length(year: int, month: int) -> int:
    return 29 if month == 2 and isleap(year) else _MONTH_LENGTHS[month]


def is_month_end(day: date) -> bool:
    return day.day == month_length(day.year, day.month)


def add_months(day: date, months: int, end_of_month: bool = False) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    month += 1
    if day.day <= 28 and not end_of_month:
        return date(year, month, day.day)
    last = month_length(year, month)
    return date(year, month, last if end_of_month else min(day.day, last))


def split_tenor(tenor: str) -> tuple[int, int]:
    """A tenor as (months, days), one of which is zero."""
    match = _TENOR.fullmatch(tenor.strip().upper())
    if match is None:
        raise PricingError(f"tenor {tenor!r} is not a number followed by D, W, M or Y")
    count = int(match[1])
    return {"D": (0, count), "W": (0, 7 * count), "M": (count, 0), "Y": (12 * count, 0)}[match[2]]


def add_tenor(day: date, tenor: str) -> date:
    months, days = split_tenor(tenor)
    return add_months(day, months) + timedelta(days=days)


def cds_maturity(trade_date: DateLike, tenor: str, *, quarterly_roll: bool | None = None) -> date:
    """The maturity of a standard CDS, never adjusted for holidays.

    Maturities roll on 20 March and 20 September. Before 20 December 2015 they rolled every
    quarter; `quarterly_roll` overrides the choice that the trade date implies.

    >>> cds_maturity(date(2016, 3, 19), "5Y"), cds_maturity(date(2016, 3, 20), "5Y")
    (datetime.date(2020, 12, 20), datetime.date(2021, 6, 20))
    """
    trade_date = as_date(trade_date, "trade_date")
    months, days = split_tenor(as_instance(str, tenor, "tenor"))
    if days or months % 3:
        raise PricingError(f"CDS tenor {tenor!r} is not a whole number of quarters")
    if quarterly_roll is None:
        quarterly_roll = trade_date < SEMIANNUAL_ROLL_START
    step = 3 if quarterly_roll else 6
    roll = add_months(trade_date.replace(day=ROLL_DAY), -((trade_date.month - 3) % step))
    if roll > trade_date:
        roll = add_months(roll, -step)
    return add_months(roll, 3 + months)


def live_cds_maturity(trade_date: DateLike, tenor: str) -> date:
    """As `cds_maturity`, but refuses a 0M tenor in the half of the year when none is alive."""
    maturity = cds_maturity(trade_date, tenor)
    if maturity <= (today := as_date(trade_date, "trade_date")):
        raise PricingError(
            f"no {tenor} contract is alive on {today}: the last matured on {maturity}, "
            f"and the next starts on {add_months(maturity, 3)}"
        )
    return maturity
