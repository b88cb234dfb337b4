"""Every private name of aiokafka's that we rely on, each with its reason.

Its consumer, producer and admin client each send their requests through an `AIOKafkaClient`, which
they do not let us choose. `adapt` turns that object into our subclass, so other users of aiokafka
in the process are not affected. The version is pinned, and the cluster tests cover each override.
"""

import asyncio
import math
import random
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, cast

from aiokafka import AIOKafkaProducer, TopicPartition, errors
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import CloseReason, collect_hosts, create_conn
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.produce import ProduceRequest

from streams.kafka.inflation import inflate

FETCH_WAIT_SECONDS = 0.1  # for which a broker may hold a fetch that finds nothing
RETRY_SECONDS = 0.1
_LONGEST_BACKOFF_SECONDS = 2.0
_EMPTY_FETCH_SECONDS = 0.015  # the embedded broker answers at once, where Kafka waits

# Kafka's protocol marks these as retriable, and aiokafka's table lacks them or does not.
_RETRIABLE = {
    2: "CorruptMessage",
    9: "ReplicaNotAvailable",
    13: "NetworkException",
    72: "ListenerNotFound",
    74: "FencedLeaderEpoch",
    75: "UnknownLeaderEpoch",
    78: "OffsetNotAvailable",
    89: "ThrottlingQuotaExceeded",
}


def _define_error(code: int, name: str, **traits: bool) -> type[Exception]:
    error = type(name, (errors.BrokerResponseError,), {"errno": code, "message": name, **traits})
    errors.kafka_errors[code] = error
    return error


for _code, _name in _RETRIABLE.items():
    _define_error(_code, _name, retriable=True, invalid_metadata=True)
FencedInstanceId = _define_error(82, "FencedInstanceId")


@dataclass(slots=True)
class PartitionStatus:
    """What the broker last said of a partition. aiokafka logs or drops most of it."""

    error: str = "no answer"
    answered_at: float = field(default_factory=monotonic)
    start: int = 0
    end: int | None = None  # the last stable offset, which stops at an open transaction
    end_at: float = -math.inf  # the log ended there at this time, or later
    high_water: int = 0
    last_compacted: int = -1  # no offset that was fetched above this one is missing


class Client(AIOKafkaClient):  # type: ignore[misc]
    status: defaultdict[TopicPartition, PartitionStatus]
    answered_at: float  # by any broker
    # Awaited before each write and each retry of it, which aiokafka would make without asking.
    before_write: Callable[[], Awaitable[None]] | None = None
    is_stopping = False
    _failures: dict[int, tuple[float, float]]  # by broker: when, and how long to leave it alone
    _metadata_at = -math.inf

    async def send(
        self, node_id: int, request: Any, *, group: Any = ConnectionGroup.DEFAULT
    ) -> Any:
        if isinstance(request, MetadataRequest):
            # Or a deleted topic would come back with the broker's default settings.
            request._allow_auto_topic_creation = False
        connection = await self._get_conn(node_id, group=group)
        if isinstance(request, ProduceRequest):
            if self.before_write and not self.is_stopping:
                await self.before_write()
            if self.is_stopping:  # `AIOKafkaProducer.stop` would deliver what is left
                raise errors.ProducerClosed
        if connection is None:
            raise errors.NodeNotReadyError(f"cannot reach the broker {node_id}")
        sent_at = monotonic()
        try:
            response = await connection.send(request)
        except TimeoutError:
            self._failures[node_id] = monotonic(), 0.0
            connection.close(reason=CloseReason.CONNECTION_TIMEOUT)
            raise errors.RequestTimedOutError from None
        self.answered_at = monotonic()
        if isinstance(request, FetchRequest):
            await self._on_fetch(request, response, sent_at)
        elif isinstance(request, ProduceRequest):
            for topic, partitions in response.topics:
                for number, code, *_ in partitions:
                    self._note_answer(TopicPartition(topic, number), code)
        return response

    def _note_answer(self, partition: TopicPartition, code: int) -> PartitionStatus:
        status = self.status[partition]
        if code:
            status.error = str(errors.for_code(code)())
        else:
            status.error, status.answered_at = "no answer", self.answered_at
        return status

    async def _on_fetch(self, request: Any, response: Any, sent_at: float) -> None:
        """Under a quota the answer names no partition, and so tells nothing of any."""
        asked = {(topic, each[0]): each[1] for topic, listed in request.topics for each in listed}
        has_records = has_errors = False
        for topic, partitions in response.topics:
            for index, (number, code, high_water, end, start, *_, data) in enumerate(partitions):
                status = self._note_answer(TopicPartition(topic, number), code)
                if code:
                    has_errors = True
                    continue
                status.start, status.end, status.high_water = start, end, high_water
                # The answer may have lain in the socket while this process was paused or busy.
                status.end_at = min(self.answered_at, sent_at + FETCH_WAIT_SECONDS)
                if data:
                    has_records, inflated = True, inflate(data, asked[topic, number])
                    status.last_compacted = max(status.last_compacted, inflated.last_compacted)
                    partitions[index] = (*partitions[index][:-1], inflated.batches)
        if not has_records:  # aiokafka would ask again at once
            pause = RETRY_SECONDS if has_errors else _EMPTY_FETCH_SECONDS
            await asyncio.sleep(sent_at + pause - monotonic())

    async def _get_conn(self, node_id: int, **options: Any) -> Any:
        """Backs off from a broker that cannot be reached, where aiokafka would not."""
        failed_at, backoff = self._failures.get(node_id, (-math.inf, 0.0))
        if monotonic() < failed_at + backoff:
            return None
        connection = await super()._get_conn(node_id, **options)
        if connection is None:
            backoff = min(max(2 * backoff, RETRY_SECONDS), _LONGEST_BACKOFF_SECONDS)
            self._failures[node_id] = monotonic(), backoff
        elif backoff:
            self._failures[node_id] = failed_at, 0.0
        return connection

    def _healthiest_first(self) -> list[int]:
        """A hung broker stays listed for seconds, and costs a timeout each time it is asked."""
        nodes = [broker.nodeId for broker in self.cluster.brokers()]
        random.shuffle(nodes)
        return sorted(nodes, key=lambda node: self._failures.get(node, (-math.inf, 0.0)))

    def get_random_node(self) -> int | None:
        return next(iter(self._healthiest_first()), None)

    async def _metadata_update(self, cluster_metadata: Any, topics: Collection[str]) -> bool:
        """aiokafka's own bypasses `send`, and never pauses while a leader is missing."""
        await asyncio.sleep(self._metadata_at + RETRY_SECONDS - monotonic())
        self._metadata_at = monotonic()
        for node in self._healthiest_first():
            with suppress(errors.KafkaError):
                response = await self.send(node, MetadataRequest(list(topics)))
                if response.brokers:
                    cluster_metadata.update_metadata(response)
                    return True
        return False


async def probe(address: str, **options: Any) -> None:
    """Raises what keeps a broker from answering. aiokafka's clients say "Unable to bootstrap"."""
    ((host, port, _),) = collect_hosts(address)
    connection = await create_conn(host, port, **options)
    try:
        await connection.send(MetadataRequest([]))
    finally:
        connection.close()


def adapt(owner: Any) -> Client:
    """`owner` is a consumer, producer or admin client that has not been started."""
    client = owner.client if isinstance(owner, AIOKafkaProducer) else owner._client
    client.__class__ = Client
    client.status, client._failures = defaultdict(PartitionStatus), {}
    client.answered_at = monotonic()
    return cast(Client, client)
