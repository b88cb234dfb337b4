"""Deliver, then save state, then commit, about once a second."""

import asyncio
from collections.abc import Callable
from time import monotonic, time

from schemas.encoding import to_json
from schemas.outputs import Alert
from schemas.topics import Topic
from streams.kafka.publisher import SHORT_QUEUE_BYTES, Publisher
from streams.tasks import next_slice
from streams.worker import manifest
from streams.worker.holdings import Holdings
from streams.worker.metrics import Metrics
from streams.worker.scheduler import Scheduler
from streams.worker.state import encode_state

_SHARE_OF_TIME, _PRICING_POLL_SECONDS = 0.05, 0.01


class Checkpoints:
    def __init__(
        self,
        holdings: Holdings,
        scheduler: Scheduler,
        publisher: Publisher,
        metrics: Metrics,
        on_alert: Callable[[Alert], object],
    ) -> None:
        self._holdings, self._scheduler, self._publisher = holdings, scheduler, publisher
        self._metrics, self._on_alert = metrics, on_alert
        self.manifests: dict[int, manifest.Manifest] = {}  # as last written
        self.progressed_at = monotonic()

    async def make(self, manifests: dict[int, manifest.Manifest]) -> None:
        """Afterwards, whatever was taken in before the call may be committed."""
        started = monotonic()
        while not self._scheduler.has_priced(started):
            # Many issuers' first pricing takes minutes. If it stalls, that is pricing's to report.
            self.progressed_at = monotonic()
            await asyncio.sleep(_PRICING_POLL_SECONDS)
        await self._publisher.flush()
        for name in self._holdings.forget_removed():
            self._publisher.send(Topic.STATE, name.encode(), None, can_wait=True)
        saved_alerts = await self._save()
        self._save_manifests(manifests)
        await self._publisher.flush()
        if saved_alerts:
            await self._publish(saved_alerts)
        self.progressed_at = monotonic()

    async def _save(self) -> dict[str, list[Alert]]:
        holdings, alerts, size = self._holdings, {}, 0
        deadline = monotonic()
        for name in list(holdings.unsaved):
            holdings.unsaved.remove(name)
            notes = holdings.notes[name]
            value = encode_state(holdings.repricer.issuers[name], notes, holdings.epoch)
            partition = holdings.partition_of(name)
            self._publisher.send(Topic.STATE, name.encode(), value, partition, can_wait=True)
            holdings.note_stored(name, partition, time())
            size += len(value)
            if notes.outbox:
                alerts[name] = list(notes.outbox)
            if monotonic() > deadline:
                await self._publisher.room(SHORT_QUEUE_BYTES)
                seconds = await next_slice(_SHARE_OF_TIME)
                self.progressed_at = monotonic()
                deadline = self.progressed_at + seconds
        self._metrics.published_bytes[Topic.STATE].inc(size)
        return alerts

    def _save_manifests(self, manifests: dict[int, manifest.Manifest]) -> None:
        """Each goes behind the records that it counts."""
        for number, each in manifests.items():
            each.issuers = len(self._holdings.stored[number])
            if each != self.manifests.get(number):
                value = each.encode(self._holdings.epoch)
                self._publisher.send(Topic.STATE, manifest.KEY, value, number)
                self.manifests[number] = each

    async def _publish(self, saved: dict[str, list[Alert]]) -> None:
        alerts = [alert for of_issuer in saved.values() for alert in of_issuer]
        for alert in alerts:
            value = to_json(alert)
            self._publisher.send(Topic.ALERTS, alert.alert_id.encode(), value)
            self._metrics.published_bytes[Topic.ALERTS].inc(len(value))
        await self._publisher.flush()
        for name, published in saved.items():
            del self._holdings.notes[name].outbox[: len(published)]
            self._holdings.unsaved.add(name)
        for alert in alerts:
            self._metrics.alerts[alert.state].inc()
            self._on_alert(alert)
