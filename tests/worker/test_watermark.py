"""When the inputs count as complete, with a lateness of two seconds."""

import math
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from aiokafka import TopicPartition

from streams.kafka.internals import PartitionStatus
from streams.settings import Settings
from streams.worker import watermark

SETTINGS = Settings(topic_prefix="")
CDS, BONDS, REFERENCE = (TopicPartition(t, 0) for t in ("cds-quotes", "bond-quotes", "reference"))
YEAR = 365 * 86_400


class Reading:
    """The clock is the test's own."""

    def __init__(self, monkeypatch):
        self.now, positions = 0, dict.fromkeys((CDS, BONDS, REFERENCE), 0)
        monkeypatch.setattr(watermark, "monotonic", lambda: self.now)
        self.status = {partition: PartitionStatus() for partition in positions}
        consumer = SimpleNamespace(positions=positions, status=self.status, paused=set())
        self.repricer = SimpleNamespace(unsettled=0, has_steps=False, issuers={})
        self.watermark = watermark.Watermark(SETTINGS, consumer, self.repricer)

    def move(self, now, read, ends, silent=()):
        self.now = now
        for (partition, status), end in zip(self.status.items(), ends, strict=True):
            if partition not in silent:
                status.end, status.end_at, status.answered_at = end, now, now
        self.watermark.move(dict(zip(self.status, read, strict=True)))
        return self.watermark

    def queue(self, ticks):
        self.repricer.unsettled = ticks
        self.repricer.issuers = {"A": SimpleNamespace(timeline=SimpleNamespace(queue=[]))}

    def observe(self, partition, time, count=5_000):
        for _ in range(count):
            self.watermark.observe(*partition, datetime.fromtimestamp(time, UTC))


@pytest.fixture
def reading(monkeypatch):
    return Reading(monkeypatch)


@pytest.fixture
def backlog(reading):
    reading.queue(250_000)
    reading.observe(CDS, 300)
    reading.observe(BONDS, 290)
    return reading


def test_the_clock_counts_only_up_to_when_every_partition_was_read_to_its_end(reading):
    assert reading.move(10, read=(5, 0, 0), ends=(5, 3, 0)).taken_by == -math.inf
    assert reading.move(11, read=(6, 3, 0), ends=(6, 9, 0)).taken_by == 8
    later = reading.move(30, read=(6, 9, 0), ends=(6, 9, 0), silent=[BONDS])
    assert later.taken_by == 9, "a partition that does not answer holds it back"


def test_a_backlog_counts_by_its_slowest_partition_once_it_is_old_enough(backlog):
    assert backlog.move(1, (9, 9, 0), (99, 99, 0)).up_to == -math.inf
    assert backlog.watermark.partitions_ahead() == [CDS]
    backlog.observe(BONDS, 400)
    up_to = backlog.move(3, (9, 20, 0), (99, 99, 0)).up_to
    assert 289.999 < up_to < 290, "more ticks of that very time may follow"
    assert backlog.watermark.partitions_ahead() == [BONDS]
    assert backlog.move(4, (99, 99, 0), (99, 99, 0)).up_to == -math.inf


def test_definitions_that_are_unread_hold_a_backlog_back(backlog):
    assert {backlog.move(now, (9, 9, 0), (99, 99, 1)).up_to for now in range(1, 9)} == {-math.inf}


@pytest.mark.parametrize("waiting", [250_000, 500_000], ids=["backlog", "overfull"])
def test_a_misdated_tick_does_not_throw_it_ahead(backlog, waiting):
    backlog.queue(waiting)
    for partition in (CDS, BONDS):
        backlog.observe(partition, YEAR, count=1)
    assert 289 < max(backlog.move(now, (9, 9, 0), (99, 99, 0)).up_to for now in range(1, 9)) <= 300


def test_a_partition_that_never_answers_holds_it_back_only_until_too_many_ticks_wait(backlog):
    def move(now):
        return backlog.move(now, (9, 9, 0), (99, 99, 0), silent=[REFERENCE])

    assert (move(1).up_to, move(9).up_to, move(9).must_wait()) == (-math.inf, -math.inf, False)
    backlog.queue(500_000)
    assert (move(10).must_wait(), move(11).up_to) == (True, -math.inf)
    assert (move(13).up_to, move(15).up_to, move(15).must_wait()) == (290, 300, False)
