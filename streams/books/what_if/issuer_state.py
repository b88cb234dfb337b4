"""All that an issuer's positions are valued on, as a value that a question can change."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, tzinfo
from functools import cached_property
from math import isnan, nan
from typing import NamedTuple

import numpy as np

import pricing
from pricing.arguments import Floats
from pricing.books import CreditMarket, SpreadShift, cash_between
from pricing.indices import NameCurve
from pricing.instruments.life import is_live
from pricing.instruments.tiers import tier_recoveries
from pricing.valuation.credit_event import value_after_default
from schemas.book_outputs import DEFAULT_BOOK
from schemas.inputs import CreditEvent, Instrument, Issuer
from schemas.topics import book_key
from streams.books.curve_reports import CurveReport
from streams.repricer.day_plan import stated_recoveries, terms_of
from streams.repricer.defaulted import final_recoveries

Rates = Callable[[str, date], pricing.DiscountCurve | None]  # by currency and valuation date


class Mark(NamedTuple):
    """What a bond keeps. Where no OAS gives its mark, it keeps `premium`: the mark's value above
    the model's, for a notional of 1. That is NaN for a bond without a mark."""

    oas_bp: float = 0.0
    premium: float = 0.0


def currency_of(position: Instrument | None, issuer: Issuer) -> str:
    return getattr(position, "currency", None) or issuer.currency


def book_of(position: Instrument, issuer: Issuer) -> str:
    return book_key(position.book or DEFAULT_BOOK, currency_of(position, issuer))


class Positions:
    """Their schedules are resolved once for each day, however often they are valued."""

    def __init__(self, messages: Iterable[Instrument], zone: tzinfo) -> None:
        self.messages = list(messages)
        self.terms = [terms_of(each, zone) for each in self.messages]
        self._live: dict[tuple[date, str], tuple[list[int], pricing.Portfolio]] = {}

    def live_on(self, day: date, currency: str) -> tuple[list[int], pricing.Portfolio]:
        if (day, currency) not in self._live:
            rows = [row for row, each in enumerate(self.terms) if is_live(each, day, currency)]
            self._live[day, currency] = rows, pricing.Portfolio([self.terms[row] for row in rows])
        return self._live[day, currency]


@dataclass(frozen=True, kw_only=True)
class IssuerState:
    """With an `event`, the `market` does not count. `terms` has the recoveries."""

    terms: Issuer
    day: date
    rates: Rates
    currencies: frozenset[str]  # of its bonds
    market: CreditMarket | None
    event: CreditEvent | None
    marks: Mapping[str, Mark]

    def _market(self) -> CreditMarket | None:
        market, stated = self.market, stated_recoveries(self.terms)
        recovery = tier_recoveries(stated)
        return market and replace(market, recovery=recovery[market.tier], recoveries=stated)

    @cached_property
    def curve(self) -> pricing.CreditCurve | None:
        """None after a default, without rates, and where no curve meets the quotes."""
        market, own = self._market(), self.terms.currency
        discount = self.rates(own, self.day)
        if self.event or market is None or discount is None:
            return None
        others = (self.rates(currency, self.day) for currency in self.currencies - {own})
        try:
            return market.curve(discount, list(filter(None, others)))
        except pricing.PricingError:
            return None

    def with_spreads(self, shift: SpreadShift) -> "IssuerState":
        market = self._market()
        if market is None or self.curve is None:
            return self
        return replace(self, market=market.shifted(shift, self.curve.discount))

    def defaulted(self, event: CreditEvent) -> "IssuerState":
        unmarked = {id: mark for id, mark in self.marks.items() if isnan(mark.premium)}
        return replace(self, event=event, marks=self.marks if self.event else unmarked)

    def has_mark(self, id: str) -> bool:
        return id in self.marks and not isnan(self.marks[id].premium)

    @property
    def is_default_free(self) -> bool:
        return self.market is not None and not self.market.quotes

    def report(self) -> CurveReport:
        """As an index sees it."""
        terms, event, curve = self.terms, self.event, self.curve
        recovery = curve.recovery if curve else nan
        if event:
            recovery = final_recoveries(terms, event)[pricing.Tier(terms.tier)]
        about = ("ok", terms.currency, self.day, None, terms.sector, recovery)
        return CurveReport(
            *about, event.date if event else None, NameCurve.of(curve) if curve else None
        )

    def values(self, positions: Positions) -> Floats:
        """At their marks. It is 0 for one that has matured, and NaN for one without a value."""
        marks = [self.marks.get(each.id, Mark()) for each in positions.messages]
        premiums = [
            m.premium * (p.notional or 0) for m, p in zip(marks, positions.terms, strict=True)
        ]
        values = np.zeros(len(marks))
        if self.event:
            event, recoveries = self.event.date, final_recoveries(self.terms, self.event)
            for row, terms in enumerate(positions.terms):
                if (terms.maturity or date.max) >= event:
                    recovery = recoveries[terms.tier or pricing.Tier(self.terms.tier)]
                    recovery = recovery if terms.recovery is None else terms.recovery
                    found = value_after_default(
                        terms, event, self.day, self.terms.currency, recovery
                    )
                    values[row] = found["pv"] + premiums[row]
            return values
        rows, portfolio = positions.live_on(self.day, self.terms.currency)
        if rows and self.curve:
            found_pv = self.curve.measure(
                portfolio, oas_bp=[marks[row].oas_bp for row in rows]
            ).mark_pv
            values[rows] = found_pv + np.take(premiums, rows)
        elif rows:
            values[rows] = nan
        return values

    def cash_until(self, positions: Positions, day: date, event: CreditEvent | None) -> Floats:
        """What leaves the positions' values by `day`, if `event` comes in between."""
        cash, event = np.zeros(len(positions.terms)), self.event or event
        for row, (message, terms) in enumerate(
            zip(positions.messages, positions.terms, strict=True)
        ):
            discount = self.rates(currency_of(message, self.terms), self.day)
            if discount and day > self.day:
                cash[row] = cash_between(terms, discount, day, event.date if event else None)
        return cash
