"""The latest outputs of every issuer, and the alerts."""

import asyncio
from collections.abc import Iterable, Mapping
from datetime import datetime
from time import monotonic

from schemas.topics import OUTPUT_TOPICS, Topic
from streams.settings import Settings
from streams.web.market.alert_log import AlertLog
from streams.web.market.issuer import KINDS, Issuer
from streams.web.market.since_close import IssuerPast
from streams.web.market.store import Store

_KIND_ON = {OUTPUT_TOPICS[kind]: kind for kind in KINDS}
_SLICE_SECONDS = 0.01


class Market(Store):
    topics = (*_KIND_ON, Topic.ALERTS)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.issuers: dict[str, Issuer] = {}
        self.alerts = AlertLog()
        self._changed: set[str] = set()
        self._has_history = settings.dashboard_history is not None

    def take_past(self, found: Mapping[str, IssuerPast], names: Iterable[str]) -> None:
        for name in names:
            past = found.get(name) or IssuerPast()
            if (issuer := self.issuers.get(name)) and issuer.past != past:
                issuer.past, self._has_news = past, True
                self._changed.add(name)

    def time_in(self, currency: str | None) -> datetime | None:
        """How far the feed has come. A region's quotes may be delayed, so each has its own."""
        times = (i.as_of for i in self.issuers.values() if currency in (None, i.row.currency))
        return max(filter(None, times), default=None)

    def _keep(self, topic: Topic, key: str, value: bytes | None) -> None:
        if topic is Topic.ALERTS:
            if value:
                self.alerts.add(value)
            return
        if key and value is not None and key not in self.issuers:
            self.issuers[key] = Issuer(key, IssuerPast() if self._has_history else None)
        # The four topics are not read in step, so each tombstone removes only its own message.
        if issuer := self.issuers.get(key):
            issuer.keep(_KIND_ON[topic], value)
            self._changed.add(key)

    def _sample(self, topic: Topic, key: str, written: float) -> None:
        if topic in _KIND_ON and key in self.issuers:
            self.issuers[key].sample(_KIND_ON[topic], written)

    async def _digest(self) -> None:
        """In slices, between which pages are served."""
        changed, self._changed = self._changed, set()
        deadline = monotonic() + _SLICE_SECONDS
        for name in changed:
            if issuer := self.issuers.get(name):
                issuer.digest()
                if not issuer.records:
                    del self.issuers[name]
            if monotonic() > deadline:
                await asyncio.sleep(0)
                deadline = monotonic() + _SLICE_SECONDS
