"""How far the inputs are complete, so that alerts can be judged up to there.

Ticks that reach the broker within `lateness_seconds` of each other may come in any order. A worker
that keeps up knows from the clock when that time has passed. One that is behind goes by the `ts`
of the partition that it has read least far.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from streams.kafka.cursor import Cursor
from streams.kafka.records import Offsets, Place

# On a backlog, how many ticks later an older one may still come within its own partition.
_DISORDER_TICKS = 10_000
_MAX_LOOKS = 3_000


class _Look(NamedTuple):
    """The ends had all been reached by `made_at`, and none is older than `oldest_at`."""

    ends: Offsets
    made_at: float
    oldest_at: float


class Watermark:
    def __init__(self, lateness_seconds: float) -> None:
        self._lateness = lateness_seconds
        self._unread: deque[_Look] = deque()
        self._recent: deque[_Look] = deque(maxlen=_MAX_LOOKS)
        self._frontiers: deque[tuple[int, float]] = deque()
        self.taken_by = -math.inf  # by the clock: what was taken by then cannot be overtaken
        self.up_to = -math.inf  # in event time

    def look(self, cursors: Mapping[Place, Cursor], positions: Offsets, now: float) -> None:
        oldest_at = min((cursor.end_at for cursor in cursors.values()), default=now)
        look = _Look({place: c.end or 0 for place, c in cursors.items()}, now, oldest_at)
        self._recent.append(look)
        self._forget_before(oldest_at - self._lateness)
        if len(self._unread) == _MAX_LOOKS:
            self._unread.pop()
        self._unread.append(look)
        while self._unread and all(
            # A log that was cut back ends sooner now.
            positions[place] >= min(end, look.ends[place])
            for place, end in self._unread[0].ends.items()
        ):
            self.taken_by = self._unread.popleft().oldest_at - self._lateness

    def _forget_before(self, time: float) -> None:
        """All but the last look that was made by then."""
        while len(self._recent) > 1 and self._recent[1].made_at <= time:
            self._recent.popleft()

    def follow_backlog(
        self, behind: Mapping[Place, float], positions: Offsets, others_at: float, ticks: int
    ) -> None:
        """`behind` has the last `ts` of each partition with more to read.

        The others were at their ends at `others_at`. `ticks` counts all that have been taken.
        """
        recent, long_ago = self._recent, others_at - self._lateness
        self._forget_before(long_ago)
        # Whatever is older than a tick that has been on the broker for that long is there too.
        if recent[0].made_at <= long_ago and any(positions[p] <= recent[0].ends[p] for p in behind):
            self._frontiers.append((ticks, min(behind.values())))
        while self._frontiers and self._frontiers[0][0] <= ticks - _DISORDER_TICKS:
            self.up_to = math.nextafter(self._frontiers.popleft()[1], -math.inf)

    def leave_backlog(self) -> None:
        self._frontiers.clear()
        self.up_to = -math.inf
