"""The latest outputs of every issuer. Versions let each browser ask for only what has changed."""

import asyncio
from collections.abc import Iterable
from itertools import count

from schemas.topics import OUTPUT_TOPICS
from streams.kafka.reader import Record
from streams.settings import Settings
from streams.web.alert_log import AlertLog
from streams.web.issuer import Issuer

KINDS = ("curve", "fair_values", "edges", "risk")
TOPICS = [OUTPUT_TOPICS[kind] for kind in (*KINDS, "alert")]
_ISSUERS_PER_SLICE = 50
_versions = count(1)  # shared, so that a market read afresh is newer than the one before


class Market:
    def __init__(self, settings: Settings) -> None:
        self.issuers: dict[str, Issuer] = {}
        self.alerts = AlertLog()
        self.version = next(_versions)
        # A browser that is older than this gets the whole board, so no list of removals grows.
        self.last_removal = self.version
        self._kinds = {settings.topic(topic): kind for kind, topic in OUTPUT_TOPICS.items()}
        self._changed: set[str] = set()

    def take(self, records: Iterable[Record], *, is_backlog: bool = False) -> None:
        for record in records:
            kind, name = self._kinds[record.topic], (record.key or b"").decode(errors="replace")
            if kind == "alert":
                if record.value and (alert := self.alerts.add(record.value)):
                    self._changed.add(alert.issuer)
            elif record.value is None:
                self._remove(name, kind)
            elif name:
                if name not in self.issuers:
                    self.issuers[name] = Issuer(name)
                self.issuers[name].keep(kind, record.value)
                self._changed.add(name)
                if is_backlog:
                    self.issuers[name].sample(kind, record.timestamp / 1000)

    def _remove(self, name: str, kind: str) -> None:
        """The four topics are not read in step, so each tombstone removes only its own message."""
        if issuer := self.issuers.get(name):
            issuer.records.pop(kind, None)
            self._changed.add(name)

    async def digest(self) -> None:
        """Reads what has changed since the last call, in slices between which pages are served."""
        changed, self._changed = self._changed, set()
        for done, name in enumerate(changed, 1):
            self.version = next(_versions)
            if issuer := self.issuers.get(name):
                issuer.digest()
                issuer.version = self.version
                if not issuer.records:
                    del self.issuers[name]
                    self.last_removal = self.version
            if done % _ISSUERS_PER_SLICE == 0:
                await asyncio.sleep(0)
