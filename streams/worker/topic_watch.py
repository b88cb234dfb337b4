"""Noticing that a compacted topic was deleted, emptied or changed under a running worker."""

import asyncio
import logging
import math
from contextlib import suppress
from time import monotonic

from aiokafka import TopicPartition

from schemas.topics import COMPACTED, INTERNAL, Topic
from streams.errors import BrokerError, WorkerError
from streams.kafka.admin import Admin, Findings
from streams.kafka.consumer import Consumer, Offsets, open_consumer
from streams.kafka.producer import Producer
from streams.worker.issuers import OwnedIssuers
from streams.worker.metrics import Metrics
from streams.worker.rates_log import RatesLog

log = logging.getLogger(__name__)

_OFFSETS_SECONDS = 3.0
_CONFIG_SECONDS = 20.0


class TopicWatch:
    def __init__(
        self, admin: Admin, issuers: OwnedIssuers, rates: RatesLog, metrics: Metrics
    ) -> None:
        self._admin, self._issuers, self._rates, self._metrics = admin, issuers, rates, metrics
        self._topics = {admin.settings.topic(topic): topic for topic in COMPACTED}
        self.ends: Offsets = {}  # after our last write
        self._starts: Offsets = {}
        self._findings, self._examined_at = Findings([], [], []), -math.inf

    @property
    def problem(self) -> str | None:
        return next(iter(self._findings.fatal), None)

    def on_written(self, partition: TopicPartition, first: int, end: int) -> None:
        # `rates` is read as well as written, and its reader notices a log that ends too soon.
        if self._topics.get(partition.topic, Topic.RATES) is not Topic.RATES:
            if first < self.ends.get(partition, 0):
                self._write_again(partition.topic)
            self.ends[partition] = end

    def _write_again(self, name: str) -> None:
        for offsets in (self.ends, self._starts):
            for partition in [partition for partition in offsets if partition.topic == name]:
                del offsets[partition]
        self._examined_at = -math.inf
        if self._topics[name] is Topic.RATES:
            self._rates.write_again(f"{name}, of which old records were deleted")
            return
        log.error("The topic %s has lost records: writing everything again", name)
        self._metrics.losses["state" if self._topics[name] in INTERNAL else "outputs"].inc()
        self._issuers.write_again(*self._issuers.partitions)

    async def watch(self, producer: Producer) -> None:
        producer.on_written = self.on_written
        async with open_consumer(self._admin.settings) as consumer:
            while True:
                # A broker that cannot be asked is for the fetches and the writes to report.
                with suppress(BrokerError):
                    found = await self._admin.existing(COMPACTED)
                    for topic in found.keys() - {Topic.RATES}:
                        if found[topic].partitions != producer.partitions(topic):
                            name = self._admin.settings.topic(topic)
                            raise WorkerError(
                                f"the partitions of {name} were changed under a running worker"
                            )
                    if self.problem or monotonic() - self._examined_at > _CONFIG_SECONDS:
                        await self.examine()
                    await self._check_offsets(consumer, set(found))
                await asyncio.sleep(_OFFSETS_SECONDS)

    async def _check_offsets(self, consumer: Consumer, existing: set[Topic]) -> None:
        """A quiet issuer is not written, so its loss would not show in an answer to a write."""
        written = {p: end for p, end in self.ends.items() if self._topics[p.topic] in existing}
        ends = await consumer.end_offsets(written)
        lost = {partition.topic for partition, end in ends.items() if end < written[partition]}
        if not self._admin.is_embedded:  # where compaction moves the start of a log
            read = self._rates.last_read if Topic.RATES in existing else ()
            for partition, start in (await consumer.start_offsets([*written, *read])).items():
                is_emptied = start >= written.get(partition, math.inf)
                if is_emptied or start > self._starts.setdefault(partition, start):
                    lost.add(partition.topic)
        for name in lost:
            self._write_again(name)

    async def examine(self) -> None:
        """Warns once of each finding."""
        findings = await self._admin.examine(await self._admin.existing())
        known = {finding for kind in self._findings for finding in kind}
        for finding in (finding for kind in findings for finding in kind if finding not in known):
            log.warning("Check the topics: %s", finding)
        self._findings, self._examined_at = findings, monotonic()
        self._metrics.topic_warnings.set(len(findings.fatal) + len(findings.risks))
