"""What a stage is, and what it has to work with."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from aiokafka import TopicPartition
from aiokafka.structs import OffsetAndMetadata

from schemas.topics import Topic
from streams.kafka.admin import Admin
from streams.kafka.consumer import Batch, Consumer, Offsets
from streams.kafka.producer import Producer
from streams.settings import Settings
from streams.worker.issuers import OwnedIssuers
from streams.worker.losses import Losses
from streams.worker.metrics import Metrics
from streams.worker.rates_log import RatesLog
from streams.worker.topic_watch import TopicWatch

Commits = dict[TopicPartition, OffsetAndMetadata]
UNREADY_SECONDS = 5.0  # of fetches or writes that fail, after which a worker is not ready


@dataclass(slots=True)
class Context:
    """What lasts as long as the worker does."""

    settings: Settings
    admin: Admin
    metrics: Metrics
    rates: RatesLog
    issuers: OwnedIssuers
    losses: Losses
    topics: TopicWatch
    # The last commit of a handover. Where the group still has it, nobody has owned that partition
    # since, and its issuers in memory are current.
    handed_over: Commits = field(default_factory=dict)


class Stage(ABC):
    """One agent's work on one assignment. To add a stage, list it in `worker.py`."""

    name: ClassVar[str]
    topics: ClassVar[tuple[Topic, ...]]  # whose partitions the group shares out for it

    def __init__(
        self,
        context: Context,
        assigned: frozenset[TopicPartition],
        consumer: Consumer,
        producer: Producer,
    ) -> None:
        self.context, self.consumer, self.producer = context, consumer, producer
        self.settings, self.metrics = context.settings, context.metrics
        names = set(map(self.settings.topic, self.topics))
        self.assigned = {partition for partition in assigned if partition.topic in names}
        # Committed every second. All before these must be safe from a crash.
        self.offsets: Offsets = {}
        # For the notes on those commits: how far each partition of `state` has been written.
        self.state_ends: dict[int, int] = {}

    def numbers(self, topic: Topic) -> set[int]:
        name = self.settings.topic(topic)
        return {partition.partition for partition in self.assigned if partition.topic == name}

    @abstractmethod
    async def on_assign(self, commits: Commits) -> None:
        """Restores what the last owner left, and sets `offsets`. Nothing can be written yet."""

    @abstractmethod
    async def poll(self) -> Batch:
        """Waits until there is a reason for a round. The batch may be empty."""

    @abstractmethod
    async def on_batch(self, batch: Batch) -> None:
        """One round, in the stage's agent. It is never cancelled, so it has to end soon."""

    @abstractmethod
    async def on_revoke(self) -> None:
        """Makes a last checkpoint, after which `offsets` are committed."""

    @abstractmethod
    def update_metrics(self) -> None:
        """Called for each scrape."""

    def problem(self) -> str | None:
        """Why it is not serving its partitions."""
        return None

    def delay(self) -> str | None:
        """How far behind it is, if that is too far for the worker to be ready."""
        return None
