"""Each input message goes to its issuer, on to its own partition, or to `rejected`."""

from collections import Counter
from collections.abc import Callable
from datetime import datetime
from time import monotonic

from schemas.decoding import Decoder, Refusal, encode_message
from schemas.encoding import rejection, to_json
from schemas.index_inputs import IndexMessage
from schemas.inputs import BondQuote, CdsQuote, DiscountCurve, Message, RateQuote
from schemas.limits import MAX_LISTED_REFUSALS
from schemas.outputs import TopicSource
from schemas.topics import Topic, destination, key_of
from streams.kafka.publisher import Publisher
from streams.kafka.reader import Record
from streams.live_ticks import check_not_future, latest_allowed
from streams.settings import Settings
from streams.worker.holdings import Holdings
from streams.worker.metrics import Metrics
from streams.worker.rates_log import REPAIR_HEADER

# On an empty array in `reference`, from a worker that lost this partition while writing.
REPUBLISH_HEADER = "hazardline-republish"
_MAX_KEY_BYTES = 10_000


class Intake:
    def __init__(
        self, settings: Settings, holdings: Holdings, publisher: Publisher, metrics: Metrics
    ) -> None:
        self._holdings, self._publisher, self._metrics = holdings, publisher, metrics
        self._repricer, self._decoder = holdings.repricer, Decoder(settings.zone)
        self._reference, self._rates = map(settings.topic, (Topic.REFERENCE, Topic.RATES))
        self._taken: list[str] = []
        self._changes, self._refused, self._now = 0, 0, 0.0
        self.on_taken: Callable[[], object] = lambda: None

    def take(self, records: list[Record]) -> None:
        self._now, latest, marked = monotonic(), latest_allowed(), len(self._repricer.ticked)
        for record in records:
            if (record.headers or record.value is None) and self._is_ours(record):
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
        self._taken, self._changes = [], 0
        self.on_taken()

    def _is_ours(self, record: Record) -> bool:
        """Handles the records that are not messages."""
        headers = dict(record.headers)
        if record.topic == self._rates:
            return record.value is None or REPAIR_HEADER in headers
        if REPUBLISH_HEADER in headers:
            self._holdings.write_again(record.partition)
        return REPUBLISH_HEADER in headers

    def _route(self, record: Record, message: Message, latest: datetime) -> None:
        check_not_future(message, latest)
        if isinstance(message, RateQuote | DiscountCurve):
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
            if is_home and self._is_new(record, message):
                changed = self._repricer.take(message, record.timestamp, self._now)
                if changed:
                    self._changes += 1
                    self._holdings.unsaved.add(message.issuer)
        if is_home:
            self._taken.append(message.type)
            return
        key, value = key_of(message).encode(), encode_message(message)
        sent = record.timestamp if record.timestamp > 0 else None
        self._publisher.send(destination(message), key, value, timestamp=sent)
        self._metrics.forwarded.inc()

    def _is_new(self, record: Record, message: Message) -> bool:
        """A quote may be taken twice. A `remove` without a `ts` could take more the second time."""
        if isinstance(message, CdsQuote | BondQuote) or record.topic != self._reference:
            return True
        name = key_of(message)
        # By the timestamp too, since offsets start again when a topic is made anew.
        timestamp, offset = self._holdings.restored_up_to.get(name, (0, -1))
        if record.offset <= offset and record.timestamp <= timestamp:
            return False
        notes = self._holdings.notes[name]
        notes.reference = max(record.timestamp, (notes.reference or (0,))[0]), record.offset
        return True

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
