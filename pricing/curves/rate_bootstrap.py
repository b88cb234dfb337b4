"""Deposits and swaps to piecewise-constant forward rates, and how those move with the quotes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

import numpy as np

from pricing.arguments import Floats, as_instance, as_number
from pricing.conventions.calendars import WEEKENDS
from pricing.conventions.currencies import RATE_CONVENTIONS
from pricing.conventions.dates import add_months, add_tenor, split_tenor, years_between
from pricing.conventions.daycount import year_fraction
from pricing.errors import PricingError

RateInstrument = Literal["ois", "deposit", "swap", "government"]
_INSTRUMENTS = get_args(RateInstrument)
_MAX_ITERATIONS = 50
_MAX_FORWARD = 5.0


@dataclass(frozen=True, slots=True)
class RateQuote:
    """A par rate. `deposit` and `swap` are the instruments of the LIBOR-era curve.

    A `government` par yield only serves G-spreads, and never discounts.
    """

    tenor: str
    rate_pct: float
    instrument: RateInstrument = "ois"

    def __post_init__(self) -> None:
        split_tenor(as_instance(str, self.tenor, "tenor"))
        object.__setattr__(self, "rate_pct", as_number(self.rate_pct, "rate_pct"))
        if self.instrument not in _INSTRUMENTS:
            known = ", ".join(_INSTRUMENTS)
            raise PricingError(f"instrument must be one of {known}, not {self.instrument!r}")


class UnmetRateError(PricingError):
    """No forward rate makes this quote a par rate."""

    def __init__(self, quote: RateQuote, cause: str) -> None:
        super().__init__(f"the {quote.tenor} rate of {quote.rate_pct:g}% {cause}")
        self.quote = quote


class ForwardRates(NamedTuple):
    quotes: tuple[RateQuote, ...]  # in order of maturity
    times: Floats
    forwards: Floats
    jacobian: Floats  # d forward[i] / d quote[j]


@lru_cache(maxsize=1024)
def _fixed_leg(
    today: date, currency: str, tenor: str, instrument: RateInstrument
) -> tuple[Floats, Floats]:
    """The times of spot and of each payment, and the accrual fraction paid at each."""
    rules = RATE_CONVENTIONS[currency]
    spot = WEEKENDS.add_business_days(today, rules.spot_lag)
    months, _ = split_tenor(tenor)
    if months and instrument != "deposit":
        step = rules.swap_months if instrument == "swap" else 12
        ends = [add_months(spot, count) for count in reversed(range(months, 0, -step))]
    else:
        ends = [add_tenor(spot, tenor)]
    adjust = WEEKENDS.modified_following if months else WEEKENDS.following
    dates = [spot, *map(adjust, ends)]
    if dates[-1] <= spot:
        raise PricingError(f"rate tenor {tenor!r} has no length")
    day_count = getattr(rules, instrument)
    fractions = [0.0, *(year_fraction(day_count, *period) for period in pairwise(dates))]
    return np.array([years_between(today, day) for day in dates]), np.array(fractions)


def bootstrap_forwards(today: date, currency: str, quotes: Sequence[RateQuote]) -> ForwardRates:
    if currency not in RATE_CONVENTIONS:
        raise PricingError(
            f"no swap conventions for {currency!r} (known: {', '.join(RATE_CONVENTIONS)}); "
            "give discount factors instead"
        )
    if not quotes:
        raise PricingError("a discount curve needs at least one rate")
    legs = sorted(
        ((quote, *_fixed_leg(today, currency, quote.tenor, quote.instrument)) for quote in quotes),
        key=lambda leg: float(leg[1][-1]),
    )
    nodes = np.array([times[-1] for _, times, _ in legs])
    widths = np.diff(nodes, prepend=0.0)
    forwards = np.zeros(len(legs))
    jacobian = np.zeros((len(legs), len(legs)))
    for k, (quote, times, fractions) in enumerate(legs):
        if widths[k] == 0:
            raise UnmetRateError(quote, f"has the same maturity as {legs[k - 1][0].tenor}")
        overlaps = np.clip(times[:, None] - (nodes - widths), 0.0, widths)
        flows = quote.rate_pct / 100 * fractions
        flows[0] -= 1.0
        flows[-1] += 1.0
        known = np.exp(-overlaps @ forwards)
        forwards[k] = _par_forward(quote, flows * known, overlaps[:, k])
        discounts = known * np.exp(-forwards[k] * overlaps[:, k])
        exposure = (flows * discounts) @ overlaps
        jacobian[k, k] = fractions @ discounts
        jacobian[k] = (jacobian[k] - exposure[:k] @ jacobian[:k]) / exposure[k]
    return ForwardRates(tuple(leg[0] for leg in legs), nodes, forwards, jacobian)


def _par_forward(quote: RateQuote, values: Floats, overlaps: Floats) -> float:
    forward = 0.0
    with np.errstate(all="ignore"):
        for _ in range(_MAX_ITERATIONS):
            discounted = values * np.exp(-forward * overlaps)
            step = float(discounted.sum() / (discounted @ overlaps))
            forward += step
            if not abs(forward) < _MAX_FORWARD:
                break
            if abs(step) < 1e-10:
                return forward
    raise UnmetRateError(quote, "cannot be met by any forward rate, given the shorter tenors")
