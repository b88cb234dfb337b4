"""Business days: the few holidays that the ISDA model observes, and bond settlement calendars."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import cache, partial

from pricing.arguments import DateLike, as_count, as_date, as_list, as_number
from pricing.conventions.dates import ONE_DAY, ROLL_DAY

_SATURDAY = 5
_FIRST_JUNETEENTH = 2022
_BOND_MARKETS = {
    "USD": "SIFMA",
    "EUR": "XECB",
    "GBP": "XLON",
    "JPY": "XJPX",
    "CHF": "XSWX",
}
# ISDA's Tokyo list ends in 2049, and leaves out four dates that hang on a forecast equinox.
_LAST_ISDA_TOKYO_YEAR = 2049
_NOT_IN_ISDA_TOKYO = {date(2043, 9, 22), date(2043, 9, 23), date(2049, 9, 21), date(2049, 9, 22)}


class Calendar:
    """Weekends and holidays. `Calendar()` has weekends only."""

    def __init__(self, holidays: Iterable[DateLike] = ()) -> None:
        self._holidays = frozenset(as_date(d, "holidays") for d in as_list(holidays, "holidays"))
        self._following: dict[object, date] = {}  # every coupon of every schedule asks

    def _is_holiday(self, day: date) -> bool:
        return day in self._holidays

    def is_business_day(self, day: DateLike) -> bool:
        day = day if type(day) is date else as_date(day, "day")
        return day.weekday() < _SATURDAY and not self._is_holiday(day)

    def _first_from(self, day: date, step: timedelta) -> date:
        while not self.is_business_day(day):
            day += step
        return day

    def following(self, day: DateLike) -> date:
        found = self._following.get(day)
        if found is None:
            day = as_date(day, "day")
            found = self._following[day] = self._first_from(day, ONE_DAY)
        return found

    def modified_following(self, day: DateLike) -> date:
        day = as_date(day, "day")
        moved = self._first_from(day, ONE_DAY)
        return moved if moved.month == day.month else self._first_from(day, -ONE_DAY)

    def add_business_days(self, day: DateLike, count: int) -> date:
        """A negative count goes back."""
        day, step = as_date(day, "day"), -ONE_DAY if as_number(count, "count") < 0 else ONE_DAY
        for _ in range(as_count(abs(count), "count")):
            day = self._first_from(day + step, step)
        return day


class _YearlyCalendar(Calendar):
    """Looks holidays up a year at a time, when first needed."""

    def __init__(self, holidays_of_year: Callable[[int], Iterable[date]]) -> None:
        super().__init__()
        self._look_up = holidays_of_year
        self._years: dict[int, frozenset[date]] = {}

    def _is_holiday(self, day: date) -> bool:
        if day.year not in self._years:
            self._years[day.year] = frozenset(self._look_up(day.year))
        return day in self._years[day.year]


WEEKENDS = Calendar()


def _observed_juneteenth(year: int) -> list[date]:
    day = date(year, 6, ROLL_DAY)
    return [day] if year >= _FIRST_JUNETEENTH and day.weekday() == 0 else []


def _tokyo_roll_holidays(year: int) -> list[date]:
    """The Tokyo holidays that move a coupon date, which are all that ISDA lists."""
    if year > _LAST_ISDA_TOKYO_YEAR:
        return []
    import holidays  # Slow to import, and most CDS need none of it.

    tokyo = Calendar(set(holidays.country_holidays("JP", years=year)) - _NOT_IN_ISDA_TOKYO)
    rolls = [date(year, month, ROLL_DAY) for month in (3, 6, 9, 12)]
    return [
        roll + n * ONE_DAY for roll in rolls for n in range((tokyo.following(roll) - roll).days)
    ]


_NEW_YORK, _TOKYO = _YearlyCalendar(_observed_juneteenth), _YearlyCalendar(_tokyo_roll_holidays)


def cds_calendar(currency: str, trade_date: date) -> Calendar:
    """Older trades were priced before Juneteenth was a holiday, even for their later coupons."""
    if currency == "USD" and trade_date.year >= _FIRST_JUNETEENTH:
        return _NEW_YORK
    return _TOKYO if currency == "JPY" else WEEKENDS


def _settlement_holidays(currency: str, year: int) -> Iterable[date]:
    """In Sydney and Toronto, bonds follow the banks, which close on more days than the exchange."""
    import holidays

    if currency == "AUD":
        return holidays.country_holidays("AU", "NSW", year, categories=("public", "bank"))
    if currency == "CAD":
        federal = holidays.country_holidays("CA", years=year, categories="government")
        return {*federal, *holidays.financial_holidays("XTSE", years=year)}
    return holidays.financial_holidays(_BOND_MARKETS[currency], years=year)


@cache
def bond_calendar(currency: str) -> Calendar:
    if currency not in (*_BOND_MARKETS, "AUD", "CAD"):
        return WEEKENDS
    return _YearlyCalendar(partial(_settlement_holidays, currency))
