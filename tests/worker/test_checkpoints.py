"""The order of delivering, saving and committing, on a broker that acknowledges when told to."""

import json
import math
from concurrent.futures import Future
from time import monotonic
from types import SimpleNamespace

import pytest
from aiokafka import TopicPartition

from schemas.topics import Topic
from streams.settings import Settings
from streams.worker.checkpoints import Checkpoints
from streams.worker.issuers import OwnedIssuers
from streams.worker.jobs import Job
from streams.worker.losses import Losses
from streams.worker.metrics import Metrics
from streams.worker.rates_log import RatesLog
from streams.worker.state_topic import StoredPartition
from tests.support import ticks
from tests.support.rig import Rig

SETTINGS = Settings(alerts={"warm_up_seconds": 0, "hold_seconds": 0})
REFERENCE = TopicPartition(SETTINGS.topic(Topic.REFERENCE), 0)
OTHERS = [f"N{number}" for number in range(100)]


class Broker:
    is_full = False

    def __init__(self):
        self.sent, self._flushes = [], []

    def send(self, topic, key, value, *_):
        self.sent.append((topic, key.decode(), json.loads(value)))

    def flush(self):
        self._flushes.append(Future())
        return self._flushes[-1]

    def acknowledge(self):
        while self._flushes:
            self._flushes.pop().set_result(None)

    def values(self, topic, key=None):
        return [value for own, name, value in self.sent if own == topic and key in (None, name)]


class Worker:
    def __init__(self):
        metrics, rates = Metrics(), RatesLog(SETTINGS, lambda: None)
        self.issuers = issuers = OwnedIssuers(SETTINGS, rates.latest, 1)
        issuers.partitions, losses = {0}, Losses(SETTINGS, issuers, rates, metrics)
        losses.adopt({0: StoredPartition()}, {0: 0}, {0: 0})
        context = SimpleNamespace(settings=SETTINGS, metrics=metrics, rates=rates, issuers=issuers)
        context.losses, context.topics = losses, SimpleNamespace(ends={})
        self.broker, self.time = Broker(), 0
        self.stage = SimpleNamespace(context=context, producer=self.broker, assigned={REFERENCE})
        self.stage.offsets = {REFERENCE: 0}
        checkpoints = Checkpoints(self.stage, SimpleNamespace(positions={REFERENCE: 7}))
        self.alerts, self.checkpoint = Job(checkpoints.publish_alerts), Job(checkpoints.checkpoint)
        self.apply(*ticks.rates(), ticks.bond(), *(ticks.cds_quote(name) for name in OTHERS))
        self.quote(100, 100, 100)
        issuers.unsaved.update(issuers.repricer.issuers)

    def apply(self, *messages):
        for message in map(Rig().decoded, messages):
            self.issuers.repricer.take(message, 0)

    def quote(self, *prices):
        """The last closes the step of the one before it."""
        for price in prices:
            self.time += 10
            self.apply(
                *ticks.cds_curve(time=self.time), ticks.bond_quote(mid=price, time=self.time)
            )
        self.issuers.repricer.settle(monotonic())
        while judged := self.issuers.repricer.judge_step():
            self.issuers.note_judged(*judged)

    def advance(self, job):
        """As far as it gets with what has been sent so far."""
        self.broker.acknowledge()
        job.run_for(math.inf)

    def finish(self, job):
        self.advance(job)
        while job.is_running:
            self.advance(job)


@pytest.fixture
def worker():
    return Worker()


def test_a_checkpoint_waits_for_pricing_then_delivers_then_saves_then_commits(worker):
    for _ in range(3):
        worker.advance(worker.checkpoint)
    worker.issuers.repricer.ticked.clear()
    worker.advance(worker.checkpoint)
    assert worker.broker.sent == [], "the outputs have not been acknowledged"
    worker.advance(worker.checkpoint)
    assert {key for _, key, _ in worker.broker.sent} == {"ACME", *OTHERS}
    worker.advance(worker.checkpoint)
    assert (worker.broker.sent[-1][2]["issuers"], worker.stage.offsets) == (101, {REFERENCE: 0})
    worker.advance(worker.checkpoint)
    assert worker.stage.offsets == {REFERENCE: 7}


def test_an_alert_follows_its_state_and_does_not_wait_for_the_checkpoint(worker):
    worker.quote(98.5, 98.5)
    worker.advance(worker.checkpoint)
    worker.advance(worker.alerts)
    ((_, key, state),) = worker.broker.sent
    worker.advance(worker.alerts)
    assert (key, state["outbox"]) == ("ACME", worker.broker.values(Topic.ALERTS))
    assert len(state["outbox"]) == 1


def test_an_alert_that_comes_while_another_is_on_its_way_is_saved_too(worker):
    worker.quote(98.5, 98.5)
    worker.advance(worker.alerts)
    worker.quote(100, 100)
    worker.issuers.repricer.ticked.clear()
    for job in (worker.alerts, worker.alerts, worker.checkpoint):
        worker.finish(job)
    assert [alert["state"] for alert in worker.broker.values(Topic.ALERTS)] == ["opened", "cleared"]
    outboxes = [state["outbox"] for state in worker.broker.values(Topic.STATE, "ACME")]
    assert [[alert["state"] for alert in each] for each in outboxes] == [
        ["opened"],
        ["cleared"],
        [],
    ]
    assert worker.issuers.alerting == worker.issuers.unsaved == set()
