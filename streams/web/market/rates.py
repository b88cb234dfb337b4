"""The rates in use, read from the `rates` topic by the code that a worker reads them with."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from pricing.conventions.dates import split_tenor
from schemas.decoding import Decoder, Refusal
from schemas.inputs import Rates
from schemas.topics import Topic
from streams.live_ticks import check_not_future, latest_allowed
from streams.repricer.marks.rate_history import Tick
from streams.repricer.rates import LatestRates, canonical_key
from streams.settings import Settings
from streams.web.market.store import Store


class RateSheet(Store):
    topics = (Topic.RATES,)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._latest, self._decoder = LatestRates(settings.zone), Decoder(settings.zone)

    def _keep(self, topic: Topic, key: str, value: bytes | None) -> None:
        if value is None:
            self._latest.remove(canonical_key(key))
            return
        for message in self._decoder.decode(value):
            if isinstance(message, Rates):
                with suppress(Refusal):  # which a worker reports
                    check_not_future(message, latest_allowed())
                    self._latest.take(message)

    def short_rate_pct(self, currency: str) -> float | None:
        """The shortest rate that discounts the currency, as a first guess of what funding costs."""
        ticks = self._latest.newest(currency).trusted.values()
        quotes = [tick for tick in ticks if isinstance(tick.kind, str) and tick.discounts]
        return min(quotes, key=lambda tick: split_tenor(tick.tenor)).rate_pct if quotes else None

    def curves(self, currency: str) -> list[dict[str, Any]]:
        """What discounts the currency, and then its government yields."""
        rates = self._latest.newest(currency)
        quotes = [tick for tick in rates.trusted.values() if isinstance(tick.kind, str)]
        discounting = _quoted([tick for tick in quotes if tick.discounts], rates.held_back)
        if desk := rates.levels.desk:
            factors = dict(zip(map(str, desk.dates), desk.discount_factors, strict=True))
            discounting = {"kind": "factors", "ts": desk.ts, "points": factors, "held_back": {}}
        government = _quoted([tick for tick in quotes if not tick.discounts], rates.held_back)
        return [curve | {"currency": currency} for curve in (discounting, government) if curve]


def _quoted(ticks: list[Tick], held_back: list[Tick]) -> dict[str, Any] | None:
    if not ticks:
        return None
    keys = {tick.key for tick in ticks}
    return {
        "kind": ticks[-1].kind,
        "ts": datetime.fromtimestamp(max(tick.time for tick in ticks), UTC),
        "points": {tick.tenor: tick.rate_pct for tick in ticks},
        "held_back": {tick.tenor: tick.rate_pct for tick in held_back if tick.key in keys},
    }
