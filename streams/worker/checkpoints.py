"""Deliver, then save, then commit. An alert waits only for its own issuer to be saved."""

from collections.abc import Iterable
from time import monotonic, time

import orjson
from aiokafka import TopicPartition

from schemas.topics import LATEST_OUTPUTS, Topic
from streams.kafka import headers
from streams.worker import manifest
from streams.worker.dispatch import IssuerDispatcher
from streams.worker.jobs import Steps, delivered, publish_alerts
from streams.worker.manifest import Manifest
from streams.worker.stage import Stage
from streams.worker.state import encode_state


class Checkpoints:
    def __init__(self, stage: Stage, dispatcher: IssuerDispatcher) -> None:
        self._stage, self._dispatcher, self._context = stage, dispatcher, stage.context
        self._issuers, self._losses = stage.context.issuers, stage.context.losses
        self._producer, stage.producer.on_too_large = stage.producer, self._replace_too_large
        self._manifests: dict[int, Manifest] = {}  # as last written
        self._rewrites = self._issuers.rewrites
        self._too_large: set[str] = set()  # issuers whose last state record was refused

    def checkpoint(self) -> Steps:
        issuers, producer, started = self._issuers, self._producer, monotonic()
        positions = self._dispatcher.positions
        manifests = self._losses.snapshot(positions)
        self._send_repairs()

        while next(iter(issuers.repricer.ticked.values()), started) < started:
            yield False
        yield from delivered(producer)

        for name in issuers.forget_removed():
            producer.send(Topic.STATE, name.encode(), None)
        yield from self._save(issuers.unsaved)
        yield from delivered(producer)
        # Where an issuer cannot be saved the commit stays, so that a successor reads its inputs.
        issuers.unsaved |= self._too_large
        held_back = self._losses.note_unsavable(self._too_large)
        self._save_manifests({n: each for n, each in manifests.items() if n not in held_back})
        yield from delivered(producer)

        stage, state = self._stage, self._context.settings.topic(Topic.STATE)
        stage.offsets |= {p: positions[p] for p in stage.assigned if p.partition not in held_back}
        for number in issuers.partitions - held_back:
            if end := self._context.topics.ends.get(TopicPartition(state, number)):
                stage.state_ends[number] = end

    def publish_alerts(self) -> Steps:
        issuers = self._issuers
        if outboxes := {name: issuers.notes[name].outbox for name in issuers.alerting}:
            saved = [(outbox, len(outbox)) for outbox in outboxes.values()]
            yield from self._save(outboxes)
            yield from publish_alerts(saved, self._producer, self._context.metrics)
            issuers.unsaved.update(outboxes)
            issuers.alerting -= {name for name, outbox in outboxes.items() if not outbox}

    def save_losses(self) -> None:
        """Before any issuer is saved, since new records would hide a loss from a successor."""
        self._save_manifests(self._losses.found_at_takeover())

    def _send_repairs(self) -> None:
        issuers, rates = self._issuers, self._context.rates
        if 0 in issuers.partitions or (issuers.partitions and rates.was_lost):
            rates.repair(self._producer)
        while self._losses.to_announce:
            headers.tell_owners(
                self._producer, headers.LOSS, self._losses.to_announce.pop().encode()
            )
        if self._rewrites != issuers.rewrites:
            self._rewrites, self._manifests = issuers.rewrites, {}

    def _save(self, names: Iterable[str]) -> Steps:
        """Saves those that are still unsaved when their turn comes."""
        issuers = self._issuers
        for name in list(names):
            if name in issuers.unsaved:
                issuers.unsaved.remove(name)
                self._too_large.discard(name)
                issuer, partition = issuers.repricer.issuers[name], issuers.partition_of(name)
                # Judging leaves its anchors on older rates, and a successor may lack the newer.
                issuer.keep_anchors(issuers.repricer.rates)
                value = encode_state(issuer, issuers.notes[name], issuers.epoch)
                self._producer.send(Topic.STATE, name.encode(), value, partition)
                issuers.note_stored(name, partition, time())
                yield not self._producer.is_full

    def _save_manifests(self, manifests: dict[int, Manifest]) -> None:
        """Each goes behind the records that it counts."""
        for number, each in manifests.items():
            each.issuers = len(self._issuers.stored[number])
            if each != self._manifests.get(number):
                value = each.encode(self._issuers.epoch)
                self._producer.send(Topic.STATE, manifest.KEY, value, number)
                self._manifests[number] = each

    def _replace_too_large(self, topic: Topic, key: bytes, value: bytes) -> bytes | None:
        """An output goes without its rows, so that an old value does not stand in its place."""
        if topic is Topic.STATE and key != manifest.KEY:
            self._too_large.add(key.decode())
            return None
        if topic not in LATEST_OUTPUTS:
            return value
        message, name = orjson.loads(value), self._context.settings.topic(topic)
        problem = (
            f"Its rows are left out, since they are over max.message.bytes of the topic {name}."
        )
        emptied = {field: rows[:0] for field, rows in message.items() if isinstance(rows, list)}
        return orjson.dumps(message | emptied | {"status": "degraded", "problems": [problem]})
