"""The output records about some issuers, indices or books, or about all."""

import logging
from collections.abc import Collection

import orjson
from aiokafka import ConsumerRecord

from schemas.topics import Topic
from streams.kafka.consumer import Consumer
from streams.settings import Settings
from streams.suggestions import near_miss

log = logging.getLogger(__name__)

_EVENTS = (Topic.ALERTS, Topic.REJECTED)
_RANKS = {topic: rank for rank, topic in enumerate(Topic)}


class Selection:
    def __init__(self, settings: Settings, chosen: Collection[str]) -> None:
        self._topics = {settings.topic(topic): topic for topic in Topic}
        self._chosen, self._seen = set(chosen), set[str]()

    def wants(self, record: ConsumerRecord) -> bool:
        return not self._chosen or self._name(record) in self._chosen

    async def latest(self, consumer: Consumer) -> list[bytes]:
        """The last record of each key, by key, and then alerts and rejections by time."""
        latest: dict[tuple[bytes | None, str], ConsumerRecord] = {}
        async for records in consumer.backlog():
            for record in filter(self.wants, records):
                # A rejection's key is its issuer's, and one does not replace another.
                is_rejection = self._topics[record.topic] == Topic.REJECTED
                latest[record.value if is_rejection else record.key, record.topic] = record
        for name in sorted(self._chosen - self._seen):
            if hint := near_miss(name, self._seen):
                log.warning("There is nothing about %r so far%s", name, hint)
        return [record.value for record in sorted(latest.values(), key=self._order) if record.value]

    def _order(self, record: ConsumerRecord) -> tuple[int, bytes, int]:
        topic = self._topics[record.topic]
        if topic in _EVENTS:
            return record.timestamp, b"", record.offset
        return 0, record.key or b"", _RANKS[topic]

    def _name(self, record: ConsumerRecord) -> str:
        topic, name = self._topics[record.topic], (record.key or b"").decode(errors="replace")
        if topic == Topic.ALERTS:
            return _issuer_of(record)
        if topic == Topic.BOOK_RISK:
            name = name.rpartition(":")[0]
        if topic not in _EVENTS:
            self._seen.add(name)
        return name


def _issuer_of(alert: ConsumerRecord) -> str:
    try:
        return str(orjson.loads(alert.value or b"")["issuer"])
    except (ValueError, LookupError, TypeError):
        return ""
