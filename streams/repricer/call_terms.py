"""Completes the terms of bonds with options: the issuer's volatility, and calls that are missing.

The market says which calls are usual where there is no rating, and which of them cannot be.
Only quotes that have not leapt count here, so that no suspect tick changes a bond's terms.
"""

import math
from copy import copy
from dataclasses import replace
from datetime import date, tzinfo
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import pricing
from pricing.conventions.dates import DAYS_PER_YEAR
from pricing.instruments import usual_calls
from pricing.instruments.ratings import is_high_yield
from schemas.inputs import Bond, Call, Cds, Instrument
from streams.repricer.day_plan import terms_of
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.marks.bond_trail import candidates

# Without a rating, an issuer is high yield from these spreads. Bonds pay more than CDS. Original
# terms of six and of eight years are rare in investment grade, and so need less of a spread.
_HIGH_YIELD_CDS_BP = 150.0
_HIGH_YIELD_BONDS_BP = 200.0
_BY_TERM_BONDS_BP = 130.0
_HIGH_YIELD_TERMS = ((5.6, 6.5), (7.4, 9.2))
_INVESTMENT_GRADE, _BY_TERM, _HIGH_YIELD = range(3)
_LEAST_SPREAD_PCT = 1.0  # over the two-year rate, that a high-yield bond pays until its call


class _Undated(NamedTuple):
    """A bond that is only called callable."""

    calls: list[pricing.Call]  # if it is high yield
    least_grade: int  # of the issuer, at which it is
    coupon_pct: float


@lru_cache(maxsize=4096)
def _rate_pct(discount: pricing.DiscountCurve, years: int) -> float:
    return 100 * discount.zero_rate(years)


def _spread_bp(bond: Bond, quote_type: str, level: float, years: float, rate_pct: float) -> float:
    """Roughly, and to maturity. That yield lies between a yield to worst and a higher coupon."""
    if "spread" in quote_type:
        return level
    if "price" in quote_type:
        return 1e4 * (bond.coupon_pct + (100 - level) / years) / (40 + 0.6 * level) - 100 * rate_pct
    return 100 * (max(level, (level + bond.coupon_pct) / 2) - rate_pct)


def _grade(inputs: IssuerInputs, discount: pricing.DiscountCurve) -> int:
    lead_bp = inputs.history.tenors.levels.lead_bp
    if lead_bp < math.inf:
        return _HIGH_YIELD if lead_bp >= _HIGH_YIELD_CDS_BP else _INVESTMENT_GRADE
    spreads = []
    for id, trail in inputs.history.trails.items():
        if isinstance(bond := inputs.instruments.get(id), Bond) and bond.maturity:
            years, quote = (
                (bond.maturity - discount.valuation_date).days / DAYS_PER_YEAR,
                candidates(trail)[0],
            )
            if 0 < years <= usual_calls.LONGEST_HIGH_YIELD_YEARS:
                rate_pct = _rate_pct(discount, math.ceil(years))
                spreads.append(_spread_bp(bond, quote.quote_type, quote.level, years, rate_pct))
    spread = median(spreads) if spreads else 0.0
    return (spread >= _BY_TERM_BONDS_BP) + (spread >= _HIGH_YIELD_BONDS_BP)


def _undated(bond: Bond, inputs: IssuerInputs, today: date, zone: tzinfo) -> _Undated | None:
    terms = terms_of(replace(bond, tier=bond.tier or inputs.terms.tier), zone)
    if not (isinstance(terms, pricing.Bond) and bond.maturity and usual_calls.lacks_calls(terms)):
        return None
    calls = usual_calls.high_yield_calls(terms, today)
    if rating := bond.rating or inputs.terms.rating:
        return _Undated(calls * is_high_yield(rating), _INVESTMENT_GRADE, bond.coupon_pct)
    term = (bond.maturity - (bond.accrual_start or bond.maturity)).days / DAYS_PER_YEAR
    is_telling = any(low <= term <= high for low, high in _HIGH_YIELD_TERMS)
    return _Undated(calls, _BY_TERM if is_telling else _HIGH_YIELD, bond.coupon_pct)


class CallTerms:
    """It remembers its last answer, since most ticks leave that as it is."""

    def __init__(self) -> None:
        self._asked: object = None
        self._undated: dict[str, _Undated] = {}
        self._first_calls: dict[str, date] | None = None
        self._instruments: dict[str, Instrument] = {}

    def completed(self, inputs: IssuerInputs, discount: pricing.DiscountCurve) -> IssuerInputs:
        today, zone = discount.valuation_date, inputs.history.rules.zone
        if (today, inputs.terms, inputs.instruments) != self._asked:
            self._asked, self._first_calls = (today, inputs.terms, dict(inputs.instruments)), None
            named = (e for e in inputs.instruments.values() if isinstance(e, Bond) and e.features)
            found = {each.id: _undated(each, inputs, today, zone) for each in named}
            self._undated = {id: each for id, each in found.items() if each}
        grade = _INVESTMENT_GRADE
        if any(each.least_grade and each.calls for each in self._undated.values()):
            grade = _grade(inputs, discount)
        first_calls = {
            id: self._first_call(id, inputs, discount)
            for id, each in self._undated.items()
            if each.calls and grade >= each.least_grade
        }
        if first_calls != self._first_calls:
            self._first_calls = first_calls
            self._instruments = {
                id: self._completed(each, inputs, first_calls.get(id))
                for id, each in inputs.instruments.items()
            }
        completed = copy(inputs)
        completed.instruments, completed.first_calls = self._instruments, self._first_calls or {}
        return completed

    def _first_call(self, id: str, inputs: IssuerInputs, discount: pricing.DiscountCurve) -> date:
        bond, trail = self._undated[id], inputs.history.trails.get(id)
        if not trail or "price" not in (quote := candidates(trail)[0]).quote_type:
            return date.min
        day = inputs.history.rules.day(quote.time)
        excess = bond.coupon_pct - _rate_pct(discount, 2) - _LEAST_SPREAD_PCT
        return usual_calls.earliest_call(bond.calls, quote.level, day, excess)

    def _completed(self, terms: Instrument, inputs: IssuerInputs, first: date | None) -> Instrument:
        if isinstance(terms, Cds) or not (terms.calls or terms.puts or terms.features):
            return terms
        if terms.volatility_bp is None:
            terms = replace(terms, volatility_bp=inputs.terms.volatility_bp)
        if terms.id not in self._undated:
            return replace(terms, tier=terms.tier or inputs.terms.tier)
        calls = usual_calls.not_before(self._undated[terms.id].calls, first) if first else []
        assumed = tuple(
            Call(date=day, price=price) for day, price in calls if day < (terms.maturity or day)
        )
        features = (*terms.features, usual_calls.ASSUMED_CALLS)
        rating = terms.rating or inputs.terms.rating
        return replace(terms, calls=assumed, features=features, rating=rating)
