"""The last minutes of quotes, which bring an issuer's saved state up to date.

A busy worker puts prices first, and may save an issuer many seconds after its tick.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from aiokafka import ConsumerRecord

from schemas.decoding import Decoder, Refusal
from schemas.inputs import Quote
from schemas.topics import Topic, destination
from streams.kafka import headers
from streams.live_ticks import check_not_future, latest_allowed
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.web.market.store import Store

_MOST_BYTES = 32_000_000  # about 80,000 quotes
_BYTES_AROUND_A_VALUE = 250


class QuoteRecord(NamedTuple):
    key: bytes | None
    topic: Topic
    sent: int
    value: bytes


class RecentQuotes(Store):
    topics = (Topic.CDS_QUOTES, Topic.BOND_QUOTES)
    skips_backlog = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._records, self._bytes = deque[QuoteRecord](), 0

    def take(self, records: Iterable[ConsumerRecord], *, is_backlog: bool = False) -> None:
        for record in records:
            sent, value = headers.sent_at(record) or record.timestamp, record.value or b""
            self._records.append(QuoteRecord(record.key, self._topics[record.topic], sent, value))
            self._bytes += len(value) + _BYTES_AROUND_A_VALUE
        while self._bytes > _MOST_BYTES:
            self._bytes -= len(self._records.popleft().value) + _BYTES_AROUND_A_VALUE

    def of(self, name: str) -> list[QuoteRecord]:
        key = name.encode()
        return [record for record in self._records if record.key == key]


def catch_up(repricer: Repricer, name: str, records: Sequence[QuoteRecord]) -> None:
    """Gives it those that were sent since its own. As after a crash, a repeat changes nothing."""
    inputs, decoder = repricer.issuers[name].inputs, Decoder(repricer.rules.zone)
    taken_to = dict.fromkeys(RecentQuotes.topics, 0)
    for id, quote in inputs.quotes.items():
        topic = destination(quote)
        taken_to[topic] = max(taken_to[topic], inputs.sent[id] or 0)
    for record in records:
        for item in decoder.decode(record.value) if record.sent >= taken_to[record.topic] else ():
            if isinstance(item, Quote) and item.issuer == name:
                with suppress(Refusal):  # which the worker reports
                    check_not_future(item, latest_allowed())
                    repricer.take(item, record.sent)
