"""What each currency's markets take for granted."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

from pricing.conventions.daycount import DayCount

_A360, _A365, _AA, _30 = DayCount.ACT_360, DayCount.ACT_365F, DayCount.ACT_ACT, DayCount.THIRTY_360


class RateConventions(NamedTuple):
    spot_lag: int
    ois: DayCount
    deposit: DayCount
    swap: DayCount
    swap_months: int


class BondConventions(NamedTuple):
    frequency: int
    day_count: DayCount
    settlement_days: int


RATE_CONVENTIONS = {
    "USD": RateConventions(2, _A360, _A360, _30, 6),
    "EUR": RateConventions(2, _A360, _A360, _30, 12),
    "CHF": RateConventions(2, _A360, _A360, _30, 12),
    "JPY": RateConventions(2, _AA, _A360, _AA, 6),
    "GBP": RateConventions(0, _AA, _A365, _A365, 6),
    "AUD": RateConventions(1, _AA, _A365, _A365, 6),
    "CAD": RateConventions(1, _A365, _A365, _A365, 6),
}
_BONDS = {
    "USD": BondConventions(2, _30, 1),
    "EUR": BondConventions(1, _AA, 2),
    "GBP": BondConventions(1, _AA, 2),
    "CHF": BondConventions(1, DayCount.THIRTY_E_360, 2),
    "AUD": BondConventions(2, _AA, 2),
    "CAD": BondConventions(2, DayCount.ACT_365_CANADIAN, 1),
    "JPY": BondConventions(2, DayCount.NL_365, 2),
}
# The first trade date of each shorter settlement cycle. Before it, trades took a day longer.
_SHORTER_CYCLES = {
    "USD": (date(2017, 9, 5), date(2024, 5, 28)),
    "CAD": (date(2017, 9, 5), date(2024, 5, 27)),
    "JPY": (date(2020, 7, 13),),
}
_FLOATS_ON_365_DAYS = ("GBP", "AUD", "CAD", "JPY")
_YEARS_OF_365_DAYS = ("NZD", "HKD", "SGD", "ZAR")  # among those without swap conventions


@lru_cache(maxsize=256)
def bond_conventions(currency: str, trade_date: date = date.max) -> BondConventions:
    """Other currencies' bonds follow the dollar's of today."""
    frequency, day_count, days = _BONDS.get(currency, _BONDS["USD"])
    days += sum(trade_date < since for since in _SHORTER_CYCLES.get(currency, ()))
    return BondConventions(frequency, day_count, days)


def floater_conventions(currency: str, trade_date: date = date.max) -> BondConventions:
    day_count = _A365 if currency in _FLOATS_ON_365_DAYS else _A360
    return BondConventions(4, day_count, bond_conventions(currency, trade_date).settlement_days)


def deposit_days(currency: str) -> float:
    """The days in a money-market year."""
    if currency in RATE_CONVENTIONS:
        return 365.0 if RATE_CONVENTIONS[currency].deposit is _A365 else 360.0
    return 365.0 if currency in _YEARS_OF_365_DAYS else 360.0


def government_frequency(currency: str) -> int:
    return 1 if currency in ("EUR", "CHF") else 2
