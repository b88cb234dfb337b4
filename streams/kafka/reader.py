"""Reading topics from their start, outside any consumer group."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable, Sequence
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any, Protocol

from aiokafka import AIOKafkaConsumer, TopicPartition

from schemas.limits import MAX_OUTPUT_BYTES
from streams.errors import BrokerError
from streams.kafka.connection import client_options, connected
from streams.kafka.pacing import paced
from streams.settings import Settings

_MAX_RECORDS = 500
_POLL_SECONDS = 0.5


class Record(Protocol):
    topic: str
    partition: int
    offset: int
    timestamp: int  # epoch milliseconds
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes]]


class Reader:
    """First `backlog`, for what the topics held when it began; then `poll`, for what follows."""

    def __init__(self, settings: Settings, consumer: Any) -> None:
        self._settings, self._consumer = settings, consumer

    async def assign(self, topics: Iterable[str], only: Collection[int] | None = None) -> None:
        """Reads these topics from the start, or `only` some partitions of them."""
        cluster = await self._consumer._client.fetch_all_metadata()
        partitions = []
        for topic in map(self._settings.topic, topics):
            found = cluster.partitions_for_topic(topic)
            if not found:
                raise BrokerError(
                    f"the topic {topic} does not exist at {self._settings.broker}, or may not be "
                    "read: run `hazardline topics`, or check the topic prefix"
                )
            partitions += [TopicPartition(topic, n) for n in found if only is None or n in only]
        self._consumer.assign(partitions)

    async def end_offsets(self) -> dict[Any, int]:
        """Raises a KafkaError while the broker is away, which `poll` does not."""
        partitions = list(self._consumer.assignment())
        return dict(await self._consumer.end_offsets(partitions)) if partitions else {}

    async def backlog(self) -> AsyncIterator[list[Record]]:
        ends, progressed = await self.end_offsets(), monotonic()
        while ends := await self.unread(ends):
            if records := await self.poll(0.1, ends):
                yield records
                progressed = monotonic()
            elif monotonic() - progressed > 3 * self._settings.connect_timeout_seconds:
                raise BrokerError(f"the broker at {self._settings.broker} stopped answering")

    async def unread(self, ends: dict[Any, int]) -> dict[Any, int]:
        try:
            async with asyncio.timeout(3 * self._settings.connect_timeout_seconds):
                return {p: end for p, end in ends.items() if await self._consumer.position(p) < end}
        except TimeoutError:
            raise BrokerError(f"the broker at {self._settings.broker} stopped answering") from None

    async def poll(self, seconds: float = _POLL_SECONDS, only: Iterable[Any] = ()) -> list[Record]:
        """Returns as soon as there are records, or empty after `seconds`."""
        batches = await self._consumer.getmany(
            *only, timeout_ms=int(1000 * seconds), max_records=_MAX_RECORDS
        )
        return [record for batch in batches.values() for record in batch]


@asynccontextmanager
async def open_reader(
    settings: Settings, topics: Iterable[str], only: Collection[int] | None = None
) -> AsyncIterator[Reader]:
    consumer = AIOKafkaConsumer(
        **client_options(settings),
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        fetch_max_wait_ms=int(1000 * _POLL_SECONDS),
        fetch_max_bytes=MAX_OUTPUT_BYTES,
    )
    async with connected(settings, paced(consumer)):
        reader = Reader(settings, consumer)
        await reader.assign(topics, only)
        yield reader
