"""Kafka's incremental fetch, in which requests and answers name only the partitions that moved."""

import random

from streams.kafka import wire
from streams.kafka.records import Offsets

_MAX_BYTES = 8_000_000
_NO_SESSION, _NEW_SESSION, _LAST_EPOCH = -1, 0, 2**31 - 1
# A broker has few sessions to give, so a reader that soon ends does not ask for one.
_FETCHES_BEFORE_A_SESSION = 10


class FetchSession:
    """With one broker. After a fetch that fails, start another."""

    def __init__(self) -> None:
        self._id, self._epoch, self._fetches = 0, _NO_SESSION, 0
        self._known: Offsets = {}  # to the broker
        self._asked: Offsets = {}

    def request(self, offsets: Offsets, wait_ms: int, partition_bytes: int) -> wire.Request:
        self._asked, known = offsets, self._known
        moved = [each for each in offsets.items() if known.get(each[0]) != each[1]]
        # Only the first partition with records may exceed its share. A session rotates by itself.
        random.shuffle(moved)
        limits = wire.FetchLimits(wait_ms, _MAX_BYTES, partition_bytes)
        return wire.fetch(dict(moved), known.keys() - offsets, limits, (self._id, self._epoch))

    def answered(self, session_id: int) -> None:
        self._id, self._fetches = session_id, self._fetches + 1
        if session_id:
            self._known, self._epoch = self._asked, self._epoch % _LAST_EPOCH + 1
        else:
            is_lasting = self._fetches >= _FETCHES_BEFORE_A_SESSION
            self._known, self._epoch = {}, _NEW_SESSION if is_lasting else _NO_SESSION
