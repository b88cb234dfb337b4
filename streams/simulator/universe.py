"""The invented issuers as they stand at the open: their terms, curves and positions."""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import cycle
from random import Random
from typing import Any

from schemas.inputs import Cds, CdsQuote, Issuer, Reference
from streams.simulator.names import Company, companies
from streams.simulator.notes import Note, NoteMaker

Contract = tuple[str, str | None]  # a tenor, and its tier unless that is the issuer's own

LEAD_TENOR = "5Y"
HIGH_YIELD_BP = 240
_CDS_YEARS = {"6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "4Y": 4, "5Y": 5, "7Y": 7, "10Y": 10}
_SUB_TENORS, _SUB_OVER_SENIOR = ("3Y", "5Y", "10Y"), 1.8
# The 5Y spreads that each grade spans, in turn, so that a small market has them all.
_GRADES = [(25, 55), (55, 110), (110, 240), (55, 110), (240, 520), (35, 80), (80, 160)]
_DISTRESSED, _EVERY_NTH_DISTRESSED = (1100, 2000), 13
_EVERY_NTH_IN_EUR, _EVERY_NTH_WITHOUT_CDS = 4, 10
_FIRST_SMALL = 9  # from this one on, every other issuer of a whole market is small
_SMALL_GRADES = [(55, 110), (240, 400), (110, 240), (35, 80), (350, 800)]
_UNQUOTED_SHARE, _RARELY_QUOTED_SHARE = 0.25, 0.4  # of a small issuer's bonds
_FIRST_UNQUOTED, _EVERY_NTH_UNQUOTED = 15, 12  # these issuers have no quote at all
_FIRST_BANK, _EVERY_NTH_A_BANK = 2, 14


@dataclass(frozen=True, slots=True)
class Opening:
    issuer: Issuer
    spreads_bp: dict[Contract, float]
    has_cds: bool
    notes: list[Note]
    hedges: list[Cds]
    unquoted: frozenset[str] = frozenset()  # these two hold the ids of notes
    rarely_quoted: frozenset[str] = frozenset()

    @property
    def lead_bp(self) -> float:
        return self.spreads_bp[LEAD_TENOR, None]

    def currency_of(self, note: Note) -> str:
        return note.currency or self.issuer.currency

    def definitions(self) -> list[Reference]:
        return [self.issuer, *self.notes, *self.hedges]

    def cds_quote(self, ts: datetime, tenor: str, tier: str | None, move: float) -> CdsQuote:
        """`move` is in the logarithm of the spread."""
        mid = self.spreads_bp[tenor, tier] * math.exp(move)
        terms: dict[str, Any] = {"tenor": tenor, "tier": tier, "quote_type": "par_spread_bp"}
        if self.lead_bp > HIGH_YIELD_BP:
            terms |= {"quote_type": "quoted_spread_bp", "coupon_bp": 500}
        half = 0.4 + 0.012 * mid
        bid, ask = round(max(mid - half, 0), 2), round(mid + half, 2)
        return CdsQuote(ts=ts, issuer=self.issuer.issuer, bid=bid, ask=ask, **terms)


def _spread_curve(five_year: float) -> dict[Contract, float]:
    """Steep for high grade, and inverted in distress."""
    slope = 0.9 - five_year / 1150 if five_year < 1000 else -0.25
    shape = {t: 1 - slope * math.exp(-years / 3.5) for t, years in _CDS_YEARS.items()}
    return {(tenor, None): five_year * value / shape[LEAD_TENOR] for tenor, value in shape.items()}


def _hedge(random: Random, ticker: str, spread: float, today: date) -> Cds:
    return Cds(
        issuer=ticker,
        id=f"{ticker} hedge",
        maturity=date(today.year + 4, 12, 20),
        coupon_bp=500 if spread > HIGH_YIELD_BP else 100,
        side="buy",
        notional=random.choice((2e6, 5e6)),
    )


def _opening(
    random: Random, number: int, company: Company, grade: tuple[int, int], today: date
) -> Opening:
    spread = random.uniform(*(grade if number % _EVERY_NTH_DISTRESSED else _DISTRESSED))
    currency = "USD" if number % _EVERY_NTH_IN_EUR else "EUR"
    has_cds = bool(number % _EVERY_NTH_WITHOUT_CDS)
    is_bank = has_cds and number % _EVERY_NTH_A_BANK == _FIRST_BANK
    ticker, name, sector = company.as_bank() if is_bank else company
    issuer = Issuer(issuer=ticker, name=name, sector=sector, currency=currency)
    hedges = [_hedge(random, ticker, spread, today)] if has_cds and random.random() < 0.4 else []
    maker, spreads = NoteMaker(random, issuer, spread, today), _spread_curve(spread)
    notes = maker.ladder(is_high_yield=spread > HIGH_YIELD_BP)
    if is_bank:
        spreads |= {(t, "SUBLT2"): _SUB_OVER_SENIOR * spreads[t, None] for t in _SUB_TENORS}
        notes += maker.bank_capital(_SUB_OVER_SENIOR * spread)
    return Opening(issuer, spreads, has_cds, notes, hedges)


def _small_opening(random: Random, number: int, company: Company, today: date) -> Opening:
    """It has no CDS. Nobody holds a bond that is never quoted, since it may have no mark."""
    spread = random.uniform(*_SMALL_GRADES[number % len(_SMALL_GRADES)])
    issuer = Issuer(issuer=company.ticker, name=company.name, sector=company.sector)
    notes = NoteMaker(random, issuer, spread, today).few(is_high_yield=spread > HIGH_YIELD_BP)
    draws = {note.id: random.random() for note in notes}
    unquoted = frozenset(id for id in list(draws)[1:] if draws[id] < _UNQUOTED_SHARE)
    if number % _EVERY_NTH_UNQUOTED == _FIRST_UNQUOTED % _EVERY_NTH_UNQUOTED:
        unquoted = frozenset(draws)
    rare = frozenset(id for id in draws.keys() - unquoted if draws[id] > 1 - _RARELY_QUOTED_SHARE)
    notes = [replace(note, notional=None) if note.id in unquoted else note for note in notes]
    return Opening(issuer, _spread_curve(spread), False, notes, [], unquoted, rare)


def _is_small(number: int) -> bool:
    return number >= _FIRST_SMALL and number % 2 == 1 and number % _EVERY_NTH_DISTRESSED > 0


def openings(random: Random, count: int, today: date, is_whole: bool) -> list[Opening]:
    drawn = zip(range(1, count + 1), companies(random), cycle(_GRADES), strict=False)
    return [
        _small_opening(random, number, company, today)
        if is_whole and _is_small(number)
        else _opening(random, number, company, grade, today)
        for number, company, grade in drawn
    ]
