"""What each currency's markets take for granted."""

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
}
_BONDS = {
    "USD": BondConventions(2, _30, 1),
    "EUR": BondConventions(1, _AA, 2),
    "GBP": BondConventions(1, _AA, 2),
    "CHF": BondConventions(1, DayCount.THIRTY_E_360, 2),
}
_YEARS_OF_365_DAYS = ("CAD", "NZD", "HKD", "SGD", "ZAR")  # among those without swap conventions


def bond_conventions(currency: str) -> BondConventions:
    """Other currencies' bonds follow the dollar's."""
    return _BONDS.get(currency, _BONDS["USD"])


def floater_conventions(currency: str) -> BondConventions:
    day_count = _A365 if currency == "GBP" else _A360
    return BondConventions(4, day_count, bond_conventions(currency).settlement_days)


def deposit_days(currency: str) -> float:
    """The days in a money-market year."""
    if currency in RATE_CONVENTIONS:
        return 365.0 if RATE_CONVENTIONS[currency].deposit is _A365 else 360.0
    return 365.0 if currency in _YEARS_OF_365_DAYS else 360.0


def government_frequency(currency: str) -> int:
    return 1 if currency in ("EUR", "CHF") else 2
