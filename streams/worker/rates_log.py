"""Following the compacted `rates` topic, and keeping compaction from losing a rate.

Compaction keeps the last record of a key, which need not be the rate that counts: it may be
late, broken, or a curve without some tenor. Such a rate is written again under its own key.
"""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import suppress

from schemas.decoding import Decoder, Refusal, encode_message
from schemas.inputs import Rates
from schemas.topics import Topic, key_of
from streams.kafka.publisher import Publisher
from streams.kafka.reader import Reader, Record
from streams.live_ticks import check_not_future, latest_allowed
from streams.repricer.rates import RateBook, canonical_key
from streams.settings import Settings

# On a rate written again: the offset at which it was last set.
REPAIR_HEADER = "hazardline-repair"


class RatesLog:
    def __init__(self, settings: Settings) -> None:
        self.book, self._decoder = RateBook(settings.zone), Decoder(settings.zone)
        self.on_change: Callable[[], object] = lambda: None
        self._carried_by: dict[bytes | None, set[str]] = {}  # record key: the rates it brought
        self._carrier: dict[str, bytes | None] = {}
        self._set_at: dict[str, int] = {}
        self._endangered: set[str] = set()
        self._reader: Reader | None = None

    def take(self, record: Record) -> None:
        displaced = self._carried_by.pop(record.key, set()) if record.key else set()
        self._endangered |= displaced
        own = canonical_key((record.key or b"").decode(errors="replace"))
        based_on = dict(record.headers).get(REPAIR_HEADER)
        if own and based_on and based_on.isdigit() and self._set_at.get(own, -1) > int(based_on):
            self._endangered.add(own)  # a producer got in first
        elif record.value is None:
            for key in {own, *(() if based_on else displaced)} - {""}:
                self.book.remove(key)
                self._settle(key, record, is_held=False)
        else:
            for message in self._accepted(record.value):
                self._settle(key_of(message), record, is_held=True)

    def _accepted(self, value: bytes) -> Iterator[Rates]:
        """Refusals are reported by the one worker to which the group gives this topic."""
        for message in self._decoder.decode(value):
            if isinstance(message, Rates):
                with suppress(Refusal):
                    check_not_future(message, latest_allowed())
                    if self.book.take(message):
                        yield message

    def _settle(self, key: str, record: Record, is_held: bool) -> None:
        self._endangered.discard(key)
        self._carried_by.get(self._carrier.pop(key, b""), set()).discard(key)
        self._set_at[key] = record.offset
        if is_held:
            self._carrier[key] = record.key
            self._carried_by.setdefault(record.key, set()).add(key)

    def repair(self, publisher: Publisher) -> None:
        for key in sorted(self._endangered):
            held = self.book.held(key)
            header = REPAIR_HEADER, b"%d" % self._set_at[key]
            value = encode_message(held) if held else None
            publisher.send(Topic.RATES, key.encode(), value, headers=[header])
        self._endangered.clear()

    async def follow(self, reader: Reader) -> None:
        self._reader = reader
        while True:
            for record in await reader.poll():
                self.take(record)
            if self.book.changed:
                self.on_change()

    async def caught_up(self) -> None:
        assert self._reader is not None
        ends = await self._reader.end_offsets()
        while await self._reader.unread(ends):  # noqa: ASYNC110, positions move without an event
            await asyncio.sleep(0.01)
        await asyncio.sleep(0)
