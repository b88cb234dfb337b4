"""An issuer's inputs with each bond quote as a clean price or a yield, for regular settlement.

Quotes are held as they were sent, since terms and rates may come later. Each is restated on the
date and the rates of its own time, and is then carried like any other.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, tzinfo
from functools import lru_cache
from typing import NamedTuple

import pricing
from pricing.incremental import regular_quote
from pricing.instruments.life import is_live
from schemas.inputs import Bond, BondQuote, Floater
from streams.repricer.currency_rates import CurrencyRates
from streams.repricer.day_plan import terms_of
from streams.repricer.discounting import discounting
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.marks.bond_trail import PastQuote
from streams.repricer.marks.quote_basis import REGULAR, basis_of, quote_on
from streams.repricer.marks.rate_anchors import GOVERNMENT, RateAnchors, RateLevels

_Levels = tuple[float, float | None, float | None]  # mid, bid and ask


class _Market(NamedTuple):
    day: date
    zone: tzinfo
    rates: RateLevels
    government: RateLevels | None
    has_defaulted: bool


def regular_inputs(
    inputs: IssuerInputs, anchors: RateAnchors, rates_of: Callable[[str], CurrencyRates]
) -> tuple[IssuerInputs, tuple[str, ...]]:
    """With a problem for each quote that cannot be restated, and so is left out."""
    if not inputs.history.has_irregular:
        return inputs, ()
    rules, event = inputs.history.rules, inputs.event

    def restated(bond: Bond | Floater, past: PastQuote, levels: _Levels) -> pricing.BondQuote | str:
        currency, day = bond.currency or inputs.terms.currency, rules.day(past.time)
        anchors.follow(rates_of(currency))
        rates, government = anchors.at(currency, past.time), None
        if past.quote_type.startswith("g_spread_bp"):
            government = anchors.at(currency + GOVERNMENT, past.time)
        market = _Market(day, rules.zone, rates, government, bool(event and day > event.date))
        return _restated(bond, past.quote_type, levels, market)

    regular, trails, problems = inputs.copy(), dict(inputs.history.trails), []
    for key, trail in inputs.history.trails.items():
        if all(past.quote_type in REGULAR for past in trail):
            continue
        bond, quote = inputs.instruments.get(key), inputs.quotes[key]
        del regular.quotes[key], trails[key]
        if not (isinstance(bond, Bond | Floater) and isinstance(quote, BondQuote)):
            continue
        newest = restated(bond, trail[-1], (quote.level, quote.bid, quote.ask))
        if isinstance(newest, str):
            problems += [f"The quote of {key} is left out: {newest}."] if newest else []
            continue
        regular.quotes[key] = quote if basis_of(quote) in REGULAR else _message(quote, newest)
        found = [
            *(restated(bond, past, (past.level, past.bid, past.ask)) for past in trail[:-1]),
            newest,
        ]
        trails[key] = tuple(
            past._replace(
                quote_type=each.quote_type.value, level=each.mid, bid=each.bid, ask=each.ask
            )
            for past, each in zip(trail, found, strict=True)
            if not isinstance(each, str)
        )
    regular.history.hold(trails)
    regular.touch()
    return regular, tuple(sorted(problems))


@lru_cache(maxsize=65_536)  # every reprice of an issuer asks again for all of its quotes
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


@lru_cache(maxsize=65_536)  # a valuation knows an unchanged quote by its identity
def _message(sent: BondQuote, regular: pricing.BondQuote) -> BondQuote:
    levels = {side: getattr(regular, side) for side in ("quote_type", "mid", "bid", "ask")}
    return BondQuote(ts=sent.ts, issuer=sent.issuer, id=sent.id, **levels)
