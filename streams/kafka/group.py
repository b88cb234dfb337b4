"""The Faust adapter: a place in a consumer group, and an agent that takes its records in.

Faust assigns the partitions and runs the agent. The agent gets whole fetches, and offsets are
committed only when the member says so, since Faust would acknowledge a record whose outputs were
never delivered.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from typing import Any, NamedTuple, Protocol

import faust
from aiokafka import ConsumerRebalanceListener, errors
from aiokafka.protocol.commit import OffsetCommitRequest
from faust.assignor import PartitionAssignor
from faust.assignor.client_assignment import ClientMetadata

from schemas.topics import ISSUER_INPUTS, Topic
from streams.errors import WorkerError
from streams.kafka.brokers import RETRY_SECONDS, Brokers, open_brokers
from streams.kafka.fetcher import Fetcher, fetching
from streams.kafka.internals import join_group
from streams.kafka.offsets import Commit, check, commits_of
from streams.kafka.records import Gap, Offsets, Place, Record, by_topic
from streams.settings import Settings
from streams.tasks import beside

_LEAVE_SECONDS, _ERROR_CHECK_SECONDS = 1.0, 0.5
_NOT_A_MEMBER = (
    errors.UnknownMemberIdError,
    errors.IllegalGenerationError,
    errors.RebalanceInProgressError,
)
_COORDINATOR_MOVED = (errors.NotCoordinatorForGroupError, errors.GroupCoordinatorNotAvailableError)
_FENCED_INSTANCE = 82  # newer than aiokafka's list
_FENCED_CHECKS = 6
RIVAL_WORKER = "the embedded broker serves one worker, and another is on it"


def _is_unnamed(error: errors.KafkaError) -> bool:
    """As aiokafka tells of a member that another with its name has fenced."""
    return errors.UnknownError.__name__ in str(error)


class Assignment(NamedTuple):
    generation: int
    partitions: frozenset[Place]


class Member(Protocol):
    def assigned(self, assignment: Assignment) -> None: ...

    async def revoked(self) -> None:
        """The group waits for this before it hands the partitions on."""


class _Assignor(PartitionAssignor):  # type: ignore[misc]
    """Faust's, which fails an assertion when a member that was away claims what has moved."""

    def assign(self, cluster: Any, member_metadata: Any) -> Any:
        claimed: set[Place] = set()
        for metadata in member_metadata.values():
            client = ClientMetadata.loads(metadata.user_data)
            for topic, claims in client.assignment.actives.items():
                exist = cluster.partitions_for_topic(topic) or ()
                claims[:] = [n for n in claims if n in exist and (topic, n) not in claimed]
                claimed.update((topic, number) for number in claims)
            metadata.user_data = client.dumps()
        return super().assign(cluster, member_metadata)


class _Boot(faust.App.BootStrategy):  # type: ignore[misc]
    def server(self) -> list[Any]:
        return [self.app.agents]


class _App(faust.App):  # type: ignore[misc]
    """Without Faust's transport, tables, web server and data folder."""

    BootStrategy = _Boot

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


class Group(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(
        self, brokers: Brokers, app: Any, channel: Any, member: Member, topics: set[str]
    ) -> None:
        self.brokers, self._id, self._channel, self._member = brokers, app.conf.id, channel, member
        # The embedded broker serves one member, under a fixed name.
        name = "hazardline" if brokers.is_embedded else None
        self._coordinator = join_group(
            brokers, topics, self, _Assignor(app), group_id=self._id, group_instance_id=name
        )

    async def on_partitions_revoked(self, revoked: object) -> None:
        await self._member.revoked()

    def on_partitions_assigned(self, assigned: Iterable[Place]) -> None:
        places = frozenset((topic, number) for topic, number in assigned)
        self._member.assigned(Assignment(self._coordinator.generation, places))

    async def committed(self, places: Collection[Place]) -> dict[Place, Commit]:
        """Of those that have a commit."""
        if not places:
            return {}
        return await self.brokers.persist(lambda: commits_of(self.brokers, self._id, places))

    def fetching(
        self,
        starts: Mapping[Place, int | None],
        on_gap: Callable[[Gap], object] | None = None,
        pause: float = 0.0,
    ) -> AbstractAsyncContextManager[Fetcher]:
        return fetching(self.brokers, starts, on_gap, pause)

    async def through_agent(
        self, take: Callable[[list[Record]], None], records: list[Record]
    ) -> None:
        taken = asyncio.get_running_loop().create_future()
        await self._channel.put(_Fetch(records, take, taken))
        await taken

    async def commit(
        self, offsets: Offsets, generation: int, notes: Mapping[Place, str] | None = None
    ) -> bool:
        """Returns whether the broker confirmed that this generation's partitions are still ours."""
        coordinator = self._coordinator
        rows = [(t, (n, at, (notes or {}).get((t, n), ""))) for (t, n), at in offsets.items()]
        while coordinator.generation == generation:
            if (node := coordinator.coordinator_id) is not None:
                try:
                    return not rows or await self._commit(node, generation, by_topic(rows))
                except _NOT_A_MEMBER:
                    return False
                except errors.KafkaError as error:
                    if not error.retriable:
                        raise self.brokers.error(error) from error
                    if isinstance(error, _COORDINATOR_MOVED) and coordinator.coordinator_id == node:
                        coordinator.coordinator_dead()
            await asyncio.sleep(RETRY_SECONDS)
        return False

    async def _commit(self, node: int, generation: int, topics: object) -> bool:
        member, retention = self._coordinator.member_id, OffsetCommitRequest.DEFAULT_RETENTION_TIME
        request = OffsetCommitRequest(self._id, generation, member, retention, topics)
        # Not on the heartbeats' connection, since a commit waits for the other replicas.
        response = await self.brokers.ask(node, request, lane=self)
        codes = {code: topic for topic, partitions in response.topics for _, code in partitions}
        # A topic that was deleted says nothing of our place in the group.
        codes.pop(errors.UnknownTopicOrPartitionError.errno, None)
        if _FENCED_INSTANCE in codes:
            return False
        for code, topic in codes.items():
            check(code, topic)
        return bool(codes)

    async def raise_errors(self) -> None:
        """aiokafka keeps them until it is asked. Those that it cannot name, a failover causes."""
        failures = 0
        while True:
            await asyncio.sleep(_ERROR_CHECK_SECONDS)
            try:
                self._coordinator.check_errors()
            except errors.KafkaError as error:
                failures += 1
                is_lasting = failures * _ERROR_CHECK_SECONDS > self.brokers.patience_seconds
                if self.brokers.is_embedded and failures > _FENCED_CHECKS and _is_unnamed(error):
                    raise WorkerError(RIVAL_WORKER) from error
                if is_lasting or type(error) is not errors.KafkaError:
                    raise self.brokers.error(error) from error
                self._coordinator.request_rejoin()
            else:
                failures = 0

    async def leave(self) -> None:
        """Without a broker, aiokafka would try for ever."""
        with suppress(TimeoutError, errors.KafkaError):
            await asyncio.wait_for(self._coordinator.close(), _LEAVE_SECONDS)


@asynccontextmanager
async def open_group(
    settings: Settings,
    member: Member,
    group_id: str | None = None,
    topics: Iterable[Topic] = (*ISSUER_INPUTS, Topic.RATES),
) -> AsyncIterator[Group]:
    """By default the workers' own. A topic that is missing or a group that is denied raises."""
    loop, names = asyncio.get_running_loop(), set(map(settings.topic, topics))
    app = _App(group_id or settings.group_id, loop=loop, table_standby_replicas=0)
    channel = app.channel()
    app.agent(channel, name="intake")(_intake)
    app.finalize()
    async with open_brokers(settings) as brokers:
        await brokers.find(names)
        async with app:
            group = Group(brokers, app, channel, member, names)
            try:
                async with beside(group.raise_errors()):
                    yield group
            finally:
                await group.leave()
