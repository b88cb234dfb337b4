"""Each input message goes to its issuer, on to its own partition, or to `rejected`."""

import logging
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from time import monotonic

from schemas.decoding import Decoder, Refusal, encode_message
from schemas.encoding import rejection, to_json
from schemas.index_inputs import IndexMessage
from schemas.inputs import Message, Quote, Rates, Reference
from schemas.limits import MAX_LISTED_REFUSALS
from schemas.outputs import TopicSource
from schemas.topics import Topic, destination, key_of
from streams.kafka import headers
from streams.kafka.publisher import Publisher
from streams.kafka.records import Gap, Place, Record
from streams.live_ticks import check_not_future, latest_allowed
from streams.settings import Settings
from streams.worker import definition_order
from streams.worker.holdings import Holdings
from streams.worker.losses import Losses
from streams.worker.metrics import Metrics

log = logging.getLogger(__name__)

_MAX_KEY_BYTES, _MAX_REASON_BYTES = 10_000, 200


class Intake:
    def __init__(
        self,
        settings: Settings,
        holdings: Holdings,
        losses: Losses,
        publisher: Publisher,
        metrics: Metrics,
    ) -> None:
        self._holdings, self._losses = holdings, losses
        self._publisher, self._metrics = publisher, metrics
        self._repricer, self._decoder = holdings.repricer, Decoder(settings.zone)
        self._reference, self._rates = map(settings.topic, (Topic.REFERENCE, Topic.RATES))
        self._taken: list[str] = []
        self._changes, self._refused, self._now = 0, 0, 0.0
        self.ticks = 0
        self.last_times: dict[Place, datetime] = {}  # the `ts` of each partition's last quote
        self._restamped: set[str] = set()
        self.on_taken: Callable[[], object] = lambda: None

    def take(self, records: list[Record]) -> None:
        self._now, latest, marked = monotonic(), latest_allowed(), len(self._repricer.ticked)
        # Definitions first.
        records.sort(key=lambda record: record.topic != self._reference)
        for record in records:
            if record.topic in (self._reference, self._rates) and self._is_no_input(record):
                continue
            items, self._refused = self._decoder.decode(record.value), 0
            for item in items:
                if isinstance(item, Refusal):
                    self._reject(record, item)
                    continue
                try:
                    self._route(record, item, latest)
                except Refusal as refusal:
                    refusal.payload = encode_message(item) if len(items) > 1 else None
                    self._reject(record, refusal)
            if (more := self._refused - MAX_LISTED_REFUSALS) > 0:
                reason = f"{more:,} more messages of this record were rejected, and are not listed"
                self._report(record, Refusal("limit", reason))
        for kind, count in Counter(self._taken).items():
            self._metrics.ticks[kind].inc(count)
        if conflated := self._changes - (len(self._repricer.ticked) - marked):
            self._metrics.conflated.inc(conflated)
        self.ticks += len(self._taken)
        self._taken, self._changes = [], 0
        self.on_taken()

    def take_gap(self, gap: Gap) -> None:
        if gap.kind == "refused":
            log.warning("Refused %s", gap)
            self._refused = 0
            refusal = Refusal("limit" if "limit" in gap.reason else "unreadable", gap.reason)
            self._reject(Record(*gap.place, gap.offset, 0, None, None), refusal)
        else:
            self._losses.take_gap(gap)
            self.on_taken()

    def _is_no_input(self, record: Record) -> bool:
        """Handles the records that workers and operators write, and those taken in before."""
        given = dict(record.headers)
        if record.topic == self._rates:
            return record.value is None or headers.REPAIR in given
        if self._losses.is_repeated(record):
            return True
        if headers.REPUBLISH in given:
            self._holdings.write_again(record.partition)
        elif headers.ACCEPT_LOSS in given:
            self._losses.accept(record)
        elif headers.LOSS in given:
            reason = (given[headers.LOSS] or b"")[:_MAX_REASON_BYTES].decode(errors="replace")
            self._losses.lose_positions(record.partition, "reference", reason)
        else:
            return False
        return True

    def _route(self, record: Record, message: Message, latest: datetime) -> None:
        check_not_future(message, latest)
        if isinstance(message, Rates):
            self._repricer.rates.check(message)
            is_home = record.topic == self._rates
        elif isinstance(message, IndexMessage):
            is_home = False
        else:
            is_home = (
                record.key is not None
                and record.partition == self._holdings.partition_of(message.issuer)
                and record.topic != self._rates
            )
            if is_home:
                if isinstance(message, Quote):
                    self.last_times[record[:2]] = message.ts
                    self._apply(message, self._sent(record))
                else:
                    self._define(record, message)
        if is_home:
            self._taken.append(message.type)
        else:
            self._forward(record, message)

    def _sent(self, record: Record) -> int:
        sent = headers.sent_at(record)
        if sent is None and record.topic not in self._restamped:
            self._restamped.add(record.topic)
            log.warning(
                "%s has LogAppendTime, so a `remove` without a `ts` may take quotes that were "
                "sent after it",
                record.topic,
            )
        return record.timestamp if sent is None else sent

    def _apply(self, message: Quote | Reference, sent: int) -> None:
        if self._repricer.take(message, sent, self._now):
            self._changes += 1
            self._holdings.unsaved.add(message.issuer)

    def _define(self, record: Record, message: Reference) -> None:
        """A quote may be taken twice. A `remove` without a `ts` could take more the second time."""
        holdings, name, sent = self._holdings, message.issuer, self._sent(record)
        # By the timestamp too, since offsets start again when a topic is made anew.
        timestamp, offset = holdings.restored_up_to.get(name, (0, -1))
        is_ordered = record.topic == self._reference
        if is_ordered and record.offset <= offset and record.timestamp <= timestamp:
            return
        later: list[Reference] = []
        if name in self._repricer.issuers and headers.FORWARDED in dict(record.headers):
            defined_at, inputs = (
                holdings.notes[name].defined_at,
                self._repricer.issuers[name].inputs,
            )
            if definition_order.is_overtaken(defined_at, message, sent):
                return
            later = definition_order.survivors(defined_at, inputs, message, sent)
        for each in (message, *later):
            self._apply(each, sent)
        notes = holdings.notes[name]
        if definition_order.remember(notes.defined_at, message, sent):
            holdings.unsaved.add(name)
        if is_ordered:
            notes.reference = max(record.timestamp, (notes.reference or (0,))[0]), record.offset

    def _forward(self, record: Record, message: Message) -> None:
        topic, key, sent = destination(message), key_of(message).encode(), self._sent(record)
        if not self._publisher.has(topic):
            raise Refusal(
                "invalid", f"type: {message.type} needs the topic {topic}, which is missing"
            )
        value, timestamp = encode_message(message), sent if sent > 0 else None
        self._publisher.send(
            topic, key, value, timestamp=timestamp, headers=headers.forwarded(sent)
        )
        self._metrics.forwarded.inc()

    def _reject(self, record: Record, refusal: Refusal) -> None:
        self._refused += 1
        self._metrics.rejected[refusal.code].inc()
        if self._refused <= MAX_LISTED_REFUSALS:
            self._report(record, refusal)

    def _report(self, record: Record, refusal: Refusal) -> None:
        source = TopicSource(topic=record.topic, partition=record.partition, offset=record.offset)
        value = to_json(rejection(refusal, source, record.value))
        self._publisher.send(Topic.REJECTED, record.key and record.key[:_MAX_KEY_BYTES], value)
        self._metrics.published_bytes[Topic.REJECTED].inc(len(value))
