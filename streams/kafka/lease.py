"""The right to write, which a worker has only while the group cannot have moved its partitions."""

import asyncio
from time import monotonic

from aiokafka.errors import ProducerClosed

_MARGIN_SECONDS = 2.0  # for a write to reach the broker


class Lease:
    """A commit that the broker accepts proves a session that lasts for one timeout more."""

    def __init__(self, session_seconds: float) -> None:
        self._seconds = session_seconds - _MARGIN_SECONDS
        self._valid_until, self._has_ended = 0.0, False
        self._changed = asyncio.Event()

    @property
    def is_valid(self) -> bool:
        return not self._has_ended and monotonic() < self._valid_until

    def renew(self, commit_sent_at: float) -> None:
        self._valid_until = max(self._valid_until, commit_sent_at + self._seconds)
        self._changed.set()

    def end(self) -> None:
        self._has_ended = True
        self._changed.set()

    async def wait_until_valid(self) -> None:
        while not self.is_valid:
            if self._has_ended:
                raise ProducerClosed("the partitions have moved to another worker")
            self._changed.clear()
            await self._changed.wait()
