"""The hazard curve."""

import math
from datetime import date
from typing import Self

from numpy.typing import ArrayLike

from pricing.curves.step_curve import StepCurve, When
from pricing.errors import PricingError


class HazardCurve(StepCurve):
    """Piecewise-constant default intensity: `rates[i]` holds up to `times[i]`, the last for ever.

    >>> round(HazardCurve.flat(date(2025, 1, 2), 0.02).survival(5.0), 6)
    0.904837
    """

    def __init__(self, valuation_date: date, times: ArrayLike, rates: ArrayLike) -> None:
        super().__init__(valuation_date, times, rates)
        if (self.rates < 0).any():
            raise PricingError("a hazard rate cannot be negative")

    @classmethod
    def flat(cls, valuation_date: date, hazard: float) -> Self:
        return cls(valuation_date, [1.0], [hazard])

    def hazard(self, when: When) -> float:
        """The instantaneous hazard rate; at a node, that of the step which ends there."""
        return self._rate(when)

    def average_hazard(self, when: When) -> float:
        """`-ln S(t) / t`."""
        return self._average(when)

    def survival(self, when: When) -> float:
        """The probability `S(t)` of no default by then."""
        return math.exp(-self._integral(when))

    def default_probability(self, when: When) -> float:
        """`1 - S(t)`."""
        return -math.expm1(-self._integral(when))

    def default_density(self, when: When) -> float:
        """`h(t) S(t)`."""
        return self.hazard(when) * self.survival(when)

    def conditional_survival(self, start: When, end: When) -> float:
        """The probability of surviving to `end`, given survival to `start`."""
        return math.exp(self._integral(start) - self._integral(end))
