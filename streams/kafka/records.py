"""Records, and the batches in which Kafka stores them."""

import mmap
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

import cramjam
from aiokafka.errors import CorruptRecordException
from aiokafka.record.default_records import DefaultRecordBatch

T = TypeVar("T")
Place = tuple[str, int]  # a topic's full name, and a partition
Offsets = dict[Place, int]  # the next record to read
Headers = Sequence[tuple[str, bytes]]

# Above the largest output, and twenty times what Kafka's own producers put in a batch.
MAX_INFLATED_BYTES = 20_000_000

# The base offset, length, format, attributes, last offset delta and producer id.
_HEAD = struct.Struct(">qi4xb4xhi16xq10x")
HEAD_BYTES, LENGTH_ENDS, CODEC_AT, FORMAT = _HEAD.size, 12, 22, 2
_CODEC, _TRANSACTIONAL, _CONTROL = 0x07, 0x10, 0x20
_SNAPPY = DefaultRecordBatch.CODEC_SNAPPY
_STREAMS = {
    DefaultRecordBatch.CODEC_GZIP: cramjam.gzip,
    DefaultRecordBatch.CODEC_LZ4: cramjam.lz4,
    DefaultRecordBatch.CODEC_ZSTD: cramjam.zstd,
}
SNAPPY_FRAMING, _SNAPPY_HEAD_BYTES = b"\x82SNAPPY\0", 16


class Record(NamedTuple):
    topic: str
    partition: int
    offset: int
    timestamp: int  # epoch milliseconds
    key: bytes | None
    value: bytes | None
    headers: Headers = ()
    is_stamped_by_broker: bool = False  # the topic has LogAppendTime


class Gap(NamedTuple):
    """Reading went on at `resumed_at`, without the records from `offset`."""

    place: Place
    offset: int
    resumed_at: int
    kind: Literal["expired", "rewound", "refused"]
    reason: str

    def __str__(self) -> str:
        return f"{self.place[0]}[{self.place[1]}] at offset {self.offset}: {self.reason}"


class Batch(NamedTuple):
    next_offset: int
    data: bytes  # empty for a transaction's marker, or for records that it aborted


class UnusableBatch(Exception):
    """Its text completes the sentence "the batch ..."."""


def by_topic(partitions: Iterable[tuple[str, T]]) -> list[tuple[str, list[T]]]:
    """As Kafka's requests list them."""
    grouped = defaultdict(list)
    for topic, partition in partitions:
        grouped[topic].append(partition)
    return list(grouped.items())


def committed_batches(data: bytes, aborted: Iterable[tuple[int, int]]) -> Iterator[Batch]:
    """Splits a fetch. `aborted` has the producer and first offset of each aborted transaction."""
    ahead, aborting, at = sorted(aborted, key=lambda each: -each[1]), set(), 0
    while at + HEAD_BYTES <= len(data):
        base, length, magic, attributes, delta, producer = _HEAD.unpack_from(data, at)
        start, at = at, at + LENGTH_ENDS + max(length, 0)
        if at > len(data):  # cut off by the fetch's size, and fetched again
            return
        if magic != FORMAT:
            attributes = delta = 0
        while ahead and ahead[-1][1] <= base + delta:
            aborting.add(ahead.pop()[0])
        if attributes & _CONTROL:
            aborting.discard(producer)
        is_void = attributes & _CONTROL or (attributes & _TRANSACTIONAL and producer in aborting)
        yield Batch(base + delta + 1, b"" if is_void else data[start:at])


def records_of(data: bytes, place: Place, first: int) -> Iterator[Record]:
    """From the offset `first` on. Raises `UnusableBatch`."""
    topic, partition = place
    try:
        batch = DefaultRecordBatch(data)
        if batch.magic != FORMAT or not batch.validate_crc():
            raise UnusableBatch("is damaged, or in a format that Kafka 4 no longer has")
        if codec := data[CODEC_AT] & _CODEC:
            head = bytearray(data[:HEAD_BYTES])
            head[CODEC_AT] ^= codec
            batch = DefaultRecordBatch(b"".join((head, *_inflated(codec, data[HEAD_BYTES:]))))
        is_stamped = bool(batch.timestamp_type)
        for r in batch:
            if r.offset >= first:
                yield Record(
                    topic, partition, r.offset, r.timestamp, r.key, r.value, r.headers, is_stamped
                )
    except (CorruptRecordException, cramjam.DecompressionError, KeyError, ValueError) as error:
        raise UnusableBatch(f"is damaged ({error})") from None


def _inflated(codec: int, data: bytes) -> list[Any]:
    """In pieces."""
    too_large = UnusableBatch(f"inflates past the limit of {MAX_INFLATED_BYTES:,} bytes")
    if codec == _SNAPPY:
        blocks = list(_snappy_blocks(data))
        if sum(map(cramjam.snappy.decompress_raw_len, blocks)) > MAX_INFLATED_BYTES:
            raise too_large
        return [cramjam.snappy.decompress_raw(block) for block in blocks]
    # Its pages take no memory until they are written.
    with mmap.mmap(-1, MAX_INFLATED_BYTES) as room:
        try:
            return [room[: _STREAMS[codec].decompress_into(data, room)]]
        except cramjam.DecompressionError as error:
            if "whole buffer" in str(error):
                raise too_large from None
            raise


def _snappy_blocks(data: bytes) -> Iterator[bytes]:
    """Java's producer frames its blocks, and librdkafka sends a single one."""
    if not data.startswith(SNAPPY_FRAMING):
        yield data
        return
    at = _SNAPPY_HEAD_BYTES
    while at < len(data):
        start = at + 4
        at = start + int.from_bytes(data[at:start])
        yield data[start:at]
