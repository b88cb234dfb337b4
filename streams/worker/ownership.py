"""One assignment of partitions, from restoring their issuers to handing them back."""

import asyncio
import logging
from dataclasses import dataclass
from time import monotonic

from schemas.topics import ISSUER_INPUTS, REQUIRED, Topic
from streams.alerts.webhook import Webhook
from streams.errors import WorkerError
from streams.kafka import headers
from streams.kafka.group import Assignment, Group
from streams.kafka.lease import Lease
from streams.kafka.publisher import Publisher, publishing
from streams.kafka.records import Offsets
from streams.kafka.workers import Beat
from streams.settings import Settings
from streams.tasks import beside, until, wait_at_most
from streams.worker.checkpoints import Checkpoints
from streams.worker.holdings import Holdings
from streams.worker.inflow import Inflow
from streams.worker.intake import Intake
from streams.worker.losses import Losses
from streams.worker.metrics import Metrics
from streams.worker.rates_log import RatesLog
from streams.worker.scheduler import Scheduler
from streams.worker.takeover import Resumption, take_over
from streams.worker.topic_watch import TopicWatch

log = logging.getLogger(__name__)

_COMMIT_SECONDS = _CHECKPOINT_SECONDS = 1.0
_HANDOVER_SECONDS, _SWEEP_AT_HANDOVER_SECONDS = 5.0, 2.0
_UNREADY_AFTER_SECONDS = 5.0  # of fetches or writes that fail


@dataclass(frozen=True, slots=True)
class Services:
    """What lasts as long as the worker does."""

    settings: Settings
    holdings: Holdings
    losses: Losses
    rates: RatesLog
    topics: TopicWatch
    metrics: Metrics
    webhook: Webhook


class Ownership:
    def __init__(self, services: Services, group: Group, assignment: Assignment) -> None:
        self._services, self._group, self._assignment = services, group, assignment
        self._lease = Lease(services.settings.session_timeout_seconds)
        self._durable = Resumption({}, {})
        self._publisher: Publisher | None = None
        self.inflow: Inflow | None = None
        self._scheduler: Scheduler | None = None  # until it has caught up
        self._checkpoints: Checkpoints | None = None
        self._restored_at = self._committed_at = monotonic()
        self._rewrites = services.topics.rewrites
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
        if self.inflow and (problem := self.inflow.stalled(_UNREADY_AFTER_SECONDS)):
            return problem
        if self._publisher and (problem := self._publisher.failing(_UNREADY_AFTER_SECONDS)):
            return problem
        if self._scheduler is None:
            return "restoring state and catching up"
        if not self._lease.is_valid:
            return "the broker does not confirm our partitions"
        return self._services.topics.problem

    def progress(self) -> dict[str, float]:
        """When each part last got on."""
        times = {"intake": self.inflow.progressed_at if self.inflow else self._restored_at}
        if self._scheduler and self._checkpoints:
            times["pricing"] = self._scheduler.progressed_at
            times["commits"] = min(self._checkpoints.progressed_at, self._committed_at)
        return times

    async def serve(self) -> None:
        """Returns after `release` is set."""
        try:
            async with beside(self._work()):
                await self.release.wait()
                # Without a lease nothing can be written. The next owner replays.
                if self._scheduler and self._lease.is_valid:
                    self._scheduler.stop_holding_back()
                    await wait_at_most(_HANDOVER_SECONDS, self._finished)
        finally:
            self._lease.end()

    def _restoring(self) -> None:
        self._restored_at = monotonic()

    async def _work(self) -> None:
        services, group, permission = self._services, self._group, self._lease.permission
        settings, holdings, losses = services.settings, services.holdings, services.losses
        async with publishing(group.brokers, REQUIRED, permission, [Topic.INDICES]) as publisher:
            if any(publisher.partitions[t] != holdings.partition_count for t in ISSUER_INPUTS):
                raise WorkerError("partitions were added under a running worker")
            self._publisher, publisher.on_written = publisher, services.topics.written
            self._durable = await take_over(
                group,
                self._assignment.partitions,
                self.partitions,
                holdings,
                losses,
                self._restoring,
            )
            intake = Intake(settings, holdings, losses, publisher, services.metrics)
            async with (
                beside(self._commit_forever()),
                group.fetching(self._durable.offsets, intake.take_gap) as fetcher,
            ):
                self.inflow = Inflow(group, fetcher, holdings, services.rates, intake, publisher)
                # Nothing is priced before the inputs are as new as any that the last owner had.
                await self.inflow.catch_up()
                losses.review()
                await self._price(self.inflow, intake, publisher)

    async def _price(self, inflow: Inflow, intake: Intake, publisher: Publisher) -> None:
        services, holdings, metrics = (
            self._services,
            self._services.holdings,
            self._services.metrics,
        )
        scheduler = Scheduler(services.settings, holdings, services.losses, publisher, metrics)
        checkpoints = Checkpoints(holdings, scheduler, publisher, metrics, services.webhook.offer)
        self._scheduler, self._checkpoints = scheduler, checkpoints
        # Before any issuer is saved, since new records would hide from the next owner what is gone.
        checkpoints.save_manifests(services.losses.found_at_takeover())
        services.rates.on_change = intake.on_taken = scheduler.wake
        issuers, partitions = len(holdings.repricer.issuers), sorted(self.partitions)
        log.info("Serving %d issuers on the partitions %s", issuers, partitions)
        async with beside(
            scheduler.price_ticks_forever(),
            scheduler.sweep_forever(),
            scheduler.judge_forever(),
            scheduler.price_slow_forever(),
            checkpoints.publish_alerts_forever(),
            services.topics.watch_forever(self._group.brokers, publisher.partitions),
            until(self.release, inflow.take_in_forever()),
        ):
            # The last checkpoint follows the one in progress: none is ever left half made.
            while not self.release.is_set():
                started = monotonic()
                await self._checkpoint(checkpoints, inflow.positions, publisher)
                await wait_at_most(started + _CHECKPOINT_SECONDS - monotonic(), self.release)
            await scheduler.drain(_SWEEP_AT_HANDOVER_SECONDS)
            await checkpoints.publish_alerts()
            await self._checkpoint(checkpoints, inflow.positions, publisher)
            self.is_handed_over = await self._commit()
        self._finished.set()

    async def _commit(self) -> bool:
        (offsets, state_ends), sent_at = self._durable, monotonic()
        # While the lease has lapsed, this very commit is what makes it ready again.
        is_serving = self._scheduler and not (self._lease.is_valid and self.not_ready)
        state = "serving" if is_serving else "starting"
        notes = {place: str(Beat.now(state, state_ends.get(place[1], 0))) for place in offsets}
        if not await self._group.commit(offsets, self._assignment.generation, notes):
            return False
        self._lease.renew(sent_at)
        self._committed_at = sent_at
        return True

    async def _commit_forever(self) -> None:
        """Also when nothing has moved, since each commit renews the lease."""
        while True:
            started = monotonic()
            await self._commit()
            await asyncio.sleep(started + _COMMIT_SECONDS - monotonic())

    async def _checkpoint(
        self, checkpoints: Checkpoints, positions: Offsets, publisher: Publisher
    ) -> None:
        services = self._services
        if 0 in self.partitions or (self.partitions and services.rates.was_lost):
            services.rates.repair(publisher)
        while services.losses.to_announce:
            header = headers.LOSS, services.losses.to_announce.pop().encode()
            others = set(range(services.holdings.partition_count)) - self.partitions
            headers.tell_owners(publisher, others, header)
        if self._rewrites != services.topics.rewrites:
            self._rewrites, checkpoints.manifests = services.topics.rewrites, {}
        await checkpoints.make(services.losses.snapshot(positions))
        state, ends = services.settings.topic(Topic.STATE), services.topics.ends
        promised = self._durable.state_ends
        state_ends = {n: ends.get((state, n), promised[n]) for n in self.partitions}
        self._durable = Resumption(positions, state_ends)
