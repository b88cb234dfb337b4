"""Following the feed into a history. How far it has read is saved in the folder, after the rows."""

import asyncio
import logging
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import orjson
from aiokafka import ConsumerRecord, TopicPartition

from schemas.limits import FIRST_YEAR, LAST_YEAR
from schemas.topics import OUTPUT_TOPICS, Topic
from streams.errors import HazardlineError
from streams.history.dating import Clock, advanced
from streams.history.folder import micros
from streams.history.tables import TABLES
from streams.history.writer import Writer, open_writer
from streams.kafka import headers
from streams.kafka.connection import Unavailable
from streams.kafka.consumer import Consumer, open_consumer
from streams.settings import Settings
from streams.tasks import stop_signal, until

log = logging.getLogger(__name__)

CHECKPOINT = "recorder.json"
_FLUSH_SECONDS, _RECONNECT_SECONDS = 2.0, 2.0
# A large market is written less often, to leave the time for reading, but well within the minute
# for which Kafka keeps what a restart would need.
_READING_PER_WRITING, _LONGEST_FLUSH_SECONDS = 6, 15.0


class _Read(NamedTuple):
    """The last record of a partition. Its timestamp tells a topic from one that was made anew."""

    offset: int
    timestamp: int


class Recorder:
    def __init__(self, settings: Settings, writer: Writer, keep_days: int) -> None:
        self._settings, self._writer, self._keep_days = settings, writer, keep_days
        self._topics = {settings.topic(topic): topic for topic in TABLES}
        self._read: dict[TopicPartition, _Read] = {}
        self._clocks: dict[TopicPartition, dict[str, Clock]] = defaultdict(dict)
        self._has_news = self._has_connected = self._has_warned_of_zone = False
        self._missed = 0
        self._restore(writer.folder.root / CHECKPOINT)
        writer.keep_minutes(keep_days)  # before any write, since this may be how room is made

    def _restore(self, path: Path) -> None:
        try:
            for saved in orjson.loads(path.read_bytes()) if path.exists() else ():
                if saved["topic"] in self._topics:
                    partition = TopicPartition(saved["topic"], saved["partition"])
                    self._read[partition] = _Read(*saved["read"])
                    self._clocks[partition] = {k: Clock(*c) for k, c in saved["clocks"].items()}
        except (OSError, ValueError, KeyError, TypeError):
            raise HazardlineError(
                f"{path} cannot be read: delete it, and the topics are read from their starts"
            ) from None

    def flush(self) -> None:
        if not self._has_news:
            return
        saved = [
            each._asdict() | {"read": read, "clocks": self._clocks[each]}
            for each, read in self._read.items()
        ]
        self._writer.flush({CHECKPOINT: orjson.dumps(saved, default=list)})
        self._writer.keep_minutes(self._keep_days)
        if self._missed:
            log.warning(
                "Kafka had dropped %d records before they were read, so some minutes may be "
                "missing: raise min.compaction.lag.ms on the recorded topics",
                self._missed,
            )
        self._has_news, self._missed = False, 0

    async def run(self) -> None:
        """A broker that cannot be reached at the start is an error. Later it is waited for."""
        while True:
            try:
                async with open_consumer(self._settings, TABLES) as consumer:
                    self._has_connected = True
                    await self._follow(consumer)
            except Unavailable as error:
                if not self._has_connected:
                    raise
                log.warning("Waiting for the broker: %s", error)
                await asyncio.sleep(_RECONNECT_SECONDS)

    async def _follow(self, consumer: Consumer) -> None:
        known = consumer.positions.keys() & self._read.keys()
        ends = await consumer.end_offsets({each: self._read[each].offset + 1 for each in known})
        await consumer.assign({each: self._read[each].offset for each in known})
        await self._restart(consumer, {p for p, end in ends.items() if end <= self._read[p].offset})
        log.info("Recording to %s", self._writer.folder.root)
        due = monotonic() + _FLUSH_SECONDS
        while True:
            records, gaps, _ = await consumer.poll()
            for gap in gaps:
                log.warning("Skipping records of %s", gap)
            anew = {gap.partition for gap in gaps if gap.kind == "rewound"}
            anew.update(filter(None, map(self._replaced, records)))
            await self._restart(consumer, anew)
            for record in records:
                if (partition := TopicPartition(record.topic, record.partition)) not in anew:
                    self._take(partition, record)
            if (started := monotonic()) >= due or self._writer.is_full:
                self.flush()
                pause = _READING_PER_WRITING * (monotonic() - started)
                due = monotonic() + min(max(pause, _FLUSH_SECONDS), _LONGEST_FLUSH_SECONDS)
            consumer.check()

    def _replaced(self, record: ConsumerRecord) -> TopicPartition | None:
        """Its partition, if another record had this offset."""
        partition = TopicPartition(record.topic, record.partition)
        last = self._read.get(partition)
        is_other = last and record.offset == last.offset and record.timestamp != last.timestamp
        return partition if is_other else None

    async def _restart(self, consumer: Consumer, partitions: set[TopicPartition]) -> None:
        for partition in partitions:
            log.warning("%s[%d] was made anew, and is read from its start", *partition)
            self._read.pop(partition, None)
            self._clocks.pop(partition, None)
            await consumer.assign({partition: None})

    def _take(self, partition: TopicPartition, record: ConsumerRecord) -> None:
        topic, last = self._topics[record.topic], self._read.get(partition)
        if last and record.offset <= last.offset:
            return
        self._missed += record.offset - last.offset - 1 if last else 0
        self._read[partition], self._has_news = _Read(record.offset, record.timestamp), True
        try:
            key, stated = self._subject_and_time(topic, record)
        except (ValueError, KeyError, TypeError, AttributeError):
            where = record.topic, record.partition, record.offset
            log.warning("Skipping %s[%d]@%d, which is not a message of that topic", *where)
            return
        if topic is Topic.ALERTS:
            if stated:
                self._writer.add_alert(record.value)
            return
        clocks = self._clocks[partition]
        event = max(filter(None, (stated, headers.changed_at(record))), default=None)
        if clock := advanced(clocks.get(key), event, 1000 * record.timestamp, record.value):
            clocks[key] = clock
            self._writer.add(topic, key, clock.ts, record.value)

    def _subject_and_time(self, topic: Topic, record: ConsumerRecord) -> tuple[str, int | None]:
        if record.value is None:
            return record.key.decode(), None
        message = orjson.loads(record.value)
        if OUTPUT_TOPICS[message["type"]] is not topic:
            raise ValueError
        key = ":".join(message[name] for name in TABLES[topic].key)
        if (text := message["ts" if topic is Topic.ALERTS else "as_of"]) is None:
            return key, None
        time = datetime.fromisoformat(text)
        if not FIRST_YEAR <= time.year <= LAST_YEAR:
            raise ValueError
        if topic is Topic.PRICES and not self._has_warned_of_zone:
            self._check_zone(time, message.get("valuation_date"))
        return key, micros(time)

    def _check_zone(self, time: datetime, valuation_date: str | None) -> None:
        zone = self._writer.folder.zone
        if valuation_date and time.astimezone(zone).date().isoformat() != valuation_date:
            self._has_warned_of_zone = True
            log.warning("The workers' days do not turn in %s: give both one timezone", zone.key)


async def run_recorder(settings: Settings, path: Path, keep_days: int) -> None:
    with open_writer(path, settings.timezone) as writer:
        recorder = Recorder(settings, writer, keep_days)
        await until(stop_signal(), recorder.run())
        recorder.flush()
