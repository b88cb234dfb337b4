"""How long alerts, checkpoints and books are made to wait for a sweep."""

import asyncio
from functools import partial
from unittest.mock import AsyncMock, Mock

import pytest

from streams.repricer.rates import LatestRates
from streams.settings import Settings
from streams.tasks import beside
from streams.worker import scheduler
from streams.worker.holdings import Holdings
from streams.worker.metrics import Metrics
from tests.support import ticks
from tests.support.rig import Rig


class Worker:
    """Its clock moves only when the test says so."""

    def __init__(self, monkeypatch, runner, **settings):
        self.now, self.holds, self._runner, settings = 1000.0, [], runner, Settings(**settings)
        monkeypatch.setattr(scheduler, "monotonic", lambda: self.now)
        monkeypatch.setattr(scheduler, "hold_back", self._hold)
        monkeypatch.setattr(scheduler, "_SLOW_SECONDS", float("inf"))
        holdings = Holdings(settings, LatestRates.for_marks(settings), 1)
        losses, publisher = Mock(doubts=lambda _: ()), Mock(room=AsyncMock(), queued_bytes=0)
        self.repricer = holdings.repricer
        self.scheduler = scheduler.Scheduler(settings, holdings, losses, publisher, Metrics())
        self.take(*ticks.rates(), *ticks.small_book())
        self.sweep()

    def _hold(self, seconds):
        self.holds.append((seconds, len(self.repricer.swept)))

    def take(self, *messages):
        for message in map(Rig().decoded, messages):
            self.repricer.take(message, 0)
        self.scheduler.wake()

    def tick_a_rate(self, after):
        self.now += after
        self.take(ticks.rate("5Y", 4.0, self.now))

    def sweep(self):
        """Gives each hold, with the issuers that were then still to be swept."""

        async def run():
            async with asyncio.timeout(60), beside(self.scheduler.sweep_forever()):
                while not self.holds or self.holds[-1][0]:  # noqa: ASYNC110
                    await asyncio.sleep(0)

        self.holds = []
        self._runner.run(run())
        return self.holds


@pytest.fixture
def start(monkeypatch):
    with asyncio.Runner() as runner:
        yield partial(Worker, monkeypatch, runner)


@pytest.mark.parametrize(
    ("after", "settings", "seconds"),
    [(2, {}, 1.2), (3600, {}, 3), (3600, {"stall_seconds": 4}, 1)],
)
def test_chores_wait_until_the_sweep_ends_but_never_long(start, after, settings, seconds):
    worker = start(**settings)
    worker.tick_a_rate(after)
    assert worker.sweep() == [(pytest.approx(seconds), 1), (0, 0)]


def test_chores_hardly_wait_where_rates_tick_faster_than_sweeps_end(start):
    worker = start()
    for _ in range(50):
        worker.tick_a_rate(0.1)
    assert worker.sweep() == [(pytest.approx(0.06), 1), (0, 0)]


def test_chores_do_not_wait_under_overload(start):
    worker = start()
    worker.take(*(ticks.cds_quote(f"N{number}") for number in range(150)))
    worker.tick_a_rate(5)
    assert worker.sweep() == [(0, 0)]


def test_the_checkpoint_of_a_handover_does_not_wait(start):
    worker = start()
    worker.scheduler.stop_holding_back()
    worker.tick_a_rate(5)
    assert {seconds for seconds, _ in worker.sweep()} == {0}
