"""Following topics without mistaking a lost broker for a quiet market."""

import asyncio
from collections.abc import AsyncIterator
from time import monotonic

from streams.errors import BrokerError
from streams.kafka.reader import Reader, Record
from streams.settings import Settings

_CHECK_AFTER_SECONDS = 2.0


async def live_batches(reader: Reader, settings: Settings) -> AsyncIterator[list[Record]]:
    """Records as they come, until the broker stops answering."""
    heard = monotonic()
    while True:
        if records := await reader.poll():
            yield records
            heard = monotonic()
        elif monotonic() - heard > _CHECK_AFTER_SECONDS:
            try:
                await asyncio.wait_for(reader.end_offsets(), settings.connect_timeout_seconds)
            except TimeoutError:
                raise BrokerError(f"the broker at {settings.broker} stopped answering") from None
            heard = monotonic()
