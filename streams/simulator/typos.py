"""Ticks with a slipped decimal point."""

from dataclasses import replace
from random import Random

from schemas.inputs import BondQuote, Quote, RateQuote
from streams.simulator.planted import MistypedTick


class Typist:
    """Mistypes a share of the quotes, but never two in a row of one instrument."""

    def __init__(self, random: Random, share: float) -> None:
        self._random, self._share = random, share
        self._uncorrected: set[tuple[str, str]] = set()
        self.mistyped: list[MistypedTick] = []

    def typed(self, quote: Quote | RateQuote, time: float) -> Quote | RateQuote:
        is_slip = self._random.random() < self._share
        if not (is_slip or self._uncorrected):
            return quote
        name = _name(quote)
        if not is_slip or name in self._uncorrected:
            self._uncorrected.discard(name)
            return quote
        self._uncorrected.add(name)
        self.mistyped.append(MistypedTick(*name, time))
        if isinstance(quote, RateQuote):
            return replace(quote, rate_pct=round(10 * quote.rate_pct, 3))
        # A price ten times too high would be refused, and never reach the repricer.
        factor = 0.1 if isinstance(quote, BondQuote) else self._random.choice((0.1, 10))
        return replace(quote, mid=round(factor * quote.level, 4), bid=None, ask=None)


def _name(quote: Quote | RateQuote) -> tuple[str, str]:
    if isinstance(quote, RateQuote):
        return quote.currency, quote.tenor
    if isinstance(quote, BondQuote):
        return quote.issuer, quote.id
    return quote.issuer, ":".join(filter(None, (quote.tenor, quote.tier)))
