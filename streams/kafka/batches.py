"""Records as one of Kafka's batches.

aiokafka's builder would copy and checksum a batch before we compress it, for half as long again.
"""

import asyncio
import struct
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from aiokafka.record.util import calc_crc32c, encode_varint

from streams.kafka.compression import compressed
from streams.kafka.records import FORMAT, LENGTH_ENDS, Headers

# Up to the checksum: the base offset, the length, the leader's epoch and the format.
_START = struct.Struct(">qiibI")
# The attributes, the last offset, the first and the latest time, the producer and the count.
_CHECKED = struct.Struct(">hiqqqhii")
_NULL = _NO_EPOCH = -1
_NO_HEADERS = b"\0"
# The thread waits for the interpreter again and again, which only a backlog has the time for.
_BYTES_WORTH_A_THREAD = 800_000
_THREAD = ThreadPoolExecutor(1)  # each further thread would keep a heap of its own


class Producer(NamedTuple):
    """With a batch's sequence number, it lets the broker drop a batch that is sent again."""

    id: int
    epoch: int


def _add_sized(to: bytearray, data: bytes | None) -> None:
    encode_varint(_NULL if data is None else len(data), to.append)
    to += data or b""


def _listed(headers: Headers) -> bytearray:
    listed = bytearray()
    encode_varint(len(headers), listed.append)
    for name, value in headers:
        _add_sized(listed, name.encode())
        _add_sized(listed, value)
    return listed


class Draft:
    """A batch that is being filled. No value is copied before it is `sealed`."""

    def __init__(self, producer: Producer, sequence: int) -> None:
        self._producer, self._sequence = producer, sequence
        self._pieces: list[bytes | bytearray] = []
        self._first_time = self._latest_time = self.count = self.size = 0
        self._sealed = b""

    def add(self, time: int, key: bytes | None, value: bytes | None, headers: Headers) -> None:
        if not self.count:
            self._first_time = self._latest_time = time
        elif time > self._latest_time:
            self._latest_time = time
        length, before = bytearray(), bytearray(1)  # which starts with the unused attributes
        encode_varint(time - self._first_time, put := before.append)
        encode_varint(self.count, put)
        _add_sized(before, key)
        encode_varint(_NULL if value is None else len(value), put)
        value, after = value or b"", _listed(headers) if headers else _NO_HEADERS
        encode_varint(size := len(before) + len(value) + len(after), length.append)
        self._pieces += length, before, value, after
        self.count, self.size = self.count + 1, self.size + size

    def sealed(self, codec: str) -> bytes:
        """On any thread. The same bytes every time."""
        if not self._sealed:
            code, records = compressed(b"".join(self._pieces), codec)
            times, source = (self._first_time, self._latest_time), (*self._producer, self._sequence)
            head = _CHECKED.pack(code, self.count - 1, *times, *source, self.count)
            checked = b"".join((head, *records))
            length = _START.size - LENGTH_ENDS + len(checked)
            self._sealed = _START.pack(0, length, _NO_EPOCH, FORMAT, calc_crc32c(checked)) + checked
            self._pieces = []
        return self._sealed


async def all_sealed(drafts: list[Draft], codec: str) -> list[bytes]:
    """Large ones are compressed beside the event loop."""

    def seal() -> list[bytes]:
        return [draft.sealed(codec) for draft in drafts]

    if sum(draft.size for draft in drafts) < _BYTES_WORTH_A_THREAD:
        return seal()
    return await asyncio.get_running_loop().run_in_executor(_THREAD, seal)
