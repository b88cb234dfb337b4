"""Produce and Fetch, the requests that every tick causes, as bytes.

aiokafka's classes for them make a call for every field. These stand in for them on its connections,
and tests/kafka/test_wire.py holds the two to the same bytes.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from io import BytesIO
from struct import Struct
from types import SimpleNamespace
from typing import Any, NamedTuple

from streams.kafka.records import Offsets, Place, by_topic

_PRODUCE, _FETCH = 0, 1
_PRODUCE_VERSIONS, _FETCH_VERSIONS, _PRODUCE_WITH_LOG_START = range(3, 8), range(11, 12), 5
_UNKNOWN = _NULL = _ALL_REPLICAS = -1
_READ_COMMITTED = _LEAST_BYTES = 1

_SHORT, _INT, _HEADER = Struct(">h"), Struct(">i"), Struct(">hhi")
_PRODUCE_TERMS, _BATCH = Struct(">hhi"), Struct(">ii")
_WRITTEN, _WRITTEN_WITH_LOG_START = Struct(">ihq8x"), Struct(">ihq16x")
_FETCH_TERMS, _WANTED = Struct(">iiiibii"), Struct(">iiqqi")
_FETCH_OUTCOME, _FETCHED, _ABORTED = Struct(">4xhi"), Struct(">ihqqqi"), Struct(">qq")
_RECORDS = Struct(">4xi")  # after the replica to prefer


class Fetched(NamedTuple):
    code: int
    high_water: int
    end: int  # which stops at an open transaction
    start: int
    aborted: list[tuple[int, int]]  # each transaction's producer and first offset
    data: bytes


class FetchResponse(NamedTuple):
    code: int
    session_id: int
    partitions: dict[Place, Fetched]


class _Header(NamedTuple):
    correlation_id: int
    encoded: bytes = b""

    def encode(self) -> bytes:
        return self.encoded


class Request:
    """It has what aiokafka's connection asks of a request, and of the struct that it prepares."""

    def __init__(
        self, key: int, versions: range, body: bytes, read: Callable[[BytesIO, int], object]
    ) -> None:
        self._key, self._versions, self._body, self._read = key, versions, body, read

    def prepare(self, known: Mapping[int, tuple[int, int]]) -> "Request":
        oldest, newest = known.get(self._key, (0, 0))
        self._version = version = min(newest, self._versions[-1])
        if version < max(oldest, self._versions[0]):
            name = "Fetch" if self._key == _FETCH else "Produce"
            raise NotImplementedError(f"it has {name} in the versions {oldest} to {newest}")
        read = self._read
        self.RESPONSE_TYPE = SimpleNamespace(decode=lambda data: read(data, version))
        return self

    def build_request_header(self, correlation_id: int, client_id: str) -> _Header:
        start = _HEADER.pack(self._key, self._version, correlation_id)
        return _Header(correlation_id, start + _text(client_id))

    def encode(self) -> bytes:
        return self._body

    def parse_response_header(self, data: BytesIO) -> _Header:
        return _Header(*_take(_INT, data))


@lru_cache(maxsize=256)
def _text(text: str) -> bytes:
    encoded = text.encode()
    return _SHORT.pack(len(encoded)) + encoded


def _by_topic(partitions: Iterable[tuple[str, bytes]]) -> list[bytes]:
    topics = by_topic(partitions)
    pieces = [_INT.pack(len(topics))]
    for topic, own in topics:
        pieces += _text(topic), _INT.pack(len(own)), *own
    return pieces


def _take(layout: Struct, data: BytesIO) -> tuple[Any, ...]:
    return layout.unpack(data.read(layout.size))


def _topics(data: BytesIO) -> Iterable[str]:
    """Its topic's name before each partition, which the caller has to read."""
    for _ in range(*_take(_INT, data)):
        topic = data.read(*_take(_SHORT, data)).decode()
        yield from [topic] * _take(_INT, data)[0]


def produce(batches: Iterable[tuple[Place, bytes]], replication_ms: int) -> Request:
    """To all replicas. It is answered with the error code and the first offset of each place."""
    listed = ((t, _BATCH.pack(number, len(batch)) + batch) for (t, number), batch in batches)
    terms = _PRODUCE_TERMS.pack(_NULL, _ALL_REPLICAS, replication_ms)
    return Request(_PRODUCE, _PRODUCE_VERSIONS, b"".join((terms, *_by_topic(listed))), _written)


def _written(data: BytesIO, version: int) -> dict[Place, tuple[int, int]]:
    layout = _WRITTEN_WITH_LOG_START if version >= _PRODUCE_WITH_LOG_START else _WRITTEN
    written = {}
    for topic in _topics(data):
        number, code, offset = _take(layout, data)
        written[topic, number] = code, offset
    return written


class FetchLimits(NamedTuple):
    wait_ms: int
    bytes_in_all: int
    bytes_of_a_partition: int


def fetch(
    wanted: Offsets, dropped: Iterable[Place], limits: FetchLimits, session: tuple[int, int]
) -> Request:
    """Of committed records. `session` is its id and epoch. The answer is a `FetchResponse`."""
    wait_ms, in_all, each = limits
    pieces = (
        _FETCH_TERMS.pack(_UNKNOWN, wait_ms, _LEAST_BYTES, in_all, _READ_COMMITTED, *session),
        *_by_topic(
            (topic, _WANTED.pack(number, _UNKNOWN, offset, _UNKNOWN, each))
            for (topic, number), offset in wanted.items()
        ),
        *_by_topic((topic, _INT.pack(number)) for topic, number in dropped),
        _text(""),  # no rack
    )
    return Request(_FETCH, _FETCH_VERSIONS, b"".join(pieces), _fetched)


def _fetched(data: BytesIO, _version: int) -> FetchResponse:
    code, session_id = _take(_FETCH_OUTCOME, data)
    partitions = {}
    for topic in _topics(data):
        number, own_code, high_water, end, start, count = _take(_FETCHED, data)
        aborted = [_take(_ABORTED, data) for _ in range(count)]
        records = data.read(max(*_take(_RECORDS, data), 0))
        partitions[topic, number] = Fetched(own_code, high_water, end, start, aborted, records)
    return FetchResponse(code, session_id, partitions)
