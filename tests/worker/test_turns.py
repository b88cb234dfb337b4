"""Work that can wait takes turns. The clock is the test's own, and moves only as work is done."""

import asyncio
from itertools import groupby

import pytest

from streams import tasks
from streams.tasks import beside, give_way, hold_back, next_slice


class Loop:
    """Notes who has worked, in order."""

    def __init__(self):
        self.now, self.log, self.seconds = 0.0, [], {}

    def work(self, name, seconds):
        self.now += seconds
        self.log.append(name)
        self.seconds[name] = self.seconds.get(name, 0.0) + seconds

    async def chore(self, name, share=0.0, can_be_held=False):
        while True:
            self.work(name, await next_slice(share, can_be_held=can_be_held))

    def run(self, first, *others):
        async def together():
            async with beside(*others):
                await first

        asyncio.run(together())


@pytest.fixture
def loop(monkeypatch):
    loop = Loop()
    monkeypatch.setattr(tasks, "monotonic", lambda: loop.now)
    return loop


async def turns(count):
    for _ in range(count):
        await asyncio.sleep(0)


def test_chores_go_in_order_and_soon_on_a_quiet_loop(loop):
    loop.run(turns(110), *map(loop.chore, "abcde"))
    assert "".join(loop.log).startswith("abcde" * 5)


@pytest.mark.parametrize("arrives_after", range(8))
def test_a_record_meets_one_slice_however_many_chores_wait(loop, arrives_after):
    async def record():
        await turns(arrives_after)
        for _ in range(12):
            loop.work("hop", 0.0002)
            await asyncio.sleep(0)

    loop.run(record(), *map(loop.chore, "abcde"))
    on_its_way = loop.log[loop.log.index("hop") :]
    assert len(on_its_way) - on_its_way.count("hop") <= 1


def test_waiting_ticks_go_before_chores(loop):
    async def ticks():
        for _ in range(50):
            loop.work("ticks", 0.002)
            await give_way()

    loop.run(ticks(), loop.chore("a"))
    runs = [len(list(run)) for name, run in groupby(loop.log) if name == "ticks"]
    assert 5 <= min(runs[:-1]) <= max(runs) <= 10


def test_chores_have_their_shares_under_overload(loop):
    async def ticks():
        for _ in range(500):
            loop.work("ticks", 0.02)
            await give_way()

    loop.run(ticks(), loop.chore("sweep", 0.5), loop.chore("state", 0.05))
    for name, share in (("sweep", 0.5), ("state", 0.05)):
        waited = loop.now - loop.seconds[name]
        assert loop.seconds[name] / waited == pytest.approx(share, rel=0.05)


def test_a_chore_that_is_held_back_goes_on_once_released_and_is_owed_nothing(loop):
    async def sweep():
        hold_back(60)
        for _ in range(100):
            loop.work("sweep", await next_slice(0.0, 0.002))
        hold_back(0)
        await turns(15)

    loop.run(sweep(), loop.chore("state", 0.5, can_be_held=True), loop.chore("index"))
    during = loop.log[: loop.log.index("state")]
    assert during.count("sweep") == 100
    assert during.count("index") >= 99
    assert loop.seconds["state"] < 0.01


def test_a_hold_that_is_never_released_ends_by_itself(loop):
    async def held():
        hold_back(0.01)
        loop.work("state", await next_slice(0.0, can_be_held=True))

    loop.run(held())
    assert loop.log == ["state"]
