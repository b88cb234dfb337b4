"""What the dashboard holds of some topics."""

from collections.abc import Iterable
from itertools import count
from typing import ClassVar

from aiokafka import ConsumerRecord

from schemas.topics import Topic
from streams.settings import Settings

_versions = count(1)  # shared, so that a store read afresh is newer than the one before


class Store:
    """`version` changes with what it holds, so that nothing is worked out for a quiet market."""

    topics: ClassVar[tuple[Topic, ...]]
    skips_backlog: ClassVar[bool] = False

    def __init__(self, settings: Settings) -> None:
        self.version = next(_versions)
        self._topics = {settings.topic(topic): topic for topic in self.topics}
        self._has_news = False

    def take(self, records: Iterable[ConsumerRecord], *, is_backlog: bool = False) -> None:
        for record in records:
            topic, key = self._topics[record.topic], (record.key or b"").decode(errors="replace")
            self._keep(topic, key, record.value)
            if is_backlog:
                self._sample(topic, key, record.timestamp / 1000)
            self._has_news = True

    async def digest(self) -> None:
        """Reads what has come since the last call."""
        if self._has_news:
            self._has_news = False
            await self._digest()
            self.version = next(_versions)

    def _keep(self, topic: Topic, key: str, value: bytes | None) -> None:
        """For a store that needs only keys and values. Another has a `take` of its own."""

    def _sample(self, topic: Topic, key: str, written: float) -> None:
        """For a store that draws a history from the backlog."""

    async def _digest(self) -> None:
        """For a store that puts off parsing."""
