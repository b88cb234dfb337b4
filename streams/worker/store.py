"""Reading the `state` topic, and moving its records when partitions are added."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from time import monotonic

import orjson

from schemas.topics import Topic
from streams.errors import WorkerError
from streams.kafka.brokers import Brokers
from streams.kafka.publisher import partition_of, publishing
from streams.kafka.reader import reading
from streams.kafka.records import Gap, Record
from streams.repricer.marks.rules import CarryRules
from streams.worker import manifest
from streams.worker.manifest import Manifest, decode_manifest
from streams.worker.state import Saved, UnusableState, decode_state, epoch_of


@dataclass(slots=True)
class StoredPartition:
    records: dict[bytes | None, Record] = field(default_factory=dict)  # the issuers' latest
    manifest: Manifest | None = None
    epoch: int = 0  # the manifest's
    deleted_since: int = 0  # tombstones after the manifest, which it does not know of
    start: int = 0
    end: int = 0

    @property
    def missing(self) -> int:
        """How many of the issuers that the manifest counts are gone without a tombstone."""
        counted = self.manifest.issuers if self.manifest else 0
        return max(counted - len(self.records) - self.deleted_since, 0)


def supersedes(value: bytes, held: Record | None) -> bool:
    """A former owner's write may land after its successor's."""
    new, old = epoch_of(value), epoch_of(held.value or b"") if held else None
    return new is None or old is None or new >= old


def _refuse(gap: Gap) -> None:
    raise WorkerError(f"cannot read the state in {gap}. Nothing was overwritten")


async def read_partitions(
    brokers: Brokers, numbers: Collection[int] | None, progressed: Callable[[], object]
) -> dict[int, StoredPartition]:
    stored: defaultdict[int, StoredPartition] = defaultdict(StoredPartition)
    async with reading(brokers, [Topic.STATE], numbers, _refuse) as reader:
        for (_, number), offset in reader.fetcher.positions().items():
            stored[number].start = offset
        async for records in reader.backlog():
            for record in records:
                partition = stored[record.partition]
                if record.value is None:
                    partition.records.pop(record.key, None)
                    partition.deleted_since += 1
                elif supersedes(record.value, partition.records.get(record.key)):
                    partition.records[record.key] = record
                    partition.deleted_since *= record.key != manifest.KEY
            progressed()
        for (_, number), offset in reader.fetcher.positions().items():
            stored[number].end = offset
    for partition in stored.values():
        if (last := partition.records.pop(manifest.KEY, None)) and last.value:
            with _naming(last):
                partition.manifest = decode_manifest(last.value)
            partition.epoch = epoch_of(last.value) or 0
    return dict(stored)


@contextmanager
def _naming(record: Record) -> Iterator[None]:
    try:
        yield
    except UnusableState as error:
        key = (record.key or b"")[:200].decode(errors="backslashreplace")
        place = f"{record.topic}[{record.partition}]@{record.offset}"
        raise WorkerError(
            f"the state record of {key!r} at {place} {error}. Nothing was overwritten"
        ) from None


def read_saved(
    record: Record, partitions: int | None = None, rules: CarryRules | None = None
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


async def rehome(brokers: Brokers) -> int:
    """Returns how many issuers it moved. Cut short, it can be run again."""
    stored = await read_partitions(brokers, None, lambda: None)
    records = [record for partition in stored.values() for record in partition.records.values()]
    homes = [(record, partition_of(record.key or b"", len(stored))) for record in records]
    moving = [(record, home) for record, home in homes if home != record.partition]
    async with publishing(brokers, [Topic.STATE]) as publisher:
        for record, home in moving:
            read_saved(record)
            if record.key not in stored[home].records:
                # The offset was one of the old partition's.
                state = orjson.loads(record.value or b"") | {"reference": None}
                publisher.send(Topic.STATE, record.key, orjson.dumps(state), home)
                await publisher.room()
        await publisher.flush()
        for record, _ in moving:
            publisher.send(Topic.STATE, record.key, None, record.partition)
        for number, new in _manifests_after_moving(stored, [home for _, home in homes]).items():
            publisher.send(Topic.STATE, manifest.KEY, new.encode(stored[number].epoch), number)
        await publisher.flush()
    return len(moving)


def _manifests_after_moving(
    stored: dict[int, StoredPartition], homes: list[int]
) -> dict[int, Manifest]:
    """Issuers change partitions, so a loss in any partition becomes a loss in all."""
    known = [partition.manifest for partition in stored.values() if partition.manifest]
    if not known:  # the first release wrote none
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
