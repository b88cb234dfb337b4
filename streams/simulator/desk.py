"""An index of the high-grade dollar issuers, and two books that hold the positions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from random import Random

from pricing import cds_maturity
from schemas.index_inputs import Constituent, Index, IndexCds, IndexQuote
from schemas.inputs import Instrument, Reference
from streams.simulator.factors import Factor
from streams.simulator.quoted import Credit
from streams.simulator.universe import HIGH_YIELD_BP, LEAD_TENOR

_INDEX, _MOST_NAMES, _YEARS = "SIM-IG", 125, {"3Y": 3, "5Y": 5, "7Y": 7, "10Y": 10}
_BOOKS, _HEDGE_NOTIONAL = ("core", "trading"), 25e6
_USUAL_SKEW_BP, _SKEW_BP, _HALF_BID_ASK_BP = -1.0, 0.8, 0.25
_LOSS = 0.6


class Desk:
    def __init__(self, random: Random, credits: Sequence[Credit], today: date) -> None:
        self._today, self._skew = today, Factor(random, _SKEW_BP)
        self._names = list(filter(_is_eligible, credits))[:_MOST_NAMES]
        tickers = (credit.opening.issuer.issuer for credit in credits)
        self._books = {ticker: _BOOKS[n % len(_BOOKS)] for n, ticker in enumerate(tickers)}

    def booked(self, definition: Reference) -> Reference:
        if isinstance(definition, Instrument) and definition.notional:
            return replace(definition, book=self._books[definition.issuer])
        return definition

    def definitions(self) -> Iterator[Index | IndexCds]:
        names = tuple(Constituent(issuer=each.opening.issuer.issuer) for each in self._names)
        maturities = {tenor: cds_maturity(self._today, tenor) for tenor in _YEARS}
        yield Index(index=_INDEX, coupon_bp=100, maturities=maturities, constituents=names)
        yield IndexCds(
            index=_INDEX,
            id=f"{_INDEX} hedge",
            tenor=LEAD_TENOR,
            side="buy",
            notional=_HEDGE_NOTIONAL,
            book=_BOOKS[0],
        )

    def quotes(self, time: float, ts: datetime) -> Iterator[IndexQuote]:
        """The names' mean spread, each weighted by its survival to half way, and a skew."""
        moves = [(name.opening, math.exp(name.move(time))) for name in self._names]
        for tenor, years in _YEARS.items():
            spreads = [opening.spreads_bp[tenor, None] * move for opening, move in moves]
            weights = [math.exp(-spread / 1e4 / _LOSS * years / 2) for spread in spreads]
            mean = sum(map(math.prod, zip(spreads, weights, strict=True))) / sum(weights)
            mid = mean + _USUAL_SKEW_BP + self._skew.at(time)
            bid, ask = (round(mid + side * _HALF_BID_ASK_BP, 2) for side in (-1, 1))
            yield IndexQuote(
                ts=ts, index=_INDEX, tenor=tenor, quote_type="quoted_spread_bp", bid=bid, ask=ask
            )


def _is_eligible(credit: Credit) -> bool:
    opening = credit.opening
    return opening.has_cds and opening.issuer.currency == "USD" and opening.lead_bp <= HIGH_YIELD_BP
