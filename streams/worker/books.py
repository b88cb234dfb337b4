"""The books stage: values indices, and adds up books from the parts that their holders write.

    this worker's issuers ─▶ regrouped ─▶ book-risk
    indices, curves ─▶ index-values, alerts, and regrouped

Only the indices' inputs are state. All the rest is worked out again from compacted topics.
"""

import asyncio
import logging
from collections import defaultdict
from contextlib import suppress
from time import monotonic

from aiokafka import ConsumerRecord, TopicPartition

from schemas.index_inputs import IndexMessage
from schemas.inputs import Message
from schemas.topics import BOOK_OUTPUTS, Topic
from streams.books.books import Books
from streams.books.indices import Indices
from streams.books.parts import Source, decode_part, issuer_parts
from streams.errors import BrokerError
from streams.kafka import headers
from streams.kafka.consumer import Batch, Gap, open_consumer
from streams.kafka.producer import partition_of
from streams.live_ticks import latest_allowed
from streams.worker.compacted import CompactedWriter, Subject, decode_key, encode_key, subject_of
from streams.worker.dispatch import Dispatcher
from streams.worker.index_state import Notes, encode_index_state, restore_index
from streams.worker.jobs import WAIT_SECONDS, Job, Steps, delivered, publish_alerts
from streams.worker.stage import UNREADY_SECONDS, Commits, Stage

log = logging.getLogger(__name__)

_SLICE_SECONDS = 0.002  # of a round, for revaluing and again for saving
_REVALUE_SECONDS = 0.2  # between revaluations at least; what comes meanwhile conflates
_CHECKPOINT_SECONDS = 1.0
_IDLE_SECONDS = 0.05
# While issuers wait to be priced, the stage rests this many times as long as its last round took.
_REST_PER_WORK = 12


class _OwnedIndices(Dispatcher):
    """The indices on this worker's partitions of `indices`."""

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self.indices = Indices(stage.settings, stage.context.rates.latest)
        self.notes: defaultdict[str, Notes] = defaultdict(Notes)
        self.unsaved: set[str] = set()
        self._restored_to: dict[str, tuple[int, int, int]] = {}

    def partition_of(self, index: str) -> int:
        return partition_of(index.encode(), self._producer.partitions(Topic.INDICES))

    def restore(self, index: str, record: bytes) -> None:
        notes = self.notes[index] = restore_index(self.indices.add(index), record)
        if notes.read_to:
            self._restored_to[index] = notes.read_to

    def _apply_if_owned(self, record: ConsumerRecord, message: Message) -> bool:
        if not isinstance(message, IndexMessage):
            return False
        if self.partition_of(index := message.index) != record.partition:
            return False
        partition, timestamp, offset = self._restored_to.get(index, (-1, 0, 0))
        # By the timestamp too, since offsets start again when a topic is made anew.
        if record.partition != partition or record.offset > offset or record.timestamp > timestamp:
            self.indices.take(message)
            notes = self.notes[index]
            newest = max(record.timestamp, notes.read_to[1] if notes.read_to else 0)
            notes.read_to = record.partition, newest, record.offset
            self.unsaved.add(index)
        return True

    def on_gap(self, gap: Gap) -> None:
        if gap.kind == "refused":
            self.reject_batch(gap)
        if gap.kind != "rewound":
            self.doubt(gap.partition.partition)

    def doubt(self, partition: int) -> None:
        """Any index of the partition may have been in records that were never read."""
        for index, valuer in self.indices.held.items():
            if self.partition_of(index) == partition:
                valuer.inputs.may_lack_messages = valuer.inputs.exists
                self.indices.marked.setdefault(index)
                self.unsaved.add(index)


class BooksStage(Stage):
    name = "books"
    topics = (Topic.INDICES, Topic.REGROUPED)
    _follows_curves = False  # only a worker that holds an index reads `curves`

    async def on_batch(self, batch: Batch) -> None:
        started, issuers = monotonic(), self.context.issuers
        self._apply(batch)
        # Nothing is written before the inputs are as new as any that the last owner had.
        self._is_current = not (self._is_unprepared() or self.consumer.unread())
        if not self._is_current:
            self._rest_seconds = 0.0 if batch.records else WAIT_SECONDS
            return
        while self._rebuilt_in_part:
            self._owned.doubt(self._rebuilt_in_part.pop())
        unfinished = [job.run_for(_SLICE_SECONDS) for job in (self._revaluation, self._checkpoint)]
        is_busy = issuers.repricer.ticked or issuers.repricer.swept
        rest = (monotonic() - started) * (_REST_PER_WORK if is_busy else 1)
        self._rest_seconds = rest if any(unfinished) else max(rest, _IDLE_SECONDS)

    async def poll(self) -> Batch:
        await asyncio.sleep(self._rest_seconds)
        await self.context.issuers.is_serving.wait()  # and so has read the rates
        await self.producer.wait_for_room()
        if self._rewrites != self.context.issuers.rewrites:
            await self._recover()
        if self._owned.indices.held and not self._follows_curves:
            await self.consumer.follow([Topic.CURVES])
            await self.consumer.mark_ends()
            self._follows_curves = True
        return await self.consumer.poll(0)

    async def on_assign(self, commits: Commits) -> None:
        """The stage recovers in its first `poll`, so that the issuers do not wait for that."""
        inputs = {p for p in self.assigned if p.topic == self.settings.topic(Topic.INDICES)}
        if inputs - commits.keys():
            # Topics from before the groups were merged have these commits under this name.
            with suppress(BrokerError):
                former = await self.context.admin.committed(
                    inputs, f"{self.settings.group_id}-books"
                )
                commits = former | commits
        self._committed = {p: commits[p].offset for p in inputs & commits.keys()}
        self.offsets = dict.fromkeys(self.assigned, 0) | self._committed
        self._positions = dict(self.offsets)
        self._owned, self._books = _OwnedIndices(self), Books()
        self._writer = CompactedWriter(self.producer)
        self._parts: dict[tuple[str, Source], bytes | None] = {}  # that are not yet added up
        self._unmarked: set[int] = set()  # partitions of `indices` to mark in `index-state`
        self._rebuilt_in_part: set[int] = set()  # those whose state and oldest records are lost
        self._revaluation = Job(self._revalue, _REVALUE_SECONDS)
        self._checkpoint = Job(self._save, _CHECKPOINT_SECONDS)
        self._rewrites: int | None = None  # the issuers' count at the last recovery
        self._is_current = False
        self._rest_seconds, self._revalued_at = 0.0, monotonic()

    async def on_revoke(self) -> None:
        if self._is_current:
            await self._checkpoint.run_to_end()
        await self.producer.flush()

    def _is_unprepared(self) -> bool:
        needs_curves = bool(self._owned.indices.held) and not self._follows_curves
        return needs_curves or self._rewrites != self.context.issuers.rewrites

    def _owns(self, subject: Subject) -> bool:
        issuers = self.context.issuers
        if subject.kind == "issuer":
            return issuers.partition_of(subject.name) in issuers.partitions
        topic = Topic.REGROUPED if subject.kind == "book_risk" else Topic.INDICES
        return self._writer.partition(topic, subject.name) in self.numbers(topic)

    async def _recover(self) -> None:
        """Reads what the broker has, so that whatever differs from our results is replaced."""
        rewrites, owned = self.context.issuers.rewrites, self._owned
        await self.producer.flush()
        writer, states = CompactedWriter(self.producer), dict[tuple[str, ...], bytes | None]()
        topics = (Topic.INDEX_STATE, Topic.REGROUPED, *BOOK_OUTPUTS)
        async with open_consumer(self.settings, topics) as consumer:
            async for records in consumer.backlog():
                for record in records:
                    topic = Topic(record.topic.removeprefix(self.settings.topic_prefix))
                    if topic is Topic.INDEX_STATE:
                        states[*decode_key(record.key)] = record.value
                    elif (subject := subject_of(topic, record)) and self._owns(subject):
                        writer.note_found(subject, record)
                await asyncio.sleep(0)
        if self._rewrites is None:
            await self._restore(states)
        for index in set(writer.names("index", "index_value")) - owned.indices.held.keys():
            owned.indices.add(index)  # without inputs, so that its records are deleted
        owned.indices.marked |= dict.fromkeys(owned.indices.held)
        self._books.marked |= dict.fromkeys([*self._books.held, *writer.names("book_risk")])
        self._writer, self._rewrites = writer, rewrites
        self._unmarked = self.numbers(Topic.INDICES)

    async def _restore(self, states: dict[tuple[str, ...], bytes | None]) -> None:
        """A commit whose partition has no mark in `index-state` shows that the state is lost."""
        for words, state in states.items():
            match words:
                case ["index", index] if state and self._owns(Subject("index", index)):
                    self._owned.restore(index, state)
        starts: dict[TopicPartition, int | None] = dict.fromkeys(self.assigned)
        starts |= {
            p: at for p, at in self._committed.items() if ("begun", str(p.partition)) in states
        }
        lost = [p for p, offset in self._committed.items() if offset and starts[p] is None]
        log_starts = await self.consumer.start_offsets(lost)
        self._rebuilt_in_part = {p.partition for p, start in log_starts.items() if start}
        if self._rebuilt_in_part:  # whole indices may be gone, and so from any book
            reason = b"the saved indices were lost, and their messages have expired"
            headers.tell_owners(self.producer, headers.LOSS, reason)
            await self.producer.flush()
        await self.consumer.assign(starts)
        await self.consumer.mark_ends()

    def _apply(self, batch: Batch) -> None:
        latest, curves = latest_allowed(), {}
        inputs, regrouped = map(self.settings.topic, self.topics)
        for gap in batch.gaps:
            log.warning("Skipping records of %s", gap)
            if gap.partition.topic == inputs:
                self._owned.on_gap(gap)
        for record in batch.records:
            if record.topic == inputs:
                self._owned.dispatch(record, latest)
            elif record.topic != regrouped:
                curves[(record.key or b"").decode(errors="replace")] = record.value
            elif len(words := decode_key(record.key)) == 3:
                kind, name, book = words
                # After partitions were added, a part is on its old one until it has been moved.
                if self._writer.partition(Topic.REGROUPED, book) == record.partition:
                    self._parts[book, Source(kind == "index", name)] = record.value
        for issuer, curve in curves.items():
            self._owned.indices.take_curve(issuer, curve)
        self._positions = batch.positions

    def _revalue(self) -> Steps:
        """Writes the parts of its issuers and indices, and then the books that it owns."""
        owned, risks = self._owned, self.context.issuers.risks
        for issuer in list(risks):
            self._writer.put_parts(Subject("issuer", issuer), issuer_parts(risks.pop(issuer)))
            yield True
        owned.indices.mark_for_rates()
        for index in list(owned.indices.marked):
            result = owned.indices.revalue(index)
            self._writer.put_output(Subject("index_value", index), result.record)
            self._writer.put_parts(Subject("index", index), result.parts)
            owned.notes[index].outbox += result.alerts
            owned.unsaved.add(index)
            self.metrics.revaluations["index"].inc()
            yield True
        for book, source in list(self._parts):
            part = self._parts.pop((book, source))
            self._books.put(book, source, decode_part(part) if part else None)
            yield True
        for book in list(self._books.marked):
            self._writer.put_output(Subject("book_risk", book), self._books.encode(book))
            self.metrics.revaluations["book"].inc()
            yield True
        self._revalued_at = monotonic()

    def _save(self) -> Steps:
        """Saves the indices, and marks their partitions, before their offsets may be committed."""
        positions, owned, producer = self._positions, self._owned, self.producer
        while True:
            outboxes = []
            for index in list(owned.unsaved):
                owned.unsaved.remove(index)
                notes = owned.notes[index]
                state = encode_index_state(owned.indices.held[index], notes)
                producer.send(Topic.INDEX_STATE, encode_key("index", index), state)
                if notes.outbox:
                    outboxes.append((notes.outbox, len(notes.outbox)))
                    owned.unsaved.add(index)  # again, once the alerts have left it
                yield True
            if not outboxes:
                break
            yield from publish_alerts(outboxes, producer, self.metrics)
        while self._unmarked:
            producer.send(
                Topic.INDEX_STATE, encode_key("begun", str(self._unmarked.pop())), b"true"
            )
        yield from delivered(producer)
        self.offsets = {partition: positions[partition] for partition in self.assigned}

    def problem(self) -> str | None:
        return self.consumer.problem(UNREADY_SECONDS) if self._is_current else None

    def update_metrics(self) -> None:
        metrics, valuers = self.metrics, self._owned.indices.held.values()
        metrics.books_running.set(self._is_current)
        metrics.books_lag.set(self.consumer.lag())
        metrics.books_age.set(monotonic() - self._revalued_at)
        for valuer in valuers:
            metrics.indices.labels(valuer.status).inc(valuer.inputs.exists)
        for book in self._books.held.values():
            metrics.books.labels("degraded" if book.problems() else "ok").inc()
