"""Compressing finished batches, the large ones beside the event loop.

aiokafka would do it inside its builder, with lz4 at a level that takes five times as long.
"""

import asyncio
import struct
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import cramjam
from aiokafka import codec
from aiokafka.record.default_records import DefaultRecordBatch
from aiokafka.record.util import calc_crc32c

from streams.kafka.records import CODEC_AT, HEAD_BYTES, LENGTH_ENDS, SNAPPY_FRAMING

Pieces = list[Any]  # of bytes

CODECS = {
    "none": DefaultRecordBatch.CODEC_NONE,
    "gzip": DefaultRecordBatch.CODEC_GZIP,
    "snappy": DefaultRecordBatch.CODEC_SNAPPY,
    "lz4": DefaultRecordBatch.CODEC_LZ4,
    "zstd": DefaultRecordBatch.CODEC_ZSTD,
}
_WORD = struct.Struct(">I")
_CHECKSUM_ENDS = 21
# The thread waits for the interpreter again and again, which only a backlog has the time for.
_BYTES_WORTH_A_THREAD = 800_000
_THREAD = ThreadPoolExecutor(1)  # each further thread would keep a heap of its own
_SNAPPY_VERSIONS = _WORD.pack(1) * 2


def _snappy(records: memoryview) -> Pieces:
    """One block, in the framing of Java's producer."""
    block = cramjam.snappy.compress_raw(records)
    return [SNAPPY_FRAMING, _SNAPPY_VERSIONS, _WORD.pack(len(block)), block]


_COMPRESSORS: dict[str, Callable[[memoryview], Pieces]] = {
    "gzip": lambda records: [codec.gzip_encode(records)],
    "snappy": _snappy,
    "lz4": lambda records: [codec.lz4_encode(bytes(records), level=0)],
    "zstd": lambda records: [codec.zstd_encode(records)],
}


def compressed(batch: bytearray, name: str) -> bytearray:
    """A batch that would not shrink stays as it is."""
    if name == "none":
        return batch
    packed = bytearray().join(
        (batch[:HEAD_BYTES], *_COMPRESSORS[name](memoryview(batch)[HEAD_BYTES:]))
    )
    if len(packed) >= len(batch):
        return batch
    packed[CODEC_AT] |= CODECS[name]
    _WORD.pack_into(packed, LENGTH_ENDS - _WORD.size, len(packed) - LENGTH_ENDS)
    checksum = calc_crc32c(memoryview(packed)[_CHECKSUM_ENDS:])
    _WORD.pack_into(packed, _CHECKSUM_ENDS - _WORD.size, checksum)
    return packed


async def all_compressed(batches: list[bytearray], name: str) -> list[bytearray]:
    def compress() -> list[bytearray]:
        return [compressed(batch, name) for batch in batches]

    if sum(map(len, batches)) < _BYTES_WORTH_A_THREAD:
        return compress()
    return await asyncio.get_running_loop().run_in_executor(_THREAD, compress)
