"""The worker: one session after another, until it is told to stop."""

import asyncio
import gc
import logging
import math
import re
import threading
from concurrent.futures import Future
from time import monotonic

from schemas.topics import Topic
from streams.books.warm_up import warm_up_indices
from streams.errors import BrokerError, WorkerError
from streams.kafka.admin import Admin, open_admin
from streams.kafka.connection import Unavailable
from streams.kafka.group import RIVAL_WORKER, Group, open_group
from streams.settings import Settings
from streams.tasks import background_tasks, stop_signal, until
from streams.warm_up import warm_up
from streams.worker.agents import Agents, open_agents
from streams.worker.books import BooksStage
from streams.worker.http import serve_http
from streams.worker.issuers import OwnedIssuers
from streams.worker.losses import Losses
from streams.worker.metrics import Metrics
from streams.worker.rates_log import RatesLog
from streams.worker.reprice import RepriceStage
from streams.worker.sectors import SectorsStage
from streams.worker.session import Session
from streams.worker.stage import Context, Stage
from streams.worker.topic_watch import TopicWatch
from streams.worker.webhook import WebhookStage

log = logging.getLogger(__name__)

# Issuers are millions of long-lived objects, and a full collection would stop every tick.
_OLDER_GENERATIONS = (20, 100)
_RETRY_SECONDS = 1.0  # after a broker or a topic was found to be away
_REPORT_SECONDS = 2.0
# Two workers on the embedded broker would take the partitions from each other for ever.
_RIVALRY_SECONDS = 10.0


class _Worker:
    def __init__(self, settings: Settings, admin: Admin, partition_count: int) -> None:
        metrics = Metrics()
        rates = RatesLog(settings, metrics.losses["rates"].inc)
        issuers = OwnedIssuers(settings, rates.latest, partition_count)
        losses = Losses(settings, issuers, rates, metrics)
        topics = TopicWatch(admin, issuers, rates, metrics)
        self.context = Context(settings, admin, metrics, rates, issuers, losses, topics)
        self._stages: list[type[Stage]] = [RepriceStage, BooksStage, SectorsStage]
        if settings.webhook_url:
            self._stages.append(WebhookStage)
        self._agents: Agents | None = None
        self._session: Session | None = None
        self._unavailable: str | None = None  # why the last session could not go on

    async def run(self, stop: asyncio.Event) -> None:
        settings, admin = self.context.settings, self.context.admin
        topics = [topic for stage in self._stages for topic in stage.topics]
        async with (
            open_agents(settings.group_id, [stage.name for stage in self._stages]) as self._agents,
            open_group(settings, topics, self._agents.assignor, admin.is_embedded) as group,
            background_tasks(self._serve(group, self._agents), self._report()),
        ):
            await stop.wait()
            await group.on_partitions_revoked()

    async def _serve(self, group: Group, agents: Agents) -> None:
        lost_at = -math.inf
        while True:
            try:
                async with group.next_assignment() as assignment:
                    self._session = Session(self.context, group, agents, assignment)
                    await self._session.run(self._stages)
            except Unavailable as error:
                self._session = None
                if self._unavailable != str(error):
                    log.warning("Starting again, since %s", error)
                self._unavailable = str(error)
                await asyncio.sleep(_RETRY_SECONDS)
            else:
                self._session = self._unavailable = None
                if self.context.admin.is_embedded and self.context.issuers.may_have_written_late:
                    if monotonic() - lost_at < _RIVALRY_SECONDS:
                        raise WorkerError(RIVAL_WORKER)
                    lost_at = monotonic()

    async def _report(self) -> None:
        """Logs why a worker that has restored its state is not ready, and when it is again."""
        reported = None
        while True:
            await asyncio.sleep(_REPORT_SECONDS)
            if not (self._session and self._session.stages):
                continue
            problem = self.not_ready()
            kind = problem and re.sub(r"(for|by) [\d,]+", "", problem)  # the counts are no news
            if problem and kind != reported:
                log.warning("Not ready: %s", problem)
            elif reported and not problem:
                log.info("Ready again")
            reported = kind
            for stage in self._session.stages:
                if stage.consumer.problem(_REPORT_SECONDS):
                    await stage.consumer.measure_lag()

    def not_ready(self) -> str | None:
        if self._session and (self._session.stages or not self._unavailable):
            return self._session.not_ready()
        return self._unavailable or "waiting for partitions"

    def not_healthy(self) -> str | None:
        """Only what a restart could mend counts, and so a broker that is away does not."""
        now, limit = monotonic(), self.context.settings.stall_seconds
        rounds = self._agents.busy_since.items() if self._agents else ()
        stalled = [f"{name} for {now - at:.0f} s" for name, at in rounds if now - at > limit]
        return f"stalled: {', '.join(stalled)}" if stalled else None

    def metrics_page(self) -> bytes:
        metrics, losses = self.context.metrics, self.context.losses
        metrics.ready.set(not self.not_ready())
        metrics.healthy.set(not self.not_healthy())
        metrics.incomplete.set(losses.incomplete_partitions)
        metrics.lost_rates.set(len(losses.lost_rates))
        metrics.clear_stage_gauges()
        for stage in self._session.stages if self._session else ():
            stage.update_metrics()
        return metrics.page(self.context.issuers.repricer)


async def _warm_up() -> None:
    """On a thread that a signal need not wait for, while the probes are answered."""
    done: Future[None] = Future()

    def compile_kernels() -> None:
        done.set_running_or_notify_cancel()
        try:
            warm_up()
            warm_up_indices()
        except Exception as error:
            done.set_exception(error)
        else:
            done.set_result(None)

    threading.Thread(target=compile_kernels, daemon=True).start()
    await asyncio.wrap_future(done)


async def run_worker(settings: Settings) -> None:
    stop = stop_signal()
    async with open_admin(settings) as admin:
        found = await admin.prepare(warns=False)
        worker = _Worker(settings, admin, found[Topic.STATE].partitions)
        await worker.context.topics.examine()
        async with serve_http(settings, worker):
            await until(stop, _warm_up())
            gc.set_threshold(gc.get_threshold()[0], *_OLDER_GENERATIONS)
            try:
                if not stop.is_set():
                    await worker.run(stop)
            except BrokerError as error:
                raise WorkerError(str(error)) from error
    log.info("Stopped")
