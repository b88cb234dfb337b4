"""Hands each record of the stage's topics to the part that needs it."""

import orjson

from schemas.decoding import Decoder, Refusal, encode_message
from schemas.encoding import rejection, to_json
from schemas.index_inputs import IndexMessage
from schemas.inputs import Message
from schemas.limits import MAX_LISTED_REFUSALS
from schemas.outputs import TopicSource
from schemas.topics import Topic, destination, key_of
from streams.books.live.book_owner import BookOwner
from streams.books.live.index_owner import IndexOwner
from streams.books.live.metrics import StageMetrics
from streams.books.live.regrouper import Regrouper
from streams.books.live.writer import Writer, words_of
from streams.books.parts import Source
from streams.kafka import headers
from streams.kafka.fetcher import warn_of_gap
from streams.kafka.records import Gap, Record
from streams.live_ticks import check_not_future, latest_allowed
from streams.settings import Settings

REPUBLISH = "republish"  # a key of index-state, which asks every member to check what it wrote


def name_of(record: Record) -> str:
    return (record.key or b"").decode(errors="replace")


class Intake:
    def __init__(
        self, settings: Settings, writer: Writer, indices: IndexOwner, metrics: StageMetrics
    ) -> None:
        self._writer, self._counters, self._decoder = writer, metrics.shared, Decoder(settings.zone)
        self.indices, self.books = indices, BookOwner(writer, metrics)
        self.regrouper = Regrouper(writer)
        self.is_asked_to_republish = False
        self._inputs_topic = settings.topic(Topic.INDICES)
        self._takers = {
            settings.topic(Topic.CURVES): lambda r: self.regrouper.take_curve(name_of(r), r.value),
            settings.topic(Topic.RISK): lambda r: self.regrouper.take_risk(name_of(r), r.value),
            self._inputs_topic: self._take_input,
            settings.topic(Topic.REGROUPED): self._take_regrouped,
            settings.topic(Topic.INDEX_STATE): self.take_state,
        }

    def take(self, records: list[Record]) -> None:
        for record in records:
            self._takers[record.topic](record)

    def take_gap(self, gap: Gap) -> None:
        warn_of_gap(gap)
        if gap.place[0] == self._inputs_topic and gap.kind != "rewound":
            self.indices.doubt(gap.place[1])

    def take_state(self, record: Record) -> None:
        match words_of(record.key):
            case ["members", index]:
                self.regrouper.take_members(index, orjson.loads(record.value or b"[]"))
            case [word]:
                self.is_asked_to_republish |= word == REPUBLISH

    def _take_regrouped(self, record: Record) -> None:
        match words_of(record.key):
            case ["curve", issuer]:
                self.indices.by_partition[record.partition].take_curve(issuer, record.value)
            case [kind, name, book]:
                # After partitions were added, a part is on its old one until it has been moved.
                if self._writer.partition(Topic.REGROUPED, book) == record.partition:
                    self.books.take_part(book, Source(kind == "index", name), record.value)

    def _take_input(self, record: Record) -> None:
        items, refusals = self._decoder.decode(record.value), []
        for item in items:
            if isinstance(item, Refusal):
                refusals.append(item)
                continue
            try:
                self._route(record, item)
            except Refusal as refusal:
                refusal.payload = encode_message(item) if len(items) > 1 else None
                refusals.append(refusal)
        if refusals:
            self._reject(record, refusals)

    def _route(self, record: Record, message: Message) -> None:
        check_not_future(message, latest_allowed())
        if isinstance(message, IndexMessage) and (
            self.indices.partition_of(message.index) == record.partition
        ):
            self.indices.take(record, message)
            self._counters.ticks[message.type].inc()
            return
        own = headers.forwarded(headers.sent_at(record) or record.timestamp)
        key, value = key_of(message).encode(), encode_message(message)
        self._writer.publisher.send(destination(message), key, value, headers=own)
        self._counters.forwarded.inc()

    def _reject(self, record: Record, refusals: list[Refusal]) -> None:
        for refusal in refusals:
            self._counters.rejected[refusal.code].inc()
        if (more := len(refusals) - MAX_LISTED_REFUSALS) > 0:
            reason = f"{more:,} more messages of this record were rejected, and are not listed"
            refusals[MAX_LISTED_REFUSALS:] = [Refusal("limit", reason)]
        source = TopicSource(topic=record.topic, partition=record.partition, offset=record.offset)
        for refusal in refusals:
            value = to_json(rejection(refusal, source, record.value))
            self._writer.send(Topic.REJECTED, record.key and record.key[:10_000], value)
