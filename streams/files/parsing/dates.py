"""Dates and times as people write them. What could be read two ways is refused."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from dateutil.parser import parser, parserinfo

from streams.files import spellings
from streams.files.errors import Ambiguous, CellError

DateOrder = Literal["dmy", "mdy", "ymd"]

_CLOCK = re.compile(
    r"(?:^|,? +|t)(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:([ap])\.?m\.?)? ?"
    r"\(?([a-z_/]+)?\)? ?(?:([+-])(\d\d?(?::?\d\d)?))?$"
)
_ORDER_UNKNOWN = re.compile(r"(?:[a-z]+,? )?(\d\d?) ?([./ -]) ?(\d\d?) ?\2 ?(\d\d|\d{4})\.?")
_SERIAL = re.compile(r"[1-9]\d{4}([.,]\d+)?")
_SERIAL_ZERO = datetime(1899, 12, 30)
_FIRST_YEAR_OF_LAST_CENTURY = 70
_LONGEST_DATE = 64


class _Names(parserinfo):  # type: ignore[misc]
    MONTHS = tuple(tuple(names.split()) for names in spellings.MONTHS)

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """The library's own century depends on today's date."""
        if year >= 100 or century_specified:
            return year
        return year + (2000 if year < _FIRST_YEAR_OF_LAST_CENTURY else 1900)


_NAMES = _Names()


@lru_cache(maxsize=4096)
def read_date(text: str, order: DateOrder | None, ahead: bool = False) -> date | datetime:
    """A datetime where there is a time. `ahead` puts every two-digit year in this century."""
    if _SERIAL.fullmatch(text):
        moment = _SERIAL_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
        return moment if moment.time() != time() else moment.date()
    day_text, clock = _split(text)
    readings = _readings(day_text)
    if not readings:
        raise CellError("is not a date such as 2029-12-20, 20 Dec 2029 or 12/20/2029")
    if order in readings:
        day = readings[order]
    elif order:
        # Read alone it is clear, but it shows that the other dates may have been misread.
        raise CellError(f"is not in the order {order} of the table's dates: see --date-order")
    elif len(set(readings.values())) == 1:
        day = next(iter(readings.values()))
    elif "." in day_text and "dmy" in readings:  # nobody writes the month first with dots
        day = readings["dmy"]
    else:
        raise Ambiguous("date-order", {o: f"{d.day} {d:%B %Y}" for o, d in readings.items()})
    if ahead and day.year // 100 == 19 and str(day.year) not in day_text:
        day = day.replace(year=day.year + 100)
    return datetime.combine(day, _time(clock)) if clock else day


def read_timestamp(text: str, order: DateOrder | None, zone: tzinfo) -> date | str:
    """A time without an offset is in `zone`. Epoch milliseconds are left to the validator."""
    if text.isdecimal() and len(text) > len("YYYYMMDD"):
        return text
    moment = read_date(text, order)
    if isinstance(moment, datetime) and moment.tzinfo is None:
        return moment.replace(tzinfo=zone)
    return moment


def only_order(text: str) -> DateOrder | None:
    """The order under which alone the text is a date."""
    readings = {} if text[:4].isdecimal() else _readings(_split(text)[0])
    return next(iter(readings)) if len(readings) == 1 else None


def is_a_date(text: str) -> bool:
    return bool(_readings(_split(text)[0]))


def looks_like_a_date(text: str) -> bool:
    """As a spreadsheet shows 4.5 or 3/8 once it has taken it for a date."""
    parts = re.split("[./ -]+", text.rstrip("."))
    has_month = len(parts) == 2 and any(map(_NAMES.month, parts))
    return has_month or bool(_SERIAL.fullmatch(text)) or is_a_date(text)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = text.lower() if len(text) <= _LONGEST_DATE else ""
    clock = _CLOCK.search(text)
    return (text[: clock.start()] if clock else text), clock


def _time(clock: re.Match[str]) -> time:
    hour, rest, half, name, sign, offset = clock.groups("")
    offset = sign and sign + "0" * (len(offset.replace(":", "")) % 2) + offset
    zone = spellings.TIME_ZONES.get(name.upper(), "")
    if name and not zone:
        raise CellError("has a time zone that is not known: write its offset, such as -04:00")
    if half and int(hour) <= 12:
        hour = str(int(hour) % 12 + 12 * (half == "p"))
    try:
        found = time.fromisoformat(hour.zfill(2) + rest + (offset or zone * ("/" not in zone)))
    except ValueError:
        raise CellError("has a time of day that does not exist") from None
    return found if found.tzinfo or not zone else found.replace(tzinfo=ZoneInfo(zone))


@lru_cache(maxsize=16_384)
def _readings(text: str) -> dict[DateOrder, date]:
    """The date under each order that gives one. A spelling that leaves no doubt suits them all."""
    readings: dict[DateOrder, date] = {}
    if found := _ORDER_UNKNOWN.fullmatch(text):
        first, separator, second, third = found.groups()
        parts: dict[DateOrder, tuple[str, ...]] = {
            "dmy": (third, second, first),
            "mdy": (third, first, second),
        }
        if separator == "-" and len(third) == 2 == len(first):
            parts["ymd"] = (first, second, third)
        for order, (year, month, day) in parts.items():
            with suppress(ValueError):
                readings[order] = date(_NAMES.convertyear(int(year)), int(month), int(day))
    elif re.match(r"\d{4}[./ -]+\d\d?[./ -]+\d\d?\.?$|\d{8}$|(?!.*\d:).*[a-z]{3}", text):
        # The library fills in what is missing, so a whole date is the same under two defaults.
        with suppress(ValueError, OverflowError, ArithmeticError):
            one, other = (
                parser(_NAMES).parse(text, datetime(n, n, n), ignoretz=True) for n in (1, 3)
            )
            if one == other:
                readings = dict.fromkeys(get_args(DateOrder), one.date())
    return readings
