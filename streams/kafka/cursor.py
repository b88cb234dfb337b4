"""One partition that is being read: what has been fetched, and how far it has been handed out."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from time import monotonic

from streams.kafka.records import (
    Batch,
    Gap,
    Place,
    Record,
    UnusableBatch,
    committed_batches,
    records_of,
)


class Cursor:
    def __init__(self, place: Place, position: int) -> None:
        self.place = place
        self.position = self.fetch_at = position  # the next to hand out, and the next to fetch
        # As the broker last gave them. `end` stops at an open transaction.
        self.start = -1
        self.end: int | None = None
        self.end_at = -math.inf  # when it did
        self.high_water = position
        self.answered_at, self.error = monotonic(), "no answer"
        self.is_in_flight, self.retry_at, self.has_vanished = False, 0.0, False
        self.queued_bytes, self._has_rewound = 0, False
        self.queue: deque[Batch | Gap] = deque()
        self._records: Iterator[Record] | None = None  # of the queue's first batch

    @property
    def has_more(self) -> bool:
        """Whether records are known to wait, here or on the broker."""
        return bool(self.queue) or self.end is None or self.fetch_at < self.end

    def has_reached(self, end: int) -> bool:
        """The log may have shrunk, either before `end` was asked for or after."""
        if self.end is None or (self.queue and isinstance(self.queue[0], Gap)):
            return False
        return self.position >= end or (not self.has_more and self._has_rewound)

    def add(self, data: bytes, aborted: Iterable[tuple[int, int]]) -> None:
        for batch in committed_batches(data, aborted):
            if batch.next_offset > self.fetch_at:
                self.queue.append(batch)
                self.fetch_at = batch.next_offset
                self.queued_bytes += len(batch.data)

    def jump(self, gap: Gap) -> None:
        self.queue.append(gap)
        self._has_rewound |= gap.kind == "rewound"
        self.fetch_at, self.start, self.end = gap.resumed_at, gap.resumed_at, None

    def take(self, most: int, most_bytes: int, on_gap: Callable[[Gap], object]) -> list[Record]:
        """A batch is inflated only here. A gap is told once the records before it were taken."""
        taken: list[Record] = []
        while self.queue:
            batch = self.queue[0]
            if isinstance(batch, Gap):
                if taken:
                    break
                on_gap(batch)
                self.position = batch.resumed_at
                self.queue.popleft()
                continue
            if self._records is None and batch.data:
                self._records = records_of(batch.data, self.place, self.position)
            try:
                for record in self._records or ():
                    taken.append(record)
                    self.position = record.offset + 1
                    most_bytes -= len(record.value or b"") + len(record.key or b"")
                    if len(taken) >= most or most_bytes <= 0:
                        return taken
            except UnusableBatch as error:
                reason = f"the batch of {batch.next_offset - self.position:,} records {error}"
                self.queue[0] = Gap(self.place, self.position, batch.next_offset, "refused", reason)
            else:
                self.position = batch.next_offset
                self.queue.popleft()
            self._records = None
            self.queued_bytes -= len(batch.data)
        return taken
