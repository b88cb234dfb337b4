"""A partition that never answers holds the alerts back, but only until too many ticks wait."""

import asyncio
import math
from dataclasses import replace
from datetime import timedelta
from itertools import islice
from time import monotonic
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

import pytest

from benchmarks import standard
from schemas.decoding import encode_message
from schemas.topics import Topic
from streams.kafka.cursor import Cursor
from streams.kafka.records import Record
from streams.repricer.rates import LatestRates
from streams.settings import Settings
from streams.tasks import beside
from streams.worker import inflow
from streams.worker.holdings import Holdings
from streams.worker.intake import Intake
from streams.worker.metrics import Metrics

SETTINGS = Settings(lateness_seconds=0.01)
TICKS, FETCH, LIMIT = 600, 20, 100


class HalfDeadFetcher:
    def __init__(self, quotes, holdings):
        self.live, silent = (Cursor((SETTINGS.topic(Topic.CDS_QUOTES), n), 0) for n in (0, 1))
        silent.end, silent.answered_at = 0, -math.inf
        self.cursors = {each.place: each for each in (self.live, silent)}
        self.quotes, self.holdings, self.most_queued = quotes, holdings, 0
        self.is_read = asyncio.Event()

    def positions(self):
        return {place: cursor.position for place, cursor in self.cursors.items()}

    async def poll(self, *_):
        await asyncio.sleep(0.002)
        self.most_queued = max(self.most_queued, self.holdings.repricer.unsettled)
        live, start = self.live, self.live.position
        quotes = self.quotes[start : start + FETCH]
        live.position = live.fetch_at = live.end = start + len(quotes)
        live.end_at = live.answered_at = monotonic()
        if not quotes:
            self.is_read.set()
        return [
            Record(*live.place, start + n, 1, b"key", encode_message(quote))
            for n, quote in enumerate(quotes)
        ]


def taken_in(quotes):
    holdings, publisher = Holdings(SETTINGS, LatestRates.for_marks(SETTINGS), 1), AsyncMock()

    async def through_agent(take, records):
        take(records)

    async def read():
        fetcher = HalfDeadFetcher(quotes, holdings)
        group = SimpleNamespace(brokers=Mock(settings=SETTINGS), through_agent=through_agent)
        intake = Intake(SETTINGS, holdings, Mock(), publisher, Metrics())
        rates = SimpleNamespace(fetcher=None, caught_up=AsyncMock())
        fetcher.ends, fetcher.unread = AsyncMock(return_value={}), lambda _: []
        reader = inflow.Inflow(group, fetcher, holdings, rates, intake, publisher)
        await reader.catch_up()
        async with asyncio.timeout(60), beside(reader.take_in_forever()):
            await fetcher.is_read.wait()
        return fetcher.most_queued

    most_queued = asyncio.run(read())
    return holdings.repricer.issuers[quotes[0].issuer].timeline, most_queued


@pytest.mark.parametrize("limit", [LIMIT, 10 * TICKS])
def test_the_queue_is_bounded_and_no_tick_is_lost(monkeypatch, limit):
    small = {"_BACKLOG_TICKS": LIMIT // 2, "_MOST_ISSUER_TICKS": limit}
    small |= {"_TICKS_BETWEEN_SETTLING": FETCH, "_SETTLE_SECONDS": 0.01, "_PAUSE_MARGIN_SECONDS": 0}
    for name, value in small.items():
        monkeypatch.setattr(inflow, name, value)
    ticks = enumerate(islice(standard.cds_ticks(1), TICKS))
    quotes = [replace(each, ts=standard.OPEN + timedelta(seconds=n)) for n, each in ticks]
    timeline, most_queued = taken_in(quotes)
    if limit < TICKS:
        assert most_queued <= LIMIT, "nothing is read while more wait"
        assert timeline.judged_to > quotes[-2 * LIMIT].ts.timestamp()
    else:
        assert (most_queued, timeline.judged_to) == (TICKS, -math.inf)
    assert timeline.current().quotes == {f"CDS:{each.tenor}": each for each in quotes}
