"""Inflating batches, as the broker hands them over."""

import tracemalloc

import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.memory_records import MemoryRecords

from streams.kafka.inflation import MAX_INFLATED_BYTES, REFUSED, inflate

CODECS = ["none", "gzip", "snappy", "lz4", "zstd"]


def batch(first, values, codec="none", step=1):
    builder = DefaultRecordBatchBuilder(2, CODECS.index(codec), False, -1, 0, 0, 2**30)
    for number, value in enumerate(values):
        builder.append(step * number, 1, b"key", value, [])
    return first.to_bytes(8) + bytes(builder.build()[8:])


def read(data):
    """By offset: each value, or why its batch was refused."""
    batches, seen = MemoryRecords(inflate(data, 0).batches), {}
    while batches.has_next():
        seen |= {r.offset: r.value or dict(r.headers)[REFUSED] for r in batches.next_batch()}
    return seen


@pytest.mark.parametrize("codec", CODECS)
def test_a_fetch_may_end_inside_a_batch(codec):
    values = [b"%d" % number * 30_000 for number in range(5)]
    data = batch(10, values, codec) + batch(15, values, codec)[:-1]
    assert read(data) == dict(enumerate(values, 10))


@pytest.mark.parametrize("codec", CODECS[1:])
def test_a_batch_past_the_limit_is_refused_without_being_inflated(codec):
    bomb = batch(1, [b" " * 1_000_000] * (MAX_INFLATED_BYTES // 1_000_000 + 1), codec)
    tracemalloc.start()
    seen = read(batch(0, [b"a"]) + bomb + batch(22, [b"b"]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    reason = b"the batch of 21 records inflates past the limit of 20,000,000 bytes"
    assert seen == {0: b"a", 21: reason, 22: b"b"}
    assert peak < MAX_INFLATED_BYTES / 2


def test_many_batches_under_the_limit_are_not_inflated_at_once():
    data = b"".join(batch(number, [b" " * 1_000_000], "zstd") for number in range(100))
    assert list(read(data)) == [0, 1, 2, 3]


def test_a_damaged_batch_is_refused_and_the_next_is_read():
    seen = read(batch(0, [b"a" * 100], "lz4")[:-1] + b"!" + batch(1, [b"b"]))
    assert (b"is damaged" in seen[0], seen[1]) == (True, b"b")


def test_offsets_that_compaction_has_removed_are_noticed():
    whole = batch(5, [b"a", b"b"]) + batch(7, [b"c"])
    assert inflate(whole, 6).last_compacted == -1
    assert inflate(whole, 2).last_compacted == 4
    assert inflate(whole + batch(8, [b"d", b"e"], step=3), 5).last_compacted == 11
