"""Deliver, then save state, then commit. An alert waits only for its own issuer to be saved."""

import asyncio
from collections.abc import Callable, Iterable
from time import monotonic, time

from schemas.outputs import Alert
from schemas.topics import Topic
from streams.alerts.outbox import publish_saved
from streams.kafka.publisher import SHORT_QUEUE_BYTES, Publisher
from streams.tasks import next_slice
from streams.worker import manifest
from streams.worker.holdings import Holdings
from streams.worker.metrics import Metrics
from streams.worker.scheduler import Scheduler
from streams.worker.state import encode_state

_SHARE_OF_TIME, _ALERTS_SHARE, _PRICING_POLL_SECONDS = 0.05, 0.5, 0.01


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
        self._publishing_alerts = asyncio.Lock()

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
        await self._save(self._holdings.unsaved, is_urgent=False)
        self.save_manifests(manifests)
        await self._publisher.flush()
        self.progressed_at = monotonic()

    async def _save(self, names: Iterable[str], is_urgent: bool) -> None:
        """Those that are still unsaved when their turn comes."""
        holdings, deadline = self._holdings, monotonic()
        share = _ALERTS_SHARE if is_urgent else _SHARE_OF_TIME
        for name in list(names):
            if name in holdings.unsaved:
                self._send_state(name)
            if monotonic() > deadline:
                await self._make_way()
                seconds = await next_slice(share, can_be_held=not is_urgent)
                self.progressed_at = monotonic()
                deadline = self.progressed_at + seconds

    async def _make_way(self) -> None:
        """While ticks wait the queue is never short, and a checkpoint would never end."""
        if self._holdings.repricer.ticked:
            await self._publisher.room()
        else:
            await self._publisher.room(SHORT_QUEUE_BYTES)

    def _send_state(self, name: str) -> None:
        holdings = self._holdings
        holdings.unsaved.remove(name)
        value = encode_state(holdings.repricer.issuers[name], holdings.notes[name], holdings.epoch)
        partition = holdings.partition_of(name)
        self._publisher.send(Topic.STATE, name.encode(), value, partition, can_wait=True)
        holdings.note_stored(name, partition, time())
        self._metrics.published_bytes[Topic.STATE].inc(len(value))

    def save_manifests(self, manifests: dict[int, manifest.Manifest]) -> None:
        """Each goes behind the records that it counts."""
        for number, each in manifests.items():
            each.issuers = len(self._holdings.stored[number])
            if each != self.manifests.get(number):
                value = each.encode(self._holdings.epoch)
                self._publisher.send(Topic.STATE, manifest.KEY, value, number)
                self.manifests[number] = each

    async def publish_alerts_forever(self) -> None:
        while True:
            await self._holdings.has_new_alerts.wait()
            await self.publish_alerts()

    async def publish_alerts(self) -> None:
        """Those that are in the outboxes, each once the broker has the state that holds it."""
        holdings = self._holdings
        async with self._publishing_alerts:
            holdings.has_new_alerts.clear()
            outboxes = {name: holdings.notes[name].outbox for name in holdings.alerting}
            saved = [(outbox, len(outbox)) for outbox in outboxes.values()]
            await self._save(outboxes, is_urgent=True)
            await publish_saved(saved, self._publisher, self._metrics, self._on_alert)
            holdings.unsaved.update(outboxes)
            holdings.alerting -= {name for name, outbox in outboxes.items() if not outbox}
