"""The hazard curve."""

from collections.abc import Iterable
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from pricing.arguments import DateLike, Floats, as_number
from pricing.curves.step_curve import StepCurve, When, as_times, number_or_array, of_time
from pricing.errors import PricingError


class HazardCurve(StepCurve):
    """Piecewise-constant default intensity: `rates[i]` holds up to `times[i]`, the last for ever.

    >>> round(HazardCurve.flat("2025-01-02", 0.02).survival(5.0), 6)
    0.904837
    """

    def __init__(self, valuation_date: DateLike, times: ArrayLike, rates: ArrayLike) -> None:
        super().__init__(valuation_date, times, rates)
        if (self.rates < 0).any():
            raise PricingError("a hazard rate cannot be negative")

    @classmethod
    def flat(cls, valuation_date: DateLike, hazard: float) -> Self:
        return cls(valuation_date, [1.0], [as_number(hazard, "hazard")])

    def __repr__(self) -> str:
        return f"<HazardCurve on {self.valuation_date}: average hazard {self._sketch()}>"

    @of_time
    def hazard(self, time: Any) -> Any:
        """The instantaneous hazard rate; at a node, that of the step which ends there."""
        return self._rate(time)

    @of_time
    def average_hazard(self, time: Any) -> Any:
        """`-ln S(t) / t`."""
        return self._average(time)

    @of_time
    def survival(self, time: Any) -> Any:
        """The probability `S(t)` of no default by then."""
        return np.exp(-self._integral(time))

    @of_time
    def default_probability(self, time: Any) -> Any:
        """`1 - S(t)`."""
        return -np.expm1(-self._integral(time))

    @of_time
    def default_density(self, time: Any) -> Any:
        """`h(t) S(t)`."""
        return self._rate(time) * np.exp(-self._integral(time))

    @overload
    def conditional_survival(self, start: When, end: When) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def conditional_survival(self, start: When | Iterable[When], end: Iterable[When]) -> Floats: ...
    def conditional_survival(self, start: Any, end: Any) -> Any:
        """The probability of surviving to `end`, given survival to `start`."""
        today = self.valuation_date
        since, until = as_times(today, start, "start"), as_times(today, end, "end")
        return number_or_array(np.exp(self._integral(since) - self._integral(until)))
