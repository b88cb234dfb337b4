"""Keeping the stores current, through any loss of the broker."""

import asyncio
import logging
from time import monotonic
from typing import Generic, Literal, TypeVar

from aiohttp.web import AppKey

from streams.errors import BrokerError
from streams.kafka.consumer import open_consumer
from streams.settings import Settings
from streams.tasks import background_tasks
from streams.web.issuer_copies import IssuerCopies
from streams.web.market.acknowledgements import Acknowledgements
from streams.web.market.indices_and_books import IndicesAndBooks
from streams.web.market.issuers import Market
from streams.web.market.rates import RateSheet
from streams.web.market.sectors import SectorSheet
from streams.web.market.store import Store
from streams.web.past import Past
from streams.web.recent_quotes import RecentQuotes
from streams.web.workers import Workers

log = logging.getLogger(__name__)

_DIGEST_SECONDS = 0.25
_RETRY_SECONDS = 2.0
Held = TypeVar("Held", bound=Store)


class Source(Generic[Held]):
    """A store with its own consumer, so that a topic which an ACL denies stops no other."""

    def __init__(self, kind: type[Held], settings: Settings) -> None:
        self._kind, self._settings = kind, settings
        self.store = kind(settings)
        self.state: Literal["loading", "live", "lost"] = "loading"
        self.problem: str | None = None
        self._has_warned = False

    async def follow(self) -> None:
        while True:
            try:
                await self._read()
            except BrokerError as error:
                if not self._has_warned:
                    log.warning("Cannot read %s, and trying again: %s", self._names, error)
                self._has_warned = True
                self.state, self.problem = "lost", str(error)
            await asyncio.sleep(_RETRY_SECONDS)

    @property
    def _names(self) -> str:
        return ", ".join(self._kind.topics)

    async def _read(self) -> None:
        async with open_consumer(self._settings, self._kind.topics) as consumer:
            self.state, self.problem = "loading", None
            # Read aside, so that no page shows the backlog's old values as if they were new.
            store = self._kind(self._settings)
            if store.skips_backlog:
                await consumer.assign(await consumer.end_offsets(consumer.positions))
            async for records in consumer.backlog():
                store.take(records, is_backlog=True)
                await asyncio.sleep(0)
            await store.digest()
            self.store, self.state, self._has_warned = store, "live", False
            log.info("Following %s", self._names)
            async for records in consumer.updates():
                store.take(records)
                await asyncio.sleep(0)


class Intake:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.market = Source(Market, settings)
        self.rates = Source(RateSheet, settings)
        self.indices_and_books = Source(IndicesAndBooks, settings)
        self.sectors = Source(SectorSheet, settings)
        self.acknowledgements = Source(Acknowledgements, settings)
        self.copies = Source(IssuerCopies, settings)
        self.quotes = Source(RecentQuotes, settings)
        self.workers = Workers(settings)
        self.past = Past(settings.dashboard_history) if settings.dashboard_history else None
        self.shown = (
            self.market,
            self.rates,
            self.indices_and_books,
            self.sectors,
            self.acknowledgements,
        )

    @property
    def version(self) -> object:
        return [(each.store.version, each.state) for each in self.shown]

    async def digest(self) -> None:
        for source in self.shown:
            await source.store.digest()

    async def run(self) -> None:
        async with background_tasks(
            *(source.follow() for source in self.shown),
            self.copies.follow(),
            self.quotes.follow(),
            self.workers.follow(),
            *([self.past.follow(lambda: self.market.store)] if self.past else []),
        ):
            while True:
                started = monotonic()
                await self.digest()
                # At most half of the time: a rate tick changes every issuer at once.
                await asyncio.sleep(min(max(_DIGEST_SECONDS, monotonic() - started), 1.0))


INTAKE = AppKey("intake", Intake)
