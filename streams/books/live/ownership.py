"""One assignment of the stage's partitions, from recovering them to handing them back."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from time import monotonic

from schemas.outputs import Alert
from schemas.topics import Topic
from streams.books.live.index_owner import IndexOwner
from streams.books.live.intake import Intake
from streams.books.live.metrics import StageMetrics
from streams.books.live.pacing import work_in_rounds
from streams.books.live.recovery import recover
from streams.books.live.writer import Writer, internal_key
from streams.errors import BrokerError
from streams.kafka.fetcher import Fetcher
from streams.kafka.group import Assignment, Group
from streams.kafka.lease import Lease
from streams.kafka.publisher import publishing
from streams.kafka.records import Gap, Offsets, Place
from streams.repricer.rates import LatestRates
from streams.settings import Settings
from streams.tasks import beside, give_way, until

SUBSCRIBED = (Topic.CURVES, Topic.RISK, Topic.INDICES, Topic.REGROUPED)
_WRITTEN = [topic for topic in Topic if topic not in (Topic.FAIR_VALUES, Topic.EDGES, Topic.STATE)]
_COMMIT_SECONDS, _HANDOVER_SECONDS = 1.0, 5.0
_POLL_SECONDS, _FETCH_PAUSE_SECONDS, _RECORDS_A_SLICE = 0.5, 0.1, 50


@dataclass(frozen=True, slots=True)
class Services:
    """What the stage borrows from the worker, and what lasts as long as the worker does."""

    settings: Settings
    rates: LatestRates
    rates_caught_up: Callable[[], Awaitable[None]]
    on_alert: Callable[[Alert], object]
    metrics: StageMetrics


class Ownership:
    def __init__(self, services: Services, group: Group, assignment: Assignment) -> None:
        self._services, self._group, self._assignment = services, group, assignment
        self._name = services.settings.topic
        self._owned = {
            topic: {number for name, number in assignment.partitions if name == self._name(topic)}
            for topic in SUBSCRIBED
        }
        self._lease = Lease(services.settings.session_timeout_seconds)
        self._durable: Offsets = {}
        self._written_to: Offsets = {}
        self._taken_to: Offsets = {}
        self.release = asyncio.Event()
        self._has_served = False
        self._unmarked: set[int] = set()  # partitions of `indices` that `index-state` does not name
        # Whether records may have been lost, or may land after those of the next owner.
        self.needs_republishing = False

    async def serve(self) -> None:
        """Returns after `release` is set, which it does itself when it has to start again."""
        if self._owned[Topic.INDICES] != self._owned[Topic.REGROUPED]:
            raise BrokerError("the topics indices and regrouped were split between workers")
        settings, metrics = self._services.settings, self._services.metrics
        async with publishing(self._group.brokers, _WRITTEN, self._lease.permission) as publisher:
            publisher.on_written = self._notice_rewind
            writer, partitions = Writer(publisher, metrics.shared), self._owned[Topic.INDICES]
            indices = IndexOwner(settings, self._services.rates, partitions, writer, metrics)
            intake, is_handed_over = Intake(settings, writer, indices, metrics), False
            try:
                async with beside(self._commit_forever()):
                    await until(self.release, self._work(writer, intake))
                    is_handed_over = await self._hand_over(writer, intake)
            finally:
                self._lease.end()
                metrics.reset()
                self.needs_republishing |= writer.has_written and not is_handed_over

    async def _work(self, writer: Writer, intake: Intake) -> None:
        """The compacted topics are always read from their start, and `indices` from its commit."""
        begun, state_read_to = await recover(self._group.brokers, self._owned, writer, intake)
        inputs = {(self._name(Topic.INDICES), number) for number in self._owned[Topic.INDICES]}
        commits = await self._group.committed(inputs)
        self._unmarked = self._owned[Topic.INDICES] - begun
        starts: dict[Place, int | None] = dict.fromkeys(self._assignment.partitions)
        starts |= state_read_to | {p: c.offset for p, c in commits.items() if p[1] in begun}
        on_gap = partial(self._on_gap, intake)
        async with self._group.fetching(starts, on_gap, _FETCH_PAUSE_SECONDS) as fetcher:
            self._taken_to = self._positions(fetcher)
            for place in commits:
                if place[1] not in begun and self._taken_to[place]:
                    raise self._lost(place)
            self._durable = {p: at for p, at in self._taken_to.items() if p not in inputs}
            await self._commit()
            self._services.metrics.lag = lambda: _lag(fetcher)
            ends = await fetcher.ends()
            while behind := fetcher.unread(ends):
                await self._take_in(fetcher, writer, intake, behind)
            await self._wait_for_rates()
            await self._keep_current(fetcher, writer, intake)
        self.release.set()

    async def _keep_current(self, fetcher: Fetcher, writer: Writer, intake: Intake) -> None:
        """Nothing is written before the inputs are as new as any that the last owner had."""
        regrouper, indices, books = intake.regrouper, intake.indices, intake.books
        for part in (regrouper, indices, books):
            part.mark_all()
        self._has_served, metrics = True, self._services.metrics
        metrics.index_statuses, metrics.book_statuses = indices.statuses, books.statuses
        metrics.running.set(1)
        async with beside(
            work_in_rounds(writer.publisher, regrouper.send_curves, indices.publish),
            work_in_rounds(writer.publisher, regrouper.send_risks, can_be_held=True),
            work_in_rounds(writer.publisher, books.publish, can_be_held=True),
            self._checkpoint_forever(writer, intake),
        ):
            while not (intake.is_asked_to_republish or self.needs_republishing):
                await self._take_in(fetcher, writer, intake, None)

    async def _wait_for_rates(self) -> None:
        """The first stage adopts them, so that both stages are on the same ones."""
        rates = self._services.rates
        await self._services.rates_caught_up()
        while any(rates.of(currency).as_of is None for currency in rates.changed):  # noqa: ASYNC110
            await asyncio.sleep(_FETCH_PAUSE_SECONDS)

    def _lost(self, place: Place) -> BrokerError:
        return BrokerError(
            f"{self._name(Topic.INDEX_STATE)} has lost the indices of {place[0]}[{place[1]}], "
            "whose messages have expired. To go on without them, delete the consumer group "
            f"{group_id(self._services.settings)}, and publish the indices and positions again"
        )

    def _positions(self, fetcher: Fetcher) -> Offsets:
        return {p: at for p, at in fetcher.positions().items() if p in self._assignment.partitions}

    async def _take_in(
        self, fetcher: Fetcher, writer: Writer, intake: Intake, only: list[Place] | None
    ) -> None:
        await writer.publisher.room()
        if records := await fetcher.poll(_POLL_SECONDS, only, _RECORDS_A_SLICE):
            await self._group.through_agent(intake.take, records)
            await give_way()
        self._taken_to = self._positions(fetcher)
        if problem := fetcher.stalled(self._services.settings.stall_seconds):
            raise BrokerError(problem)

    def _on_gap(self, intake: Intake, gap: Gap) -> None:
        intake.take_gap(gap)
        self.needs_republishing |= gap.kind == "rewound"

    def _notice_rewind(self, place: Place, first: int, after: int) -> None:
        """A topic that was made anew lacks all that has not changed since."""
        self.needs_republishing |= first < self._written_to.get(place, 0)
        self._written_to[place] = after

    async def _commit(self) -> bool:
        offsets, sent_at = self._durable, monotonic()
        is_ours = await self._group.commit(offsets, self._assignment.generation)
        if is_ours:
            self._lease.renew(sent_at)
        return is_ours

    async def _commit_forever(self) -> None:
        """Also when nothing has moved, since each commit renews the lease."""
        while True:
            await asyncio.sleep(_COMMIT_SECONDS)
            if self._durable:
                await self._commit()

    async def _checkpoint(self, writer: Writer, intake: Intake) -> None:
        """Saves the indices, and marks their partitions, before their offsets may be committed.

        A commit without its mark then shows that `index-state` has been lost.
        """
        taken_to = self._taken_to
        await intake.indices.checkpoint(self._services.on_alert)
        for number in self._unmarked:
            writer.send(Topic.INDEX_STATE, internal_key("begun", str(number)), b"true")
        await writer.publisher.flush()
        self._unmarked = set()
        self._durable = taken_to

    async def _checkpoint_forever(self, writer: Writer, intake: Intake) -> None:
        while True:
            await self._checkpoint(writer, intake)
            await asyncio.sleep(_COMMIT_SECONDS)

    async def _hand_over(self, writer: Writer, intake: Intake) -> bool:
        """Without a lease nothing can be written: the next owner starts from the last commit."""
        if not (self._has_served and self._lease.is_valid):
            return False
        # All is saved again, in case a former owner wrote over it or the topic was made anew.
        intake.indices.mark_unsaved()
        self._unmarked = self._owned[Topic.INDICES]
        with suppress(TimeoutError):
            async with asyncio.timeout(_HANDOVER_SECONDS):
                await self._checkpoint(writer, intake)
                return await self._commit()
        return False


def _lag(fetcher: Fetcher) -> int:
    return sum(max((each.end or 0) - each.position, 0) for each in fetcher.cursors.values())


def group_id(settings: Settings) -> str:
    return f"{settings.group_id}-books"
