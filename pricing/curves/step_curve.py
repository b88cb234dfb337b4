"""A piecewise-constant rate and its integral: the shape of forward and hazard curves."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import wraps
from typing import Any, Protocol, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from pricing.arguments import DateLike, Floats, as_date, as_number, as_numbers
from pricing.conventions.dates import DAYS_PER_YEAR, years_between
from pricing.errors import PricingError

When = DateLike | float


class _OfTime(Protocol):
    @overload
    def __call__(self, when: When) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, when: Iterable[When]) -> Floats: ...


def number_or_array(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


def of_time(formula: Callable[[Any, Any], Any]) -> _OfTime:
    """Makes a formula in years a method that takes a date or a time, or an array of them."""

    @wraps(formula)
    def method(self: "StepCurve", when: Any) -> Any:
        return number_or_array(formula(self, as_times(self.valuation_date, when, "when")))

    del method.__wrapped__  # so that help() shows `when`
    return cast(_OfTime, method)


def as_times(today: date, when: Any, name: str) -> Any:
    if isinstance(when, DateLike):
        return years_between(today, as_date(when, name))
    if not isinstance(when, Iterable):
        return as_number(when, name)
    given = np.asarray(when, object if isinstance(when, list | tuple) else None)
    if given.dtype.kind in "fiu":
        return as_numbers(given, name)
    if given.dtype.kind == "M" and not np.isnat(given).any():
        return (given.astype("datetime64[D]") - np.datetime64(today)).astype(float) / DAYS_PER_YEAR
    return np.array([as_times(today, each, name) for each in given.flat]).reshape(given.shape)


class StepCurve:
    """`rates[i]` holds up to `times[i]`. The first runs back, and the last runs on.

    Methods take a date, a time in ACT/365F years from the valuation date, or an array of either.
    """

    def __init__(self, valuation_date: DateLike, times: ArrayLike, rates: ArrayLike) -> None:
        self.valuation_date = as_date(valuation_date, "valuation_date")
        self.times: Floats = np.array(as_times(self.valuation_date, times, "times"))
        self.rates = as_numbers(rates, "rates")
        if self.times.ndim != 1 or self.times.shape != self.rates.shape or not self.times.size:
            raise PricingError("a curve needs one rate for each time, and at least one")
        self._integrals = np.cumsum(self.rates * _widths(self.times))
        self.times.flags.writeable = self.rates.flags.writeable = False

    @of_time
    def time(self, time: Any) -> Any:
        """In ACT/365F years from the valuation date."""
        return time

    def _step(self, time: Any) -> Any:
        return self.times[:-1].searchsorted(time)

    def _rate(self, time: Any) -> Any:
        return self.rates[self._step(time)]

    def _integral(self, time: Any) -> Any:
        step = self._step(time)
        return self._integrals[step] + self.rates[step] * (time - self.times[step])

    def _average(self, time: Any) -> Any:
        return np.where(time == 0, self.rates[0], self._integral(time) / (time + (time == 0)))

    def _sketch(self) -> str:
        """The average rate to a few times that the curve reaches."""
        years = [each for each in (1, 5, 10, 30) if each < self.times[-1] + 1]
        return ", ".join(f"{each}Y {self._average(each):.3%}" for each in years)


def _widths(times: Floats) -> Floats:
    widths = times.copy()
    widths[1:] -= times[:-1]
    if not (widths > 0).all():
        raise PricingError("a curve's dates must increase, starting after the valuation date")
    return widths


def step_rates(times: ArrayLike, integrals: ArrayLike) -> Any:
    """The constant rates whose integral from zero takes the given values. Works on columns too."""
    widths = _widths(np.asarray(times, dtype=np.float64))
    return (np.diff(np.asarray(integrals), axis=0, prepend=0.0).T / widths).T
