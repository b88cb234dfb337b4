"""The note on each of a worker's commits, and telling from it whether the workers are up."""

import math
from time import monotonic, time_ns
from typing import Literal, NamedTuple, Self

from aiokafka import TopicPartition

from schemas.topics import Topic
from streams.errors import BrokerError
from streams.kafka.admin import Admin
from streams.kafka.connection import Unavailable

_SILENT_SECONDS = 9.0  # without a commit, after which a partition counts as unserved


class CommitNote(NamedTuple):
    """A worker commits every second, also when nothing has moved."""

    state: str
    at_ms: int
    state_end: int  # how far its partition of `state` reaches, or 0 before that is first written

    def __str__(self) -> str:
        return f"{self.state} {self.at_ms} {self.state_end}"

    @classmethod
    def now(cls, state: Literal["serving", "starting"]) -> Self:
        return cls(state, time_ns() // 1_000_000, 0)

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            state, at_ms, state_end, *_ = text.split()
            return cls(state, int(at_ms), int(state_end))
        except ValueError:  # an operator's tool has moved the offset
            return cls("", 0, 0)


class WorkersSeen(NamedTuple):
    partitions: int
    served: int


class WorkerWatch:
    def __init__(self, admin: Admin) -> None:
        self._admin, self._topic = admin, admin.settings.topic(Topic.REFERENCE)
        self._notes: dict[TopicPartition, CommitNote] = {}
        self._served_at: dict[TopicPartition, float] = {}

    async def look(self) -> WorkersSeen | None:
        """None where the broker will not say. Raises `Unavailable` while it cannot be asked."""
        info = (await self._admin.existing([Topic.REFERENCE])).get(Topic.REFERENCE)
        if info is None:
            return None
        partitions = [TopicPartition(self._topic, number) for number in range(info.partitions)]
        try:
            commits = await self._admin.committed(partitions)
        except Unavailable:
            raise
        except BrokerError:
            return None
        for partition, commit in commits.items():
            self._hear(partition, CommitNote.parse(commit.metadata))
        recently = monotonic() - _SILENT_SECONDS
        served = sum(self._served_at.get(each, -math.inf) > recently for each in partitions)
        return WorkersSeen(len(partitions), served)

    def _hear(self, partition: TopicPartition, note: CommitNote) -> None:
        """Only the first note is judged by the worker's clock, and the rest by their changing."""
        last, self._notes[partition] = self._notes.get(partition), note
        if note.state == "serving" and note != last:
            age = 0 if last else max(time_ns() / 1e9 - note.at_ms / 1e3, 0)
            self._served_at[partition] = monotonic() - age
