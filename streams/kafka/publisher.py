"""Writing records in batches, in order, with every delivery awaited.

aiokafka's producer keeps the errors that it retries to itself, and gives up on a partition without
a leader. So the requests are made here, on its connections.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from functools import lru_cache, partial
from time import monotonic
from typing import Any

from aiokafka import errors
from aiokafka.partitioner import murmur2
from aiokafka.protocol.transaction import InitProducerIdRequest

from schemas.limits import MAX_ISSUERS
from schemas.topics import REQUIRED, Topic
from streams.errors import BrokerError
from streams.kafka import wire
from streams.kafka.batches import Draft, Producer, all_sealed
from streams.kafka.brokers import NO_LEADER, RETRY_SECONDS, Brokers, Permission, open_brokers
from streams.kafka.offsets import check
from streams.kafka.outbox import Outbox
from streams.kafka.per_broker import PerBroker
from streams.kafka.records import Headers, Place
from streams.settings import Settings
from streams.tasks import Start, beside

# What a busy worker prices during one request's round trip, which spans several of its slices.
_QUEUE_BYTES = _REQUEST_BYTES = 4_000_000
_ROUND_BYTES = 200_000
# Whatever can wait keeps the queue this short, since a tick on the same partition goes behind it.
SHORT_QUEUE_BYTES = 250_000
_REPLICATION_MS = 4_000
_LOST_SEQUENCE = (errors.OutOfOrderSequenceNumber, errors.UnknownProducerId)


@lru_cache(maxsize=2 * MAX_ISSUERS)
def _hash(key: bytes) -> int:
    return int(murmur2(key)) & 0x7FFFFFFF


def partition_of(key: bytes, partitions: int) -> int:
    """As Kafka's Java producer chooses it."""
    return _hash(key) % partitions


async def _new_producer(brokers: Brokers) -> Producer:
    async def attempt() -> Producer:
        response = await brokers.ask_any(InitProducerIdRequest(None, 0))
        check(response.error_code)
        return Producer(response.producer_id, response.producer_epoch)

    return await brokers.persist(attempt)


class Publisher:
    """`send` only queues. What gathers for a broker while a request is out goes as the next.

    Records that can wait have a connection of their own, so that no others queue behind them.
    """

    def __init__(
        self,
        brokers: Brokers,
        producer: Producer,
        partitions: dict[Topic, int],
        permission: Permission | None,
        start: Start,
    ) -> None:
        self._brokers, self._permission, self.partitions = brokers, permission, partitions
        settings = brokers.settings
        self._codec, self._patience = settings.compression, settings.delivery_timeout_seconds
        self._outboxes = {
            topic: [Outbox((settings.topic(topic), n), producer) for n in range(count)]
            for topic, count in partitions.items()
        }
        self._filled: dict[Outbox, None] = {}
        self._callbacks: deque[tuple[int, Callable[[], object]]] = deque()
        self._lanes = {
            is_urgent: PerBroker(partial(self._step, is_urgent), start)
            for is_urgent in (True, False)
        }
        self._emptied = asyncio.Event()
        self._serial = self._waiting_bytes = self.queued_bytes = 0
        # Told of each batch: its place, its first offset, and the offset after its last.
        self.on_written: Callable[[Place, int, int], object] = lambda *_: None

    def has(self, topic: Topic) -> bool:
        return topic in self.partitions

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
        """One that `can_wait` goes with its partition's next batch, or once there are enough."""
        outboxes = self._outboxes[topic]
        outbox = outboxes[_hash(key or b"") % len(outboxes) if partition is None else partition]
        size = len(value or b"") + len(key or b"")
        self._serial += 1
        self.queued_bytes += size
        outbox.records.append((self._serial, size, timestamp, key, value, headers))
        self._filled[outbox] = None
        if not can_wait:
            outbox.due_up_to = outbox.urgent_up_to = self._serial
            self._wake(outbox)
            return
        self._waiting_bytes += size
        if self._waiting_bytes >= _ROUND_BYTES:
            self.hurry()

    def hurry(self) -> None:
        """Nothing that has been sent waits any longer."""
        self._waiting_bytes = 0
        for outbox in self._filled:
            outbox.due_up_to = self._serial
            self._wake(outbox)

    def _wake(self, outbox: Outbox) -> None:
        if not outbox.is_in_flight:
            self._lanes[outbox.is_urgent].wake(self._brokers.leader(outbox.place))

    def close(self) -> None:
        for lane in self._lanes.values():
            self._brokers.close(lane)

    def when_delivered(self, callback: Callable[[], object]) -> None:
        """Calls back once the brokers have all that was sent before, and could not wait."""
        self._callbacks.append((self._serial, callback))
        self._call_back()

    def _call_back(self) -> None:
        firsts = (o.records[0][0] for o in self._filled if o.records[0][0] <= o.due_up_to)
        oldest = min(firsts, default=self._serial + 1)
        while self._callbacks and self._callbacks[0][0] < oldest:
            self._callbacks.popleft()[1]()

    async def flush(self) -> None:
        delivered = asyncio.Event()
        self.hurry()
        self.when_delivered(delivered.set)
        await delivered.wait()

    async def room(self, queue_bytes: int = _QUEUE_BYTES) -> None:
        while self.queued_bytes >= queue_bytes:
            self.hurry()
            self._emptied.clear()
            await self._emptied.wait()

    def failing(self, seconds: float) -> str | None:
        """Says which topics have taken no write for that long, and why."""
        now, failing = monotonic(), {}
        for outbox in self._filled:
            if outbox.failing_since and now - outbox.failing_since >= seconds:
                failing[outbox.error] = f"{outbox.place[0]} for {now - outbox.failing_since:.0f} s"
        return "; ".join(f"cannot write to {what}: {why}" for why, what in failing.items()) or None

    async def _step(self, is_urgent: bool, node: int) -> bool:
        batches: dict[Place, tuple[Outbox, Draft]] = {}
        room = _REQUEST_BYTES
        for outbox in self._filled:
            if not outbox.is_due:
                continue
            if outbox.is_urgent != is_urgent or self._brokers.leader(outbox.place) != node:
                self._wake(outbox)
            elif room > 0:
                batch, size = outbox.batch()
                batches[outbox.place], outbox.is_in_flight = (outbox, batch), True
                self.queued_bytes -= size
                room -= batch.size
        if not batches:
            return False
        self._emptied.set()
        failures = await self._deliver(node, self._lanes[is_urgent], batches)
        if failures:
            await self._recover(failures)
        for outbox, _ in batches.values():
            outbox.is_in_flight = False
        return True

    async def _deliver(
        self, node: int, lane: object, batches: dict[Place, tuple[Outbox, Draft]]
    ) -> dict[Outbox, Any]:
        """Returns the error of each batch that failed."""
        sealed = await all_sealed([draft for _, draft in batches.values()], self._codec)
        request = wire.produce(zip(batches, sealed, strict=True), _REPLICATION_MS)
        try:
            await self._be_permitted()
            if node == NO_LEADER:
                raise errors.LeaderNotAvailableError("the topic is missing, or has no leader")
            response = await self._brokers.ask(node, request, lane, permission=self._permission)
        except errors.KafkaError as error:
            return {outbox: error for outbox, _ in batches.values()}
        failures = {}
        for place, (code, offset) in response.items():
            outbox = batches[place][0]
            if code and code != errors.DuplicateSequenceNumber.errno:
                failures[outbox] = errors.for_code(code)()
                continue
            count = outbox.acknowledge()
            del self._filled[outbox]
            if outbox.records:  # behind the others, since a request has only so much room
                self._filled[outbox] = None
            if offset >= 0:
                self.on_written(place, offset, offset + count)
        self._call_back()
        return failures

    async def _be_permitted(self) -> None:
        """Waiting for that does not count against the delivery's timeout."""
        if self._permission:
            failing = {o: monotonic() - o.failing_since for o in self._filled if o.failing_since}
            await self._permission()
            for outbox, spent in failing.items():
                outbox.failing_since = outbox.failing_since and monotonic() - spent

    async def _recover(self, failures: dict[Outbox, Any]) -> None:
        for outbox, error in failures.items():
            outbox.error, outbox.failing_since = str(error), outbox.failing_since or monotonic()
            if isinstance(error, _LOST_SEQUENCE):
                outbox.start_again(await _new_producer(self._brokers))
            elif not error.retriable:
                raise BrokerError(f"cannot write to {outbox.place[0]}: {error}") from error
            if (spent := monotonic() - outbox.failing_since) > self._patience:
                raise BrokerError(f"cannot write to {outbox.place[0]} for {spent:.0f} s: {error}")
        await self._brokers.refresh()
        await asyncio.sleep(RETRY_SECONDS)


@asynccontextmanager
async def publishing(
    brokers: Brokers,
    topics: Iterable[Topic] = REQUIRED,
    permission: Permission | None = None,
    optional: Iterable[Topic] = (),
) -> AsyncIterator[Publisher]:
    """A failed delivery raises `BrokerError` in the block. Leaving the block flushes nothing."""
    name, topics, optional = brokers.settings.topic, list(topics), list(optional)
    if optional:
        brokers.watch(map(name, (*topics, *optional)))
        await brokers.persist(brokers.update)
    await brokers.find(list(map(name, topics)))
    counts = {t: count for t in (*topics, *optional) if (count := brokers.partition_count(name(t)))}
    producer = await _new_producer(brokers)
    async with beside() as start:
        publisher = Publisher(brokers, producer, counts, permission, start)
        try:
            yield publisher
        finally:
            publisher.close()


@asynccontextmanager
async def open_publisher(
    settings: Settings,
    topics: Iterable[Topic] = REQUIRED,
    permission: Permission | None = None,
    optional: Iterable[Topic] = (),
) -> AsyncIterator[Publisher]:
    async with (
        open_brokers(settings) as brokers,
        publishing(brokers, topics, permission, optional) as publisher,
    ):
        yield publisher
