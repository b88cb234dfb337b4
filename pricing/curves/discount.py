"""The risk-free discount curve."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pricing import arguments
from pricing.arguments import DateLike, Floats, as_currency, as_date, as_number, as_numbers
from pricing.conventions.currencies import RATE_CONVENTIONS, deposit_days, government_frequency
from pricing.conventions.dates import add_tenor
from pricing.curves.rate_bootstrap import RateInstrument, RateQuote, bootstrap_forwards
from pricing.curves.step_curve import StepCurve, When, as_times, of_time, step_rates
from pricing.errors import PricingError
from pricing.kernels.tables import BENCHMARK, RATE_NODE, Rates, Table

KEY_RATE_TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")

RateQuotes = Mapping[str, float] | Iterable[RateQuote]


def _listed(quotes: Any, instrument: RateInstrument) -> list[RateQuote]:
    if hasattr(quotes, "items"):
        return [
            RateQuote(tenor, as_number(rate, f"quotes[{tenor!r}]"), instrument)
            for tenor, rate in quotes.items()
        ]
    listed = arguments.as_list(quotes, "quotes")
    return [arguments.as_instance(RateQuote, each, "each of quotes") for each in listed]


class DiscountCurve(StepCurve):
    """Piecewise-constant forward rates: `rates[i]` holds up to `times[i]`, the last for ever.

    Rate risk is measured against the quotes that built the curve. A curve given as numbers has
    no quotes, so its risk is against continuous zero rates at the usual key tenors.

    >>> curve = DiscountCurve.from_quotes("2024-12-13", "USD", {"1Y": 4.19, "5Y": 3.92})
    >>> round(curve.discount("2029-12-17"), 6)
    0.822695
    """

    def __init__(
        self, valuation_date: DateLike, times: ArrayLike, rates: ArrayLike, currency: str = "USD"
    ) -> None:
        super().__init__(valuation_date, times, rates)
        self.currency = as_currency(currency, "currency")
        self.tenors: tuple[str, ...] = KEY_RATE_TENORS
        self._quotes: Sequence[RateQuote] = ()
        self._government: Sequence[RateQuote] = ()
        self._quote_jacobian: Floats | None = None

    @classmethod
    def from_quotes(cls, valuation_date: DateLike, currency: str, quotes: RateQuotes) -> Self:
        """Bootstrap from OIS rates in percent by tenor, or from `RateQuote`s of any instrument."""
        today, listed = as_date(valuation_date, "valuation_date"), _listed(quotes, "ois")
        discounting = [quote for quote in listed if quote.instrument != "government"]
        solved = bootstrap_forwards(today, as_currency(currency, "currency"), discounting)
        curve = cls(today, solved.times, solved.forwards, currency)
        curve.tenors = tuple(quote.tenor for quote in solved.quotes)
        curve._quotes, curve._quote_jacobian = solved.quotes, solved.jacobian
        curve._government = [quote for quote in listed if quote.instrument == "government"]
        return curve

    @classmethod
    def from_discount_factors(
        cls,
        valuation_date: DateLike,
        currency: str,
        dates: Sequence[When],
        discount_factors: Sequence[float],
    ) -> Self:
        """Log-linear through the given factors, from 1 on the valuation date."""
        times = np.atleast_1d(as_times(as_date(valuation_date, "valuation_date"), dates, "dates"))
        factors = np.atleast_1d(as_numbers(discount_factors, "discount_factors"))
        if len(times) != len(factors):
            raise PricingError(f"{len(times)} dates but {len(factors)} discount factors")
        if not (factors > 0).all():
            raise PricingError("discount factors must be positive")
        return cls(valuation_date, times, step_rates(times, -np.log(factors)), currency)

    @classmethod
    def flat(cls, valuation_date: DateLike, rate: float, currency: str = "USD") -> Self:
        """One continuously compounded ACT/365F rate, as a decimal."""
        return cls(valuation_date, [1.0], [as_number(rate, "rate")], currency)

    def __repr__(self) -> str:
        about = f"{self.currency} on {self.valuation_date}"
        return f"<DiscountCurve {about}: zero rates {self._sketch()}>"

    def with_government(self, quotes: RateQuotes) -> Self:
        """The same curve, with par yields in percent that G-spreads are measured against."""
        curve = copy.copy(self)
        curve._government = _listed(quotes, "government")
        vars(curve).pop("_arrays", None)
        return curve

    def rolled_to(self, valuation_date: DateLike) -> "DiscountCurve":
        """The same forward rates, seen from another day."""
        today = as_date(valuation_date, "valuation_date")
        times = (self.times * 365 - (today - self.valuation_date).days).round(9) / 365
        ahead = times > 0
        if ahead.any():
            rolled = DiscountCurve(today, times[ahead], self.rates[ahead], self.currency)
        else:
            rolled = DiscountCurve.flat(today, float(self.rates[-1]), self.currency)
        rolled._government = self._government
        return rolled

    @of_time
    def discount(self, time: Any) -> Any:
        return np.exp(-self._integral(time))

    @of_time
    def forward(self, time: Any) -> Any:
        """The instantaneous forward rate; at a node, that of the step which ends there."""
        return self._rate(time)

    @of_time
    def zero_rate(self, time: Any) -> Any:
        """Continuously compounded, ACT/365F."""
        return self._average(time)

    @cached_property
    def _key_rates(self) -> tuple[Floats, Floats]:
        times = np.array([self._time_of(tenor) for tenor in self.tenors])
        quoted = np.array([quote.rate_pct / 100 for quote in self._quotes])
        return times, quoted if self._quotes else self._average(times)

    @of_time
    def key_rate(self, time: Any) -> Any:
        """The rates that risk is measured against, joined by straight lines and flat past them."""
        return np.interp(time, *self._key_rates)

    def shifted(self, bp: float) -> "DiscountCurve":
        """With every quote higher by `bp`, or every zero rate where it has no quotes."""
        today, bp = self.valuation_date, as_number(bp, "bp")
        if self._quotes:
            moved = [replace(quote, rate_pct=quote.rate_pct + bp / 100) for quote in self._quotes]
            curve = DiscountCurve.from_quotes(today, self.currency, moved)
        else:
            curve = DiscountCurve(today, self.times, self.rates + bp / 1e4, self.currency)
        curve._government = self._government
        return curve

    def _time_of(self, tenor: str) -> float:
        return self.time(add_tenor(self.valuation_date, tenor))

    def _benchmarks(self) -> Table:
        frequency = 1
        if self._quotes and self._quotes[-1].instrument != "ois":
            frequency = 12 // RATE_CONVENTIONS[self.currency].swap_months
        sets = ((self._quotes, frequency), (self._government, government_frequency(self.currency)))
        rows = [
            (self._time_of(quote.tenor), quote.rate_pct / 100, compounding, is_government)
            for is_government, (quotes, compounding) in enumerate(sets)
            for quote in quotes
        ]
        return np.array(sorted(rows), BENCHMARK)

    @cached_property
    def _arrays(self) -> Rates:
        jacobian = self._quote_jacobian
        if jacobian is None:
            keys = [self._time_of(tenor) for tenor in self.tenors]
            shifts = np.array([np.interp(self.times, keys, unit) for unit in np.eye(len(keys))])
            jacobian = np.ascontiguousarray(step_rates(self.times, (shifts * self.times).T))
        nodes = np.column_stack((self.times, self.rates, jacobian.sum(axis=1)))
        return Rates(
            np.frombuffer(nodes, RATE_NODE),
            jacobian,
            self._benchmarks(),
            deposit_days(self.currency),
        )


# For a currency without rates: all that depends on them comes out as NaN.
NO_RATES = Rates(
    np.array([(1.0, np.nan, np.nan)], RATE_NODE), np.zeros((1, 0)), np.zeros(0, BENCHMARK), 360.0
)
