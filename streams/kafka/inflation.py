"""Inflating fetched record batches within a limit, which aiokafka's consumer does not have.

A megabyte of zstd can hold gigabytes, and would end the worker at every start.
"""

import mmap
import struct
from collections.abc import Iterator
from typing import NamedTuple

import cramjam
from aiokafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

# Above the largest output, and twenty times what Kafka's own producers put in a batch.
MAX_INFLATED_BYTES = 20_000_000
# The header of the empty record that stands in for a refused batch. Its value is the reason.
REFUSED = "hazardline-refused-batch"

# Once a partition's batches have inflated to this, the rest are left for the next fetch.
_ENOUGH_BYTES = 4_000_000
# Kafka's record batch: base offset, length, format, codec, last offset delta and record count.
_HEAD = struct.Struct(">qi4xb5xBi30xi")
_LENGTH_AT, _LENGTH_ENDS, _CODEC_AT = 8, 12, 22
_FORMAT = 2
_SNAPPY_FRAMING = b"\x82SNAPPY\0"
_STREAMED_CODECS = {
    DefaultRecordBatch.CODEC_GZIP: cramjam.gzip,
    DefaultRecordBatch.CODEC_LZ4: cramjam.lz4,
    DefaultRecordBatch.CODEC_ZSTD: cramjam.zstd,
}


class Inflated(NamedTuple):
    batches: bytes  # without compression, and with checksums that no longer hold
    last_compacted: int  # no offset above this is missing among them; -1 if none is


class _TooLarge(Exception):
    pass


def inflate(fetched: bytes, offset: int) -> Inflated:
    """`fetched` is what the broker sent for one partition, when asked for `offset`."""
    batches, at, last_compacted = bytearray(), 0, -1
    while at + _HEAD.size <= len(fetched) and len(batches) < _ENOUGH_BYTES:
        base, length, version, attributes, delta, count = _HEAD.unpack_from(fetched, at)
        start, at = at, at + _LENGTH_ENDS + max(length, 0)
        if at > len(fetched):  # cut off by the fetch's size
            break
        last = base + delta if version == _FORMAT else base
        if base > offset or count <= delta:
            last_compacted = last if count <= delta else base - 1
        offset, name = last + 1, f"the batch of {last + 1 - base:,} records"
        try:
            if version != _FORMAT or not DefaultRecordBatch(fetched[start:at]).validate_crc():
                raise ValueError("its checksum is wrong, or Kafka 4 no longer has its format")
            batches += _uncompressed(fetched[start:at], attributes & DefaultRecordBatch.CODEC_MASK)
        except _TooLarge:
            reason = f"{name} inflates past the limit of {MAX_INFLATED_BYTES:,} bytes"
            batches += _refusal(last, reason)
        except (cramjam.DecompressionError, KeyError, ValueError) as error:
            batches += _refusal(last, f"{name} is damaged ({error})")
    return Inflated(bytes(batches), last_compacted)


def _uncompressed(batch: bytes, codec: int) -> bytes:
    if not codec:
        return batch
    head, records = bytearray(batch[: _HEAD.size]), _decompress(batch[_HEAD.size :], codec)
    head[_CODEC_AT] ^= codec
    struct.pack_into(">i", head, _LENGTH_AT, _HEAD.size - _LENGTH_ENDS + len(records))
    return bytes(head) + records


def _decompress(data: bytes, codec: int) -> bytes:
    if codec == DefaultRecordBatch.CODEC_SNAPPY:
        blocks = list(_snappy_blocks(data))
        if sum(map(cramjam.snappy.decompress_raw_len, blocks)) > MAX_INFLATED_BYTES:
            raise _TooLarge
        return b"".join(map(cramjam.snappy.decompress_raw, blocks))
    with mmap.mmap(-1, MAX_INFLATED_BYTES) as room:  # its pages take no memory until written
        try:
            return room[: int(_STREAMED_CODECS[codec].decompress_into(data, room))]
        except cramjam.DecompressionError as error:
            raise _TooLarge if "whole buffer" in str(error) else error from None


def _snappy_blocks(data: bytes) -> Iterator[bytes]:
    """Java's producer frames its blocks, and librdkafka sends a single one."""
    if not data.startswith(_SNAPPY_FRAMING):
        yield data
        return
    at = len(_SNAPPY_FRAMING) + 8  # two version numbers follow
    while at < len(data):
        start = at + 4
        at = start + int.from_bytes(data[at:start])
        yield data[start:at]


def _refusal(offset: int, reason: str) -> bytes:
    builder = DefaultRecordBatchBuilder(_FORMAT, 0, False, -1, -1, -1, batch_size=0)
    builder.append(0, timestamp=0, key=None, value=None, headers=[(REFUSED, reason.encode())])
    return offset.to_bytes(_LENGTH_AT) + bytes(builder.build()[_LENGTH_AT:])
