"""Following the compacted `rates` topic, and keeping compaction from losing a rate.

Compaction keeps the last record of a key, which need not be the rate that counts: it may be
late, broken, or a curve without some tenor. Such a rate is written again under its own key.
A suspect rate is written again with the trusted one before it, so that it stays held back.
"""

import asyncio
import logging
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from time import monotonic

from schemas.decoding import Decoder, Refusal, encode_message
from schemas.inputs import Rates, is_older
from schemas.topics import Topic, key_of
from streams.kafka.brokers import Brokers
from streams.kafka.fetcher import Fetcher
from streams.kafka.headers import REPAIR
from streams.kafka.publisher import Publisher
from streams.kafka.reader import reading
from streams.kafka.records import Gap, Record
from streams.live_ticks import check_not_future, latest_allowed
from streams.repricer.rates import LatestRates, canonical_key
from streams.settings import Settings

log = logging.getLogger(__name__)

_NEVER_SEEN = -1


def _offset(text: bytes) -> float:
    try:
        return int(text)
    except ValueError:
        return math.inf


class RatesLog:
    def __init__(self, settings: Settings) -> None:
        self.latest, self._decoder = LatestRates.for_marks(settings), Decoder(settings.zone)
        self.on_change: Callable[[], object] = lambda: None
        self._carried_by: dict[bytes | None, set[str]] = {}  # record key: the rates it brought
        self._carrier: dict[str, bytes | None] = {}
        self._seen_at: dict[str, int] = {}
        self._newest_removed: dict[str, datetime] = {}
        self._endangered: set[str] = set()
        self._suspects: dict[str, list[Rates]] = {}  # as the topic has them
        self._next_offset: int | None = 0  # until the first reading has reached the end
        self.on_loss: Callable[[], object] = lambda: None
        self.was_lost = False  # and so every worker writes what it holds, not only one
        self.fetcher: Fetcher | None = None

    def take(self, record: Record) -> None:
        displaced = self._carried_by.pop(record.key, set()) if record.key else set()
        self._endangered |= displaced
        own = canonical_key((record.key or b"").decode(errors="replace"))
        based_on = dict(record.headers).get(REPAIR)
        if own and based_on and self._seen_at.get(own, _NEVER_SEEN) > _offset(based_on):
            self._endangered.add(own)  # a producer got in first
        elif record.value is None:
            for key in {own, *(() if based_on else displaced)} - {""}:
                self._remove(key)
                # A tenor's tombstone has to stay, like a rate, to hide it in a curve's record.
                self._settle(key, record, is_carried=key == own and ":" in key)
                if key != own:  # an older record may still stand under the tenor's own key
                    self._endangered.add(key)
        else:
            # Refusals are reported by the one worker to which the group gives this topic.
            rates = [each for each in self._decoder.decode(record.value) if isinstance(each, Rates)]
            held = self.latest.held(own)
            if based_on and rates and held and is_older(rates[-1].ts, held.ts):
                self._remove(own)
            for message in rates:
                with suppress(Refusal):
                    self._take_rate(message, record, is_repair=bool(based_on))
            if based_on and len(rates) > 1:
                self._suspects[own] = rates
        if self._next_offset is not None:
            self._next_offset = record.offset + 1

    def _take_rate(self, message: Rates, record: Record, is_repair: bool) -> None:
        check_not_future(message, latest_allowed())
        key = key_of(message)
        if self._next_offset is not None and record.offset > self._next_offset:
            self.latest.forget_before(message.ts)
        if self.latest.take(message, monotonic()):
            self._settle(key, record, is_carried=True)
            # The newer rate may still stand in a curve's record, and its tombstone will not.
            if not is_repair and is_older(message.ts, self._newest_removed.get(key)):
                self._endangered.add(key)
        self._seen_at[key] = record.offset

    def _remove(self, key: str) -> None:
        if held := self.latest.held(key):
            self._newest_removed[key] = max(held.ts, self._newest_removed.get(key, held.ts))
            self.latest.remove(key)

    def _settle(self, key: str, record: Record, is_carried: bool) -> None:
        self._endangered.discard(key)
        self._suspects.pop(key, None)
        self._carried_by.get(self._carrier.pop(key, b""), set()).discard(key)
        self._seen_at[key] = record.offset
        if is_carried:
            self._carrier[key] = record.key
            self._carried_by.setdefault(record.key, set()).add(key)

    def repair(self, publisher: Publisher) -> None:
        for key in self.latest.held_back() | self._suspects.keys():
            if self.latest.to_keep(key) != self._suspects.get(key):
                self._endangered.add(key)
        for key in sorted(self._endangered):
            kept = self.latest.to_keep(key)
            header = REPAIR, b"%d" % self._seen_at[key]
            value = b",".join(map(encode_message, kept)) or None
            self._suspects.pop(key, None)
            if len(kept) > 1:
                value, self._suspects[key] = b"[%b]" % (value or b""), kept
            publisher.send(Topic.RATES, key.encode(), value, headers=[header])
        self._endangered.clear()
        self.was_lost = False

    def has_seen(self, key: str) -> bool:
        """A rate or its removal."""
        return key in self._seen_at

    def held_keys(self) -> set[str]:
        return {key for key in self._seen_at if self.latest.held(key)}

    def take_gap(self, gap: Gap) -> None:
        if gap.kind == "rewound":
            self._seen_at = dict.fromkeys(self._seen_at, _NEVER_SEEN)
        if gap.kind != "refused":
            self._write_again(str(gap))

    def _write_again(self, cause: str) -> None:
        log.error("Rates were lost in %s. Writing those that are held again", cause)
        self._endangered |= self.held_keys()
        self.was_lost = True
        self.on_loss()

    async def follow(self, brokers: Brokers) -> None:
        async with reading(brokers, [Topic.RATES], on_gap=self.take_gap) as reader:
            self.fetcher, starts = reader.fetcher, reader.fetcher.positions()
            while True:
                for record in await reader.poll():
                    self.take(record)
                if self.latest.changed:
                    self.on_change()
                for place, cursor in reader.fetcher.cursors.items():
                    # Compaction moves the start of a log only on the embedded broker.
                    if cursor.start > starts[place] and not brokers.is_embedded:
                        self._write_again(f"{place[0]}, of which old records were deleted")
                    starts[place] = cursor.start if cursor.start >= 0 else starts[place]
                await asyncio.sleep(0)

    async def caught_up(self) -> None:
        while self.fetcher is None:  # noqa: ASYNC110, only while the worker starts
            await asyncio.sleep(0.01)
        ends = await self.fetcher.ends()
        while self.fetcher.unread(ends):  # noqa: ASYNC110, positions move without an event
            await asyncio.sleep(0.01)
        self._next_offset = None
