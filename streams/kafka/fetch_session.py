"""Kafka's incremental fetch, in which requests and answers name only the partitions that moved."""

import random
from typing import Any

from aiokafka.protocol.api import Request
from aiokafka.protocol.fetch import FetchRequest_v11

from streams.kafka.records import Offsets, by_topic

_MAX_BYTES = 8_000_000
_UNKNOWN, _READ_COMMITTED = -1, 1
_NO_SESSION, _NEW_SESSION, _LAST_EPOCH = -1, 0, 2**31 - 1
# A broker has few sessions to give, so a reader that soon ends does not ask for one.
_FETCHES_BEFORE_A_SESSION = 10


class _Fetch(Request[FetchRequest_v11]):  # type: ignore[misc]
    """aiokafka's own has no room for a session."""

    API_KEY = FetchRequest_v11.API_KEY

    def __init__(self, *fields: object) -> None:
        self._fields = fields

    def build(self, request_struct_class: Any) -> Any:
        return request_struct_class(*self._fields)


class FetchSession:
    """With one broker. After a fetch that fails, start another."""

    def __init__(self) -> None:
        self._id, self._epoch, self._fetches = 0, _NO_SESSION, 0
        self._known: Offsets = {}  # to the broker
        self._asked: Offsets = {}

    def request(self, offsets: Offsets, wait_ms: int, partition_bytes: int) -> Any:
        self._asked = offsets
        moved = [
            (topic, (number, _UNKNOWN, offset, _UNKNOWN, partition_bytes))
            for (topic, number), offset in offsets.items() - self._known.items()
        ]
        # Only the first partition with records may exceed its share. A session rotates by itself.
        random.shuffle(moved)
        dropped = by_topic(self._known.keys() - offsets.keys())
        limits = wait_ms, 1, _MAX_BYTES, _READ_COMMITTED
        return _Fetch(_UNKNOWN, *limits, self._id, self._epoch, by_topic(moved), dropped, "")

    def answered(self, session_id: int) -> None:
        self._id, self._fetches = session_id, self._fetches + 1
        if session_id:
            self._known, self._epoch = self._asked, self._epoch % _LAST_EPOCH + 1
        else:
            is_lasting = self._fetches >= _FETCHES_BEFORE_A_SESSION
            self._known, self._epoch = {}, _NEW_SESSION if is_lasting else _NO_SESSION
