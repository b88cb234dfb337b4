"""A piecewise-constant rate and its integral: the shape of forward and hazard curves."""

from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.conventions.dates import years_between
from pricing.errors import PricingError

Floats = NDArray[np.float64]
When = date | float


class StepCurve:
    """`rates[i]` holds up to `times[i]`. The first runs back, and the last runs on.

    Methods take a date, or a time in ACT/365F years from the valuation date.
    """

    def __init__(self, valuation_date: date, times: ArrayLike, rates: ArrayLike) -> None:
        self.valuation_date = valuation_date
        self.times: Floats = np.array(times, dtype=np.float64)
        self.rates: Floats = np.array(rates, dtype=np.float64)
        if self.times.ndim != 1 or self.times.shape != self.rates.shape or not self.times.size:
            raise PricingError("a curve needs one rate for each time, and at least one")
        widths = np.diff(self.times, prepend=0.0)
        if not (widths > 0).all():
            raise PricingError("a curve's dates must increase, starting after the valuation date")
        if not np.isfinite(self.rates).all():
            raise PricingError("a curve's rates must be finite")
        self._integrals = np.cumsum(self.rates * widths)
        self.times.flags.writeable = self.rates.flags.writeable = False

    def time(self, when: When) -> float:
        return years_between(self.valuation_date, when) if isinstance(when, date) else when

    def _step(self, time: float) -> int:
        return min(int(np.searchsorted(self.times, time)), len(self.times) - 1)

    def _rate(self, when: When) -> float:
        return float(self.rates[self._step(self.time(when))])

    def _integral(self, when: When) -> float:
        time = self.time(when)
        step = self._step(time)
        return float(self._integrals[step] + self.rates[step] * (time - self.times[step]))

    def _average(self, when: When) -> float:
        time = self.time(when)
        return self._integral(time) / time if time else self._rate(0.0)


def step_rates(times: ArrayLike, integrals: ArrayLike) -> Any:
    """The constant rates whose integral from zero takes the given values. Works on columns too."""
    widths = np.diff(np.asarray(times, dtype=np.float64), prepend=0.0)
    if not (widths > 0).all():
        raise PricingError("a curve's dates must increase, starting after the valuation date")
    return (np.diff(np.asarray(integrals), axis=0, prepend=0.0).T / widths).T
