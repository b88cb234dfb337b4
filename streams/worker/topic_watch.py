"""Noticing that a topic was deleted, emptied or changed under a running worker."""

import asyncio
import logging
from contextlib import suppress
from time import monotonic

from aiokafka.errors import KafkaError

from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.errors import BrokerError, WorkerError
from streams.kafka.brokers import Brokers
from streams.kafka.offsets import log_ends, log_starts
from streams.kafka.records import Offsets, Place
from streams.kafka.topics import Findings, Topics
from streams.settings import Settings
from streams.worker.holdings import Holdings
from streams.worker.metrics import Metrics

log = logging.getLogger(__name__)

_OFFSETS_SECONDS, _CONFIG_SECONDS = 3.0, 20.0


class TopicWatch:
    def __init__(self, settings: Settings, holdings: Holdings, metrics: Metrics) -> None:
        self._settings, self._holdings, self._metrics = settings, holdings, metrics
        self._kinds = {settings.topic(topic): "outputs" for topic in ISSUER_OUTPUTS}
        self._kinds[settings.topic(Topic.STATE)] = "state"
        self.ends: Offsets = {}  # after our last write
        self._starts: Offsets = {}
        self._findings, self._examined_at = Findings([], [], []), monotonic()
        self.rewrites = 0

    @property
    def problem(self) -> str | None:
        return next(iter(self._findings.fatal), None)

    def written(self, place: Place, first: int, end: int) -> None:
        if place[0] in self._kinds:
            if first < self.ends.get(place, 0):
                self._write_again(place[0])
            self.ends[place] = end

    def _write_again(self, topic: str) -> None:
        log.error("The topic %s has lost records: writing every issuer again", topic)
        self._metrics.losses[self._kinds[topic]].inc()
        for offsets in (self.ends, self._starts):
            for place in [place for place in offsets if place[0] == topic]:
                del offsets[place]
        for number in self._holdings.partitions:
            self._holdings.write_again(number)
        self.rewrites += 1
        self._examined_at -= _CONFIG_SECONDS

    async def watch_forever(self, brokers: Brokers, partitions: dict[Topic, int]) -> None:
        """`partitions` are the counts by which keys are being placed."""
        while True:
            for topic, count in partitions.items():
                name = self._settings.topic(topic)
                if name in self._kinds and brokers.partition_count(name) not in (0, count):
                    raise WorkerError(
                        f"the partitions of {name} were changed under a running worker"
                    )
            # A broker that cannot be asked is for the fetches and the writes to report.
            with suppress(KafkaError, BrokerError):
                if self.problem or monotonic() - self._examined_at > _CONFIG_SECONDS:
                    await self.examine(brokers)
                await self._check_offsets(brokers)
            await asyncio.sleep(_OFFSETS_SECONDS)

    async def _check_offsets(self, brokers: Brokers) -> None:
        """A quiet issuer is not written, so its loss would not show in an answer."""
        expected = dict(self.ends)
        ends = await log_ends(brokers, expected, committed=False)
        # Compaction moves the start of a log only on the embedded broker.
        starts = {} if brokers.is_embedded else await log_starts(brokers, expected)
        for place, end in ends.items():
            start = starts.get(place, 0)
            is_short = end < expected[place] or start >= expected[place]
            if place in self.ends and (is_short or start > self._starts.setdefault(place, start)):
                self._write_again(place[0])

    async def examine(self, brokers: Brokers) -> None:
        """Warns once of each finding."""
        topics = Topics(brokers)
        findings = await topics.examine(await topics.existing())
        known = {finding for kind in self._findings for finding in kind}
        for finding in (finding for kind in findings for finding in kind if finding not in known):
            log.warning("Check the topics: %s", finding)
        self._findings, self._examined_at = findings, monotonic()
        self._metrics.topic_warnings.set(len(findings.fatal) + len(findings.risks))
