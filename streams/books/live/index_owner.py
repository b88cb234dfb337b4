"""The indices whose partitions of `indices` this worker has."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator

import orjson

from schemas.index_inputs import IndexMessage
from schemas.outputs import Alert
from schemas.topics import Topic
from streams.alerts.outbox import publish_saved
from streams.books.indices import Indices, constituents
from streams.books.live.index_state import Notes, encode_index_state, restore_index
from streams.books.live.metrics import StageMetrics
from streams.books.live.writer import Subject, Writer, internal_key
from streams.kafka.records import Record
from streams.repricer.rates import LatestRates
from streams.settings import Settings


class IndexOwner:
    def __init__(
        self,
        settings: Settings,
        rates: LatestRates,
        partitions: Collection[int],
        writer: Writer,
        metrics: StageMetrics,
    ) -> None:
        self._writer, self._metrics = writer, metrics
        # Apart, since each partition has its own copy of a curve, and one may be ahead of another.
        self.by_partition = {number: Indices(settings, rates) for number in partitions}
        self._notes: dict[str, Notes] = defaultdict(Notes)
        self._restored_to: dict[str, tuple[int, int, int]] = {}
        self._unsaved: set[str] = set()

    def partition_of(self, index: str) -> int:
        return self._writer.partition(Topic.INDICES, index)

    def _indices(self, index: str) -> Indices:
        return self.by_partition[self.partition_of(index)]

    def restore(self, index: str, record: bytes) -> None:
        notes = self._notes[index] = restore_index(self._indices(index).add(index), record)
        if notes.read_to:
            self._restored_to[index] = notes.read_to

    def mark_all(self) -> None:
        """Once caught up: what was written for an index that has since gone must be deleted."""
        for index in self._writer.names("index", "members", "index_value"):
            if index not in self._indices(index).held:
                self._indices(index).add(index)

    def take(self, record: Record, message: IndexMessage) -> None:
        """Passes over what the restored state already holds. Raises `Refusal`."""
        index = message.index
        partition, timestamp, offset = self._restored_to.get(index, (-1, 0, 0))
        # By the timestamp too, since offsets start again when a topic is made anew.
        if (
            record.partition == partition
            and record.offset <= offset
            and record.timestamp <= timestamp
        ):
            return
        self._indices(index).take(message)
        notes = self._notes[index]
        newest = max(record.timestamp, notes.read_to[1] if notes.read_to else 0)
        notes.read_to = record.partition, newest, record.offset
        self._unsaved.add(index)

    def doubt(self, partition: int) -> None:
        """Some of its records were never read, and any of its indices may have been in them."""
        indices = self.by_partition[partition]
        for index, valuer in indices.held.items():
            valuer.inputs.may_lack_messages = valuer.inputs.exists
            indices.marked.setdefault(index)
            self._unsaved.add(index)

    def statuses(self) -> Iterator[str]:
        valuers = (each for indices in self.by_partition.values() for each in indices.held.values())
        return (valuer.status for valuer in valuers if valuer.inputs.exists)

    def publish(self) -> Iterator[None]:
        """Yields after each index."""
        for indices in self.by_partition.values():
            indices.mark_for_rates()
            for index in list(indices.marked):
                result, members = indices.revalue(index), constituents(indices.held[index].inputs)
                listed = Subject("members", index)
                value = orjson.dumps(members) if members else None
                self._writer.put_one(listed, value, internal_key(*listed))
                self._writer.put_one(Subject("index_value", index), result.record)
                self._writer.put_parts(Subject("index", index), result.parts)
                self._notes[index].outbox += result.alerts
                self._unsaved.add(index)
                self._metrics.index_revaluations.inc()
                yield

    def mark_unsaved(self) -> None:
        for indices in self.by_partition.values():
            self._unsaved.update(indices.held)

    async def checkpoint(self, on_alert: Callable[[Alert], object]) -> None:
        """Afterwards, whatever was taken before the call may be committed."""
        writer, saved = self._writer, {}
        for index in list(self._unsaved):
            self._unsaved.remove(index)
            notes = self._notes[index]
            state = encode_index_state(self._indices(index).held[index], notes)
            writer.send(Topic.INDEX_STATE, internal_key("index", index), state)
            if notes.outbox:
                saved[index] = notes.outbox, len(notes.outbox)
            await writer.publisher.room()
        await publish_saved([*saved.values()], writer.publisher, self._metrics.shared, on_alert)
        if saved:  # or the next owner would publish them again
            self._unsaved.update(saved)
            await self.checkpoint(on_alert)
