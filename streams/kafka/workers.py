"""Whether the workers are up, told from the notes on their commits."""

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import monotonic, time_ns
from typing import NamedTuple, Self

from aiokafka import errors
from aiokafka.protocol.admin import DescribeGroupsRequest

from schemas.topics import Topic
from streams.kafka.brokers import Brokers, open_brokers
from streams.kafka.offsets import ask_coordinator, check, commits_of
from streams.kafka.records import Place
from streams.settings import Settings

_SILENT_SECONDS = 9.0
_DENIED = (errors.GroupAuthorizationFailedError, errors.TopicAuthorizationFailedError)


class Beat(NamedTuple):
    """The note on each commit. A worker commits every second, also when nothing has moved."""

    state: str  # serving, starting or stopped
    at_ms: int
    state_end: int  # how far its partition of `state` reaches, or 0 before that is first written

    def __str__(self) -> str:
        return f"{self.state} {self.at_ms} {self.state_end}"

    @classmethod
    def now(cls, state: str, state_end: int) -> Self:
        return cls(state, time_ns() // 1_000_000, state_end)

    @classmethod
    def parse(cls, note: str) -> Self | None:
        try:
            state, at_ms, state_end, *_ = note.split()
            return cls(state, int(at_ms), int(state_end))
        except ValueError:  # a commit of the first release, or of some tool
            return None


class WorkersSeen(NamedTuple):
    workers: int
    partitions: int
    served: int
    is_rebalancing: bool


async def group_members(brokers: Brokers) -> tuple[str, int]:
    """The state of the workers' group, and how many members it has."""
    group_id = brokers.settings.group_id
    response = await ask_coordinator(brokers, group_id, DescribeGroupsRequest([group_id]))
    code, _, state, _, _, members, *_ = response.groups[0]
    if code != errors.GroupIdNotFound.errno:
        check(code, group_id)
    return state, len(members)


class WorkerWatch:
    def __init__(self, brokers: Brokers) -> None:
        self._brokers, self._topic = brokers, brokers.settings.topic(Topic.REFERENCE)
        self._beats: dict[Place, Beat] = {}
        self._served_at: dict[Place, float] = {}

    async def look(self) -> WorkersSeen | None:
        """None where the broker will not say. Raises `BrokerError` while it cannot be asked."""
        brokers = self._brokers
        try:
            if not brokers.partition_count(self._topic):
                brokers.watch([self._topic])
                await brokers.update()
            places = [(self._topic, n) for n in range(brokers.partition_count(self._topic))]
            if not places:
                return None
            commits = await commits_of(brokers, brokers.settings.group_id, places)
            state, members = await group_members(brokers)
        except _DENIED:
            return None
        except errors.KafkaError as error:
            raise brokers.error(error) from error
        is_stable = state == "Stable" and members > 0
        for place, commit in commits.items():
            if beat := Beat.parse(commit.note):
                self._hear(place, beat)
            elif is_stable:
                self._served_at[place] = monotonic()
        recently = monotonic() - _SILENT_SECONDS
        served = sum(self._served_at.get(place, -math.inf) > recently for place in places)
        is_rebalancing = "Rebalance" in state
        # The embedded broker goes on listing a worker that was killed.
        workers = members if served or not brokers.is_embedded else 0
        return WorkersSeen(workers, len(places), served, is_rebalancing)

    def _hear(self, place: Place, beat: Beat) -> None:
        """Only the first beat is judged by the worker's clock, and the rest by their changing."""
        last, self._beats[place] = self._beats.get(place), beat
        if beat.state == "serving" and beat != last:
            age = 0 if last else max(time_ns() / 1e9 - beat.at_ms / 1e3, 0)
            self._served_at[place] = monotonic() - age


@asynccontextmanager
async def open_worker_watch(settings: Settings) -> AsyncIterator[WorkerWatch]:
    async with open_brokers(settings) as brokers:
        yield WorkerWatch(brokers)
