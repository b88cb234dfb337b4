"""Fetching committed records ahead of their reader, and noticing what the logs have lost.

aiokafka's consumer inflates a batch before any limit can apply, hides a fetch that keeps failing,
and jumps over missing records in silence. So the requests are made here, on its connections.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from time import monotonic

from aiokafka import errors

from streams.errors import BrokerError
from streams.kafka.brokers import NO_LEADER, RETRY_SECONDS, Brokers
from streams.kafka.cursor import Cursor
from streams.kafka.fetch_session import FetchSession
from streams.kafka.offsets import check, log_ends, log_starts
from streams.kafka.per_broker import PerBroker
from streams.kafka.records import Gap, Offsets, Place, Record
from streams.kafka.wire import FetchResponse
from streams.tasks import Start, beside, wait_at_most

log = logging.getLogger(__name__)

_WAIT_MS = 250
_MAX_RECORDS, _MAX_BYTES = 2_000, 8_000_000  # of one poll
_AHEAD_BYTES, _LEAST_PARTITION_BYTES, _MOST_PARTITION_BYTES = 8_000_000, 64_000, 1_000_000
_EMBEDDED_PAUSE_SECONDS = 0.015  # it answers an empty fetch at once, where Kafka waits


def warn_of_gap(gap: Gap) -> None:
    log.warning("Skipping records of %s", gap)


class Fetcher:
    def __init__(
        self,
        brokers: Brokers,
        starts: Offsets,
        on_gap: Callable[[Gap], object],
        pause: float,
        start: Start,
    ) -> None:
        self._brokers, self._on_gap, self._pause = brokers, on_gap, pause
        self.cursors = {place: Cursor(place, offset) for place, offset in starts.items()}
        share = _AHEAD_BYTES // max(len(starts), 1)
        self._share = min(max(share, _LEAST_PARTITION_BYTES), _MOST_PARTITION_BYTES)
        self._sessions: defaultdict[int, FetchSession] = defaultdict(FetchSession)
        self._ready: dict[Place, Cursor] = {}  # those with a queue, the longest waiting first
        self._answered, self._drained = asyncio.Event(), asyncio.Event()
        self._per_broker = PerBroker(self._step, start)
        for place in starts:
            self._per_broker.wake(brokers.leader(place))

    def positions(self) -> Offsets:
        return {place: cursor.position for place, cursor in self.cursors.items()}

    async def ends(self) -> Offsets:
        return await self._brokers.persist(lambda: log_ends(self._brokers, self.cursors))

    def unread(self, ends: Offsets) -> list[Place]:
        return [place for place, end in ends.items() if not self.cursors[place].has_reached(end)]

    def stalled(self, seconds: float) -> str | None:
        """Says which partition has had no answer for that long, and why."""
        worst = min(self.cursors.values(), key=lambda cursor: cursor.answered_at, default=None)
        if worst is None or (silent := monotonic() - worst.answered_at) < seconds:
            return None
        return f"cannot read {worst.place[0]}[{worst.place[1]}] for {silent:.0f} s: {worst.error}"

    async def poll(
        self, seconds: float, only: Iterable[Place] | None = None, most: int = _MAX_RECORDS
    ) -> list[Record]:
        """Returns as soon as there is news, which need not be records, or after `seconds`."""
        wanted = self._ready if only is None else set(only)
        if self._ready.keys().isdisjoint(wanted):
            await self.wait(seconds)
        records: list[Record] = []
        size = 0
        for place in [place for place in self._ready if place in wanted]:
            taken = self.take(place, most - len(records), _MAX_BYTES - size)
            records += taken
            size += sum(len(record.value or b"") for record in taken)
            if len(records) >= most or size >= _MAX_BYTES:
                break
        return records

    async def wait(self, seconds: float) -> None:
        """Until a fetch has brought news of some partition."""
        self._answered.clear()
        await wait_at_most(seconds, self._answered)

    def take(self, place: Place, most: int, most_bytes: int) -> list[Record]:
        cursor = self._ready.pop(place, None)
        if cursor is None:
            return []
        records = cursor.take(most, most_bytes, self._on_gap)
        if cursor.queue:
            self._ready[place] = cursor
        if cursor.queued_bytes < self._share:
            self._drained.set()
        return records

    async def _step(self, node: int) -> bool:
        now, leader = monotonic(), self._brokers.leader
        due, is_holding_back = [], False
        for cursor in self.cursors.values():
            if cursor.is_in_flight:
                continue
            if (its := leader(cursor.place)) != node:
                self._per_broker.wake(its)
            elif cursor.queued_bytes >= self._share:
                cursor.answered_at, is_holding_back = now, True
            elif cursor.retry_at > now:
                is_holding_back = True
            else:
                due.append(cursor)
        if is_holding_back and not any(c.end is None or c.fetch_at < c.end for c in due):
            self._drained.clear()
            await wait_at_most(RETRY_SECONDS / 2, self._drained)
            due = [c for c in due if not c.is_in_flight]
        if due:
            for cursor in due:
                cursor.is_in_flight = True
            can_wait = not is_holding_back and all(cursor.end is not None for cursor in due)
            await self._fetch(node, due, _WAIT_MS if can_wait else 0)
            for cursor in due:
                cursor.is_in_flight = False
        return bool(due) or is_holding_back

    async def _fetch(self, node: int, cursors: list[Cursor], wait_ms: int) -> None:
        if node == NO_LEADER or any(cursor.has_vanished for cursor in cursors):
            await self._find_again(node, cursors)
            return
        session, latest = self._sessions[node], monotonic() + wait_ms / 1000
        request = session.request({c.place: c.fetch_at for c in cursors}, wait_ms, self._share)
        try:
            response = await self._brokers.ask(node, request, lane=self)
            check(response.code)
        except errors.KafkaError as error:
            del self._sessions[node]
            self._fail(cursors, error)
            await self._brokers.refresh()
            return
        session.answered(response.session_id)
        codes, has_news = self._receive(response)
        now = monotonic()
        for cursor in cursors:
            if cursor.place not in codes:
                # The answer may have lain in the socket while we were paused or busy.
                cursor.answered_at, cursor.end_at = now, min(now, latest)
        if codes:
            await self._recover(node, codes)
        elif self._pause and not any(cursor.fetch_at < (cursor.end or 0) for cursor in cursors):
            await asyncio.sleep(self._pause)
        elif self._brokers.is_embedded and not has_news:
            await asyncio.sleep(_EMBEDDED_PAUSE_SECONDS)

    def _receive(self, response: FetchResponse) -> tuple[dict[Place, int], bool]:
        codes, has_news = {}, False
        for place, (code, high_water, end, start, aborted, data) in response.partitions.items():
            cursor = self.cursors[place]
            if code:
                codes[cursor.place] = code
                continue
            has_news = has_news or bool(data) or cursor.end != end
            cursor.start, cursor.end, cursor.high_water = start, end, high_water
            if data:
                cursor.add(data, aborted)
                if cursor.queue:
                    self._ready[cursor.place] = cursor
        if has_news:
            self._answered.set()
        return codes, has_news

    def _fail(self, cursors: list[Cursor], error: object) -> None:
        for cursor in cursors:
            cursor.error, cursor.retry_at = str(error), monotonic() + RETRY_SECONDS

    async def _recover(self, node: int, codes: dict[Place, int]) -> None:
        # A broker that has just woken up may still take itself for the leader of a shorter log.
        self._brokers.distrust(node)
        await self._brokers.refresh()
        for place, code in codes.items():
            if code == errors.TopicAuthorizationFailedError.errno:
                raise BrokerError(f"cannot read {place[0]}: {errors.for_code(code)()}")
            cursor = self.cursors[place]
            self._fail([cursor], errors.for_code(code)())
            self._notice_deletion(cursor)
            if code == errors.OffsetOutOfRangeError.errno and self._brokers.leader(place) == node:
                await self._resume(cursor)

    async def _find_again(self, node: int, cursors: list[Cursor]) -> None:
        await self._brokers.refresh()
        for cursor in cursors:
            self._notice_deletion(cursor)
            if node == NO_LEADER:
                exists = self._brokers.partition_count(cursor.place[0])
                self._fail([cursor], "it has no leader" if exists else "the topic does not exist")
            elif cursor.has_vanished:
                self._fail([cursor], "the topic was deleted")
                await self._resume(cursor)

    def _notice_deletion(self, cursor: Cursor) -> None:
        """Its successor may have grown past our offset by the time that we fetch again."""
        topic = cursor.place[0]
        if not self._brokers.partition_count(topic):
            if topic in self._brokers.denied:
                raise BrokerError(f"cannot read {topic}: {errors.TopicAuthorizationFailedError()}")
            cursor.has_vanished = cursor.fetch_at > 0

    async def _resume(self, cursor: Cursor) -> None:
        place, at = cursor.place, cursor.fetch_at
        with suppress(errors.KafkaError):
            start = (await log_starts(self._brokers, [place]))[place]
            end = (await log_ends(self._brokers, [place], committed=False))[place]
            if cursor.has_vanished or at > end:
                reason = "the topic was made anew, or cut back, and is read again from its start"
                cursor.jump(Gap(place, at, start, "rewound", reason))
            elif at < start:
                reason = f"{start - at:,} records were deleted before they were read"
                cursor.jump(Gap(place, at, start, "expired", reason))
            else:
                return
            cursor.has_vanished, cursor.retry_at, self._ready[place] = False, 0.0, cursor
            self._answered.set()


@asynccontextmanager
async def fetching(
    brokers: Brokers,
    starts: Mapping[Place, int | None],
    on_gap: Callable[[Gap], object] | None = None,
    pause: float = 0.0,
) -> AsyncIterator[Fetcher]:
    """None is the start of the log. A `pause` after each fetch that reaches the end saves work."""
    await brokers.find({topic for topic, _ in starts})
    known = {place: offset for place, offset in starts.items() if offset is not None}
    known |= await brokers.persist(lambda: log_starts(brokers, starts.keys() - known.keys()))
    async with beside() as start:
        fetcher = Fetcher(brokers, known, on_gap or warn_of_gap, pause, start)
        try:
            yield fetcher
        finally:
            brokers.close(lane=fetcher)
