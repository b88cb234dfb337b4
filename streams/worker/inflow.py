"""Which input is read next, and how far it has been taken in."""

from contextlib import suppress
from time import monotonic

from aiokafka.errors import KafkaError

from schemas.topics import Topic
from streams.kafka.fetcher import Fetcher
from streams.kafka.group import Group
from streams.kafka.offsets import log_ends
from streams.kafka.publisher import Publisher
from streams.kafka.records import Offsets, Place, Record
from streams.worker.intake import Intake
from streams.worker.rates_log import RatesLog

_POLL_SECONDS = 0.5


class Inflow:
    def __init__(
        self, group: Group, fetcher: Fetcher, rates: RatesLog, intake: Intake, publisher: Publisher
    ) -> None:
        self._group, self._fetcher, self._rates = group, fetcher, rates
        self._intake, self._publisher = intake, publisher
        self.positions: Offsets = fetcher.positions()  # replaced, and never changed in place
        self._polled_at = monotonic()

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
        return min(self._polled_at, self.answered_at)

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
        ends = await self._fetcher.ends()
        reference = self._group.brokers.settings.topic(Topic.REFERENCE)
        for wanted in ({place: end for place, end in ends.items() if place[0] == reference}, ends):
            while behind := self._fetcher.unread(wanted):
                await self._take_in(behind)
        await self._rates.caught_up()

    async def take_in_forever(self) -> None:
        while True:
            await self._take_in(None)

    async def _take_in(self, only: list[Place] | None) -> None:
        await self._publisher.room()
        if records := await self._fetcher.poll(_POLL_SECONDS, only):
            await self._group.through_agent(self._take, records)
        else:
            self.positions = self._fetcher.positions()
        self._polled_at = monotonic()

    def _take(self, records: list[Record]) -> None:
        self._intake.take(records)
        self.positions = self._fetcher.positions()
