"""The watermark: the point before which no tick is still to come, so that alerts can be judged.

Ticks that reach the broker within `lateness_seconds` of each other may come in any order. So once
every partition has been read to where it ended at some moment, nothing can overtake the ticks that
were read `lateness_seconds` before that moment. That is `taken_by`, on this worker's clock.

On a long backlog the ticks that wait for that would fill the memory. Then the watermark also moves
in event time, as `up_to`, with the quote partition that is furthest behind.
"""

import math
from collections import deque
from datetime import datetime
from time import monotonic
from typing import NamedTuple

from aiokafka import TopicPartition

from schemas.topics import Topic
from streams.kafka.consumer import Consumer, Offsets
from streams.repricer.repricer import Repricer
from streams.settings import Settings

# So many waiting ticks are a backlog. At twice as many they are judged whatever may still come.
_BACKLOG_TICKS = 200_000
_ISSUER_BACKLOG_TICKS = 30_000  # an issuer's waiting ticks have to fit its state record
# A partition's event time is the oldest `ts` among its share of so many recent quotes. That allows
# for quotes out of order, and a misdated one cannot move it ahead.
_RECENT_QUOTES = 10_000
_LEAST_RECENT_QUOTES = 10
_MOST_SAMPLES = 3_000
_COUNT_SECONDS = 0.5  # between counts of the waiting ticks, each of which visits every issuer
_SILENT_SECONDS = 1.0  # after which a partition is not waited for by pausing the others


class _LogEnds(NamedTuple):
    offsets: Offsets
    at: float  # every log ended at its offset at this time, or later


class Watermark:
    def __init__(self, settings: Settings, consumer: Consumer, repricer: Repricer) -> None:
        self._consumer, self._repricer = consumer, repricer
        self._lateness = settings.lateness_seconds
        names = settings.topic(Topic.CDS_QUOTES), settings.topic(Topic.BOND_QUOTES)
        self.quote_partitions = {each for each in consumer.positions if each.topic in names}
        share = _RECENT_QUOTES // (len(self.quote_partitions) or 1)
        self._window = max(share, _LEAST_RECENT_QUOTES)
        self._recent: dict[tuple[str, int], deque[datetime]] = {
            partition: deque(maxlen=self._window) for partition in self.quote_partitions
        }
        self._unreached: deque[_LogEnds] = deque()
        # When each was seen, and the event time of the partition that was then furthest behind.
        self._slowest: deque[tuple[float, float]] = deque(maxlen=_MOST_SAMPLES)
        self._behind: dict[TopicPartition, float] = {}  # quote partitions, with their event times
        self._overfull_since: float | None = None
        self.taken_by = self.up_to = self.moved_at = self._counted_at = -math.inf
        self.is_backlog = False

    def observe(self, topic: str, partition: int, ts: datetime) -> None:
        if (recent := self._recent.get((topic, partition))) is not None:
            recent.append(ts)

    def move(self, positions: Offsets) -> None:
        """`positions` say how far the records have been applied."""
        self.moved_at = now = monotonic()
        self._follow_clock(positions)
        if self.is_backlog or now - self._counted_at >= _COUNT_SECONDS:
            fullness, self._counted_at = self._fullness(), now
            self.is_backlog = fullness >= 1
            self._overfull_since = (self._overfull_since or now) if fullness >= 2 else None
        self._behind = {}
        if self.is_backlog:
            self._follow_event_time(positions, now)
        if all(at >= (self._consumer.status[p].end or 0) for p, at in positions.items()):
            self.up_to = -math.inf  # which tells the repricer that no backlog is left
            self._slowest.clear()
        if self._overfull_since and not self._may_fill_in(now):
            # First as far as every partition has been read, and if that frees nothing, all.
            times = [time for time in map(self._event_time, self._recent) if time > -math.inf]
            choose = min if now - self._overfull_since < 2 * self._lateness else max
            self.up_to = max(self.up_to, choose(times, default=-math.inf))

    def must_wait(self) -> bool:
        """Whether reading has to stop, so that the memory does not grow with a backlog."""
        return self.is_backlog and (self._repricer.has_steps or self._may_fill_in(monotonic()))

    def partitions_ahead(self) -> list[TopicPartition]:
        """Those to pause: reading them would add ticks, and not move the watermark."""
        recently, consumer = monotonic() - _SILENT_SECONDS, self._consumer
        alive = (
            p
            for p in self._behind
            if p in consumer.paused or consumer.status[p].answered_at > recently
        )
        by_time = sorted(alive, key=self._behind.__getitem__)
        return by_time[(len(by_time) + 1) // 2 :]

    def _may_fill_in(self, now: float) -> bool:
        """An overfull worker gives ticks that are late the time to show on the broker."""
        return self._overfull_since is not None and now - self._overfull_since <= self._lateness

    def _fullness(self) -> float:
        waiting = self._repricer.unsettled
        if waiting < _ISSUER_BACKLOG_TICKS:
            return waiting / _BACKLOG_TICKS
        most = max(len(issuer.timeline.queue) for issuer in self._repricer.issuers.values())
        return max(waiting / _BACKLOG_TICKS, most / _ISSUER_BACKLOG_TICKS)

    def _follow_clock(self, positions: Offsets) -> None:
        statuses = {partition: self._consumer.status[partition] for partition in positions}
        ends = {p: status.end for p, status in statuses.items() if status.end is not None}
        if len(ends) < len(statuses):
            return
        if len(self._unreached) == _MOST_SAMPLES:
            self._unreached.pop()
        self._unreached.append(_LogEnds(ends, min(each.end_at for each in statuses.values())))
        while self._unreached and all(
            positions[partition] >= min(end, ends[partition])  # a log may have been cut back
            for partition, end in self._unreached[0].offsets.items()
        ):
            self.taken_by = max(self.taken_by, self._unreached.popleft().at - self._lateness)

    def _event_time(self, partition: tuple[str, int]) -> float:
        recent = self._recent[partition]
        return min(recent).timestamp() if len(recent) == self._window else -math.inf

    def _follow_event_time(self, positions: Offsets, now: float) -> None:
        status = self._consumer.status
        behind = {p for p, at in positions.items() if (end := status[p].end) is None or at < end}
        self._behind = {p: self._event_time(p) for p in behind & self.quote_partitions}
        if not behind or behind - self.quote_partitions:
            return
        self._slowest.append((now, slowest := min(self._behind.values())))
        # An older tick may still be on its way to a partition that has been read to its end.
        complete_at = min((status[p].end_at for p in positions.keys() - behind), default=now)
        while self._slowest and self._slowest[0][0] <= complete_at - self._lateness:
            self.up_to = math.nextafter(min(self._slowest.popleft()[1], slowest), -math.inf)
