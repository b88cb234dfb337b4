"""The Faust adapter: a place in the workers' group, and an agent that takes its records in.

Faust runs the consumer, assigns the partitions and runs the agent. Its
per-record path is replaced: the agent gets whole fetches, and offsets are committed only when
the worker says so, since Faust would acknowledge a record whose outputs were never delivered.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Iterable
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, Protocol

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError
from faust.assignor import PartitionAssignor
from faust.transport.drivers import aiokafka as driver

from schemas.topics import ISSUER_INPUTS, Topic
from streams.kafka.connection import client_options, connected
from streams.kafka.pacing import paced
from streams.kafka.reader import Record
from streams.settings import Settings
from streams.tasks import beside

Offsets = dict[tuple[str, int], int]  # by topic name and partition: the next record to read

_POLL_MS, _FETCH_WAIT_MS, _HEARTBEAT_MS = 500, 200, 500
_MAX_RECORDS, _RECORDS_A_STEP, _MAX_FETCH_BYTES = 2_000, 100, 8_000_000
_REBALANCE_MS, _NEVER_MS = 20_000, 2**31 - 1


class Assignment(NamedTuple):
    generation: int
    partitions: frozenset[tuple[str, int]]


class Member(Protocol):
    def assigned(self, assignment: Assignment) -> None: ...

    async def revoked(self) -> None:
        """The group waits for this before it hands the partitions on."""


class _Assignor(PartitionAssignor):  # type: ignore[misc]
    """Faust's, which fails an assertion when a member that was away claims what has moved."""

    def _perform_assignment(self, cluster: Any, member_metadata: Any) -> Any:
        self._claimed: set[tuple[str, int]] = set()
        return super()._perform_assignment(cluster, member_metadata)

    def _get_client_metadata(self, metadata: Any) -> Any:
        client = super()._get_client_metadata(metadata)
        for topic, claims in client.assignment.actives.items():
            claims[:] = [number for number in claims if (topic, number) not in self._claimed]
            self._claimed.update((topic, number) for number in claims)
        return client


class _Unthreaded(driver.AIOKafkaConsumerThread):  # type: ignore[misc]
    """Faust's consumer thread, run on our loop: as a thread it fought pricing for the GIL."""

    def _create_consumer(self, loop: object) -> Any:
        return paced(AIOKafkaConsumer(**self.app.consumer_options))

    async def maybe_start(self) -> None:
        await self.on_start()

    async def stop(self) -> None:
        if self._consumer:
            await self._consumer.stop()

    async def subscribe(self, topics: Iterable[str]) -> None:
        self._consumer.subscribe(set(topics), listener=self._rebalance_listener)

    async def on_partitions_revoked(self, revoked: object) -> None:
        await self.app.member.revoked()

    async def on_partitions_assigned(self, assigned: Any, generation_id: int = 0) -> None:
        self.app.member.assigned(Assignment(generation_id, frozenset(map(tuple, assigned))))


class _Consumer(driver.Consumer):  # type: ignore[misc]
    def _new_consumer_thread(self) -> Any:
        return _Unthreaded(self, loop=self.loop, thread_loop=self.loop, beacon=self.beacon)

    async def commit(self, *_: object, **__: object) -> bool:
        return False


class _Transport(driver.Transport):  # type: ignore[misc]
    Consumer = _Consumer


class _Boot(faust.App.BootStrategy):  # type: ignore[misc]
    def server(self) -> list[Any]:
        return [self.app.consumer, self.app.agents]


class _App(faust.App):  # type: ignore[misc]
    """Without Faust's producer, tables, web server and data folder."""

    BootStrategy = _Boot

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)

    async def on_first_start(self) -> None: ...

    async def on_started(self) -> None:
        self.flow_control.resume()

    async def on_stop(self) -> None: ...


class _Fetch(NamedTuple):
    records: list[Record]
    take: Callable[[list[Record]], None]
    taken: "asyncio.Future[None]"


async def _intake(fetches: AsyncIterator[_Fetch]) -> None:
    async for records, take, taken in fetches:
        if taken.cancelled():  # the partitions have gone
            continue
        try:
            take(records)
        except Exception as error:  # which Faust would log, and go on
            taken.set_exception(error)
        else:
            taken.set_result(None)


class Group:
    def __init__(self, app: Any, channel: Any) -> None:
        self._channel, self._consumer = channel, app.consumer._thread._consumer

    async def feed(
        self, take: Callable[[list[Record]], None], only: Iterable[tuple[str, int]] = ()
    ) -> Offsets:
        """Passes one fetch through the agent. Returns the positions that it has reached."""
        records, positions = await self._fetch(only)
        if records:
            taken = asyncio.get_running_loop().create_future()
            await self._channel.put(_Fetch(records, take, taken))
            await taken
        return positions

    async def _fetch(self, only: Iterable[tuple[str, int]]) -> tuple[list[Record], Offsets]:
        wanted = [TopicPartition(*place) for place in only]
        records: list[Record] = []
        size, wait = 0, _POLL_MS
        # A few at a time, since a small compressed fetch can hold gigabytes.
        while len(records) < _MAX_RECORDS and size < _MAX_FETCH_BYTES:
            batches = await self._consumer.getmany(*wanted, timeout_ms=wait)
            found = [record for batch in batches.values() for record in batch]
            records += found
            if len(found) < _RECORDS_A_STEP:
                break
            size, wait = size + sum(len(record.value or b"") for record in found), 0
        # Definitions first. Positions also move past what retention or a transaction left empty.
        records.sort(key=lambda record: not record.topic.endswith(Topic.REFERENCE))
        return records, {p: s.position for p, s in self._states() if s.has_valid_position}

    def _states(self) -> Collection[tuple[tuple[str, int], Any]]:
        assignment = self._consumer._subscription.subscription.assignment
        return list(assignment._tp_state.items()) if assignment else []

    async def start_and_end(self, assignment: Assignment) -> tuple[Offsets, Offsets]:
        places = [TopicPartition(*place) for place in assignment.partitions]
        starts = {place: await self._consumer.position(place) for place in places}
        return starts, await self._consumer.end_offsets(places) if places else {}

    def high_water_marks(self) -> Offsets:
        return {place: state.highwater or 0 for place, state in self._states()}

    async def commit(self, offsets: Offsets, generation: int) -> bool:
        """Returns whether the broker confirmed that this generation's partitions are still ours."""
        coordinator = self._consumer._coordinator
        try:
            # Out of the group, aiokafka would commit as nobody, which an empty group accepts.
            if offsets and coordinator.generation == generation:
                await self._consumer.commit({TopicPartition(*p): n for p, n in offsets.items()})
        except (CommitFailedError, IllegalStateError):
            return False
        return coordinator.generation == generation and coordinator.coordinator_id is not None

    async def raise_errors(self) -> None:
        """Such as a missing ACL. aiokafka keeps them for a poll, and we may have none to make."""
        while True:
            self._consumer._coordinator.check_errors()
            await asyncio.sleep(1.0)


@asynccontextmanager
async def open_group(settings: Settings, member: Member, is_alone: bool) -> AsyncIterator[Group]:
    """`is_alone` is for the embedded broker, which serves one member under a fixed name."""
    app = _App(settings.group_id, loop=asyncio.get_running_loop(), table_standby_replicas=0)
    channel = app.channel()
    app.agent(channel, name="intake")(_intake)
    app.finalize()
    app.member = member
    app.consumer_options = client_options(settings) | {
        "group_id": settings.group_id,
        "group_instance_id": "hazardline" if is_alone else None,
        "partition_assignment_strategy": [_Assignor(app)],
        "enable_auto_commit": False,
        "auto_offset_reset": "earliest",
        "session_timeout_ms": int(1000 * settings.session_timeout_seconds),
        "heartbeat_interval_ms": _HEARTBEAT_MS,
        "rebalance_timeout_ms": _REBALANCE_MS + int(1000 * settings.session_timeout_seconds),
        "request_timeout_ms": _REBALANCE_MS + int(2000 * settings.session_timeout_seconds),
        "max_poll_interval_ms": _NEVER_MS,  # /healthz watches for stalls
        "max_poll_records": _RECORDS_A_STEP,
        "fetch_max_wait_ms": _FETCH_WAIT_MS,
        "fetch_max_bytes": _MAX_FETCH_BYTES,
    }
    async with connected(settings, app):
        group = Group(app, channel)
        await app.consumer.subscribe([settings.topic(t) for t in (*ISSUER_INPUTS, Topic.RATES)])
        async with beside(group.raise_errors()):
            yield group
