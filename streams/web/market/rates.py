"""The newest rates of each currency, as the `rates` topic has them."""

from contextlib import suppress
from typing import Any

from schemas.decoding import Decoder, Refusal
from schemas.fields import rate_tenor
from schemas.inputs import DiscountCurve, RateQuote, Rates
from schemas.limits import MAX_RATE_TENORS
from schemas.topics import Topic, key_of
from streams.live_ticks import check_not_future, latest_allowed
from streams.settings import Settings
from streams.web.market.store import Store

_DAYS = {"D": 1, "W": 7, "M": 30, "Y": 360}


class RateSheet(Store):
    topics = (Topic.RATES,)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._zone, self._decoder = settings.zone, Decoder(settings.zone)
        self._held: dict[str, dict[str, Rates]] = {}

    def _keep(self, topic: Topic, key: str, value: bytes | None) -> None:
        if value is None:
            self._remove(key.upper())
            return
        for message in self._decoder.decode(value):
            if isinstance(message, Rates):
                with suppress(Refusal):  # which a worker reports
                    check_not_future(message, latest_allowed())
                    self._hold(message)

    def _hold(self, message: Rates) -> None:
        held, key = self._held.setdefault(message.currency, {}), key_of(message)
        if message.ts >= held[key].ts if key in held else len(held) < MAX_RATE_TENORS:
            held[key] = message

    def _remove(self, key: str) -> None:
        start, colon, tenor = key.rpartition(":")
        with suppress(ValueError):
            canonical = f"{start}:{rate_tenor(tenor)}" if colon else key
            self._held.get(key.partition(":")[0], {}).pop(canonical, None)

    def curves(self, currency: str) -> list[dict[str, Any]]:
        """What discounts the currency, and then its government yields."""
        held = self._held.get(currency, {}).values()
        quotes = sorted(
            (each for each in held if isinstance(each, RateQuote)),
            key=lambda quote: int(quote.tenor[:-1]) * _DAYS[quote.tenor[-1]],
        )
        government = [quote for quote in quotes if quote.instrument == "government"]
        discounting = [quote for quote in quotes if quote.instrument != "government"]
        desk = next((each for each in held if isinstance(each, DiscountCurve)), None)
        if desk and all(self._day(quote) <= self._day(desk) for quote in discounting):
            factors = dict(zip(map(str, desk.dates), desk.discount_factors, strict=True))
            first = [{"currency": currency, "kind": "factors", "ts": desk.ts, "points": factors}]
        else:
            first = _quoted(discounting)
        return first + _quoted(government)

    def _day(self, message: Rates) -> int:
        return message.ts.astimezone(self._zone).toordinal()


def _quoted(quotes: list[RateQuote]) -> list[dict[str, Any]]:
    if not quotes:
        return []
    curve = {
        "currency": quotes[-1].currency,
        "kind": quotes[-1].instrument,
        "ts": max(quote.ts for quote in quotes),
        "points": {quote.tenor: quote.rate_pct for quote in quotes},
    }
    return [curve]
