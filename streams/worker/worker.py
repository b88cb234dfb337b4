"""The worker: one ownership after another, until it is told to stop."""

import asyncio
import gc
import logging
import math
import threading
from concurrent.futures import Future
from time import monotonic

from schemas.topics import Topic
from streams.alerts.webhook import open_webhook
from streams.errors import BrokerError, WorkerError
from streams.kafka.group import Assignment, Group, open_group
from streams.kafka.publisher import open_publisher
from streams.kafka.reader import open_reader
from streams.kafka.topics import open_topics
from streams.settings import Settings
from streams.tasks import beside, stop_signal, until
from streams.warm_up import warm_up
from streams.worker.holdings import Holdings
from streams.worker.http import serve_http
from streams.worker.intake import REPUBLISH_HEADER
from streams.worker.metrics import Metrics
from streams.worker.ownership import Ownership, Services
from streams.worker.rates_log import RatesLog

log = logging.getLogger(__name__)

# Issuers are millions of long-lived objects, and a full collection would stop every tick.
_GC_THRESHOLDS = (50_000, 20, 100)
# Two workers on the embedded broker would take the partitions from each other for ever.
_RIVALRY_SECONDS = 10.0


class _Worker:
    def __init__(self, settings: Settings, partition_count: int) -> None:
        self._settings, self._metrics, self._rates = settings, Metrics(), RatesLog(settings)
        self._holdings = Holdings(settings, self._rates.latest, partition_count)
        self._ownership: Ownership | None = None
        self._assignment: Assignment | None = None
        self._changed, self._is_between = asyncio.Event(), asyncio.Event()
        self._is_between.set()
        self._joining_since: float | None = None

    def assigned(self, assignment: Assignment) -> None:
        self._assignment = assignment
        self._changed.set()

    async def revoked(self) -> None:
        self._assignment = None
        if self._ownership:
            self._ownership.release.set()
        await self._is_between.wait()

    def not_ready(self) -> str | None:
        return self._ownership.not_ready if self._ownership else "waiting for partitions"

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
        ownership = self._ownership
        self._metrics.ready.set(not self.not_ready())
        self._metrics.partitions.set(len(ownership.partitions) if ownership else 0)
        self._metrics.lag.set(ownership.lag() if ownership else 0)
        return self._metrics.page(self._holdings.repricer)

    async def run(self, stop: asyncio.Event, is_alone: bool) -> None:
        settings = self._settings
        async with (
            open_reader(settings, [Topic.RATES]) as rates,
            open_webhook(settings, self._metrics.webhooks) as webhook,
        ):
            services = Services(settings, self._holdings, self._rates, self._metrics, webhook)
            async with (
                open_group(settings, self, is_alone) as group,
                beside(self._rates.follow(rates), self._release_on(stop)),
            ):
                try:
                    await self._serve(services, group, stop, is_alone)
                except BrokerError as error:
                    raise WorkerError(str(error)) from error

    async def _release_on(self, stop: asyncio.Event) -> None:
        await stop.wait()
        self._changed.set()
        await self.revoked()

    async def _serve(
        self, services: Services, group: Group, stop: asyncio.Event, is_alone: bool
    ) -> None:
        kept_from, lost_at = None, -math.inf
        while not stop.is_set():
            self._joining_since = self._joining_since or monotonic()
            await self._changed.wait()
            self._changed.clear()
            assignment = self._assignment
            if assignment is None or stop.is_set():
                continue
            ownership = Ownership(services, group, assignment)
            # Issuers are current only if no generation, and so no other owner, came in between.
            is_next = kept_from == assignment.generation - 1
            self._holdings.keep_only(ownership.partitions if is_next else set())
            await self._hold(ownership)
            kept_from = assignment.generation if ownership.is_handed_over else None
            if is_alone and not (ownership.is_handed_over or stop.is_set()):
                if monotonic() - lost_at < _RIVALRY_SECONDS:
                    raise WorkerError("the embedded broker serves one worker, and another is on it")
                lost_at = monotonic()
            if ownership.has_written and not ownership.is_handed_over:
                log.warning("Gave up the partitions without a commit: their next owner replays")
                await until(stop, self._ask_to_republish(ownership.partitions))

    async def _hold(self, ownership: Ownership) -> None:
        self._ownership, self._joining_since = ownership, None
        self._is_between.clear()
        try:
            await ownership.serve()
        finally:
            self._ownership = None
            self._is_between.set()

    async def _ask_to_republish(self, partitions: set[int]) -> None:
        """A write that was already on its way may have landed after the next owner's."""
        self._holdings.keep_only(set())
        async with open_publisher(self._settings, [Topic.REFERENCE]) as publisher:
            for number in partitions:
                headers = [(REPUBLISH_HEADER, b"")]
                publisher.send(Topic.REFERENCE, None, b"[]", number, headers=headers)
            await publisher.flush()


async def _warm_up() -> None:
    """On a thread that a signal need not wait for, while the probes are answered."""
    done: Future[None] = Future()

    def compile_kernels() -> None:
        done.set_running_or_notify_cancel()
        try:
            warm_up()
        except Exception as error:
            done.set_exception(error)
        else:
            done.set_result(None)

    threading.Thread(target=compile_kernels, daemon=True).start()
    await asyncio.wrap_future(done)


async def run_worker(settings: Settings) -> None:
    stop = stop_signal()
    async with open_topics(settings) as topics:
        found, is_embedded = await topics.prepare(), await topics.is_embedded()
    worker = _Worker(settings, found[Topic.STATE].partitions)
    async with serve_http(settings, worker):
        await until(stop, _warm_up())
        gc.set_threshold(*_GC_THRESHOLDS)
        if not stop.is_set():
            await worker.run(stop, is_alone=is_embedded)
    log.info("Stopped")
