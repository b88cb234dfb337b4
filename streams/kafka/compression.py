"""Compressing a batch's records. aiokafka's levels for lz4 and zstd take several times as long."""

from collections.abc import Callable
from typing import Any

import cramjam
from aiokafka import codec
from aiokafka.record.default_records import DefaultRecordBatch

from streams.kafka.records import SNAPPY_FRAMING

Pieces = list[Any]  # of bytes

CODECS = {
    "none": DefaultRecordBatch.CODEC_NONE,
    "gzip": DefaultRecordBatch.CODEC_GZIP,
    "snappy": DefaultRecordBatch.CODEC_SNAPPY,
    "lz4": DefaultRecordBatch.CODEC_LZ4,
    "zstd": DefaultRecordBatch.CODEC_ZSTD,
}
_SNAPPY_HEAD = SNAPPY_FRAMING + (1).to_bytes(4) * 2  # with its two versions


def _snappy(records: bytes) -> Pieces:
    """One block, in the framing of Java's producer."""
    block = cramjam.snappy.compress_raw(records)
    return [_SNAPPY_HEAD, len(block).to_bytes(4), block]


_COMPRESSORS: dict[str, Callable[[bytes], Pieces]] = {
    "none": lambda records: [records],
    "gzip": lambda records: [codec.gzip_encode(records)],
    "snappy": _snappy,
    "lz4": lambda records: [codec.lz4_encode(records, level=0)],
    "zstd": lambda records: [codec.zstd_encode(records, level=1)],
}


def compressed(records: bytes, name: str) -> tuple[int, Pieces]:
    """Also gives the codec's number. Records that would not shrink stay as they are."""
    pieces = _COMPRESSORS[name](records)
    if sum(map(len, pieces)) >= len(records):
        return CODECS["none"], [records]
    return CODECS[name], pieces
