"""Reading chosen partitions with `AIOKafkaConsumer`, and noticing what their logs have lost."""

import asyncio
import logging
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any, Literal, NamedTuple

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition, errors

from streams.errors import BrokerError
from streams.kafka.connection import Unavailable, connected, count_partitions, patience, retrying
from streams.kafka.inflation import REFUSED
from streams.kafka.internals import FETCH_WAIT_SECONDS, Client
from streams.settings import Settings

log = logging.getLogger(__name__)

Offsets = dict[TopicPartition, int]  # of the next record to read

_PARTITION_FETCH_BYTES = 500_000
_POLL_SECONDS = 0.5  # also how often the metadata is looked at
# Before a short log or a silent broker is believed. A leader that was paused needs a moment to
# learn that it has been replaced, and this process may have been the one that was paused.
_SECOND_LOOK_SECONDS = 1.5


class Gap(NamedTuple):
    """Reading went on at `resumed_at`, without the records from `offset`."""

    partition: TopicPartition
    offset: int
    resumed_at: int
    kind: Literal["expired", "rewound", "refused"]
    reason: str

    def __str__(self) -> str:
        topic, number = self.partition
        return f"{topic}[{number}] at offset {self.offset}: {self.reason}"


class Batch(NamedTuple):
    records: list[ConsumerRecord]
    gaps: list[Gap]
    positions: Offsets  # after these records


class Consumer:
    """It belongs to no group, and sees only records whose transactions were committed."""

    def __init__(self, settings: Settings, consumer: Any, client: Client) -> None:
        self._settings, self._consumer, self._client = settings, consumer, client
        self.status = client.status
        self.positions: Offsets = {}
        self.marked_ends: Offsets = {}
        self._followed: set[str] = set()
        self._from_start: set[TopicPartition] = set()  # wherever their logs start, that is no gap
        self._deleted: set[TopicPartition] = set()
        self.paused: set[TopicPartition] = set()
        self._metadata_seen_at = monotonic()
        self._failing_since: float | None = None

    async def assign(self, starts: Mapping[TopicPartition, int | None]) -> None:
        """Adds these partitions. None stands for the start of the log."""
        await count_partitions(self._settings, self._client, {each.topic for each in starts})
        for partition, offset in starts.items():
            self.positions[partition] = offset or 0
            self.status[partition].answered_at = monotonic()
        self._from_start |= {partition for partition, offset in starts.items() if offset is None}
        self._consumer.assign(list(self.positions))
        for partition, offset in self.positions.items():
            self._consumer.seek(partition, offset)
        self._consumer.pause(*self.paused, *self._deleted)

    async def follow(self, topics: Iterable[str]) -> None:
        """Adds the partitions of these topics that are not assigned, and any that they gain."""
        self._followed.update(map(self._settings.topic, topics))
        await count_partitions(self._settings, self._client, self._followed)
        await self._assign_new_partitions()

    async def _assign_new_partitions(self) -> None:
        listed = self._consumer.partitions_for_topic
        every = {TopicPartition(name, n) for name in self._followed for n in listed(name) or ()}
        if new := every - self.positions.keys():
            await self.assign(dict.fromkeys(new))

    def pause_only(self, partitions: Collection[TopicPartition]) -> None:
        resumed, self.paused = self.paused - set(partitions), set(partitions)
        self._consumer.resume(*resumed - self._deleted)
        self._consumer.pause(*partitions)
        for partition in resumed:
            self.status[partition].answered_at = monotonic()

    async def start_offsets(self, partitions: Collection[TopicPartition]) -> Offsets:
        ask = self._consumer.beginning_offsets
        return dict(await retrying(self._settings, lambda: ask(list(partitions))))

    async def end_offsets(self, expected: Mapping[TopicPartition, int]) -> Offsets:
        """An end that is short of the expected offset is confirmed on fresh metadata."""

        async def ask() -> Offsets:
            return dict(await self._consumer.end_offsets(list(expected)))

        async def confirm() -> Offsets:
            if not await self._client.force_metadata_update():
                raise errors.KafkaConnectionError("no broker answers")
            return await ask()

        ends = await retrying(self._settings, ask)
        if all(ends[partition] >= offset for partition, offset in expected.items()):
            return ends
        await asyncio.sleep(_SECOND_LOOK_SECONDS)
        return await retrying(self._settings, confirm)

    async def mark_ends(self, expected: Mapping[TopicPartition, int] | None = None) -> None:
        """Notes where the logs end now, for `unread`."""
        self.marked_ends = await self.end_offsets({**self.positions, **(expected or {})})

    def unread(self) -> set[TopicPartition]:
        """The partitions that have not been read up to their marked ends."""
        return {
            partition
            for partition, end in self.marked_ends.items()
            if self.positions[partition] < end or self.status[partition].end is None
        }

    def lag(self) -> int:
        return sum(max(self.status[p].high_water - at, 0) for p, at in self.positions.items())

    async def measure_lag(self) -> None:
        """For while fetches fail, and so do not bring the ends of the logs."""
        with suppress(errors.KafkaError):
            for partition, end in (await self._consumer.end_offsets(list(self.positions))).items():
                self.status[partition].high_water = end

    def longest_silence(self) -> tuple[float, TopicPartition | None]:
        """The seconds for which a partition has had no answer, and that partition."""
        now, fetched = monotonic(), self.positions.keys() - self.paused
        return max(((now - self.status[p].answered_at, p) for p in fetched), default=(0.0, None))

    def problem(self, seconds: float) -> str | None:
        """Says which partition has had no answer for that long, and why."""
        silence, partition = self.longest_silence()
        if partition is None or silence < seconds:
            return None
        topic, number = partition
        return f"cannot read {topic}[{number}] for {silence:.0f} s: {self.status[partition].error}"

    async def poll(self, seconds: float = _POLL_SECONDS, max_records: int = 2_000) -> Batch:
        """Returns as soon as there are records, and at the latest after `seconds`."""
        if monotonic() - self._metadata_seen_at > _POLL_SECONDS and (gaps := await self._review()):
            return Batch([], gaps, dict(self.positions))
        try:
            fetched = await self._consumer.getmany(
                timeout_ms=1000 * seconds, max_records=max_records
            )
        except errors.OffsetOutOfRangeError as error:
            gaps = await self._seek_into_log(*error.args[0])
            return Batch([], gaps, dict(self.positions))
        except errors.KafkaError as error:
            raise BrokerError(f"cannot read from {self._settings.broker}: {error}") from error
        records, gaps = [], []
        for partition, own in fetched.items():
            self.status[partition].answered_at = monotonic()
            self._from_start.discard(partition)
            for record in own:
                if record.value is None and (reason := dict(record.headers).get(REFUSED)):
                    at, text = record.offset, reason.decode(errors="replace")
                    gaps.append(Gap(partition, at, at + 1, "refused", text))
                else:
                    records.append(record)
        for partition, offset in self.positions.items():
            # A transaction's markers move the position, and are no records.
            if partition in fetched or offset < (self.status[partition].end or 0):
                self.positions[partition] = await self._consumer.position(partition)
        return Batch(records, gaps, dict(self.positions))

    async def _review(self) -> list[Gap]:
        """Acts on topics that have grown, gone or come back."""
        self._metadata_seen_at = monotonic()
        await self._assign_new_partitions()
        for partition, offset in self.positions.items():
            leader = self._client.cluster.leader_for_partition(partition)
            if leader is None:
                self.status[partition].error = f"the topic {partition.topic} does not exist"
                if partition.topic in self._client.cluster.unauthorized_topics:
                    raise BrokerError(f"cannot read {partition.topic}: it is not authorized")
                if offset:  # its successor may have grown past this offset by the next fetch
                    self._deleted.add(partition)
                    self._consumer.pause(partition)
            elif leader < 0:
                self.status[partition].error = "it has no leader"
            elif partition in self._deleted and (gaps := await self._seek_into_log(partition)):
                return gaps
        return []

    async def _seek_into_log(self, partition: TopicPartition) -> list[Gap]:
        offset, was_deleted = self.positions[partition], partition in self._deleted
        try:
            end = (await self.end_offsets({partition: 0 if was_deleted else offset}))[partition]
            start = (await self.start_offsets([partition]))[partition]
        except Unavailable:
            return []  # the next fetch fails in the same way
        if was_deleted or offset > end:
            reason = "the topic was made anew, or cut back, and is read again from its start"
            gap = Gap(partition, offset, start, "rewound", reason)
        elif offset < start:
            reason = f"{start - offset:,} records were deleted before they were read"
            gap = Gap(partition, offset, start, "expired", reason)
        else:
            return []
        self._consumer.seek(partition, start)
        self.positions[partition], status = start, self.status[partition]
        status.end, status.start, status.last_compacted = None, start, start - 1
        if partition in self.marked_ends:
            self.marked_ends[partition] = min(self.marked_ends[partition], end)
        self._deleted.discard(partition)
        if partition not in self.paused:
            self._consumer.resume(partition)
        return [] if partition in self._from_start else [gap]

    async def backlog(self) -> AsyncIterator[list[ConsumerRecord]]:
        """What the partitions hold now. Raises `Unavailable` when the brokers stop answering."""
        await self.mark_ends()
        while self.unread():
            if records := await self._next_records(FETCH_WAIT_SECONDS / 10):
                yield records

    async def updates(self) -> AsyncIterator[list[ConsumerRecord]]:
        """Records as they come. Raises `Unavailable`, so that silence means a quiet market."""
        while True:
            if records := await self._next_records(_POLL_SECONDS):
                yield records

    async def _next_records(self, seconds: float) -> list[ConsumerRecord]:
        records, gaps, _ = await self.poll(seconds, max_records=500)
        for gap in gaps:
            log.warning("Skipping records of %s", gap)
        self.check()
        return records

    def check(self) -> None:
        """Raises `Unavailable` unless the brokers answer. It allows for a failover."""
        settings, now = self._settings, monotonic()
        problem = self.problem(patience(settings))
        if now - self._client.answered_at > settings.connect_timeout_seconds:
            problem = f"the broker at {settings.broker} stopped answering"
        self._failing_since = (self._failing_since or now) if problem else None
        if self._failing_since and now - self._failing_since > _SECOND_LOOK_SECONDS:
            raise Unavailable(problem)


@asynccontextmanager
async def open_consumer(settings: Settings, topics: Iterable[str] = ()) -> AsyncIterator[Consumer]:
    """It follows every partition of `topics`, from its start."""
    async with connected(
        settings,
        AIOKafkaConsumer,
        isolation_level="read_committed",
        auto_offset_reset="none",
        check_crcs=False,  # `inflate` has checked them
        fetch_max_wait_ms=int(1000 * FETCH_WAIT_SECONDS),
        max_partition_fetch_bytes=_PARTITION_FETCH_BYTES,
    ) as started:
        consumer = Consumer(settings, *started)
        await consumer.follow(topics)
        yield consumer
