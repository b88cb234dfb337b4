"""A worker's place in the consumer group: its assignments, and its commits.

The group's `AIOKafkaConsumer` fetches nothing. Each stage reads with a consumer of its own, so that
a slow stage holds up no other, and so that `rates` can be read whole beside the assigned quotes.
"""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition, errors
from aiokafka.structs import OffsetAndMetadata

from streams.errors import BrokerError
from streams.kafka.connection import broker_error, connected, patience
from streams.kafka.internals import RETRY_SECONDS, FencedInstanceId
from streams.settings import Settings
from streams.tasks import background_tasks

_HEARTBEAT_MS = 500  # the others wait this long to hear of a rebalance
_REBALANCE_MS = 30_000  # for every member to hand over and join again
_NEVER_MS = 2**31 - 1
RIVAL_WORKER = "the embedded broker serves one worker, and another is on it"


@dataclass(slots=True)
class Assignment:
    partitions: frozenset[TopicPartition]
    revoked: asyncio.Event = field(default_factory=asyncio.Event)


class Group(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, settings: Settings, consumer: Any, topics: Collection[str]) -> None:
        self._settings, self._consumer, self._topics = settings, consumer, list(topics)
        self._assignment: Assignment | None = None
        self._is_assigned, self._in_use = asyncio.Event(), asyncio.Lock()
        consumer.subscribe(self._topics, listener=self)

    def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        self._assignment = Assignment(frozenset(assigned))
        for partition in self._assignment.partitions:
            self._consumer.seek(partition, 0)  # or aiokafka would look for a position
            self._consumer.pause(partition)
        self._is_assigned.set()

    async def on_partitions_revoked(self, revoked: object = None) -> None:
        """The group hands the partitions on only after this has returned."""
        self._is_assigned.clear()
        if self._assignment:
            self._assignment.revoked.set()
        async with self._in_use:
            pass

    @asynccontextmanager
    async def next_assignment(self) -> AsyncIterator[Assignment]:
        """A rebalance waits for the block, which has to end soon after `revoked` is set."""
        while not self._is_assigned.is_set():
            await self._is_assigned.wait()
        assert self._assignment is not None
        async with self._in_use:
            yield self._assignment

    async def commit(self, offsets: Mapping[TopicPartition, OffsetAndMetadata]) -> bool:
        """Returns whether the broker confirmed that the partitions are still this worker's."""
        # aiokafka would try a deleted topic for ever.
        exists = self._consumer.partitions_for_topic
        existing = {partition: at for partition, at in offsets.items() if exists(partition.topic)}
        try:
            async with asyncio.timeout(self._settings.connect_timeout_seconds / 2):
                await self._consumer.commit(existing)
        except (errors.CommitFailedError, errors.IllegalStateError, TimeoutError):
            return False
        except FencedInstanceId:
            raise BrokerError(RIVAL_WORKER) from None
        except errors.KafkaError as error:
            raise broker_error(self._settings, error) from error
        return bool(existing)

    async def raise_errors(self) -> None:
        """aiokafka keeps the group's errors for `getmany`."""
        failing_since = None
        while True:
            try:
                await self._consumer.getmany(timeout_ms=_HEARTBEAT_MS)
                failing_since = None
            except errors.KafkaError as error:
                if FencedInstanceId.__name__ in str(error):
                    raise BrokerError(RIVAL_WORKER) from error
                failing_since = failing_since or monotonic()
                is_lasting = monotonic() - failing_since > patience(self._settings)
                if is_lasting or type(error) is not errors.KafkaError:
                    raise broker_error(self._settings, error) from error
                # A failover causes errors that aiokafka has no name for. This joins again.
                self._consumer.subscribe(self._topics, listener=self)
                await asyncio.sleep(RETRY_SECONDS)


@asynccontextmanager
async def open_group(
    settings: Settings, topics: Iterable[str], assignor: object, is_embedded: bool
) -> AsyncIterator[Group]:
    async with connected(
        settings,
        AIOKafkaConsumer,
        group_id=settings.group_id,
        # The embedded broker never expels a dead member, so a successor takes over its name.
        group_instance_id="hazardline" if is_embedded else None,
        partition_assignment_strategy=[assignor],
        enable_auto_commit=False,
        session_timeout_ms=int(1000 * settings.session_timeout_seconds),
        heartbeat_interval_ms=_HEARTBEAT_MS,
        rebalance_timeout_ms=_REBALANCE_MS,
        max_poll_interval_ms=_NEVER_MS,  # /healthz watches for stalls
    ) as (consumer, _):
        group = Group(settings, consumer, list(map(settings.topic, topics)))
        async with background_tasks(group.raise_errors()):
            yield group
