"""The latest outputs of every issuer, and the alerts."""

import asyncio
from time import monotonic

from schemas.topics import OUTPUT_TOPICS, Topic
from streams.settings import Settings
from streams.web.market.alert_log import AlertLog
from streams.web.market.issuer import KINDS, Issuer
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

    def _keep(self, topic: Topic, key: str, value: bytes | None) -> None:
        if topic is Topic.ALERTS:
            if value:
                self.alerts.add(value)
            return
        if key and value is not None and key not in self.issuers:
            self.issuers[key] = Issuer(key)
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
