"""What callers may pass for dates, numbers and choices. A refusal names the argument."""

import math
from collections.abc import Iterable
from datetime import date, datetime
from enum import StrEnum
from numbers import Number
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pricing.errors import PricingError

T = TypeVar("T")
E = TypeVar("E", bound=StrEnum)

Floats = NDArray[np.float64]
DateLike = date | str | np.datetime64  # pandas timestamps are datetimes, and so dates


def _refusal(name: str, wanted: str, value: object) -> PricingError:
    return PricingError(f"{name} must be {wanted}, not {value!r:.60}")


def as_date(value: object, name: str) -> date:
    if type(value) is date:
        return value
    day = value
    if isinstance(day, np.datetime64):
        day = day.astype("datetime64[D]").item()
    elif isinstance(day, str):
        try:
            day = datetime.fromisoformat(day.strip())
        except ValueError:
            day = None
    if not isinstance(day, date) or day != day:  # pandas' NaT is a datetime that equals nothing
        raise _refusal(name, "a date such as 2029-12-20", value)
    return date(day.year, day.month, day.day)


def as_number(value: Any, name: str) -> float:
    is_number = type(value) in (float, int) or (
        type(value) is not bool and isinstance(value, Number)
    )
    if not is_number or isinstance(value, complex) or not math.isfinite(value):
        raise _refusal(name, "a finite number", value)
    return float(value)


def as_numbers(values: Any, name: str, *, gaps: bool = False) -> Floats:
    """With `gaps`, None and NaN may stand for a missing value."""
    try:
        given = np.asarray(values)
        numbers = given.astype(np.float64) if given.dtype.kind in "fiuO" else None
    except (TypeError, ValueError):
        numbers = None
    if numbers is None or not (np.isfinite(numbers) | (gaps & np.isnan(numbers))).all():
        raise _refusal(name, "finite numbers", values)
    return numbers


def as_count(value: object, name: str) -> int:
    if type(value) is int and value >= 0:
        return value
    number = as_number(value, name)
    if number < 0 or not number.is_integer():
        raise _refusal(name, "a whole number from 0", value)
    return int(number)


def as_flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_ | int) or value not in (0, 1):
        raise _refusal(name, "True or False", value)
    return bool(value)


def as_recovery(value: object, name: str) -> float:
    recovery = as_number(value, name)
    if not 0 <= recovery < 1:
        raise PricingError(f"{name} must be a decimal from 0 to below 1, not {recovery:g}")
    return recovery


def as_currency(value: object, name: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _refusal(name, "a code such as USD", value)
    return value.strip().upper()


def as_choice(kind: type[E], value: Any, name: str) -> E:
    if type(value) is kind:
        return value
    try:
        return kind(value)
    except ValueError:
        raise _refusal(name, f"one of {', '.join(kind)}", value) from None


def as_instance(kind: type[T], value: object, name: str) -> T:
    if not isinstance(value, kind):
        raise _refusal(name, f"a {kind.__name__}", value)
    return value


def as_list(values: Any, name: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise _refusal(name, "a list", values)
    return list(values)


def as_pairs(values: Any, name: str) -> list[tuple[Any, Any]]:
    """The items of a mapping or a pandas Series, or a list of pairs."""
    pairs = as_list(values.items() if hasattr(values, "items") else values, name)
    try:
        return [(first, second) for first, second in pairs]
    except (TypeError, ValueError):
        raise _refusal(name, "a mapping or a list of pairs", values) from None
