"""What waits to be written to one partition, and the batch that is on its way."""

from collections import deque
from time import time_ns

from streams.kafka.batches import Draft, Producer
from streams.kafka.records import Headers, Place

_BATCH_BYTES = 512_000  # half of what a topic accepts by default
_SEQUENCES = 2**31

# A serial number, a size, and then the record's timestamp, key, value and headers.
Outgoing = tuple[int, int, int | None, bytes | None, bytes | None, Headers]


class Outbox:
    def __init__(self, place: Place, producer: Producer) -> None:
        self.place, self._producer, self._sequence = place, producer, 0
        self.records: deque[Outgoing] = deque()
        self._batch: Draft | None = None  # of the first records, kept until it is acknowledged
        self._count = 0
        # Serial numbers: of the last record that is to go now, and of the last that cannot wait.
        self.due_up_to = self.urgent_up_to = 0
        self.is_in_flight = False
        self.failing_since: float | None = None
        self.error = ""

    @property
    def is_due(self) -> bool:
        return not self.is_in_flight and self.records[0][0] <= self.due_up_to

    @property
    def is_urgent(self) -> bool:
        return self.records[0][0] <= self.urgent_up_to

    def batch(self) -> tuple[Draft, int]:
        """Also gives the bytes of the records that are new in a batch."""
        size = 0
        if self._batch is None:
            draft, now = Draft(self._producer, self._sequence), time_ns() // 1_000_000
            for _, own_size, timestamp, key, value, headers in self.records:
                if draft.count and draft.size + own_size > _BATCH_BYTES:
                    break
                size += own_size if draft.count >= self._count else 0
                draft.add(now if timestamp is None else timestamp, key, value, headers)
            self._batch, self._count = draft, draft.count
        return self._batch, size

    def acknowledge(self) -> int:
        """Returns how many records the batch had."""
        count = self._count
        for _ in range(count):
            self.records.popleft()
        self._sequence = (self._sequence + count) % _SEQUENCES
        self._batch, self._count, self.failing_since = None, 0, None
        return count

    def start_again(self, producer: Producer) -> None:
        """The broker has lost track of our sequence, as it does when a log is cut back."""
        self._producer, self._sequence, self._batch = producer, 0, None
