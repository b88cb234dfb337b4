"""Reading the `state` topic, and moving its records when partitions are added."""

from collections.abc import Callable, Collection

import orjson

from schemas.topics import Topic
from streams.errors import WorkerError
from streams.kafka.publisher import open_publisher, partition_of
from streams.kafka.reader import Record, open_reader
from streams.settings import Settings
from streams.worker.state import Saved, UnusableState, decode_state, epoch_of


def supersedes(value: bytes, held: Record | None) -> bool:
    """A former owner's write may land after its successor's."""
    new, old = epoch_of(value), epoch_of(held.value or b"") if held else None
    return new is None or old is None or new >= old


async def latest_records(
    settings: Settings, partitions: Collection[int] | None, progressed: Callable[[], object]
) -> list[Record]:
    latest: dict[tuple[int, bytes | None], Record] = {}
    async with open_reader(settings, [Topic.STATE], partitions) as reader:
        async for records in reader.backlog():
            for record in records:
                place = record.partition, record.key
                if record.value is None:
                    latest.pop(place, None)
                elif supersedes(record.value, latest.get(place)):
                    latest[place] = record
            progressed()
    return list(latest.values())


def read_saved(record: Record, partitions: int | None = None) -> Saved:
    """With the number of `partitions`, it also has to be on its own."""
    try:
        saved = decode_state(record.value or b"")
        if saved.inputs.name.encode() != record.key:
            raise UnusableState(f"is unreadable (it holds the issuer {saved.inputs.name!r})")
        if partitions and partition_of(record.key, partitions) != record.partition:
            raise UnusableState(
                "is on another partition than its issuer, since partitions were added: stop the "
                f"workers, and run `hazardline topics --grow --partitions {partitions}`"
            )
    except UnusableState as error:
        key = (record.key or b"")[:200].decode(errors="backslashreplace")
        place = f"{record.topic}[{record.partition}]@{record.offset}"
        raise WorkerError(
            f"the state record of {key!r} at {place} {error}. Nothing was overwritten"
        ) from None
    return saved


async def rehome(settings: Settings) -> int:
    """Returns how many issuers it moved. Cut short, it can be run again."""
    records = await latest_records(settings, None, lambda: None)
    taken = {(record.partition, record.key) for record in records}
    async with open_publisher(settings, [Topic.STATE]) as publisher:
        count = publisher.partitions[Topic.STATE]
        homes = [(record, partition_of(record.key or b"", count)) for record in records]
        moving = [(record, home) for record, home in homes if home != record.partition]
        for record, home in moving:
            read_saved(record)
            if (home, record.key) not in taken:
                # The offset was one of the old partition's.
                state = orjson.loads(record.value or b"") | {"reference": None}
                publisher.send(Topic.STATE, record.key, orjson.dumps(state), home)
                await publisher.room()
        await publisher.flush()
        for record, _ in moving:
            publisher.send(Topic.STATE, record.key, None, record.partition)
        await publisher.flush()
    return len(moving)
