"""The history folder. It is read off the event loop, and at a pace that leaves the feed room."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from time import monotonic
from typing import TypeVar

from streams.errors import HazardlineError
from streams.history.reader import History
from streams.web.market.issuers import Market
from streams.web.market.since_close import read_past

log = logging.getLogger(__name__)

T = TypeVar("T")
_LOOK_SECONDS = 1.0
_READING_SHARE = 0.05  # of the time, for the whole market
_OPEN_ISSUERS_SHARE = 0.15  # and for the issuers that browsers have open
_LONGEST_PAUSE_SECONDS = 60.0
_OPEN_SECONDS = 5.0  # for which an issuer counts as open after a browser last showed it


class Past:
    def __init__(self, folder: Path) -> None:
        self.problem: str | None = None
        self._history = History(folder)
        # Questions have a thread of their own, so that none waits for a round of the market.
        self._questions, self._rounds = (ThreadPoolExecutor(1, "history") for _ in range(2))
        self._shown_at: dict[str, float] = {}
        self._read_for: object = None
        self._market_due = self._open_due = 0.0

    async def ask(self, question: Callable[[History], T]) -> T:
        return await asyncio.wrap_future(self._questions.submit(question, self._history))

    def note_shown(self, issuer: str) -> None:
        self._shown_at[issuer] = monotonic()

    async def follow(self, market: Callable[[], Market]) -> None:
        while True:
            await self.refresh(market())
            await asyncio.sleep(_LOOK_SECONDS)

    async def refresh(self, market: Market) -> None:
        """Does what is due. A new day makes all of it due, and so does a market read afresh."""
        day = max(filter(None, (i.valuation_date for i in market.issuers.values())), default=None)
        if day is None:
            return
        now, subject = monotonic(), (id(market), day)
        self._shown_at = {k: at for k, at in self._shown_at.items() if now - at < _OPEN_SECONDS}
        if subject != self._read_for or now > self._market_due:
            self._read_for = subject
            self._market_due = await self._read(market, day, [], _READING_SHARE)
        elif self._shown_at and now > self._open_due:
            self._open_due = await self._read(market, day, [*self._shown_at], _OPEN_ISSUERS_SHARE)

    async def _read(self, market: Market, day: date, names: list[str], share: float) -> float:
        """Returns when to do it again."""
        started, problem = monotonic(), None
        try:
            reading = self._rounds.submit(read_past, self._history, day, names)
            found = await asyncio.wrap_future(reading)
        except HazardlineError as error:
            found, problem = {}, str(error)
            if problem != self.problem:
                log.warning("The changes since the close are unknown: %s", problem)
        self.problem = problem
        market.take_past(found, names or market.issuers)
        return started + min((monotonic() - started) / share, _LONGEST_PAUSE_SECONDS)
