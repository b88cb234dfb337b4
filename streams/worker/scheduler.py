"""Work in short slices: ticks first, then the sweep and the alerts, with none starved."""

import asyncio
import math
from collections import Counter, deque
from collections.abc import Collection
from functools import partial
from time import monotonic

from streams.kafka.publisher import SHORT_QUEUE_BYTES, Publisher
from streams.repricer.issuer import IssuerPricer
from streams.settings import Settings
from streams.tasks import give_way, hold_back, next_slice, wait_at_most
from streams.worker.holdings import Holdings
from streams.worker.judging import judge_until
from streams.worker.losses import Losses
from streams.worker.metrics import Metrics

_SLICE_SECONDS, _LONGEST_SLICE_SECONDS = 0.002, 0.02
# With a backlog, longer slices fill the batches, and add little to a wait that is long already.
_SLICE_SECONDS_A_WAITING_TICK = 0.0001
_SLOW_SECONDS = 0.005  # an issuer that takes longer is priced on a thread
_IDLE_SECONDS = 1.0
# Ticks go first until this many wait. Then the chores get these shares of the time that they wait.
_OVERLOAD_TICKS, _SWEEP_SHARE, _JUDGING_SHARE = 100, 0.5, 0.25
# Ticks conflate and steps do not, so steps that have waited for long get this much more of both.
_OVERDUE_SECONDS, _OVERDUE_FACTOR, _LONGEST_JUDGING_SECONDS = 10.0, 3.0, 0.1
# Alerts, checkpoints and books wait for a sweep: so long at most, for this share of the time that
# the last rates held, and too briefly to look like a stall. Under overload they keep their shares.
_LONGEST_HOLD_SECONDS, _HELD_SHARE, _HELD_SHARE_OF_A_STALL = 3.0, 0.6, 0.25
_SLOW_ISSUER_SHARE = 3.0  # for its steps, beside its time on the thread


class Scheduler:
    def __init__(
        self,
        settings: Settings,
        holdings: Holdings,
        losses: Losses,
        publisher: Publisher,
        metrics: Metrics,
    ) -> None:
        self._losses = losses
        self._holdings, self._publisher, self._metrics = holdings, publisher, metrics
        self._repricer, self._interval = holdings.repricer, settings.sweep_interval_seconds
        self._longest_hold = min(
            _LONGEST_HOLD_SECONDS, _HELD_SHARE_OF_A_STALL * settings.stall_seconds
        )
        self._has_ticks, self._has_slow = asyncio.Event(), asyncio.Event()
        self._has_sweep, self._has_steps = asyncio.Event(), asyncio.Event()
        self._slow: deque[tuple[IssuerPricer, float | None]] = deque()
        self._busy = holdings.busy = {}
        self._adopted_at, self._is_sweeping, self._is_drained = -self._interval, False, False
        self._outdated_at = math.inf  # when newer rates than the adopted ones came
        self._ticked_at: list[float] = []
        self._bytes: Counter[str] = Counter()
        self._swept, self._is_judging = 0, True
        self.progressed_at = monotonic()

    def wake(self) -> None:
        repricer = self._repricer
        if repricer.ticked:
            self._has_ticks.set()
        if repricer.rates.changed:
            self._outdated_at = min(self._outdated_at, monotonic())
        if repricer.swept or repricer.rates.changed:
            self._has_sweep.set()
        if repricer.has_steps:
            self._has_steps.set()

    def has_priced(self, ticks_until: float) -> bool:
        times = [at for _, at in (*self._slow, *self._busy.values()) if at is not None]
        return min((*times, *self._repricer.ticked.values()), default=monotonic()) > ticks_until

    def stop_holding_back(self) -> None:
        """A handover has only seconds for its checkpoint."""
        self._longest_hold = 0.0
        hold_back(0.0)

    async def drain(self, sweep_seconds: float) -> None:
        """Prices every tick, sweeps for a while, and stops. What is left stays marked."""
        repricer, deadline = self._repricer, monotonic() + sweep_seconds
        repricer.adopt_rates()
        self._is_judging = False  # what is not judged yet is saved with the state
        while repricer.ticked or self._busy or (repricer.swept and not self._is_drained):
            self._is_drained = monotonic() > deadline
            self.wake()
            await asyncio.sleep(0.01)
        self._is_drained = True

    async def price_ticks_forever(self) -> None:
        ticked = self._repricer.ticked
        while True:
            self._has_ticks.clear()
            if not ticked:
                await self._has_ticks.wait()
            paused_at = monotonic()
            while ticked:
                await self._publisher.room()
                now = monotonic()
                self._turn_sweep(now)
                # However much intake has to do, pricing gets a third of the time.
                owed = max((now - paused_at) / 2, len(ticked) * _SLICE_SECONDS_A_WAITING_TICK)
                owed = min(max(owed, _SLICE_SECONDS), _LONGEST_SLICE_SECONDS)
                self._price_until(ticked, now + owed)
                self._account()
                paused_at = monotonic()
                if ticked:
                    await give_way()

    @property
    def _is_overloaded(self) -> bool:
        return len(self._repricer.ticked) > _OVERLOAD_TICKS

    def _under_overload(self, share: float) -> float:
        return share if self._is_overloaded else 0.0

    async def sweep_forever(self) -> None:
        repricer = self._repricer
        while True:
            await self._publisher.room()
            seconds = await next_slice(self._under_overload(_SWEEP_SHARE), _SLICE_SECONDS)
            self._has_sweep.clear()
            wait = self._turn_sweep(now := monotonic())
            must_sweep = bool(repricer.swept) and not self._is_drained
            if must_sweep and (self._publisher.queued_bytes < SHORT_QUEUE_BYTES or repricer.ticked):
                self._price_until(repricer.swept, now + seconds)
                self._account()
            else:
                await self._rest(wait, must_sweep)

    async def _rest(self, seconds: float, must_sweep: bool) -> None:
        if must_sweep:
            self._publisher.hurry()
            self._publisher.when_delivered(self.wake)
        elif self._repricer.ticked:
            self._has_ticks.set()
        elif not self._busy:
            self.progressed_at = monotonic()
        await wait_at_most(seconds, self._has_sweep)

    async def judge_forever(self) -> None:
        since = monotonic()
        while True:
            await self._publisher.room()
            is_overdue = monotonic() - since > _OVERDUE_SECONDS
            more = _OVERDUE_FACTOR if is_overdue else 1.0
            share = self._under_overload(more * _JUDGING_SHARE)
            seconds = await next_slice(share, more * _SLICE_SECONDS, can_be_held=not is_overdue)
            self._has_steps.clear()
            if not (self._judge_for(seconds) and self._repricer.has_steps):
                await wait_at_most(_IDLE_SECONDS, self._has_steps)
                since = monotonic()

    def _judge_for(self, seconds: float) -> bool:
        """Returns whether there was any step to judge."""
        return self._is_judging and judge_until(self._holdings, monotonic() + seconds, self._busy)

    def _turn_sweep(self, now: float) -> float:
        """Ends a sweep or starts the next. Returns how long that can be left."""
        if self._repricer.swept and self._is_sweeping:
            return _IDLE_SECONDS
        if self._is_sweeping:
            self._is_sweeping = False
            hold_back(0.0)
            self._metrics.sweep.observe(now - self._adopted_at)
        if not self._repricer.rates.changed:
            return _IDLE_SECONDS
        wait = self._adopted_at + self._interval - now
        if wait <= 0:
            self._start_sweep(now)
        return min(max(wait, 0.001), _IDLE_SECONDS)

    def _start_sweep(self, now: float) -> None:
        repricer, held_for = self._repricer, min(self._outdated_at, now) - self._adopted_at
        repricer.adopt_rates()
        # A partition at a time, which fills the batches and leaves the others free for ticks.
        for name in sorted(repricer.swept, key=self._holdings.partition_of):
            repricer.swept.move_to_end(name)
        if repricer.swept and not self._is_overloaded:
            hold_back(min(self._longest_hold, _HELD_SHARE * held_for))
        self._adopted_at, self._outdated_at = now, math.inf
        self._is_sweeping = bool(repricer.swept)
        self.wake()

    def _price_until(self, marked: Collection[str], deadline: float) -> None:
        while marked:
            self._price(next(iter(marked)))
            if monotonic() > deadline:
                return

    def _price(self, name: str) -> None:
        ticked_at = self._repricer.ticked.get(name)
        if name in self._busy:
            self._repricer.unmark(name)
            self._busy[name] = True, self._busy[name][1] or ticked_at
            return
        issuer = self._repricer.issuers[name]
        if (doubts := self._losses.doubts(issuer)) != issuer.doubts:
            issuer.doubts = doubts
            issuer.forget_published()
        _, seconds = self._repricer.prepare(name)
        if seconds > _SLOW_SECONDS:
            self._busy[name] = False, None
            self._slow.append((issuer, ticked_at))
            self._has_slow.set()
        else:
            issuer.compute()
            self._publish(issuer, ticked_at)

    async def price_slow_forever(self) -> None:
        while True:
            await self._has_slow.wait()
            await self._publisher.room()
            issuer, ticked_at = self._slow[0]
            started = monotonic()
            await asyncio.to_thread(issuer.compute)
            self._slow.popleft()
            if not self._slow:
                self._has_slow.clear()
            self._publish(issuer, ticked_at)
            self._account()
            name = issuer.inputs.name
            is_marked, ticked_at = self._busy.pop(name)
            if ticked_at is not None:
                self._repricer.ticked[name] = ticked_at
            elif is_marked:
                self._repricer.swept[name] = None
            # Now, since an issuer that keeps ticking is on the thread again at once.
            seconds = _SLOW_ISSUER_SHARE * (monotonic() - started)
            self._judge_for(min(seconds, _LONGEST_JUDGING_SECONDS))
            self.wake()

    def _publish(self, issuer: IssuerPricer, ticked_at: float | None) -> None:
        name, publications = issuer.name, issuer.finish(self._repricer.counts)
        key, can_wait = name.encode(), ticked_at is None
        for topic, value in publications:
            self._publisher.send(topic, key, value, can_wait=can_wait)
            self._bytes[topic] += len(value or b"")
        if issuer.seconds:
            self._metrics.calibration.observe(issuer.seconds)
        if ticked_at is None:
            self._swept += 1
        else:
            self._ticked_at.append(ticked_at)

    def _account(self) -> None:
        """Once a slice, since a metric costs about as much as a bond does."""
        metrics, self.progressed_at = self._metrics, monotonic()
        for topic, size in self._bytes.items():
            metrics.published_bytes[topic].inc(size)
        if self._swept:
            metrics.reprices["sweep"].inc(self._swept)
            if not self._repricer.swept:
                self._publisher.hurry()
        if self._ticked_at:
            metrics.reprices["tick"].inc(len(self._ticked_at))
            self._publisher.when_delivered(partial(self._observe_latencies, self._ticked_at))
        self._ticked_at, self._swept = [], 0
        self._bytes.clear()

    def _observe_latencies(self, ticked_at: list[float]) -> None:
        now = monotonic()
        for at in ticked_at:
            self._metrics.latency.observe(now - at)
