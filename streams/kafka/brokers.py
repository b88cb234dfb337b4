"""The cluster as a client sees it: which broker leads what, and the connections to them.

It stands in for aiokafka's client, which has one timeout for every request and one lock for all
connecting, so that a hung broker stops the healthy ones too. Here a request to a broker is given
up as soon as the cluster has dropped that broker.
"""

import asyncio
import math
import random
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterable
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any, TypeVar

from aiokafka import TopicPartition
from aiokafka.cluster import ClusterMetadata
from aiokafka.conn import collect_hosts
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError
from aiokafka.protocol.metadata import MetadataRequest

from streams.errors import BrokerError
from streams.kafka.connection import Address, Unreachable, connect, explain, ssl_context
from streams.kafka.records import Place
from streams.settings import Settings
from streams.tasks import beside, wait_at_most

T = TypeVar("T")
Permission = Callable[[], Awaitable[None]]

NO_LEADER = -1
RETRY_SECONDS = 0.1
_REFRESH_SECONDS, _ASK_ANOTHER_SECONDS, _DISTRUST_SECONDS = 2.0, 0.5, 15.0
_NEW_TOPIC_SECONDS = 3.0  # for every broker to hear of it
_TOPIC_DENIED = TopicAuthorizationFailedError.errno
_EMBEDDED_CLUSTER_ID = "MkU3OEVBNTctOEUyRi00"


class Brokers:
    """A broker answers a connection's requests in turn, so each `lane` has its own connections."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._tls = settings, ssl_context(settings)
        self.cluster, self.is_embedded = ClusterMetadata(), False
        self.answered_at = monotonic()
        self._seeds = [Address(*each[:2]) for each in collect_hosts(settings.broker)]
        self._addresses: dict[int, Address] = {}
        self._leaders: dict[Place, int] = {}
        self.replication: dict[str, int] = {}
        self.denied: set[str] = set()
        self._topics: set[str] = set()
        self._connections: dict[tuple[Address, object], Any] = {}
        self._deadlines: defaultdict[Address, set[asyncio.Timeout]] = defaultdict(set)
        self._failed_at: dict[Address, float] = {}
        self._is_stale = asyncio.Event()
        self._refreshed: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    @property
    def patience_seconds(self) -> float:
        """Long enough for the cluster to replace a broker."""
        return 3 * self.settings.connect_timeout_seconds

    def leader(self, place: Place) -> int:
        return self._leaders.get(place, NO_LEADER)

    def partition_count(self, topic: str) -> int:
        return len(self.cluster.partitions_for_topic(topic) or ())

    def watch(self, topics: Iterable[str]) -> None:
        self._topics.update(topics)

    async def find(self, topics: Collection[str]) -> None:
        """Watches these topics, and raises unless they all exist."""
        self.watch(topics)
        deadline = monotonic() + _NEW_TOPIC_SECONDS * (len(self._addresses) > 1)
        while not all(map(self.partition_count, topics)):
            await self.persist(self.update)
            missing = [topic for topic in topics if not self.partition_count(topic)]
            if missing and monotonic() > deadline:
                raise BrokerError(
                    f"the topic {missing[0]} does not exist at {self.settings.broker}, or may not "
                    "be read: run `hazardline topics`, or check the topic prefix"
                )
            await asyncio.sleep(RETRY_SECONDS if missing else 0)

    async def update(self) -> None:
        response = await self.ask_any(MetadataRequest(sorted(self._topics), False))
        if not response.brokers:
            raise Unreachable(f"the cluster at {self.settings.broker} lists no broker")
        addresses = {node: Address(host, port) for node, host, port, _ in response.brokers}
        for dropped in set(self._addresses.values()) - set(addresses.values()):
            self._abandon(dropped)
        self._addresses, self.is_embedded = addresses, response.cluster_id == _EMBEDDED_CLUSTER_ID
        self._leaders = {
            TopicPartition(topic, number): leader
            for _, topic, _, partitions in response.topics
            for _, number, leader, *_ in partitions
            if leader in addresses
        }
        self.replication = {
            topic: len(partitions[0][3])
            for _, topic, _, partitions in response.topics
            if partitions
        }
        self.denied = {topic for code, topic, *_ in response.topics if code == _TOPIC_DENIED}
        # aiokafka would log each missing topic as an error, every time.
        response.topics = [topic for topic in response.topics if not topic[0]]
        self.cluster.update_metadata(response)

    def _abandon(self, address: Address) -> None:
        for deadline in self._deadlines[address]:
            if not deadline.expired():
                deadline.reschedule(0)

    def refresh(self) -> Awaitable[None]:
        """Done when the next attempt to read the metadata is over, whatever came of it."""
        self._is_stale.set()
        return asyncio.shield(self._refreshed)

    async def keep_fresh(self) -> None:
        while True:
            await wait_at_most(_REFRESH_SECONDS, self._is_stale)
            self._is_stale.clear()
            waited_for, self._refreshed = (
                self._refreshed,
                self._refreshed.get_loop().create_future(),
            )
            try:
                await self.update()
            except Unreachable:
                await asyncio.sleep(RETRY_SECONDS)
            waited_for.set_result(None)

    def distrust(self, node: int) -> None:
        """For a while, what any broker can answer is asked of the others first."""
        if node in self._addresses:
            self._failed_at[self._addresses[node]] = monotonic()

    async def ask(
        self,
        node: int,
        request: Any,
        lane: object = None,
        seconds: float | None = None,
        permission: Permission | None = None,
    ) -> Any:
        """`permission` is awaited at the last moment before the request goes to the socket."""
        if node not in self._addresses:
            raise Unreachable(f"the cluster does not list the broker {node}")
        return await self._ask(self._addresses[node], request, lane, seconds, permission)

    async def _ask(
        self,
        address: Address,
        request: Any,
        lane: object = None,
        seconds: float | None = None,
        permission: Permission | None = None,
    ) -> Any:
        connection = await self._connection(address, lane)
        if permission:
            await permission()
        try:
            response = await self._in_time(address, connection.send(request), seconds)
        except (OSError, KafkaError) as error:
            connection.close()
            raise self._failure(address, error) from error
        except NotImplementedError as error:
            raise BrokerError(f"the broker at {address} is too old, or too new: {error}") from None
        self.answered_at = monotonic()
        return response

    async def can_reach(self, node: int, lane: object) -> bool:
        try:
            return node in self._addresses and bool(
                await self._connection(self._addresses[node], lane)
            )
        except Unreachable:
            return False

    async def _connection(self, address: Address, lane: object) -> Any:
        if (held := self._connections.get((address, lane))) and held.connected():
            return held
        try:
            fresh = await self._in_time(address, connect(self.settings, address, self._tls))
        except (OSError, KafkaError) as error:
            raise self._failure(address, error) from error
        held = self._connections.get((address, lane))
        if held and held.connected():  # another request got there first
            fresh, held = held, fresh
        if held:
            held.close()
        self._connections[address, lane] = fresh
        return fresh

    async def _in_time(
        self, address: Address, work: Awaitable[T], seconds: float | None = None
    ) -> T:
        async with asyncio.timeout(seconds or self.settings.connect_timeout_seconds) as deadline:
            self._deadlines[address].add(deadline)
            try:
                return await work
            finally:
                self._deadlines[address].remove(deadline)

    def _failure(self, address: Address, error: Exception) -> Unreachable:
        self._failed_at[address] = monotonic()
        return Unreachable(explain(self.settings, address, error, is_first=not self._addresses))

    async def ask_any(self, request: Any) -> Any:
        """Whichever broker answers first. One that is slow to answer is joined by the next."""
        untried, failures = self._most_trusted_first(), []
        asked: dict[asyncio.Task[Any], Address] = {}
        try:
            while untried or asked:
                if untried:
                    asked[asyncio.create_task(self._ask(untried[0], request))] = untried[0]
                    untried = untried[1:]
                seconds = _ASK_ANOTHER_SECONDS if untried else None
                done, slow = await asyncio.wait(
                    asked, timeout=seconds, return_when="FIRST_COMPLETED"
                )
                self._failed_at |= {asked[task]: monotonic() for task in slow if not done}
                for task in done:
                    del asked[task]
                    if (failure := task.exception()) is None:
                        return task.result()
                    failures.append(failure)
        finally:
            for task in asked:
                task.cancel()
            await asyncio.gather(*asked, return_exceptions=True)
        # A broker that refuses us has more to say than one that is down.
        raise min(failures, key=lambda failure: str(failure).startswith("cannot reach"))

    def _most_trusted_first(self) -> list[Address]:
        listed = random.sample(list(self._addresses.values()), len(self._addresses))
        recently = monotonic() - _DISTRUST_SECONDS
        listed.sort(key=lambda address: max(self._failed_at.get(address, -math.inf), recently))
        return list(dict.fromkeys([*listed, *self._seeds]))

    async def persist(self, attempt: Callable[[], Awaitable[T]]) -> T:
        """Repeats it through the errors that a failover causes. Others raise `BrokerError`."""
        deadline = math.inf
        while True:
            try:
                return await attempt()
            except KafkaError as error:
                if not error.retriable or monotonic() > deadline:
                    raise self.error(error) from error
                deadline = min(deadline, monotonic() + self.patience_seconds)
            await self.refresh()
            await asyncio.sleep(RETRY_SECONDS)

    def error(self, error: Exception) -> BrokerError:
        if isinstance(error, Unreachable):
            return BrokerError(str(error))
        return BrokerError(f"the broker at {self.settings.broker} failed: {error}")

    def close(self, lane: object = ...) -> None:
        """The connections of one lane, or of all."""
        for key in [key for key in self._connections if lane in (key[1], ...)]:
            self._connections.pop(key).close()


@asynccontextmanager
async def open_brokers(settings: Settings) -> AsyncIterator[Brokers]:
    brokers = Brokers(settings)
    try:
        try:
            await brokers.update()
        except Unreachable as error:
            raise brokers.error(error) from error
        async with beside(brokers.keep_fresh()):
            yield brokers
    finally:
        brokers.close()
        await asyncio.sleep(0)  # in which the sockets close
