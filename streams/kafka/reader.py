"""Reading topics from their start, outside any consumer group."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Iterable
from contextlib import asynccontextmanager
from time import monotonic

from streams.errors import BrokerError
from streams.kafka.brokers import Brokers, open_brokers
from streams.kafka.fetcher import Fetcher, fetching
from streams.kafka.records import Gap, Record
from streams.settings import Settings

__all__ = ["Reader", "Record", "open_reader", "reading"]

_MAX_RECORDS = 500
_POLL_SECONDS, _SECOND_LOOK_SECONDS = 0.5, 1.5


class Reader:
    """First `backlog`, for what the topics held when it began; then `poll`, for what follows."""

    def __init__(self, brokers: Brokers, fetcher: Fetcher) -> None:
        self._brokers, self.fetcher = brokers, fetcher

    async def backlog(self) -> AsyncIterator[list[Record]]:
        ends = await self.fetcher.ends()
        while behind := self.fetcher.unread(ends):
            if records := await self.fetcher.poll(_POLL_SECONDS, behind, _MAX_RECORDS):
                yield records
            else:
                await self.check()

    async def poll(self, seconds: float = _POLL_SECONDS) -> list[Record]:
        """Returns as soon as there are records, and at the latest after `seconds`."""
        return await self.fetcher.poll(seconds, most=_MAX_RECORDS)

    async def check(self) -> None:
        """Raises unless silence means that nothing was written. It allows for a failover."""
        if self._problem():
            # It may have been our own process that was paused, or kept busy.
            await asyncio.sleep(_SECOND_LOOK_SECONDS)
            if problem := self._problem():
                raise BrokerError(problem)

    def _problem(self) -> str | None:
        settings = self._brokers.settings
        if monotonic() - self._brokers.answered_at > settings.connect_timeout_seconds:
            return f"the broker at {settings.broker} stopped answering"
        return self.fetcher.stalled(self._brokers.patience_seconds)


@asynccontextmanager
async def reading(
    brokers: Brokers,
    topics: Iterable[str],
    only: Collection[int] | None = None,
    on_gap: Callable[[Gap], object] | None = None,
) -> AsyncIterator[Reader]:
    """These topics, or `only` some partitions of them."""
    names = list(map(brokers.settings.topic, topics))
    await brokers.find(names)
    places = [(name, number) for name in names for number in range(brokers.partition_count(name))]
    starts = {place: None for place in places if only is None or place[1] in only}
    async with fetching(brokers, starts, on_gap) as fetcher:
        yield Reader(brokers, fetcher)


@asynccontextmanager
async def open_reader(
    settings: Settings, topics: Iterable[str], only: Collection[int] | None = None
) -> AsyncIterator[Reader]:
    async with open_brokers(settings) as brokers, reading(brokers, topics, only) as reader:
        yield reader
