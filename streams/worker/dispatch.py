"""Each input message goes to its owner, on to its own partition, or to `rejected`."""

import logging
from abc import ABC, abstractmethod
from datetime import datetime
from time import monotonic

from aiokafka import ConsumerRecord, TopicPartition

from schemas.decoding import Decoder, Refusal, encode_message
from schemas.encoding import rejection, to_json
from schemas.index_inputs import IndexMessage
from schemas.inputs import AlertAck, Message, Quote, Rates, Reference
from schemas.limits import MAX_LISTED_REFUSALS
from schemas.outputs import TopicSource
from schemas.topics import Topic, destination, key_of
from streams.kafka import headers
from streams.kafka.consumer import Batch, Gap
from streams.live_ticks import check_not_future, latest_allowed
from streams.worker import definition_order
from streams.worker.stage import Stage
from streams.worker.watermark import Watermark

log = logging.getLogger(__name__)

_MAX_KEY_BYTES = 10_000  # of a rejected record
_MAX_REASON_BYTES = 200  # of a loss that another worker announces


class Dispatcher(ABC):
    def __init__(self, stage: Stage) -> None:
        self._producer, self._metrics = stage.producer, stage.metrics
        self._decoder = Decoder(stage.settings.zone)

    @abstractmethod
    def _apply_if_owned(self, record: ConsumerRecord, message: Message) -> bool:
        """Returns False for a message that belongs on another partition. Raises `Refusal`."""

    def dispatch(self, record: ConsumerRecord, latest: datetime) -> None:
        """A message that is dated after `latest` is rejected."""
        items, refusals = self._decoder.decode(record.value), []
        for item in items:
            if isinstance(item, Refusal):
                refusals.append(item)
                continue
            try:
                check_not_future(item, latest)
                if self._apply_if_owned(record, item):
                    self._metrics.ticks[item.type].inc()
                else:
                    self._forward(record, item)
            except Refusal as refusal:
                refusal.payload = encode_message(item) if len(items) > 1 else None
                refusals.append(refusal)
        if refusals:
            partition = TopicPartition(record.topic, record.partition)
            self._reject(refusals, partition, record.offset, record.key, record.value)

    def reject_batch(self, gap: Gap) -> None:
        log.warning("Refused %s", gap)
        refusal = Refusal("limit" if "limit" in gap.reason else "unreadable", gap.reason)
        self._reject([refusal], gap.partition, gap.offset, None, None)

    def _forward(self, record: ConsumerRecord, message: Message) -> None:
        key, sent = key_of(message).encode(), headers.sent_at(record) or record.timestamp
        self._producer.send(
            destination(message),
            key,
            encode_message(message),
            timestamp=sent if sent > 0 else None,
            headers=headers.forwarded(sent),
        )
        self._metrics.forwarded.inc()

    def _reject(
        self,
        refusals: list[Refusal],
        partition: TopicPartition,
        offset: int,
        key: bytes | None,
        value: bytes | None,
    ) -> None:
        for refusal in refusals:
            self._metrics.rejected[refusal.code].inc()
        if (more := len(refusals) - MAX_LISTED_REFUSALS) > 0:
            reason = f"{more:,} more messages of this record were rejected, and are not listed"
            refusals[MAX_LISTED_REFUSALS:] = [Refusal("limit", reason)]
        source = TopicSource(topic=partition.topic, partition=partition.partition, offset=offset)
        for refusal in refusals:
            report = to_json(rejection(refusal, source, value))
            self._producer.send(Topic.REJECTED, key and key[:_MAX_KEY_BYTES], report)


class IssuerDispatcher(Dispatcher):
    """For the issuers' topics and `rates`. Applying a message only marks its issuer for pricing."""

    def __init__(self, stage: Stage, watermark: Watermark) -> None:
        super().__init__(stage)
        context, self._watermark, self._status = stage.context, watermark, stage.consumer.status
        self._issuers, self._losses, self._rates = context.issuers, context.losses, context.rates
        self._repricer = context.issuers.repricer
        self._reference_topic = stage.settings.topic(Topic.REFERENCE)
        self._rates_topic = stage.settings.topic(Topic.RATES)
        # Every worker reads all of `rates`, but only a partition's owner rejects and forwards.
        self._owned_from = dict(stage.offsets)
        self._restamped: set[str] = set()
        self._now, self._changes = 0.0, 0
        self.positions = dict(stage.consumer.positions)  # replaced, and never changed in place

    def apply(self, batch: Batch) -> None:
        self._now, self._changes = monotonic(), 0
        latest, marked = latest_allowed(), len(self._repricer.ticked)
        for gap in batch.gaps:
            self._apply_gap(gap)
        for record in sorted(batch.records, key=lambda each: each.topic != self._reference_topic):
            if self._is_input(record):
                self.dispatch(record, latest)
        if conflated := self._changes - (len(self._repricer.ticked) - marked):
            self._metrics.conflated.inc(conflated)
        self.positions = batch.positions

    def _owns(self, partition: TopicPartition, offset: int) -> bool:
        return partition in self._owned_from and offset >= self._owned_from[partition]

    def _apply_gap(self, gap: Gap) -> None:
        if gap.kind == "rewound" and gap.partition in self._owned_from:
            self._owned_from[gap.partition] = 0
        if gap.kind == "refused":
            if self._owns(gap.partition, gap.offset):
                self.reject_batch(gap)
        elif gap.partition.topic == self._rates_topic:
            self._rates.on_gap(gap)
        else:
            self._losses.on_gap(gap)

    def _is_input(self, record: ConsumerRecord) -> bool:
        """Handles the records that workers and operators write, and those applied before."""
        if record.topic == self._rates_topic:
            partition = TopicPartition(record.topic, record.partition)
            self._rates.apply(record, self._status[partition].last_compacted)
            is_repair = headers.REPAIR in dict(record.headers)
            return self._owns(partition, record.offset) and not (is_repair or record.value is None)
        if record.topic != self._reference_topic:
            return True
        if self._losses.is_repeated(record):
            return False
        given = dict(record.headers)
        if headers.REPUBLISH in given:
            self._issuers.write_again(record.partition)
        elif headers.ACCEPT_LOSS in given:
            self._losses.accept(record)
        elif headers.LOSS in given:
            reason = (given[headers.LOSS] or b"")[:_MAX_REASON_BYTES].decode(errors="replace")
            self._losses.lose_positions(record.partition, "reference", reason)
        else:
            return True
        return False

    def _apply_if_owned(self, record: ConsumerRecord, message: Message) -> bool:
        if isinstance(message, Rates):  # `RatesLog` has applied it
            self._repricer.rates.check(message)
            return bool(record.topic == self._rates_topic)
        if (
            isinstance(message, IndexMessage | AlertAck)
            or record.key is None
            or record.topic == self._rates_topic
            or record.partition != self._issuers.partition_of(message.issuer)
        ):
            return False
        if isinstance(message, Quote):
            self._watermark.observe(record.topic, record.partition, message.ts)
            self._apply(message, self._sent(record))
        else:
            self._define(record, message)
        return True

    def _sent(self, record: ConsumerRecord) -> int:
        sent = headers.sent_at(record)
        if sent is None and record.topic not in self._restamped:
            self._restamped.add(record.topic)
            log.warning(
                "%s has LogAppendTime, so a `remove` without a `ts` may take quotes that were "
                "sent after it",
                record.topic,
            )
        return int(record.timestamp) if sent is None else sent

    def _apply(self, message: Quote | Reference, sent: int) -> None:
        if self._repricer.take(message, sent, self._now):
            self._changes += 1
            self._issuers.unsaved.add(message.issuer)

    def _define(self, record: ConsumerRecord, message: Reference) -> None:
        """Never twice, since a `remove` without a `ts` could take more the second time."""
        issuers, name, sent = self._issuers, message.issuer, self._sent(record)
        # By the timestamp too, since offsets start again when a topic is made anew.
        timestamp, offset = issuers.restored_up_to.get(name, (0, -1))
        is_ordered = record.topic == self._reference_topic
        if is_ordered and record.offset <= offset and record.timestamp <= timestamp:
            return
        later: list[Reference] = []
        if name in self._repricer.issuers and headers.FORWARDED in dict(record.headers):
            defined_at, inputs = issuers.notes[name].defined_at, self._repricer.issuers[name].inputs
            if definition_order.is_overtaken(defined_at, message, sent):
                return
            later = definition_order.survivors(defined_at, inputs, message, sent)
        for each in (message, *later):
            self._apply(each, sent)
        notes = issuers.notes[name]
        notes.changed_at = max(filter(None, (notes.changed_at, message.ts)), default=None)
        if definition_order.remember(notes.defined_at, message, sent):
            issuers.unsaved.add(name)
        if is_ordered:
            notes.reference = max(record.timestamp, (notes.reference or (0,))[0]), record.offset
