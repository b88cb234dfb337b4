"""The invented rate curves."""

import math
from collections.abc import Iterator
from datetime import datetime

from schemas.inputs import RateQuote

_MONTHS = (1, 2, 3, 6, *(12 * years for years in (*range(1, 11), 12, 15, 20, 25, 30)))
_YEARS = {f"{m}M" if m < 12 else f"{m // 12}Y": m / 12 for m in _MONTHS}
_SHORT_AND_LONG_PCT = {"USD": (4.3, 3.85), "EUR": (2.1, 2.6)}
CURRENCIES = tuple(_SHORT_AND_LONG_PCT)


def long_rate_pct(currency: str) -> float:
    return _SHORT_AND_LONG_PCT[currency][1]


def rate_quotes(ts: datetime, currency: str, shift_bp: float) -> Iterator[RateQuote]:
    short, long = _SHORT_AND_LONG_PCT[currency]
    for tenor, years in _YEARS.items():
        rate = long + (short - long) * math.exp(-years / 2.5) + shift_bp / 100
        yield RateQuote(ts=ts, currency=currency, tenor=tenor, rate_pct=round(rate, 4))
