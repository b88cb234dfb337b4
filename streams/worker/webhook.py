"""The webhook stage: posts what is on `alerts`, and commits what it has dealt with."""

import asyncio
import logging
from collections import deque
from contextlib import suppress

from aiokafka import ConsumerRecord, TopicPartition
from pydantic import ValidationError

from schemas.outputs import Alert, parse_output
from schemas.topics import Topic
from streams.alerts.webhook import Webhook
from streams.kafka.consumer import Batch
from streams.worker.stage import Commits, Stage

log = logging.getLogger(__name__)

_LAST_POST_SECONDS = 1.0  # for which a handover waits for an answer


class WebhookStage(Stage):
    name = "webhook"
    topics = (Topic.ALERTS,)

    async def on_assign(self, commits: Commits) -> None:
        """Without a commit it starts at the end, so that a new webhook gets no old alerts."""
        new = dict.fromkeys(self.assigned - commits.keys(), 0)
        self.offsets = {p: commits[p].offset for p in self.assigned & commits.keys()}
        self.offsets |= await self.consumer.end_offsets(new)
        await self.consumer.assign(self.offsets)
        self._webhook = Webhook(self.settings, self.metrics.webhooks)
        self._waiting: deque[ConsumerRecord] = deque()
        self._retry_seconds, self._posting = 0.0, asyncio.Lock()

    async def poll(self) -> Batch:
        if not self._waiting:
            return await self.consumer.poll()
        await asyncio.sleep(self._retry_seconds)
        return Batch([], [], {})

    async def on_batch(self, batch: Batch) -> None:
        """Makes one attempt at the oldest alert."""
        for gap in batch.gaps:
            log.warning("The webhook misses records of %s", gap)
        self._waiting += batch.records
        if self._waiting:
            async with self._posting:
                self._retry_seconds = await self._post(record := self._waiting[0])
            if not self._retry_seconds:
                self._waiting.popleft()
                self.offsets[TopicPartition(record.topic, record.partition)] = record.offset + 1

    async def _post(self, record: ConsumerRecord) -> float:
        try:
            alert = parse_output(record.value or b"")
        except ValidationError:
            alert = None
        if isinstance(alert, Alert):
            return await self._webhook.post(alert)
        log.warning(
            "Skipping %s[%d]@%d, which is no alert", record.topic, record.partition, record.offset
        )
        return 0.0

    async def on_revoke(self) -> None:
        """An alert whose answer is not waited for is posted again by the next owner."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_LAST_POST_SECONDS), self._posting:
                pass

    def update_metrics(self) -> None:
        self.metrics.webhook_lag.set(self.consumer.lag() + len(self._waiting))
