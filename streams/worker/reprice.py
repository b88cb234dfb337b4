"""The repricing stage: ticks in, and each issuer's outputs, alerts and state out."""

import asyncio
import logging
import math
from collections.abc import Collection, Sequence
from functools import partial
from time import monotonic

from aiokafka import TopicPartition

from schemas.topics import ISSUER_INPUTS, Topic
from streams.books.parts import has_positions
from streams.errors import WorkerError
from streams.kafka import headers
from streams.kafka.connection import Unavailable
from streams.kafka.consumer import Batch
from streams.repricer.issuer import ALL_OUTPUTS, ONLY_PRICES
from streams.worker.checkpoints import Checkpoints
from streams.worker.dispatch import IssuerDispatcher
from streams.worker.jobs import WAIT_SECONDS, Job
from streams.worker.stage import UNREADY_SECONDS, Commits, Stage
from streams.worker.state_topic import read_state
from streams.worker.watermark import Watermark

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.02  # of a round at most, so that requests and answers keep moving
_SLICE_SECONDS = 0.001  # the least that other work gets in a round; a tick waits for a few of them
# When ticks take long, the other work gets these shares of their time, and so is never starved.
_SWEEP_SHARE = 0.5
_DETAIL_SHARE = 1.0
_JUDGING_SHARE = 0.25
_SAVING_SHARE = 0.05
# Ticks conflate and steps do not, so after this long steps get as much time as ticks may.
_OVERDUE_SECONDS = 5.0
# A tick goes to the broker behind what is unacknowledged, so a sweep keeps that this short.
_SWEEP_QUEUE_BYTES = 500_000
_TURNS_BETWEEN_ROUNDS = 10  # of the event loop, which a request or an answer needs to get through
_IDLE_SECONDS = 0.1  # between rounds without work, and between moves of the watermark
_CHECKPOINT_SECONDS = 1.0
_DETAILS_DUE_SECONDS = 6.0  # which leaves a whole book's details time to go out within ten
_LAST_SWEEP_SECONDS = 3.0  # at a handover; the next owner publishes everything anyway
# A worker that is further behind than either of these is not ready.
_MOST_LAG_RECORDS = 10_000
_MOST_DELAY_SECONDS = 15.0


class RepriceStage(Stage):
    name = "reprice"
    topics = (*ISSUER_INPUTS, Topic.RATES)

    async def on_batch(self, batch: Batch) -> None:
        started, repricer, issuers = monotonic(), self._repricer, self._issuers
        self._dispatcher.apply(batch)
        if started - self._watermark.moved_at > _IDLE_SECONDS:
            self._move_watermark()
        # Nothing is priced before the inputs are as new as any that the last owner had.
        if not (issuers.is_serving.is_set() or self._catch_up()):
            self._has_work = self._watermark.is_backlog and self._judge(_TICK_SECONDS)
            return

        self._price(repricer.ticked, _TICK_SECONDS)
        spent = monotonic() - started
        self._sweep(max(_SWEEP_SHARE * spent, 2 * _SLICE_SECONDS))
        is_overdue = self._watermark.is_backlog or started - self._judged_at > _OVERDUE_SECONDS
        judging = _TICK_SECONDS if is_overdue else _JUDGING_SHARE * spent
        saving = max(_SAVING_SHARE * spent, _SLICE_SECONDS)
        unfinished = (
            self._follow_with_details(spent),
            self._judge(max(judging, _SLICE_SECONDS)),
            self._alerts.run_for(max(judging, _SLICE_SECONDS)),
            self._checkpoint.run_for(saving),
        )
        self._has_work = bool(repricer.ticked or self._may_sweep() or any(unfinished))

    async def poll(self) -> Batch:
        await self.producer.wait_for_room()
        for _ in range(_TURNS_BETWEEN_ROUNDS * self._has_work):
            await asyncio.sleep(0)
        jobs = self._alerts.is_running or self._checkpoint.is_running
        jobs |= self._details_are_due()
        is_waiting = jobs or self._repricer.swept or self.consumer.unread()
        seconds = 0 if self._has_work else WAIT_SECONDS if is_waiting else _IDLE_SECONDS
        if self._watermark.must_wait():
            await asyncio.sleep(seconds)
            return Batch([], [], self._dispatcher.positions)
        return await self.consumer.poll(seconds)

    async def on_assign(self, commits: Commits) -> None:
        context, numbers = self.context, self.numbers(Topic.REFERENCE)
        self._issuers, self._repricer = context.issuers, context.issuers.repricer
        self._check_partitions(numbers)
        self.offsets = {p: commits[p].offset if p in commits else 0 for p in self.assigned}
        await self._restore(numbers, commits)
        self._watermark = Watermark(self.settings, self.consumer, self._repricer)
        self.consumer.pause_only(self._watermark.quote_partitions)
        self._dispatcher = IssuerDispatcher(self, self._watermark)
        checkpoints = Checkpoints(self, self._dispatcher)
        self._save_losses = checkpoints.save_losses
        self._alerts = Job(checkpoints.publish_alerts)
        self._checkpoint = Job(checkpoints.checkpoint, _CHECKPOINT_SECONDS)
        self._has_work, self._is_sweeping, self._swept_at = False, False, -math.inf
        self._sweep_delivered = self.producer.flush()
        self._judged_at = monotonic()  # when no step was last left to judge

    async def on_revoke(self) -> None:
        if not self._issuers.is_serving.is_set():
            return
        repricer, deadline = self._repricer, monotonic() + _LAST_SWEEP_SECONDS
        repricer.adopt_rates()
        undetailed = self._issuers.undetailed
        while repricer.ticked or ((undetailed or repricer.swept) and monotonic() < deadline):
            if repricer.ticked or not self._detail(_TICK_SECONDS, 0.0):
                self._price(repricer.ticked or repricer.swept, _TICK_SECONDS)
            await asyncio.sleep(0)
            await self.producer.wait_for_room()
        await self._alerts.run_to_end()
        await self._checkpoint.run_to_end()

    def _check_partitions(self, numbers: set[int]) -> None:
        if any(self.producer.partitions(t) != self._issuers.partition_count for t in ISSUER_INPUTS):
            raise WorkerError("partitions were added under a running worker")
        if any(self.numbers(topic) != numbers for topic in ISSUER_INPUTS):
            # It was made while one of them was missing, and another will follow.
            raise Unavailable("the assignment splits the input topics between workers")

    async def _restore(self, numbers: set[int], commits: Commits) -> None:
        """Brings back the issuers that are not in memory, and finds what Kafka has lost of them."""
        context, consumer, issuers = self.context, self.consumer, self._issuers
        reference = {n: TopicPartition(self.settings.topic(Topic.REFERENCE), n) for n in numbers}
        unchanged = context.handed_over.items() & commits.items()
        issuers.keep_only({n for n in numbers if reference[n] in dict(unchanged)})
        context.losses.keep_only(issuers.partitions)
        self.state_ends = context.losses.promised_ends(numbers, commits)

        new = {number: self.state_ends[number] for number in numbers - issuers.partitions}
        stored = await read_state(self.settings, new)
        await consumer.assign(self.offsets | context.rates.starts(self.offsets))
        await consumer.follow([Topic.RATES])
        manifests = {reference[n]: each.manifest for n, each in stored.items() if each.manifest}
        await consumer.mark_ends({p: each.reference_offset for p, each in manifests.items()})
        ends = {number: consumer.marked_ends[reference[number]] for number in stored}
        for number, partition in stored.items():
            if partition.records and ends[number] and reference[number] not in commits:
                log.warning(
                    "Partition %d has state and no commit: reading its inputs again", number
                )

        await issuers.restore(stored)
        offsets = {number: self.offsets[reference[number]] for number in stored}
        context.losses.adopt(stored, offsets, ends)

    def _catch_up(self) -> bool:
        """Rates and definitions are read first, and then quotes. Returns whether all have been."""
        unread, quotes = self.consumer.unread(), self._watermark.quote_partitions
        if not self._watermark.is_backlog:
            self.consumer.pause_only(quotes if unread - quotes else ())
        if unread or self._issuers.sectors is None:
            return False
        self._adopt_sectors()
        self.context.losses.review()
        self._save_losses()
        self._issuers.is_serving.set()
        counts = len(self._repricer.issuers), sorted(self._issuers.partitions)
        log.info("Serving %d issuers on the partitions %s", *counts)
        return True

    def _move_watermark(self) -> None:
        watermark = self._watermark
        watermark.move(self._dispatcher.positions)
        if self._issuers.is_serving.is_set() or watermark.is_backlog:
            self._repricer.settle(watermark.taken_by, watermark.up_to, at_once=False)
            self.consumer.pause_only(watermark.partitions_ahead())

    def _price(self, marked: Collection[str], seconds: float) -> None:
        """Sends the `prices` of the marked issuers, in their order."""
        repricer, metrics = self._repricer, self.metrics
        deadline, ticked_at = monotonic() + seconds, []
        while marked and (now := monotonic()) < deadline:
            if (name := next(iter(marked))) in repricer.ticked:
                ticked_at.append(repricer.ticked[name])
            metrics.reprices["tick" if name in repricer.ticked else "sweep"].inc()
            self._issuers.undetailed.setdefault(name, repricer.ticked.get(name, now))
            if took := self._reprice(name, ONLY_PRICES):
                metrics.calibration.observe(took)
        if ticked_at:
            self.producer.flush().add_done_callback(partial(metrics.observe_latencies, ticked_at))

    def _detail(self, seconds: float, least_age: float) -> bool:
        """Sends the detailed outputs that have waited so long. Returns whether more have."""
        undetailed, repricer, started = self._issuers.undetailed, self._repricer, monotonic()
        while undetailed and next(iter(undetailed.values())) <= started - least_age:
            if monotonic() > started + seconds:
                return True
            name, _ = undetailed.popitem(last=False)
            if name in repricer.ticked or name in repricer.swept:
                self.metrics.reprices["tick" if name in repricer.ticked else "sweep"].inc()
            self._reprice(name, ALL_OUTPUTS)
        return False

    def _reprice(self, name: str, topics: Sequence[Topic]) -> float | None:
        """Sends the outputs that have changed. Returns the seconds that pricing took."""
        issuer = self._repricer.issuers[name]
        if (doubts := self.context.losses.doubts(issuer)) != issuer.doubts:
            issuer.doubts = doubts
            issuer.forget_published()
        revision = issuer.anchors.revision
        self._repricer.prepare(name)
        issuer.compute(topics)
        if issuer.anchors.revision != revision:  # a rate has changed an old quote's market
            self._issuers.unsaved.add(name)
        changed = headers.changed(self._issuers.notes[name].changed_at, issuer.sectors_at)
        for topic, value in issuer.finish(self._repricer.counts):
            own = changed if topic is Topic.PRICES else ()
            self.producer.send(topic, name.encode(), value, headers=own)
            if topic is Topic.RISK:
                self._issuers.risks[name] = value if value and has_positions(value) else None
        return issuer.seconds

    def _follow_with_details(self, spent: float) -> bool:
        """They go when there is time, and take it once they are overdue."""
        interval = self.settings.detail_interval_seconds
        if self._detail(
            max(_DETAIL_SHARE * spent, _SLICE_SECONDS), max(interval, _DETAILS_DUE_SECONDS)
        ):
            return True
        is_busy = self._repricer.ticked or self._repricer.swept
        has_room = self.producer.queued_bytes < _SWEEP_QUEUE_BYTES
        return has_room and not is_busy and self._detail(_SLICE_SECONDS, interval)

    def _details_are_due(self) -> bool:
        since = next(iter(self._issuers.undetailed.values()), math.inf)
        return monotonic() - since >= self.settings.detail_interval_seconds

    def _sweep(self, seconds: float) -> None:
        """New rates are adopted between sweeps, and mark every issuer of their currency.

        New sector curves join such a sweep, or wait for its end. They would otherwise prolong it,
        and keep the next rates out.
        """
        repricer, now = self._repricer, monotonic()
        is_due = now - self._swept_at >= self.settings.sweep_interval_seconds
        if repricer.rates.changed and is_due and not self._is_sweeping:
            repricer.adopt_rates()
            self._adopt_sectors()
            self._swept_at, self._is_sweeping = now, bool(repricer.swept)
        elif not repricer.swept:
            self._adopt_sectors()
        if self._may_sweep():
            self._price(repricer.swept, seconds)
            self._sweep_delivered = self.producer.flush()
        if self._is_sweeping and not repricer.swept:
            self._is_sweeping = False
            self.metrics.sweep.observe(monotonic() - self._swept_at)

    def _adopt_sectors(self) -> None:
        newest, repricer = self._issuers.sectors, self._repricer
        if newest is not None and newest != repricer.sectors:
            for currency in newest.keys() | repricer.sectors.keys():
                repricer.adopt_sectors(currency, newest.get(currency))

    def _may_sweep(self) -> bool:
        """Ticks alone may keep the queue long, and then the sweep must still get on."""
        is_short = self.producer.queued_bytes < _SWEEP_QUEUE_BYTES
        has_room = is_short or self._repricer.ticked or self._sweep_delivered.done()
        return bool(self._repricer.swept and has_room)

    def _judge(self, seconds: float) -> bool:
        """Judges the steps that the watermark has closed. Returns whether any are left."""
        deadline = monotonic() + seconds
        while monotonic() < deadline and (judged := self._repricer.judge_step()):
            self._issuers.note_judged(*judged)
        if not self._repricer.has_steps:
            self._judged_at = monotonic()
        return self._repricer.has_steps

    def problem(self) -> str | None:
        catching_up = None if self._issuers.is_serving.is_set() else "catching up"
        return self.consumer.problem(UNREADY_SECONDS) or catching_up

    def delay(self) -> str | None:
        now, lag = monotonic(), self.consumer.lag()
        if lag > _MOST_LAG_RECORDS:
            return f"values are behind, by {lag:,} records"
        seconds = now - next(iter(self._repricer.ticked.values()), now)
        return f"values are behind, by {seconds:.0f} s" if seconds > _MOST_DELAY_SECONDS else None

    def update_metrics(self) -> None:
        self.metrics.partitions.set(len(self._issuers.partitions))
        self.metrics.lag.set(self.consumer.lag())
        self.metrics.fetch_age.set(self.consumer.longest_silence()[0])
