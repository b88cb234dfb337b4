"""One assignment of partitions, from restoring their issuers to handing them back."""

import asyncio
import logging
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic

from schemas.topics import ISSUER_INPUTS, Topic
from streams.alerts.webhook import Webhook
from streams.errors import WorkerError
from streams.kafka.group import Assignment, Group, Offsets
from streams.kafka.publisher import Publisher, open_publisher
from streams.settings import Settings
from streams.tasks import beside, until
from streams.worker.checkpoints import Checkpoints
from streams.worker.holdings import Holdings
from streams.worker.intake import Intake
from streams.worker.lease import Lease
from streams.worker.metrics import Metrics
from streams.worker.rates_log import RatesLog
from streams.worker.scheduler import Scheduler

log = logging.getLogger(__name__)

_COMMIT_SECONDS = _CHECKPOINT_SECONDS = 1.0
_HANDOVER_SECONDS, _SWEEP_AT_HANDOVER_SECONDS = 5.0, 2.0


@dataclass(frozen=True, slots=True)
class Services:
    """What lasts as long as the worker does."""

    settings: Settings
    holdings: Holdings
    rates: RatesLog
    metrics: Metrics
    webhook: Webhook


class Ownership:
    def __init__(self, services: Services, group: Group, assignment: Assignment) -> None:
        self._services, self._group, self._assignment = services, group, assignment
        self._lease = Lease(services.settings.session_timeout_seconds)
        self._positions: Offsets = {}
        self._durable: Offsets = {}
        self._scheduler: Scheduler | None = None  # until it has caught up
        self._checkpoints: Checkpoints | None = None
        self._took_in_at = self._committed_at = monotonic()
        self.partitions = self._co_assigned()
        self.release, self._finished = asyncio.Event(), asyncio.Event()
        self.is_handed_over = False

    def _numbers(self, topic: Topic) -> set[int]:
        name = self._services.settings.topic(topic)
        return {number for each, number in self._assignment.partitions if each == name}

    def _co_assigned(self) -> set[int]:
        first, *others = map(self._numbers, ISSUER_INPUTS)
        if any(other != first for other in others):
            raise WorkerError(
                "the input topics were split between workers: run `hazardline topics`"
            )
        return first

    @property
    def has_written(self) -> bool:
        return self._scheduler is not None

    @property
    def not_ready(self) -> str | None:
        if self._scheduler is None:
            return "restoring state and catching up"
        return None if self._lease.is_valid else "the broker does not confirm our partitions"

    def progress(self) -> dict[str, float]:
        """When each part last got on."""
        times = {"intake": self._took_in_at}
        if self._scheduler and self._checkpoints:
            times["pricing"] = self._scheduler.progressed_at
            times["commits"] = min(self._checkpoints.progressed_at, self._committed_at)
        return times

    def lag(self) -> int:
        ends = self._group.high_water_marks()
        return sum(max(ends.get(place, 0) - at, 0) for place, at in self._positions.items())

    async def serve(self) -> None:
        """Returns after `release` is set."""
        async with open_publisher(self._services.settings, Topic, self._lease.permission) as out:
            try:
                await self._serve(out)
            finally:
                self._lease.end()

    async def _serve(self, publisher: Publisher) -> None:
        services, holdings = self._services, self._services.holdings
        if any(publisher.partitions[t] != holdings.partition_count for t in ISSUER_INPUTS):
            raise WorkerError("partitions were added under a running worker")
        intake = Intake(services.settings, holdings, publisher, services.metrics)
        async with beside(self._commit_forever()):
            await until(self.release, self._catch_up(intake, publisher))
            if self.release.is_set():
                return
            scheduler = Scheduler(services.settings, holdings, publisher, services.metrics)
            checkpoints = Checkpoints(
                holdings, scheduler, publisher, services.metrics, services.webhook.offer
            )
            self._scheduler, self._checkpoints = scheduler, checkpoints
            services.rates.on_change = scheduler.wake
            issuers, partitions = len(holdings.repricer.issuers), sorted(self.partitions)
            log.info("Serving %d issuers on the partitions %s", issuers, partitions)
            async with beside(
                scheduler.price_forever(),
                scheduler.price_slow_forever(),
                self._checkpoint_until_handed_over(checkpoints, scheduler, publisher),
            ):
                await until(self.release, self._take_in_forever(intake, scheduler, publisher))
                await self._wait_for_handover()

    def _took_in(self) -> None:
        self._took_in_at = monotonic()

    async def _catch_up(self, intake: Intake, publisher: Publisher) -> None:
        """Nothing is priced before the inputs are as new as any that the last owner published."""
        await self._services.holdings.restore(self.partitions, self._took_in)
        self._positions, ends = await self._group.start_and_end(self._assignment)
        self._durable = dict(self._positions)
        await self._commit()
        reference = self._services.settings.topic(Topic.REFERENCE)
        for places in ([place for place in ends if place[0] == reference], ends):
            while behind := [place for place in places if self._positions[place] < ends[place]]:
                await self._take_in(intake, publisher, behind)
        await self._services.rates.caught_up()

    async def _take_in(
        self, intake: Intake, publisher: Publisher, only: list[tuple[str, int]]
    ) -> None:
        await publisher.room()
        self._positions |= await self._group.feed(intake.take, only)
        self._took_in()

    async def _take_in_forever(
        self, intake: Intake, scheduler: Scheduler, publisher: Publisher
    ) -> None:
        intake.on_taken = scheduler.wake
        while True:
            await self._take_in(intake, publisher, [])

    async def _commit(self) -> bool:
        offsets, sent_at = self._durable, monotonic()
        if not await self._group.commit(offsets, self._assignment.generation):
            return False
        self._lease.renew(sent_at)
        self._committed_at = sent_at
        return True

    async def _commit_forever(self) -> None:
        """Also when nothing has moved, since each commit renews the lease."""
        while True:
            await asyncio.sleep(_COMMIT_SECONDS)
            if self._durable or not self._assignment.partitions:
                await self._commit()

    async def _checkpoint(self, checkpoints: Checkpoints, publisher: Publisher) -> None:
        positions = dict(self._positions)
        if 0 in self.partitions:
            self._services.rates.repair(publisher)
        await checkpoints.make()
        self._durable = positions

    async def _checkpoint_until_handed_over(
        self, checkpoints: Checkpoints, scheduler: Scheduler, publisher: Publisher
    ) -> None:
        """The last checkpoint follows the one in progress: none is ever left half made."""
        while not self.release.is_set():
            started = monotonic()
            await self._checkpoint(checkpoints, publisher)
            with suppress(TimeoutError):
                async with asyncio.timeout(started + _CHECKPOINT_SECONDS - monotonic()):
                    await self.release.wait()
        await scheduler.drain(_SWEEP_AT_HANDOVER_SECONDS)
        await self._checkpoint(checkpoints, publisher)
        while self._services.holdings.unsaved:  # alerts that have left the outbox
            await self._checkpoint(checkpoints, publisher)
        self.is_handed_over = await self._commit()
        self._finished.set()

    async def _wait_for_handover(self) -> None:
        """Without a lease nothing can be written: the next owner starts from the last commit."""
        if self._lease.is_valid:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._finished.wait(), _HANDOVER_SECONDS)
