"""Keeping the market current, through any loss of the broker."""

import asyncio
import logging
from typing import Literal

from aiohttp.web import AppKey

from streams.errors import BrokerError
from streams.kafka.following import live_batches
from streams.kafka.reader import open_reader
from streams.settings import Settings
from streams.web.market import TOPICS, Market

log = logging.getLogger(__name__)

_DIGEST_SECONDS = 0.25
_RETRY_SECONDS = 1.0


class Intake:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.market = Market(settings)
        self.state: Literal["loading", "live", "lost"] = "loading"
        self.problem: str | None = None

    async def follow(self) -> None:
        while True:
            try:
                await self._read()
            except BrokerError as error:
                if self.state != "lost":
                    log.warning("No feed, and trying again: %s", error)
                self.state, self.problem = "lost", str(error)
            await asyncio.sleep(_RETRY_SECONDS)

    async def keep_digesting(self) -> None:
        while True:
            await asyncio.sleep(_DIGEST_SECONDS)
            await self.market.digest()

    async def _read(self) -> None:
        async with open_reader(self.settings, TOPICS) as reader:
            self.state, self.problem = "loading", None
            # Read aside, so that no page shows the backlog's old values as if they were new.
            market = Market(self.settings)
            async for records in reader.backlog():
                market.take(records, is_backlog=True)
                await asyncio.sleep(0)
            await market.digest()
            self.market, self.state = market, "live"
            log.info("Following the feed, with %d issuers so far", len(market.issuers))
            async for records in live_batches(reader, self.settings):
                market.take(records)
                await asyncio.sleep(0)


INTAKE = AppKey("intake", Intake)
