"""Dates and times as people write them."""

import re
from calendar import monthrange
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Literal

from streams.files.errors import Ambiguous, CellError

DateOrder = Literal["dmy", "mdy", "ymd"]

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:^|,? +|t)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?"
    r"(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_NUMERIC = re.compile(r"(\d{1,4}) ?([./ -]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_WORDS = re.compile(r"(\d{1,4})(?:st|nd|rd|th)?|([a-z]+)")
_SERIAL = re.compile(r"[1-9]\d{4}([.,]\d+)?")
_SERIAL_ZERO = datetime(1899, 12, 30)
# With the months of the languages that a spreadsheet in Western Europe may be set to.
_MONTH = (
    r"(jan|ene|gen|f[eé][bv]|m[aä]r|mrz|a[pvb]r|ma[iyg]|mei|ju[nli]|giu|lug|a[ugo][gouû]|se[pt]|"
    r"o[ckt]t|out|nov|d[eéi][cz])[^\W\d]{0,6}"
)
_PART_OF_A_DATE = re.compile(rf"\d{{1,2}}[./ -]+{_MONTH}\.?|{_MONTH}[./ -]+\d{{1,4}}", re.I)
_FIRST_YEAR_OF_LAST_CENTURY = 70
_LONGEST_DATE = 64
_NOT_A_DATE = "is not a date such as 2029-12-20, 20 Dec 2029 or 12/20/2029"


@lru_cache(maxsize=4096)
def read_date(text: str, order: DateOrder | None, ahead: bool = False) -> date | datetime:
    """A datetime where there is a time. `ahead` puts every two-digit year in this century."""
    if len(text) > _LONGEST_DATE:
        raise CellError(_NOT_A_DATE)
    if _SERIAL.fullmatch(text):
        moment = _SERIAL_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
        return moment if moment.time() != time() else moment.date()
    day_text, clock = _split(text)
    readings = _readings(day_text, ahead)
    if not readings:
        raise CellError(_NOT_A_DATE)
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
    return _only_order(_split(text)[0]) if len(text) <= _LONGEST_DATE else None


@lru_cache(maxsize=4096)
def _only_order(day: str) -> DateOrder | None:
    readings = _readings(day, ahead=False)
    return next(iter(readings)) if len(readings) == 1 else None


def is_a_date(text: str) -> bool:
    return len(text) <= _LONGEST_DATE and bool(_readings(_split(text)[0], ahead=False))


def after_tenor(day: date, tenor: str) -> date:
    """`tenor` is in its one spelling, such as 18M."""
    count, unit = int(tenor[:-1]), tenor[-1]
    if unit in "DW":
        return day + timedelta(days=count * (7 if unit == "W" else 1))
    return after_months(day, count * (12 if unit == "Y" else 1))


def after_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def looks_like_a_date(text: str) -> bool:
    """As a spreadsheet shows 4.5 or 3/8 once it has taken it for a date."""
    return bool(_PART_OF_A_DATE.fullmatch(text) or _SERIAL.fullmatch(text)) or is_a_date(text)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = _WEEKDAY.sub("", text.lower())
    clock = _CLOCK.search(text)
    return (text[: clock.start()] if clock else text), clock


def _time(clock: re.Match[str]) -> time:
    hour, minute, second, half, offset = clock.groups()
    if half and int(hour) <= 12:
        hour = int(hour) % 12 + (12 if half == "pm" else 0)
    in_utc = offset in ("z", "utc", "gmt")
    try:
        text = f"{int(hour):02}:{minute}:{second or '00'}{'' if in_utc else offset or ''}"
        found = time.fromisoformat(text)
    except ValueError:
        raise CellError("has a time of day that does not exist") from None
    return found.replace(tzinfo=UTC) if in_utc else found


def _readings(text: str, ahead: bool) -> dict[DateOrder, date]:
    """The date under each order that gives one. A spelling that leaves no doubt suits them all."""
    if len(text) == len("YYYYMMDD") and text.isdecimal():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    spellings: dict[DateOrder, tuple[str, str, str]]
    if numeric := _NUMERIC.fullmatch(text):
        first, separator, second, third = numeric.groups()
        if len(first) == 4:
            spellings = _under_every_order(first, second, third)
        else:
            spellings = {"dmy": (third, second, first), "mdy": (third, first, second)}
            if separator == "-" and len(third) <= 2:
                spellings["ymd"] = (first, second, third)
    else:
        words = _WORDS.findall(text)
        numbers = [number for number, _ in words if number]
        months = [_month(word) for _, word in words if word]
        if len(numbers) != 2 or len(months) != 1:
            return {}
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        spellings = _under_every_order(year, months[0], day)
    days = {order: _day(*parts, ahead) for order, parts in spellings.items()}
    return {order: day for order, day in days.items() if day}


def _under_every_order(year: str, month: str, day: str) -> dict[DateOrder, tuple[str, str, str]]:
    return dict.fromkeys(("dmy", "mdy", "ymd"), (year, month, day))


def _month(word: str) -> str:
    found = (n for n, name in enumerate(_MONTHS, 1) if len(word) >= 3 and name.startswith(word))
    return str(next(found, 0))


def _day(year: str, month: str, day: str, ahead: bool) -> date | None:
    if len(year) not in (2, 4):
        return None
    century = 2000 if ahead or int(year) < _FIRST_YEAR_OF_LAST_CENTURY else 1900
    try:
        return date(int(year) + (century if len(year) == 2 else 0), int(month), int(day))
    except ValueError:
        return None
