"""Sending input messages to their topics, as `publish` and `simulate` do."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime

from schemas.decoding import encode_message
from schemas.encoding import to_json
from schemas.inputs import Message, Remove
from schemas.outputs import Rejected
from schemas.topics import ISSUER_INPUTS, Topic, destination, key_of
from streams.kafka.admin import open_admin
from streams.kafka.headers import sent_header
from streams.kafka.producer import Producer, open_producer
from streams.settings import Settings

_MESSAGES_A_TURN = 500


class Feeder:
    """With a `speed`, messages go out as far apart as their `ts`, that many times faster."""

    def __init__(self, producer: Producer, speed: float | None = None) -> None:
        self._producer, self._speed = producer, speed
        self._first: tuple[datetime, float] | None = None  # its `ts`, and when it was sent
        self._earliest_ms = self._last_ms = 0
        self.sent = 0

    async def send(self, message: Message) -> None:
        if self._speed and message.ts:
            await self._wait_until_due(message.ts, self._speed)
        # Only the records' timestamps tell a worker which quotes came before a `remove`.
        alone = isinstance(message, Remove)
        now_ms = time.time_ns() // 1_000_000
        self._last_ms = max(now_ms, self._earliest_ms, self._last_ms + alone)
        self._earliest_ms = self._last_ms + alone
        key, value = key_of(message).encode(), encode_message(message)
        topic = destination(message)
        headers = [sent_header(self._last_ms)] if topic in ISSUER_INPUTS else ()
        self._producer.send(topic, key, value, timestamp=self._last_ms, headers=headers)
        self.sent += 1
        if self.sent % _MESSAGES_A_TURN == 0:
            await asyncio.sleep(0)
            await self._producer.wait_for_room()

    async def _wait_until_due(self, ts: datetime, speed: float) -> None:
        first_ts, started = self._first = self._first or (ts, time.monotonic())
        wait = started + (ts - first_ts).total_seconds() / speed - time.monotonic()
        if wait > 0:
            await asyncio.sleep(wait)

    async def reject(self, rejected: Rejected) -> None:
        self._producer.send(Topic.REJECTED, None, to_json(rejected))
        await self._producer.wait_for_room()

    async def finish(self) -> None:
        await self._producer.flush()
        await asyncio.sleep(self._earliest_ms / 1000 - time.time())


@asynccontextmanager
async def open_feeder(settings: Settings, speed: float | None = None) -> AsyncIterator[Feeder]:
    """Leaving the block waits until the broker has everything."""
    topics = (*ISSUER_INPUTS, Topic.RATES, Topic.INDICES, Topic.REJECTED)
    async with open_admin(settings) as admin:
        await admin.prepare(topics, warns=False)
    async with open_producer(settings, topics) as producer:
        feeder = Feeder(producer, speed)
        yield feeder
        await feeder.finish()
