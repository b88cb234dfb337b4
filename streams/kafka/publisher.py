"""Writing records in batches, in order, with every delivery awaited."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from functools import lru_cache
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError
from aiokafka.partitioner import murmur2
from aiokafka.protocol.produce import ProduceRequest

from schemas.limits import MAX_ISSUERS
from schemas.topics import Topic
from streams.errors import BrokerError
from streams.kafka.connection import client_options, connected
from streams.settings import Settings
from streams.tasks import beside

Headers = Sequence[tuple[str, bytes]]

_BATCH_BYTES = 512_000  # half of what a topic accepts by default
_QUEUE_BYTES, _ROUND_BYTES = 4_000_000, 200_000
# Whatever can wait keeps the queue this short, since a tick's outputs go behind it.
SHORT_QUEUE_BYTES = 250_000


@lru_cache(maxsize=2 * MAX_ISSUERS)
def _hash(key: bytes) -> int:
    return int(murmur2(key)) & 0x7FFFFFFF


def partition_of(key: bytes, partitions: int) -> int:
    """As Kafka's Java producer chooses it."""
    return _hash(key) % partitions


class Publisher:
    """`send` only queues. Whatever gathers while one round is in flight goes out as the next."""

    def __init__(self, settings: Settings, producer: Any, partitions: dict[Topic, int]) -> None:
        self._settings, self._producer, self.partitions = settings, producer, partitions
        self._batches: dict[tuple[Topic, int], list[Any]] = {}
        self._callbacks: list[Callable[[], object]] = []
        self._has_work, self._emptied = asyncio.Event(), asyncio.Event()
        self.queued_bytes = 0

    def send(
        self,
        topic: Topic,
        key: bytes | None,
        value: bytes | None,
        partition: int | None = None,
        timestamp: int | None = None,
        headers: Headers = (),
        can_wait: bool = False,
    ) -> None:
        """One that `can_wait` goes with the next round, and starts none until it is worth it."""
        if partition is None:
            partition = partition_of(key or b"", self.partitions[topic])
        batches = self._batches.get((topic, partition))
        if batches is None:
            batches = self._batches[topic, partition] = [self._producer.create_batch()]
        listed = list(headers)
        while not batches[-1].append(timestamp=timestamp, key=key, value=value, headers=listed):
            batches.append(self._producer.create_batch())
        self.queued_bytes += len(value or b"") + len(key or b"")
        if not can_wait or self.queued_bytes >= _ROUND_BYTES:
            self._has_work.set()

    def when_delivered(self, callback: Callable[[], object]) -> None:
        """Calls back once the broker has all that was sent before."""
        self._callbacks.append(callback)
        self._has_work.set()

    async def flush(self) -> None:
        delivered = asyncio.Event()
        self.when_delivered(delivered.set)
        await delivered.wait()

    async def room(self, queue_bytes: int = _QUEUE_BYTES) -> None:
        while self.queued_bytes >= queue_bytes:
            self._emptied.clear()
            await self._emptied.wait()

    async def deliver_forever(self, patience_seconds: float) -> None:
        while True:
            await self._has_work.wait()
            self._has_work.clear()
            batches, callbacks = self._batches, self._callbacks
            self._batches, self._callbacks, self.queued_bytes = {}, [], 0
            self._emptied.set()
            try:
                async with asyncio.timeout(patience_seconds):
                    await self._deliver(batches)
            except TimeoutError:
                broker = self._settings.broker
                raise BrokerError(f"{broker} took no records for {patience_seconds:g} s") from None
            for callback in callbacks:
                callback()

    async def _deliver(self, batches: dict[tuple[Topic, int], list[Any]]) -> None:
        """A partition's next batch waits for the one before, so that a failure leaves no gap."""
        while batches:
            receipts, name = [], ""
            try:
                for (topic, partition), queue in batches.items():
                    name = self._settings.topic(topic)
                    receipt = await self._producer.send_batch(queue[0], name, partition=partition)
                    receipts.append((name, receipt))
                for name, receipt in receipts:  # noqa: B007, the error below names it
                    await receipt
            except KafkaError as error:
                raise BrokerError(f"cannot write to {name}: {error}") from error
            batches = {place: queue[1:] for place, queue in batches.items() if len(queue) > 1}


def _guard_writes(producer: Any, permission: Callable[[], Awaitable[None]]) -> None:
    """At the socket, since aiokafka's own retries would pass any check made earlier."""
    send = producer.client.send

    async def guarded(node: int, request: Any, **options: Any) -> Any:
        if isinstance(request, ProduceRequest):
            await permission()
        return await send(node, request, **options)

    producer.client.send = guarded


@asynccontextmanager
async def open_publisher(
    settings: Settings,
    topics: Iterable[Topic] = Topic,
    permission: Callable[[], Awaitable[None]] | None = None,
) -> AsyncIterator[Publisher]:
    """A failed delivery raises `BrokerError` in the block. Leaving the block flushes nothing."""
    producer = AIOKafkaProducer(
        **client_options(settings),
        enable_idempotence=True,
        compression_type=None if settings.compression == "none" else settings.compression,
        max_batch_size=_BATCH_BYTES,
    )
    if permission:
        _guard_writes(producer, permission)
    async with connected(settings, producer):
        counts = {t: len(await producer.partitions_for(settings.topic(t))) for t in topics}
        publisher = Publisher(settings, producer, counts)
        async with beside(publisher.deliver_forever(settings.delivery_timeout_seconds)):
            yield publisher
