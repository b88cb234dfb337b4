"""Writing through an idempotent `AIOKafkaProducer`, in order, without waiting for each record."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from time import monotonic
from typing import Any, NamedTuple

from aiokafka import AIOKafkaProducer, TopicPartition, errors
from aiokafka.partitioner import murmur2

from schemas.limits import MAX_ISSUERS
from schemas.topics import Topic
from streams.errors import BrokerError
from streams.kafka.connection import Unavailable, connected, count_partitions, is_transient
from streams.kafka.internals import RETRY_SECONDS, Client
from streams.kafka.lease import Lease
from streams.settings import Settings
from streams.tasks import background_tasks

Headers = Sequence[tuple[str, bytes]]

_BATCH_BYTES = 500_000  # half of what a topic accepts by default
_QUEUE_BYTES = 8_000_000  # what a busy worker prices during two round trips
_WATCH_SECONDS = 0.5
_SIZE_LIMIT_SECONDS = 60.0  # after which a size that was refused is tried again
_TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)
_LOST_SEQUENCE = (errors.OutOfOrderSequenceNumber, errors.UnknownProducerId)


@lru_cache(maxsize=2 * MAX_ISSUERS)
def _hash(key: bytes) -> int:
    return int(murmur2(key)) & 0x7FFFFFFF


def partition_of(key: bytes, partitions: int) -> int:
    """As Kafka's Java producer chooses it."""
    return _hash(key) % partitions


class _Record(NamedTuple):
    serial: int
    key: bytes | None
    value: bytes | None
    timestamp: int | None
    headers: Headers

    @property
    def size(self) -> int:
        return len(self.value or b"")


@dataclass(slots=True, eq=False)
class _Queue:
    """One partition's records, which stay here until the broker has acknowledged them."""

    topic: Topic
    partition: TopicPartition
    records: deque[_Record] = field(default_factory=deque)
    has_records: asyncio.Event = field(default_factory=asyncio.Event)
    waited_seconds: float = 0.0  # for the first record's acknowledgement, while allowed to write
    send_singly: int = 0  # so many records, to find the one that made their batch too large


class _Reconnect(Exception):
    """A failed batch leaves a hole in aiokafka's sequence numbers, which only a new id mends."""


class Producer:
    """`send` only queues. What gathers for a partition while a batch is out goes as the next."""

    def __init__(self, settings: Settings, topics: Iterable[Topic], lease: Lease | None) -> None:
        self._settings, self._lease = settings, lease
        self._names = {topic: settings.topic(topic) for topic in topics}
        self._queues: dict[Topic, list[_Queue]] = {}
        self._pending: set[_Queue] = set()
        self._waiters: deque[tuple[int, asyncio.Future[None]]] = deque()
        self._size_limits: dict[Topic, tuple[int, float]] = {}  # the size refused, and when
        self._serial = self.queued_bytes = 0
        self._acknowledged, self.is_connected = asyncio.Event(), asyncio.Event()
        self._client: Client
        self.sent_bytes: Counter[str] = Counter()  # by topic, before compression
        # Told of each batch: its partition, its first offset, and the offset after its last.
        self.on_written: Callable[[TopicPartition, int, int], object] = lambda *_: None
        # Gives what to write in place of a value that its topic refuses, or None to drop it.
        self.on_too_large: Callable[[Topic, bytes, bytes], bytes | None] = lambda *given: given[2]

    def partitions(self, topic: Topic) -> int:
        return len(self._queues[topic])

    def send(
        self,
        topic: Topic,
        key: bytes | None,
        value: bytes | None,
        partition: int | None = None,
        timestamp: int | None = None,
        headers: Headers = (),
    ) -> None:
        queues = self._queues[topic]
        queue = queues[partition_of(key or b"", len(queues)) if partition is None else partition]
        self._serial += 1
        self.queued_bytes += len(value or b"")
        self.sent_bytes[topic] += len(value or b"")
        queue.records.append(_Record(self._serial, key, value, timestamp, headers))
        self._pending.add(queue)
        queue.has_records.set()

    @property
    def is_full(self) -> bool:
        return self.queued_bytes >= _QUEUE_BYTES

    async def wait_for_room(self) -> None:
        while self.is_full:
            self._acknowledged.clear()
            await self._acknowledged.wait()

    def flush(self) -> asyncio.Future[None]:
        """Done once the brokers have every record that was sent before this call."""
        future = asyncio.get_running_loop().create_future()
        self._waiters.append((self._serial, future))
        self._wake_waiters()
        return future

    def _wake_waiters(self) -> None:
        oldest = min((q.records[0].serial for q in self._pending), default=self._serial + 1)
        while self._waiters and self._waiters[0][0] < oldest:
            if not (future := self._waiters.popleft()[1]).cancelled():
                future.set_result(None)

    def problem(self, seconds: float) -> str | None:
        """Says which topics have taken no write for that long, and why."""
        failing = {
            self._client.status[queue.partition].error: queue
            for queue in sorted(self._pending, key=lambda queue: queue.waited_seconds)
            if queue.waited_seconds >= seconds
        }
        sentences = (
            f"cannot write to {queue.partition.topic} for {queue.waited_seconds:.0f} s: {error}"
            for error, queue in sorted(failing.items())
        )
        return "; ".join(sentences) or None

    async def watch_deliveries(self) -> None:
        """aiokafka retries for ever. Time without the lease does not count against the timeout."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            if self._lease is None or self._lease.is_valid:
                for queue in self._pending:
                    queue.waited_seconds += _WATCH_SECONDS
            if problem := self.problem(self._settings.delivery_timeout_seconds):
                raise BrokerError(problem)

    async def deliver(self) -> None:
        while True:
            try:
                await self._connect_and_deliver()
            except (_Reconnect, Unavailable) as error:
                if not self.is_connected.is_set():
                    raise
                await asyncio.sleep(_WATCH_SECONDS if isinstance(error, Unavailable) else 0)

    async def _connect_and_deliver(self) -> None:
        settings = self._settings
        async with connected(
            settings,
            AIOKafkaProducer,
            enable_idempotence=True,
            compression_type=None if settings.compression == "none" else settings.compression,
            max_batch_size=_BATCH_BYTES,
        ) as (producer, self._client):
            self._client.before_write = self._lease.wait_until_valid if self._lease else None
            self._client.set_topics(list(self._names.values()))
            if not self.is_connected.is_set():
                counts = await count_partitions(settings, self._client, self._names.values())
                self._queues = {
                    topic: [_Queue(topic, TopicPartition(name, n)) for n in range(counts[name])]
                    for topic, name in self._names.items()
                }
                self.is_connected.set()
            queues = (queue for each in self._queues.values() for queue in each)
            async with background_tasks(*(self._drain(producer, queue) for queue in queues)):
                await asyncio.Event().wait()

    async def _drain(self, producer: Any, queue: _Queue) -> None:
        partition = queue.partition
        while await queue.has_records.wait():
            # aiokafka would give up on a batch that has no leader for one request's timeout.
            if self._client.cluster.leader_for_partition(partition) in (None, -1):
                self._client.status[partition].error = "the topic is missing, or has no leader"
                await asyncio.sleep(RETRY_SECONDS)
            elif queue.records[0].size >= self._refused_size(queue.topic):
                self._replace_first(queue)
            else:
                await self._send_batch(producer, queue)

    async def _send_batch(self, producer: Any, queue: _Queue) -> None:
        batch, (name, number) = producer.create_batch(), queue.partition
        refused_size = self._refused_size(queue.topic)
        for record in islice(queue.records, 1 if queue.send_singly else None):
            _, key, value, timestamp, headers = record
            if record.size >= refused_size or not batch.append(
                timestamp=timestamp, key=key, value=value, headers=list(headers)
            ):
                break
        count = batch.record_count()
        try:
            written = await (await producer.send_batch(batch, name, partition=number))
        except _TOO_LARGE as error:
            if count == 1:
                self._size_limits[queue.topic] = queue.records[0].size, monotonic()
            queue.send_singly = max(queue.send_singly, count)
            raise _Reconnect from error
        except errors.ProducerClosed:  # the lease has ended, and the block is being left
            await asyncio.Event().wait()
        except errors.KafkaError as error:
            if is_transient(error) or isinstance(error, _LOST_SEQUENCE):
                raise _Reconnect from error
            raise BrokerError(f"cannot write to {name}: {error}") from error
        if written.offset >= 0:  # a repeated batch may be acknowledged without one
            self.on_written(queue.partition, written.offset, written.offset + count)
        self._remove(queue, count)

    def _refused_size(self, topic: Topic) -> float:
        size, at = self._size_limits.get(topic, (0, float("-inf")))
        return size if monotonic() - at < _SIZE_LIMIT_SECONDS else float("inf")

    def _replace_first(self, queue: _Queue) -> None:
        record = queue.records[0]
        value = self.on_too_large(queue.topic, record.key or b"", record.value or b"")
        if value is None:
            self._remove(queue, 1)
        elif len(value) < record.size:
            queue.records[0] = record._replace(value=value)
            self.queued_bytes += len(value) - record.size
        else:
            key = (record.key or b"")[:200].decode(errors="replace")
            raise BrokerError(
                f"cannot write to {queue.partition.topic}: the record of {key!r}, with "
                f"{record.size:,} bytes, is over the topic's max.message.bytes"
            )

    def _remove(self, queue: _Queue, count: int) -> None:
        self.queued_bytes -= sum(queue.records.popleft().size for _ in range(count))
        queue.waited_seconds, queue.send_singly = 0.0, max(queue.send_singly - count, 0)
        if not queue.records:
            queue.has_records.clear()
            self._pending.remove(queue)
        self._acknowledged.set()
        if self._waiters:
            self._wake_waiters()


@asynccontextmanager
async def open_producer(
    settings: Settings, topics: Iterable[Topic] = Topic, lease: Lease | None = None
) -> AsyncIterator[Producer]:
    """A failed delivery raises `BrokerError` in the block. Leaving it drops what is unsent."""
    producer = Producer(settings, topics, lease)
    async with background_tasks(producer.deliver(), producer.watch_deliveries()):
        await producer.is_connected.wait()
        yield producer
