"""Whether workers serve every partition. The output topics cannot tell that from a quiet market."""

import asyncio
import logging
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Literal

from streams.errors import BrokerError
from streams.kafka.admin import open_admin
from streams.kafka.commits import WorkersSeen, WorkerWatch
from streams.settings import Settings

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0
_TRUSTED_SECONDS = 5.0
_REFUSALS_TO_FORGET = 30  # that workers are down: a broker that stops or starts refuses for a time


@dataclass(frozen=True, slots=True)
class WorkerStatus:
    """`down` also covers workers that leave some partition unserved."""

    workers: Literal["up", "down", "unknown"] = "unknown"
    partitions: int | None = None
    served_partitions: int | None = None


class Workers:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._status, self._seen_at = WorkerStatus(), 0.0
        self._refusals = 0

    @property
    def status(self) -> WorkerStatus:
        """A look that hangs must not leave an old `up` standing."""
        is_old = self._status.workers == "up" and monotonic() - self._seen_at > _TRUSTED_SECONDS
        return WorkerStatus() if is_old else self._status

    def take(self, seen: WorkersSeen | None) -> None:
        """None is the answer of a broker that will not say."""
        self._refusals = 0 if seen else self._refusals + 1
        if self._status.workers == "down" and 0 < self._refusals < _REFUSALS_TO_FORGET:
            return
        status = WorkerStatus()
        if seen:
            is_up = 0 < seen.partitions == seen.served
            status = WorkerStatus("up" if is_up else "down", seen.partitions, seen.served)
        if status.workers != self._status.workers:
            log.info("The workers are %s", status.workers)
        self._status, self._seen_at = status, monotonic()

    async def follow(self) -> None:
        """A lost broker is for the feed's own reader to report, and brings no worker back."""
        while True:
            with suppress(BrokerError):
                async with open_admin(self._settings) as admin:
                    watch = WorkerWatch(admin)
                    while True:
                        self.take(await watch.look())
                        await asyncio.sleep(_LOOK_SECONDS)
            await asyncio.sleep(_LOOK_SECONDS)
