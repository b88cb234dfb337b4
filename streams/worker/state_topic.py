"""Reading the `state` topic, and moving its records when partitions are added."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from time import monotonic

import orjson
from aiokafka import ConsumerRecord, TopicPartition

from schemas.topics import Topic
from streams.errors import WorkerError
from streams.kafka.consumer import open_consumer
from streams.kafka.producer import open_producer, partition_of
from streams.repricer.marks.rules import CarryRules
from streams.settings import Settings
from streams.worker import manifest
from streams.worker.manifest import Manifest, decode_manifest
from streams.worker.state import Saved, UnusableState, decode_state, epoch_of

_POLL_SECONDS = 0.01  # an empty partition is known to be so only by an answer without records


@dataclass(slots=True)
class StoredPartition:
    records: dict[bytes | None, ConsumerRecord] = field(default_factory=dict)  # the issuers' latest
    manifest: Manifest | None = None
    epoch: int = 0  # the manifest's
    deleted_since: int = 0  # tombstones after the manifest, which it does not know of
    start: int = 0
    end: int = 0
    promised_end: int = 0  # by the last commit
    issuer_count: int = 0  # `records` are let go as they are restored

    @property
    def missing(self) -> int:
        """How many of the issuers that the manifest counts are gone without a tombstone."""
        counted = self.manifest.issuers if self.manifest else 0
        return max(counted - self.issuer_count - self.deleted_since, 0)

    def add(self, record: ConsumerRecord) -> None:
        if record.value is None:
            self.records.pop(record.key, None)
            self.deleted_since += 1
        elif supersedes(record.value, self.records.get(record.key)):
            self.records[record.key] = record
            if record.key == manifest.KEY:
                self.deleted_since = 0


def supersedes(value: bytes, held: ConsumerRecord | None) -> bool:
    """A former owner's write may land after its successor's."""
    new, old = epoch_of(value), epoch_of(held.value or b"") if held else None
    return new is None or old is None or new >= old


async def read_state(
    settings: Settings, promised_ends: Mapping[int, int]
) -> dict[int, StoredPartition]:
    """`promised_ends` has each partition to read, with the offset that its log should reach."""
    stored = {number: StoredPartition(promised_end=end) for number, end in promised_ends.items()}
    if not stored:
        return {}
    ends = {TopicPartition(settings.topic(Topic.STATE), n): at for n, at in promised_ends.items()}
    async with open_consumer(settings) as consumer:
        await consumer.assign(dict.fromkeys(ends))
        await consumer.mark_ends(ends)
        while consumer.unread():
            records, gaps, _ = await consumer.poll(_POLL_SECONDS)
            if gaps:
                raise WorkerError(f"cannot read the state in {gaps[0]}. Nothing was overwritten")
            for record in records:
                stored[record.partition].add(record)
            consumer.check()
        for partition, offset in consumer.positions.items():
            own = stored[partition.partition]
            own.start, own.end = consumer.status[partition].start, offset
    for partition in stored.values():
        if (last := partition.records.pop(manifest.KEY, None)) and last.value:
            with _naming(last):
                partition.manifest = decode_manifest(last.value)
            partition.epoch = epoch_of(last.value) or 0
        partition.issuer_count = len(partition.records)
    return stored


@contextmanager
def _naming(record: ConsumerRecord) -> Iterator[None]:
    try:
        yield
    except UnusableState as error:
        key = (record.key or b"")[:200].decode(errors="backslashreplace")
        place = f"{record.topic}[{record.partition}]@{record.offset}"
        raise WorkerError(
            f"the state record of {key!r} at {place} {error}. Nothing was overwritten"
        ) from None


def read_saved(
    record: ConsumerRecord, partitions: int | None = None, rules: CarryRules | None = None
) -> Saved:
    """With the number of `partitions`, it also has to be on its own."""
    with _naming(record):
        saved = decode_state(record.value or b"", rules, monotonic())
        if saved.inputs.name.encode() != record.key:
            raise UnusableState(f"is unreadable (it holds the issuer {saved.inputs.name!r})")
        if partitions and partition_of(record.key, partitions) != record.partition:
            raise UnusableState(
                "is on another partition than its issuer, since partitions were added: stop the "
                f"workers, and run `hazardline topics --grow --partitions {partitions}`"
            )
    return saved


async def move_state(settings: Settings, partitions: int) -> int:
    """Returns how many issuers it moved. Cut short, it can be run again."""
    stored = await read_state(settings, dict.fromkeys(range(partitions), 0))
    records = [record for partition in stored.values() for record in partition.records.values()]
    homes = [(record, partition_of(record.key or b"", len(stored))) for record in records]
    moving = [(record, home) for record, home in homes if home != record.partition]
    async with open_producer(settings, [Topic.STATE]) as producer:
        for record, home in moving:
            read_saved(record)
            if record.key not in stored[home].records:
                # The offset was one of the old partition's.
                state = orjson.loads(record.value or b"") | {"reference": None}
                producer.send(Topic.STATE, record.key, orjson.dumps(state), home)
                await producer.wait_for_room()
        await producer.flush()
        for record, _ in moving:
            producer.send(Topic.STATE, record.key, None, record.partition)
        for number, new in _manifests_after_moving(stored, [home for _, home in homes]).items():
            producer.send(Topic.STATE, manifest.KEY, new.encode(stored[number].epoch), number)
        await producer.flush()
    return len(moving)


def _manifests_after_moving(
    stored: dict[int, StoredPartition], homes: list[int]
) -> dict[int, Manifest]:
    """Issuers change partitions, so a loss in any partition becomes a loss in all."""
    known = [partition.manifest for partition in stored.values() if partition.manifest]
    if not known:  # no worker has run, or the state is of format 1
        return {}
    losses = [each.loss for each in known if each.loss]
    losses += ["records of `state` were lost" for each in stored.values() if each.missing]
    shared = Manifest(
        rates=sorted({key for each in known for key in each.rates}),
        loss=next(iter(losses), None),
        quotes_lost_after=dict(sorted(item for m in known for item in m.quotes_lost_after.items())),
    )
    return {
        number: replace(
            shared,
            issuers=homes.count(number),
            reference_timestamp=(own := partition.manifest or shared).reference_timestamp,
            reference_offset=own.reference_offset,
        )
        for number, partition in stored.items()
    }
