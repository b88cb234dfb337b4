"""The invented issuers as they stand at the open: their terms, curves and bonds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from itertools import cycle
from random import Random
from typing import Any

from pricing.conventions.dates import add_months
from schemas.inputs import Bond, Call, Cds, CdsQuote, Floater, Issuer, RateQuote, Reference
from streams.simulator.names import Company, companies

CDS_YEARS = {"6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "4Y": 4, "5Y": 5, "7Y": 7, "10Y": 10}
_RATE_MONTHS = (1, 2, 3, 6, *(12 * years for years in (*range(1, 11), 12, 15, 20, 25, 30)))
RATE_YEARS = {f"{m}M" if m < 12 else f"{m // 12}Y": m / 12 for m in _RATE_MONTHS}
_SHORT_AND_LONG_RATES = {"USD": (4.3, 3.85), "EUR": (2.1, 2.6)}
# The 5Y spreads that each grade spans, in turn, so that a small market has them all.
_GRADES = [(25, 55), (55, 110), (110, 240), (55, 110), (240, 520), (35, 80), (80, 160)]
_DISTRESSED, _EVERY_NTH_DISTRESSED = (1100, 2000), 13
_EVERY_NTH_IN_EUR, _EVERY_NTH_WITHOUT_CDS = 4, 10
_HIGH_YIELD_BP = 240


@dataclass(frozen=True, slots=True)
class Opening:
    issuer: Issuer
    spreads_bp: dict[str, float]
    has_cds: bool
    notes: list[Bond | Floater]
    hedges: list[Cds]

    def definitions(self) -> list[Reference]:
        return [self.issuer, *self.notes, *self.hedges]

    def cds_quote(self, ts: datetime, tenor: str, mid: float) -> CdsQuote:
        half, style = 0.4 + 0.012 * mid, dict[str, Any](quote_type="par_spread_bp")
        if self.spreads_bp["5Y"] > _HIGH_YIELD_BP:
            style = {"quote_type": "quoted_spread_bp", "coupon_bp": 500}
        bid, ask = round(max(mid - half, 0), 2), round(mid + half, 2)
        return CdsQuote(ts=ts, issuer=self.issuer.issuer, tenor=tenor, bid=bid, ask=ask, **style)


def rate_quotes(ts: datetime, currency: str, shift_bp: float) -> Iterator[RateQuote]:
    short, long = _SHORT_AND_LONG_RATES[currency]
    for tenor, years in RATE_YEARS.items():
        rate = long + (short - long) * math.exp(-years / 2.5) + shift_bp / 100
        yield RateQuote(ts=ts, currency=currency, tenor=tenor, rate_pct=round(rate, 4))


def _spread_curve(five_year: float) -> dict[str, float]:
    """Steep for high grade, and inverted in distress."""
    slope = 0.9 - five_year / 1150 if five_year < 1000 else -0.25
    shape = {t: 1 - slope * math.exp(-years / 3.5) for t, years in CDS_YEARS.items()}
    return {tenor: five_year * value / shape["5Y"] for tenor, value in shape.items()}


def _notes(random: Random, issuer: Issuer, spread: float, today: date) -> list[Bond | Floater]:
    count, notes = random.randint(3, 9), list[Bond | Floater]()
    for number in range(count):
        months = 18 + int((number + random.random() * 0.8) * 108 / count)
        maturity = add_months(today.replace(day=15), months)
        terms: dict[str, Any] = {"issuer": issuer.issuer, "maturity": maturity}
        if random.random() < 0.3:
            terms["notional"] = random.choice((-3, -1, 1, 2, 2, 3, 5, 10)) * 1e6
        if number == 0 and random.random() < 0.15:
            name = f"{issuer.issuer} FRN {maturity:%m/%y}"
            notes.append(Floater(id=name, margin_bp=5 * round(min(spread, 500) / 5), **terms))
            continue
        if issuer.currency == "EUR":
            terms |= {"frequency": 1, "day_count": "ACT/ACT", "settlement_days": 2}
        if number == count - 1 and issuer.sector == "Financials":
            terms["tier"] = "SUBLT2"
        elif number == count - 1 and spread > _HIGH_YIELD_BP:
            terms["calls"] = (Call(date=add_months(maturity, -24), price=101),)
        level = _SHORT_AND_LONG_RATES[issuer.currency][1] + min(spread, 500) / 100
        coupon = round(8 * (level + random.uniform(-1.2, 0.8))) / 8
        name = f"{issuer.issuer} {coupon:g} {maturity:%m/%y}"
        notes.append(Bond(id=name, coupon_pct=coupon, **terms))
    return notes


def _opening(
    random: Random, number: int, company: Company, grade: tuple[int, int], today: date
) -> Opening:
    spread = random.uniform(*(grade if number % _EVERY_NTH_DISTRESSED else _DISTRESSED))
    currency = "USD" if number % _EVERY_NTH_IN_EUR else "EUR"
    ticker, name, sector = company
    issuer = Issuer(issuer=ticker, name=name, sector=sector, currency=currency)
    has_cds, hedges = bool(number % _EVERY_NTH_WITHOUT_CDS), []
    if has_cds and random.random() < 0.4:
        hedges.append(
            Cds(
                issuer=ticker,
                id=f"{ticker} hedge",
                maturity=date(today.year + 4, 12, 20),
                coupon_bp=500 if spread > _HIGH_YIELD_BP else 100,
                side="buy",
                notional=random.choice((2e6, 5e6)),
            )
        )
    notes = _notes(random, issuer, spread, today)
    return Opening(issuer, _spread_curve(spread), has_cds, notes, hedges)


def openings(random: Random, count: int, today: date) -> list[Opening]:
    drawn = zip(range(1, count + 1), companies(random), cycle(_GRADES), strict=False)
    return [_opening(random, number, company, grade, today) for number, company, grade in drawn]
