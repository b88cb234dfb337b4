"""Following topics without mistaking a lost broker for a quiet market."""

from collections.abc import AsyncIterator
from time import monotonic

from streams.kafka.reader import Reader, Record
from streams.settings import Settings


async def live_batches(reader: Reader, settings: Settings) -> AsyncIterator[list[Record]]:
    """Records as they come, until the brokers, or any one partition, stop answering."""
    checked_at = monotonic()
    while True:
        if records := await reader.poll():
            yield records
        if monotonic() - checked_at > settings.connect_timeout_seconds / 20:
            await reader.check()
            checked_at = monotonic()
