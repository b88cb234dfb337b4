"""Following the compacted `rates` topic, and keeping compaction from losing a rate.

Compaction keeps the last record of a key, which need not be the rate that counts: it may be
late, broken, or a curve without some tenor. Such a rate is written again under its own key.
A suspect rate is written again with the trusted one before it, so that it stays held back.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from time import monotonic
from typing import NamedTuple

from aiokafka import ConsumerRecord, TopicPartition

from schemas.decoding import Decoder, Refusal, encode_message
from schemas.inputs import Rates, is_older
from schemas.topics import Topic, key_of
from streams.kafka.connection import Unavailable
from streams.kafka.consumer import Gap, Offsets
from streams.kafka.headers import REPAIR
from streams.kafka.producer import Producer
from streams.live_ticks import check_not_future, latest_allowed
from streams.repricer.rates import LatestRates, canonical_key
from streams.settings import Settings

log = logging.getLogger(__name__)

_NEVER_SEEN = -1


class _Read(NamedTuple):
    offset: int
    timestamp: int


def _offset(text: bytes) -> float:
    try:
        return int(text)
    except ValueError:
        return math.inf


class RatesLog:
    def __init__(self, settings: Settings, on_loss: Callable[[], object]) -> None:
        self.latest, self._decoder = LatestRates.for_marks(settings), Decoder(settings.zone)
        self._topic, self._on_loss = settings.topic(Topic.RATES), on_loss
        self.last_read: dict[TopicPartition, _Read] = {}
        self._carried_by: dict[bytes | None, set[str]] = {}  # record key: the rates it brought
        self._carrier: dict[str, bytes | None] = {}
        self._seen_at: dict[str, int] = {}
        self._newest_removed: dict[str, datetime] = {}
        self._endangered: set[str] = set()
        self._suspects: dict[str, list[Rates]] = {}  # as the topic has them
        self._follows_compaction = False  # ticks before the record in hand may be missing
        self.was_lost = False  # and so every worker writes what it holds, not only one

    def starts(self, commits: Offsets) -> dict[TopicPartition, int | None]:
        """A new consumer starts at the last record that was read, or at an earlier commit."""
        starts: dict[TopicPartition, int | None] = {
            p: None for p in commits if p.topic == self._topic
        }
        for partition, (offset, _) in self.last_read.items():
            starts[partition] = min(offset, commits.get(partition, offset))
        return starts

    def apply(self, record: ConsumerRecord, last_compacted: int = -1) -> None:
        """A record that was applied before is passed over.

        `last_compacted` tells offsets that compaction has removed from those of transactions.
        """
        partition = TopicPartition(record.topic, record.partition)
        last = self.last_read.get(partition, _Read(-1, 0))
        if record.offset == last.offset and record.timestamp != last.timestamp:
            reason = "the topic was made anew between two assignments"
            self.on_gap(Gap(partition, last.offset, 0, "rewound", reason))
            raise Unavailable(f"{record.topic} has to be read again: {reason}")
        if record.offset <= last.offset:
            return
        self.last_read[partition] = _Read(record.offset, record.timestamp)
        self._follows_compaction = last.offset < min(last_compacted, record.offset - 1)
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
                    self._apply_rate(message, record, is_repair=bool(based_on))
            if based_on and len(rates) > 1:
                self._suspects[own] = rates

    def _apply_rate(self, message: Rates, record: ConsumerRecord, is_repair: bool) -> None:
        check_not_future(message, latest_allowed())
        key = key_of(message)
        if self._follows_compaction:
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

    def _settle(self, key: str, record: ConsumerRecord, is_carried: bool) -> None:
        self._endangered.discard(key)
        self._suspects.pop(key, None)
        self._carried_by.get(self._carrier.pop(key, b""), set()).discard(key)
        self._seen_at[key] = record.offset
        if is_carried:
            self._carrier[key] = record.key
            self._carried_by.setdefault(record.key, set()).add(key)

    def repair(self, producer: Producer) -> None:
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
            producer.send(Topic.RATES, key.encode(), value, headers=[header])
        self._endangered.clear()
        self.was_lost = False

    def has_seen(self, key: str) -> bool:
        """A rate or its removal."""
        return key in self._seen_at

    def held_keys(self) -> set[str]:
        return {key for key in self._seen_at if self.latest.held(key)}

    def on_gap(self, gap: Gap) -> None:
        last = self.last_read.get(gap.partition)
        if gap.kind == "rewound":
            self._seen_at = dict.fromkeys(self._seen_at, _NEVER_SEEN)
            self.last_read.pop(gap.partition, None)
        if gap.kind == "rewound" or (last and gap.resumed_at > last.offset + 1):
            self.write_again(str(gap))

    def write_again(self, cause: str) -> None:
        log.error("Rates were lost in %s. Writing those that are held again", cause)
        self._endangered |= self.held_keys()
        self.was_lost = True
        self._on_loss()
