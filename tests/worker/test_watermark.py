"""When the inputs count as complete, with a lateness of two seconds."""

import math
from types import SimpleNamespace

import pytest

from streams.worker.watermark import Watermark

CDS, BONDS = ("cds-quotes", 0), ("bond-quotes", 0)


def look(watermark, now, read, ends, answered=None):
    times = answered or (now, now)
    cursors = [SimpleNamespace(end=e, end_at=at) for e, at in zip(ends, times, strict=True)]
    positions = dict(zip((CDS, BONDS), read, strict=True))
    watermark.look(dict(zip((CDS, BONDS), cursors, strict=True)), positions, now)
    return positions


def test_the_clock_counts_only_up_to_when_every_partition_was_read_to_its_end():
    watermark = Watermark(2)
    look(watermark, 10, read=(5, 0), ends=(5, 3))
    assert watermark.taken_by == -math.inf
    look(watermark, 11, read=(6, 3), ends=(6, 9))
    assert watermark.taken_by == 8
    look(watermark, 30, read=(6, 9), ends=(6, 9), answered=(30, 12))
    assert watermark.taken_by == 10, "a partition that does not answer holds it back"


def test_a_backlog_counts_by_its_slowest_partition_once_it_is_old_enough():
    watermark, ends = Watermark(2), (900_000, 900_000)

    def follow(now, ticks, times):
        positions = look(watermark, now, (ticks // 2, ticks // 2), ends)
        watermark.follow_backlog(dict(zip((CDS, BONDS), times, strict=True)), positions, now, ticks)
        return watermark.up_to

    follow(0, 0, (0, 0))
    assert follow(1, 20_000, (100, 90)) == follow(1.5, 40_000, (200, 190)) == -math.inf
    assert follow(2, 60_000, (300, 290)) == -math.inf, "the next ticks may still be older"
    assert follow(3, 80_000, (400, 390)) == pytest.approx(290)
    assert watermark.up_to < 290, "more ticks of that very time may follow"
