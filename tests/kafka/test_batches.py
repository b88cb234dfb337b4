"""Our batches, beside those of aiokafka's builder."""

import pytest
from aiokafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder
from hypothesis import given
from hypothesis import strategies as st

from streams.kafka.batches import Draft, Producer
from streams.kafka.compression import CODECS
from streams.kafka.records import records_of

DATA = st.none() | st.binary(max_size=200) | st.integers(0, 70_000).map(bytes)
HEADERS = st.lists(st.tuples(st.text(max_size=5), st.binary(max_size=70)), max_size=3)
RECORDS = st.lists(st.tuples(st.integers(0, 2**42), DATA, DATA, HEADERS), min_size=1, max_size=5)


def sealed(records, codec):
    draft = Draft(Producer(2**40, 3), 77)
    for record in records:
        draft.add(*record)
    assert draft.sealed(codec) == draft.sealed(codec)
    return draft.sealed(codec)


@given(RECORDS, st.sampled_from([1, 40]))
def test_a_plain_batch_has_the_bytes_of_aiokafkas(records, repeats):
    builder = DefaultRecordBatchBuilder(2, 0, False, 2**40, 3, 77, 2**30)
    for number, record in enumerate(records * repeats):
        builder.append(number, *record)
    assert sealed(records * repeats, "none") == builder.build()


@pytest.mark.parametrize("codec", CODECS)
def test_what_we_compress_is_read_by_aiokafka_and_by_us(codec):
    values = [b"%d" % number * 50_000 for number in range(3)]
    data = sealed([(1, b"key", value, []) for value in values], codec)
    theirs = DefaultRecordBatch(data)
    assert (theirs.validate_crc(), theirs.compression_type) == (True, CODECS[codec])
    assert [record.value for record in theirs] == values
    assert [record.value for record in records_of(data, ("topic", 0), 0)] == values


@pytest.mark.parametrize("codec", CODECS)
def test_a_batch_that_would_not_shrink_stays_plain(codec):
    assert sealed([(1, b"k", b"a", [])], codec) == sealed([(1, b"k", b"a", [])], "none")
