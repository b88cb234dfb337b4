"""An issuer's inputs with each bond quote as a clean price or a yield, for regular settlement.

Quotes are held as they were sent, since terms and rates may come later. Each is restated on the
date and the rates of its own time, and is then carried like any other.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, tzinfo
from functools import lru_cache
from typing import Any, NamedTuple

import pricing
from pricing.incremental import regular_quote
from pricing.instruments.life import is_live
from schemas.inputs import Bond, BondQuote, Floater
from streams.repricer.currency_rates import CurrencyRates
from streams.repricer.day_plan import terms_of
from streams.repricer.discounting import discounting
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.marks.bond_trail import PastQuote, Trail
from streams.repricer.marks.quote_basis import REGULAR, quote_on
from streams.repricer.marks.rate_anchors import GOVERNMENT, RateAnchors, RateLevels

_Levels = tuple[float, float | None, float | None]  # mid, bid and ask


class _Market(NamedTuple):
    day: date
    zone: tzinfo
    rates: RateLevels
    government: RateLevels | None
    has_defaulted: bool


class _Regular(NamedTuple):
    """One bond's quote and trail, or else why it is left out."""

    quote: BondQuote | None = None
    trail: Trail = ()
    problem: str = ""


class RegularInputs:
    """One issuer's. A bond is restated again only when something that it rests on has changed."""

    def __init__(self, anchors: RateAnchors) -> None:
        self._anchors = anchors
        self._known: dict[str, tuple[tuple[object, ...], _Regular]] = {}

    def of(
        self, inputs: IssuerInputs, rates_of: Callable[[str], CurrencyRates]
    ) -> tuple[IssuerInputs, tuple[str, ...]]:
        """With a problem for each quote that cannot be restated, and so is left out."""
        if not inputs.history.has_irregular:
            return inputs, ()
        for currency in {inputs.terms.currency, *inputs.currencies}:
            self._anchors.follow(rates_of(currency))
        shared = inputs.terms.currency, inputs.event, self._anchors.revision
        regular, known, trails, problems = inputs.copy(), {}, {}, []
        for key, trail in inputs.history.trails.items():
            sent = trail, inputs.quotes[key], inputs.instruments.get(key), shared
            held = self._known.get(key)
            if held is None or held[0] != sent:
                held = sent, self._regular(inputs, key)
            known[key], found = held, held[1]
            if found.quote:
                regular.quotes[key], trails[key] = found.quote, found.trail
            else:
                del regular.quotes[key]
                problems += [f"The quote of {key} is left out: {found.problem}."] * bool(
                    found.problem
                )
        self._known = known
        regular.history.price_with(trails)
        regular.touch()
        return regular, tuple(sorted(problems))

    def _regular(self, inputs: IssuerInputs, key: str) -> _Regular:
        bond, sent, trail = (
            inputs.instruments.get(key),
            inputs.quotes[key],
            inputs.history.trails[key],
        )
        assert isinstance(sent, BondQuote)
        if all(past.quote_type in REGULAR for past in trail):
            return _Regular(sent, trail)
        if not isinstance(bond, Bond | Floater):
            return _Regular()
        found = [self._past(inputs, bond, past) for past in trail]
        if isinstance(newest := found[-1], str):
            return _Regular(problem=newest)
        levels: Any = {
            "quote_type": newest.quote_type,
            "mid": newest.level,
            "bid": newest.bid,
            "ask": newest.ask,
        }
        quote = BondQuote(ts=sent.ts, issuer=sent.issuer, id=key, **levels)
        return _Regular(quote, tuple(each for each in found if not isinstance(each, str)))

    def _past(self, inputs: IssuerInputs, bond: Bond | Floater, past: PastQuote) -> PastQuote | str:
        if past.quote_type in REGULAR:
            return past
        rules, event, government = inputs.history.rules, inputs.event, None
        currency, day = bond.currency or inputs.terms.currency, rules.day(past.time)
        if past.quote_type.startswith("g_spread_bp"):
            government = self._anchors.at(currency + GOVERNMENT, past.time)
        rates = self._anchors.at(currency, past.time)
        market = _Market(day, rules.zone, rates, government, bool(event and day > event.date))
        found = _restated(bond, past.quote_type, (past.level, past.bid, past.ask), market)
        if isinstance(found, str):
            return found
        kind = found.quote_type.value
        return past._replace(quote_type=kind, level=found.mid, bid=found.bid, ask=found.ask)


@lru_cache(maxsize=16_384)  # a bond's tick asks again for its earlier quotes
def _restated(
    bond: Bond | Floater, basis: str, levels: _Levels, market: _Market
) -> pricing.BondQuote | str:
    """Or why it cannot be, which is empty for a bond that had matured."""
    day, rates, government = market.day, market.rates, market.government
    terms = terms_of(bond, market.zone)
    assert not isinstance(terms, pricing.Cds)
    # A fixed coupon's price needs no rates, and a floater without them has no value anyway.
    discount = discounting(rates, day, market.zone).curve
    discount = discount or pricing.DiscountCurve.flat(day, 0.0, rates.currency)
    if government:
        tenors = (tenor for tenor, _ in government.tenors)
        discount = discount.with_government(dict(zip(tenors, government.rates, strict=True)))
    try:
        terms = replace(terms, flat=True) if market.has_defaulted else terms
        return regular_quote(terms, quote_on(basis, day, *levels), discount)
    except pricing.PricingError as error:
        return str(error) if is_live(terms, day, rates.currency) else ""
