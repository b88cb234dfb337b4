"""Reading batches, as the broker hands them over."""

import tracemalloc

import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from streams.kafka.compression import CODECS
from streams.kafka.cursor import Cursor
from streams.kafka.records import MAX_INFLATED_BYTES, Gap

TRANSACTIONAL, CONTROL = 0x10, 0x20


def batch(first, values, codec="none", producer=-1, flags=0):
    builder = DefaultRecordBatchBuilder(2, CODECS[codec], bool(flags), producer, 0, 0, 2**30)
    for number, value in enumerate(values):
        builder.append(number, 1, b"key", value, [])
    data = builder.build()
    data[:8] = first.to_bytes(8)
    data[22] |= flags
    return bytes(data)


def read(data, start=0, aborted=()):
    """The values and the gaps, in order, and the position after them."""
    cursor, seen = Cursor(("topic", 0), start), []
    cursor.add(data, aborted)
    while cursor.queue:
        records = cursor.take(2, 10**9, seen.append)
        seen += [record.value for record in records]
    assert cursor.queued_bytes == 0
    return seen, cursor.position


@pytest.mark.parametrize("codec", CODECS)
def test_a_fetch_may_start_inside_a_batch_and_end_inside_another(codec):
    values = [b"%d" % number * 30_000 for number in range(5)]
    data = batch(10, values, codec) + batch(15, values, codec)[:-1]
    assert read(data, start=12) == (values[2:], 15)


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_a_batch_past_the_limit_is_refused_without_being_inflated(codec):
    bomb = batch(1, [b" " * 1_000_000] * (MAX_INFLATED_BYTES // 1_000_000 + 1), codec)
    tracemalloc.start()
    (before, gap, after), position = read(batch(0, [b"a"]) + bomb + batch(22, [b"b"]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (before, after, position) == (b"a", b"b", 23)
    assert gap == Gap(("topic", 0), 1, 22, "refused", gap.reason)
    assert gap.reason == "the batch of 21 records inflates past the limit of 20,000,000 bytes"
    assert peak < MAX_INFLATED_BYTES / 2


def test_a_damaged_batch_is_refused_and_the_next_is_read():
    damaged = batch(0, [b"a" * 100], "lz4")[:-1] + b"!"
    (gap, value), _ = read(damaged + batch(1, [b"b"]))
    assert ("is damaged" in gap.reason, value) == (True, b"b")


def test_only_the_aborted_transaction_of_a_producer_is_skipped():
    def of(producer, first, value):
        return batch(first, [value], producer=producer, flags=TRANSACTIONAL)

    def marker(producer, first):
        return batch(first, [b""], producer=producer, flags=TRANSACTIONAL | CONTROL)

    log = [of(7, 0, b"a"), marker(7, 1), of(7, 2, b"void"), of(8, 3, b"b"), marker(7, 4)]
    log += [of(7, 5, b"c"), marker(7, 6)]
    assert read(b"".join(log), aborted=[(7, 2)]) == ([b"a", b"b", b"c"], 7)
