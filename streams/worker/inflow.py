"""Which input is read next, how far it has been taken in, and when alerts may be judged on it."""

import asyncio
import math
from contextlib import suppress
from time import monotonic

from aiokafka.errors import KafkaError

from schemas.topics import Topic
from streams.kafka.cursor import Cursor
from streams.kafka.fetcher import Fetcher
from streams.kafka.group import Group
from streams.kafka.offsets import log_ends
from streams.kafka.publisher import Publisher
from streams.kafka.records import Offsets, Place, Record
from streams.tasks import give_way
from streams.worker.holdings import Holdings
from streams.worker.intake import Intake
from streams.worker.judging import judge_until
from streams.worker.rates_log import RatesLog
from streams.worker.watermark import Watermark

_SETTLE_SECONDS, _JUDGING_SLICE_SECONDS, _PAUSE_MARGIN_SECONDS = 0.1, 0.01, 0.5
# With more ticks than this waiting to be judged, the quote partitions are merged by `ts`.
_BACKLOG_TICKS, _MERGED_RECORDS, _TICKS_BETWEEN_SETTLING = 20_000, 500, 5_000
# At a start they gather up to this, so that each issuer has several steps to judge in a row.
_GATHERED_TICKS = 50_000
# Past these, reading stops until `lateness_seconds` have passed, and then they are judged whatever
# may still come. The second is for one issuer, whose queue has to fit its state record.
_MOST_TICKS, _MOST_ISSUER_TICKS = 400_000, 60_000


class Inflow:
    def __init__(
        self,
        group: Group,
        fetcher: Fetcher,
        holdings: Holdings,
        rates: RatesLog,
        intake: Intake,
        publisher: Publisher,
    ) -> None:
        self._group, self._fetcher, self._holdings, self._rates = group, fetcher, holdings, rates
        self._intake, self._publisher, self._settings = intake, publisher, group.brokers.settings
        self._quotes = set(map(self._settings.topic, (Topic.CDS_QUOTES, Topic.BOND_QUOTES)))
        self._watermark = Watermark(self._settings.lateness_seconds)
        self.positions: Offsets = fetcher.positions()  # replaced, and never changed in place
        self._polled_at, self._settled_at = monotonic(), -math.inf
        self._unsettled, self._ticks_when_settled = holdings.repricer.unsettled, 0  # at most
        self._is_full, self._paused_at = False, math.inf
        self._is_caught_up, self._awaits_rates = False, True

    @property
    def _fetchers(self) -> list[Fetcher]:
        return [self._fetcher, *filter(None, [self._rates.fetcher])]

    @property
    def answered_at(self) -> float:
        """For the partition that has gone longest without an answer."""
        cursors = (cursor for fetcher in self._fetchers for cursor in fetcher.cursors.values())
        return min((cursor.answered_at for cursor in cursors), default=monotonic())

    @property
    def progressed_at(self) -> float:
        return min(monotonic() if self._awaits_rates else self._polled_at, self.answered_at)

    def stalled(self, seconds: float) -> str | None:
        return next(filter(None, (fetcher.stalled(seconds) for fetcher in self._fetchers)), None)

    def lag(self) -> int:
        cursors = self._fetcher.cursors
        return sum(max(cursors[place].high_water - at, 0) for place, at in self.positions.items())

    async def measure_lag(self) -> None:
        """While fetches fail, they do not bring the ends of the logs."""
        cursors, brokers = self._fetcher.cursors, self._group.brokers
        with suppress(KafkaError):
            for place, end in (await log_ends(brokers, cursors, committed=False)).items():
                cursors[place].high_water = end

    async def catch_up(self) -> None:
        await self._rates.caught_up()  # which, at a start, reads a week of them
        self._awaits_rates, self._polled_at = False, monotonic()
        ends = await self._fetcher.ends()
        reference = self._settings.topic(Topic.REFERENCE)
        for wanted in ({place: end for place, end in ends.items() if place[0] == reference}, ends):
            while behind := self._fetcher.unread(wanted):
                await self._take_in(behind)
        await self._rates.caught_up()
        self._is_caught_up = True

    async def take_in_forever(self) -> None:
        while True:
            await self._take_in(None)

    async def _take_in(self, only: list[Place] | None) -> None:
        await self._publisher.room()
        if self._unsettled > _BACKLOG_TICKS:
            await self._judge_backlog()
            records = await self._poll_oldest() if self._may_read() else await self._pause()
        else:
            self._paused_at = math.inf
            records = await self._fetcher.poll(_SETTLE_SECONDS, only)
        if records:
            await self._group.through_agent(self._take, records)
        else:
            self.positions = self._fetcher.positions()
        self._polled_at = now = monotonic()
        taken = self._intake.ticks - self._ticks_when_settled
        is_due = now - self._settled_at >= _SETTLE_SECONDS * (5 if len(records) > 100 else 1)
        if is_due or taken >= _TICKS_BETWEEN_SETTLING:
            self._settle(now)

    def _may_read(self) -> bool:
        """At a start nothing is being priced yet, so a backlog is given time to become old."""
        if self._is_full or (not self._is_caught_up and self._watermark.up_to == -math.inf):
            self._paused_at = min(self._paused_at, monotonic())
            return self._has_waited()
        self._paused_at = math.inf
        return True

    def _has_waited(self) -> bool:
        return (
            monotonic() - self._paused_at > self._settings.lateness_seconds + _PAUSE_MARGIN_SECONDS
        )

    async def _pause(self) -> list[Record]:
        await asyncio.sleep(_SETTLE_SECONDS)
        return []

    def _take(self, records: list[Record]) -> None:
        self._intake.take(records)
        self.positions = self._fetcher.positions()

    async def _judge_backlog(self) -> None:
        """Before more is read, so that memory does not grow with the backlog."""
        holdings = self._holdings
        while judge_until(holdings, monotonic() + _JUDGING_SLICE_SECONDS, holdings.busy):
            self._polled_at = monotonic()
            await give_way()

    def _quotes_behind(self) -> dict[Place, float]:
        """Each with the `ts` of its last quote."""
        last = self._intake.last_times
        return {
            place: last[place].timestamp() if place in last else -math.inf
            for place, cursor in self._fetcher.cursors.items()
            if place[0] in self._quotes and cursor.has_more
        }

    async def _poll_oldest(self) -> list[Record]:
        cursors, behind = self._fetcher.cursors, self._quotes_behind()
        # One that does not answer must not hold up the others' values.
        recently = monotonic() - 5 * _SETTLE_SECONDS
        alive = [p for p in behind if cursors[p].queue or cursors[p].answered_at > recently]
        if not alive:
            return await self._fetcher.poll(_SETTLE_SECONDS)
        wanted = [place for place in cursors if place[0] not in self._quotes]
        wanted.append(min(alive, key=behind.__getitem__))
        await asyncio.sleep(0)
        return await self._fetcher.poll(_SETTLE_SECONDS, wanted, _MERGED_RECORDS)

    def _settle(self, now: float) -> None:
        repricer, watermark = self._holdings.repricer, self._watermark
        # The group's own copy of `rates` is read only for its rejections.
        own: dict[Place, Cursor] = self._rates.fetcher.cursors if self._rates.fetcher else {}
        cursors = self._fetcher.cursors | own
        positions = self.positions | {place: cursor.position for place, cursor in own.items()}
        watermark.look(cursors, positions, now)
        behind, taken_by = self._quotes_behind(), watermark.taken_by
        others = [cursor for place, cursor in cursors.items() if place not in behind]
        # Counting takes a walk over the issuers, so it waits until the sum could matter.
        self._unsettled += self._intake.ticks - self._ticks_when_settled
        if self._unsettled > _BACKLOG_TICKS:
            self._unsettled = repricer.unsettled
        if not behind:
            watermark.leave_backlog()
        elif not any(cursor.has_more for cursor in others):
            others_at = min((cursor.end_at for cursor in others), default=now)
            watermark.follow_backlog(behind, positions, others_at, self._intake.ticks)
        self._is_full, up_to = self._is_overfull(), watermark.up_to
        if self._is_full and self._has_waited():
            # First as far as every partition has been read, and if that frees nothing, all.
            times = [time.timestamp() for time in self._intake.last_times.values()]
            up_to = max(
                up_to, min(behind.values(), default=up_to) - self._settings.lateness_seconds
            )
            repricer.settle(taken_by, up_to)
            up_to = up_to if repricer.has_steps else max(times, default=up_to)
        if self._is_caught_up or self._unsettled > _GATHERED_TICKS:
            repricer.settle(taken_by, up_to, at_once=False)
        self._settled_at, self._ticks_when_settled = now, self._intake.ticks
        if repricer.has_steps:
            self._intake.on_taken()

    def _is_overfull(self) -> bool:
        issuers = self._holdings.repricer.issuers.values()
        return self._unsettled > _MOST_ISSUER_TICKS and (
            self._unsettled > _MOST_TICKS
            or any(len(issuer.timeline.queue) > _MOST_ISSUER_TICKS for issuer in issuers)
        )
