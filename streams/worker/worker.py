"""The worker: one ownership after another, until it is told to stop."""

import asyncio
import gc
import logging
import math
import re
import threading
from concurrent.futures import Future
from time import monotonic

from schemas.topics import ISSUER_INPUTS, REQUIRED, Topic
from streams.alerts.webhook import open_webhook
from streams.books.live.member import second_stage
from streams.books.live.metrics import StageMetrics
from streams.books.live.ownership import Services as BookServices
from streams.books.warm_up import warm_up_indices
from streams.errors import BrokerError, WorkerError
from streams.kafka import headers
from streams.kafka.brokers import Brokers, open_brokers
from streams.kafka.group import RIVAL_WORKER, Assignment, Group, open_group
from streams.kafka.membership import Membership
from streams.kafka.publisher import publishing
from streams.kafka.topics import Topics
from streams.settings import Settings
from streams.tasks import beside, stop_signal, until, wait_at_most
from streams.warm_up import warm_up
from streams.worker.holdings import Holdings
from streams.worker.http import serve_http
from streams.worker.losses import Losses
from streams.worker.metrics import Metrics
from streams.worker.ownership import Ownership, Services
from streams.worker.rates_log import RatesLog
from streams.worker.topic_watch import TopicWatch

log = logging.getLogger(__name__)

# Issuers are millions of long-lived objects, and a full collection would stop every tick.
_OLDER_GENERATIONS = (20, 100)
# Two workers on the embedded broker would take the partitions from each other for ever.
_RIVALRY_SECONDS = 10.0
_REPORT_SECONDS = 2.0


class _Worker(Membership[Ownership]):
    def __init__(self, settings: Settings, partition_count: int) -> None:
        super().__init__()
        self._settings, self._metrics, self._rates = settings, Metrics(), RatesLog(settings)
        self._holdings = Holdings(settings, self._rates.latest, partition_count)
        self._losses = Losses(settings, self._holdings, self._rates, self._metrics)
        self.topics = TopicWatch(settings, self._holdings, self._metrics)
        self._rates.on_loss = self._metrics.losses["rates"].inc
        self._joining_since: float | None = None
        self._missing_topic: str | None = None

    def not_ready(self) -> str | None:
        if self._ownership:
            return self._ownership.not_ready
        return self._missing_topic or "waiting for partitions"

    def not_healthy(self) -> str | None:
        now, limit = monotonic(), self._settings.stall_seconds
        times = (
            self._ownership.progress()
            if self._ownership
            else {"joining": self._joining_since or now}
        )
        stalled = [f"{part} for {now - at:.0f} s" for part, at in times.items() if now - at > limit]
        return f"stalled: {', '.join(stalled)}" if stalled else None

    def metrics_page(self) -> bytes:
        metrics, ownership = self._metrics, self._ownership
        inflow = ownership and ownership.inflow
        metrics.ready.set(not self.not_ready())
        metrics.healthy.set(not self.not_healthy())
        metrics.partitions.set(len(ownership.partitions) if ownership else 0)
        metrics.lag.set(inflow.lag() if inflow else 0)
        metrics.fetch_age.set(monotonic() - inflow.answered_at if inflow else 0)
        metrics.incomplete.set(self._losses.incomplete_partitions)
        metrics.lost_rates.set(len(self._losses.lost_rates))
        return metrics.page(self._holdings.repricer)

    async def run(self, stop: asyncio.Event) -> None:
        settings, holdings, rates = self._settings, self._holdings, self._rates
        async with (
            open_webhook(settings, self._metrics.webhooks) as webhook,
            open_group(settings, self) as group,
        ):
            services = Services(
                settings, holdings, self._losses, rates, self.topics, self._metrics, webhook
            )
            metrics = StageMetrics(self._metrics)
            books = BookServices(settings, rates.latest, rates.caught_up, webhook.offer, metrics)
            try:
                async with (
                    beside(rates.follow(group.brokers), self._release_on(stop), self._report()),
                    second_stage(books, stop),
                ):
                    await self._serve(services, group, stop)
            except BrokerError as error:
                raise WorkerError(str(error)) from error

    async def _release_on(self, stop: asyncio.Event) -> None:
        await stop.wait()
        self._changed.set()
        await self.revoked()

    async def _report(self) -> None:
        """Logs why a worker that was serving is not ready, and when it is again."""
        reported = None
        while True:
            await asyncio.sleep(_REPORT_SECONDS)
            ownership, problem = self._ownership, self.not_ready()
            if ownership is None or ownership.inflow is None:
                continue
            if problem and (ownership.has_written or ownership.inflow.stalled(_REPORT_SECONDS)):
                # The seconds that it counts are no news.
                news = re.sub(r" for \d+ s", "", problem)
                if reported != (reported := news):
                    log.warning("Not ready: %s", problem)
                await ownership.inflow.measure_lag()
            elif reported and not problem:
                log.info("Ready again")
                reported = None

    async def _next_assignment(self, brokers: Brokers, stop: asyncio.Event) -> Assignment | None:
        """It waits while a topic is missing, since what is held may have to be written to it."""
        required = list(map(self._settings.topic, REQUIRED))
        self._joining_since = self._joining_since or monotonic()
        while not stop.is_set():
            await wait_at_most(_REPORT_SECONDS, self._changed)
            is_new, assignment = self._changed.is_set(), self._assignment
            self._changed.clear()
            names = list(map(self._settings.topic, ISSUER_INPUTS))
            if gone := [name for name in required if not brokers.partition_count(name)]:
                if self._missing_topic is None:
                    log.error("The topic %s was deleted: run `hazardline topics`", gone[0])
                self._missing_topic = f"the topic {gone[0]} does not exist"
            elif assignment and (is_new or self._missing_topic) and not stop.is_set():
                assigned = {topic for topic, _ in assignment.partitions}
                if assigned.issuperset(names) or assigned.isdisjoint(names):
                    self._missing_topic = None
                    return assignment
                self._missing_topic = "the input topics are split between workers"
        return None

    async def _serve(self, services: Services, group: Group, stop: asyncio.Event) -> None:
        kept_from, lost_at = None, -math.inf
        await until(stop, group.brokers.find(list(map(self._settings.topic, REQUIRED))))
        while assignment := await self._next_assignment(group.brokers, stop):
            ownership = Ownership(services, group, assignment)
            # Issuers are current only if no generation, and so no other owner, came in between.
            is_next = kept_from == assignment.generation - 1
            self._keep_only(ownership.partitions if is_next else set())
            self._joining_since = None
            with self._holding(ownership):
                await ownership.serve()
            kept_from = assignment.generation if ownership.is_handed_over else None
            if group.brokers.is_embedded and not (ownership.is_handed_over or stop.is_set()):
                if monotonic() - lost_at < _RIVALRY_SECONDS:
                    raise WorkerError(RIVAL_WORKER)
                lost_at = monotonic()
            if ownership.has_written and not ownership.is_handed_over:
                log.warning("Gave up the partitions without a commit: their next owner replays")
                self._keep_only(set())
                await until(stop, self._ask_to_republish(group.brokers, ownership.partitions))

    def _keep_only(self, partitions: set[int]) -> None:
        self._holdings.keep_only(partitions)
        self._losses.keep_only(self._holdings.partitions)

    async def _ask_to_republish(self, brokers: Brokers, partitions: set[int]) -> None:
        """A write that was already on its way may have landed after the next owner's."""
        if brokers.partition_count(self._settings.topic(Topic.REFERENCE)):
            async with publishing(brokers, [Topic.REFERENCE]) as publisher:
                headers.tell_owners(publisher, partitions, (headers.REPUBLISH, b""))
                await publisher.flush()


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
    async with open_brokers(settings) as brokers:
        found = await Topics(brokers).prepare(warns=False)
        worker = _Worker(settings, found[Topic.STATE].partitions)
        await worker.topics.examine(brokers)
    async with serve_http(settings, worker):
        await until(stop, _warm_up())
        gc.set_threshold(gc.get_threshold()[0], *_OLDER_GENERATIONS)
        if not stop.is_set():
            await worker.run(stop)
    log.info("Stopped")
