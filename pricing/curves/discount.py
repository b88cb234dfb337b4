"""The risk-free discount curve."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pricing.conventions.dates import add_tenor, years_between
from pricing.curves.rate_bootstrap import RateQuote, bootstrap_forwards
from pricing.curves.step_curve import Floats, StepCurve, When, step_rates
from pricing.errors import PricingError
from pricing.kernels.tables import Rates

KEY_RATE_TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")


class DiscountCurve(StepCurve):
    """Piecewise-constant forward rates: `rates[i]` holds up to `times[i]`, the last for ever.

    Rate risk is measured against the quotes that built the curve. A curve given as numbers has
    no quotes, so its risk is against continuous zero rates at the usual key tenors.

    >>> curve = DiscountCurve.from_quotes(date(2024, 12, 13), "USD", {"1Y": 4.19, "5Y": 3.92})
    >>> round(curve.discount(date(2029, 12, 17)), 6)
    0.822695
    """

    def __init__(
        self, valuation_date: date, times: ArrayLike, rates: ArrayLike, currency: str = "USD"
    ) -> None:
        super().__init__(valuation_date, times, rates)
        self.currency = currency
        self.tenors: tuple[str, ...] = KEY_RATE_TENORS
        self._quotes: list[RateQuote] = []
        self._quote_jacobian: Floats | None = None

    @classmethod
    def from_quotes(
        cls, valuation_date: date, currency: str, quotes: Mapping[str, float] | Iterable[RateQuote]
    ) -> Self:
        """Bootstrap from OIS rates in percent by tenor, or from `RateQuote`s of any instrument."""
        if isinstance(quotes, Mapping):
            quotes = [RateQuote(tenor, rate) for tenor, rate in quotes.items()]
        listed = list(quotes)
        solved = bootstrap_forwards(valuation_date, currency, listed)
        curve = cls(valuation_date, solved.times, solved.forwards, currency)
        curve.tenors, curve._quotes, curve._quote_jacobian = solved.tenors, listed, solved.jacobian
        return curve

    @classmethod
    def from_discount_factors(
        cls,
        valuation_date: date,
        currency: str,
        dates: Sequence[When],
        discount_factors: Sequence[float],
    ) -> Self:
        """Log-linear through the given factors, from 1 on the valuation date."""
        if len(dates) != len(discount_factors):
            raise PricingError(f"{len(dates)} dates but {len(discount_factors)} discount factors")
        if not all(factor > 0 for factor in discount_factors):
            raise PricingError("discount factors must be positive")
        times = [years_between(valuation_date, d) if isinstance(d, date) else d for d in dates]
        return cls(valuation_date, times, step_rates(times, -np.log(discount_factors)), currency)

    @classmethod
    def flat(cls, valuation_date: date, rate: float, currency: str = "USD") -> Self:
        """One continuously compounded ACT/365F rate, as a decimal."""
        return cls(valuation_date, [1.0], [rate], currency)

    def rolled_to(self, valuation_date: date) -> "DiscountCurve":
        """The same forward rates, seen from another day."""
        days = (valuation_date - self.valuation_date).days
        times = (self.times * 365 - days).round(9) / 365
        ahead = times > 0
        if not ahead.any():
            return DiscountCurve.flat(valuation_date, float(self.rates[-1]), self.currency)
        return DiscountCurve(valuation_date, times[ahead], self.rates[ahead], self.currency)

    def discount(self, when: When) -> float:
        return math.exp(-self._integral(when))

    def forward(self, when: When) -> float:
        """The instantaneous forward rate; at a node, that of the step which ends there."""
        return self._rate(when)

    def zero_rate(self, when: When) -> float:
        """Continuously compounded, ACT/365F."""
        return self._average(when)

    def _raised_one_bp(self) -> "DiscountCurve":
        if not self._quotes:
            return DiscountCurve(self.valuation_date, self.times, self.rates + 1e-4, self.currency)
        raised = [replace(quote, rate_pct=quote.rate_pct + 0.01) for quote in self._quotes]
        return DiscountCurve.from_quotes(self.valuation_date, self.currency, raised)

    @cached_property
    def _arrays(self) -> Rates:
        jacobian = self._quote_jacobian
        if jacobian is None:
            keys = [self.time(add_tenor(self.valuation_date, tenor)) for tenor in self.tenors]
            shifts = np.array([np.interp(self.times, keys, unit) for unit in np.eye(len(keys))])
            jacobian = np.ascontiguousarray(step_rates(self.times, (shifts * self.times).T))
        return Rates(self.times.copy(), self.rates.copy(), jacobian.sum(axis=1), jacobian)
