"""The order of saving and publishing, on a broker that takes a turn of the loop for each write."""

import asyncio
import json
from time import monotonic
from unittest.mock import Mock

import pytest

from schemas.topics import Topic
from streams.repricer.rates import LatestRates
from streams.settings import Settings
from streams.tasks import beside
from streams.worker import checkpoints
from streams.worker.holdings import Holdings
from streams.worker.judging import judge_until
from streams.worker.metrics import Metrics
from tests.support import ticks
from tests.support.rig import Rig

SETTINGS = Settings(alerts={"warm_up_seconds": 0, "hold_seconds": 0})
OTHERS = [f"N{number}" for number in range(100)]


class Broker:
    """Has a record once it was flushed. Its queue is never short, as under a full load."""

    def __init__(self):
        self.sent, self.delivered, self.delivered_before = [], 0, []

    def send(self, topic, key, value, *_, **__):
        self.sent.append((topic, key.decode(), json.loads(value)))
        self.delivered_before.append(self.delivered)

    async def flush(self):
        count = len(self.sent)
        await asyncio.sleep(0)
        self.delivered = max(self.delivered, count)

    async def room(self, queue_bytes=None):
        if queue_bytes:
            await asyncio.Event().wait()

    def places(self, topic, key=None):
        return [
            n for n, each in enumerate(self.sent) if each[0] == topic and key in (None, each[1])
        ]


class Worker:
    def __init__(self):
        self.holdings = Holdings(SETTINGS, LatestRates.for_marks(SETTINGS), 1)
        self.broker, self.scheduler, self.told, self.time = Broker(), Mock(), [], 0
        parts = self.holdings, self.scheduler, self.broker, Metrics(), self.told.append
        self.checkpoints = checkpoints.Checkpoints(*parts)
        self.take(*ticks.rates(), ticks.bond(), *(ticks.cds_quote(name) for name in OTHERS))
        self.quote(100, 100, 100)
        self.holdings.unsaved.update(self.holdings.repricer.issuers)

    def take(self, *messages):
        for message in map(Rig().decoded, messages):
            self.holdings.repricer.take(message, 0)

    def quote(self, *prices):
        """The last closes the step of the one before it."""
        for price in prices:
            self.time += 10
            self.take(*ticks.cds_curve(time=self.time), ticks.bond_quote(mid=price, time=self.time))
        self.holdings.repricer.settle(monotonic())
        judge_until(self.holdings, float("inf"))

    async def until(self, condition):
        async with asyncio.timeout(30):
            while not condition():  # noqa: ASYNC110
                await asyncio.sleep(0)


@pytest.fixture
def worker(monkeypatch):
    async def one_issuer_a_slice(_, can_be_held):
        await asyncio.sleep(0)
        return -1.0

    monkeypatch.setattr(checkpoints, "next_slice", one_issuer_a_slice)
    return Worker()


@pytest.mark.parametrize("has_priced", [True, False], ids=["while saving", "while pricing"])
def test_an_alert_follows_its_state_and_does_not_wait_for_the_checkpoint(worker, has_priced):
    broker, worker.scheduler.has_priced.return_value = worker.broker, has_priced

    async def run():
        async with beside(worker.checkpoints.make({}), worker.checkpoints.publish_alerts_forever()):
            await worker.until(lambda: len(broker.sent) > 5 or not has_priced)
            worker.quote(98.5, 98.5)
            await worker.until(lambda: worker.told)

    asyncio.run(run())
    (alert,), saved = broker.places(Topic.ALERTS), broker.places(Topic.STATE, "ACME")[-1]
    assert broker.sent[saved][2]["outbox"] == [broker.sent[alert][2]]
    assert saved < broker.delivered_before[alert]
    assert len(broker.sent) < len(OTHERS) / 2


def test_an_alert_that_comes_while_another_is_on_its_way_is_saved_too(worker):
    broker = worker.broker

    async def run():
        async with beside(worker.checkpoints.publish_alerts_forever()):
            worker.quote(98.5, 98.5)
            await worker.until(lambda: broker.places(Topic.ALERTS))
            worker.quote(100, 100)
            # As at a handover, which has to find nothing left in the outboxes.
            await worker.checkpoints.publish_alerts()
            await worker.checkpoints.make({})

    asyncio.run(run())
    assert [broker.sent[n][2]["state"] for n in broker.places(Topic.ALERTS)] == [
        "opened",
        "cleared",
    ]
    outboxes = [broker.sent[n][2]["outbox"] for n in broker.places(Topic.STATE, "ACME")]
    assert [[alert["state"] for alert in each] for each in outboxes] == [
        ["opened"],
        ["cleared"],
        [],
    ]
    assert worker.holdings.alerting == worker.holdings.unsaved == set()


def test_a_checkpoint_ends_though_ticks_keep_the_queue_long(worker):
    assert worker.holdings.repricer.ticked
    asyncio.run(asyncio.wait_for(worker.checkpoints.make({}), 30))
    assert {key for _, key, _ in worker.broker.sent} == {"ACME", *OTHERS}
    assert worker.broker.delivered == len(worker.broker.sent)
