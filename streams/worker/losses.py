"""What Kafka has lost of the inputs and the state, and which issuers that puts in doubt."""

import logging
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.structs import OffsetAndMetadata

from schemas.inputs import BondQuote, CdsQuote
from schemas.topics import ISSUER_INPUTS, Topic
from streams.kafka.commits import CommitNote
from streams.kafka.consumer import Gap, Offsets
from streams.repricer.issuer import IssuerPricer
from streams.settings import Settings
from streams.worker.issuers import OwnedIssuers
from streams.worker.manifest import Manifest
from streams.worker.metrics import Metrics
from streams.worker.rates_log import RatesLog
from streams.worker.state_topic import StoredPartition

log = logging.getLogger(__name__)

_WAY_BACK = (
    "publish every definition and position again, then run `hazardline topics --accept-loss`"
)
_QUOTES = {Topic.CDS_QUOTES: (CdsQuote, "CDS"), Topic.BOND_QUOTES: (BondQuote, "bond")}


def state_loss(stored: StoredPartition) -> str | None:
    if stored.manifest is None:
        is_emptied = not stored.issuer_count and stored.start > 0
        return "the saved state was lost" if stored.promised_end or is_emptied else None
    if stored.missing or stored.end < stored.promised_end:
        return "part of the saved state was lost"
    return None


class Losses:
    """It keeps each owned partition's manifest, in which a loss outlasts a restart."""

    def __init__(
        self, settings: Settings, issuers: OwnedIssuers, rates: RatesLog, metrics: Metrics
    ) -> None:
        self._settings, self._issuers, self._rates = settings, issuers, rates
        self._counts = metrics.losses
        self.manifests: dict[int, Manifest] = {}
        self.lost_rates: set[str] = set()
        self.to_announce: list[str] = []  # to the other workers
        # How far `reference` had been taken in before this worker began: a timestamp and an offset.
        self._taken_before: dict[int, tuple[int, int]] = {}
        self._accept_from: dict[int, int] = {}
        self._blind_up_to: dict[int, int] = {}
        self._adopted: dict[int, Manifest] = {}  # as they were then
        self._unsavable: set[str] = set()

    @property
    def incomplete_partitions(self) -> int:
        return sum(manifest.loss is not None for manifest in self.manifests.values())

    def keep_only(self, partitions: set[int]) -> None:
        self.manifests = {n: each for n, each in self.manifests.items() if n in partitions}
        self._adopted = {}

    def promised_ends(
        self, numbers: set[int], commits: Mapping[TopicPartition, OffsetAndMetadata]
    ) -> dict[int, int]:
        """How far each of these partitions of `state` reaches, by the notes on its commits."""
        ends, inputs = dict.fromkeys(numbers, 0), set(map(self._settings.topic, ISSUER_INPUTS))
        for (topic, number), commit in commits.items():
            if topic in inputs:
                ends[number] = max(ends[number], CommitNote.parse(commit.metadata).state_end)
        return ends

    def adopt(
        self, stored: dict[int, StoredPartition], commits: dict[int, int], ends: dict[int, int]
    ) -> None:
        """After their issuers were restored. `commits` and `ends` are offsets in `reference`."""
        for number, partition in stored.items():
            self._adopt_manifest(number, partition.manifest, commits[number], ends[number])
        for number, partition in stored.items():
            if partition.manifest and ends[number] < partition.manifest.reference_offset:
                self._reference_was_replaced(number)
            if reason := state_loss(partition):
                self.lose_positions(number, "state", reason)

    def _adopt_manifest(
        self, number: int, manifest: Manifest | None, commit: int, end: int
    ) -> None:
        notes = (self._issuers.notes[name].reference for name in self._issuers.stored[number])
        reached = [each for each in notes if each]
        self._accept_from[number] = 0
        self._blind_up_to[number] = 0 if manifest or commit else end
        self.manifests[number] = own = manifest or Manifest(
            reference_timestamp=max((timestamp for timestamp, _ in reached), default=0),
            reference_offset=commit or max((offset + 1 for _, offset in reached), default=0),
        )
        self._taken_before[number] = own.reference_timestamp, own.reference_offset
        if manifest or commit:  # or else the next owner reads all of `reference` too
            self._adopted[number] = deepcopy(own)
        if own.loss:
            log.error(
                "Positions may be missing on partition %d (%s): %s", number, own.loss, _WAY_BACK
            )

    def found_at_takeover(self) -> dict[int, Manifest]:
        """The adopted manifests that lack a loss, with that loss and nothing else that is new."""
        adopted, self._adopted = self._adopted, {}
        return {
            number: replace(adopted[number], loss=own.loss)
            for number, own in self.manifests.items()
            if own.loss and number in adopted and not adopted[number].loss
        }

    def lose_positions(self, number: int, kind: str, reason: str) -> None:
        if self.manifests[number].loss is None:
            log.error(
                "Positions may be missing on partition %d (%s): %s", number, reason, _WAY_BACK
            )
            self._counts[kind].inc()
            self.manifests[number].loss = reason
            self._issuers.write_again(number)

    def _lose_reference(self, reason: str) -> None:
        """On every partition, since a producer may have put any issuer's positions on this one."""
        self.to_announce.append(reason)
        for number in self.manifests:
            self.lose_positions(number, "reference", reason)

    def _reference_was_replaced(self, number: int) -> None:
        self._taken_before[number] = 0, 0
        self._lose_reference("the topic `reference` was made anew or cut back")

    def is_repeated(self, record: ConsumerRecord) -> bool:
        """Whether a record of `reference` is in the state already, as when a commit has expired."""
        timestamp, offset = self._taken_before[record.partition]
        if record.offset < offset:
            if record.timestamp <= timestamp:
                return True
            if timestamp:
                self._reference_was_replaced(record.partition)
        manifest = self.manifests[record.partition]
        manifest.reference_timestamp = max(manifest.reference_timestamp, record.timestamp)
        return False

    def on_gap(self, gap: Gap) -> None:
        name, number = gap.partition
        topic = Topic(name.removeprefix(self._settings.topic_prefix))
        if topic is Topic.REFERENCE and gap.kind == "rewound":
            log.error("Input was lost in %s", gap)
            self._reference_was_replaced(number)
        elif topic is Topic.REFERENCE and gap.resumed_at > self._taken_before[number][1]:
            log.error("Input was lost in %s", gap)
            # With no trace of an earlier owner, an acceptance in the log may be of an older loss.
            self._accept_from[number] = self._blind_up_to[number]
            self._lose_reference("records of `reference` expired before they were read")
        elif topic in _QUOTES:
            log.error("Quotes were lost in %s", gap)
            self._counts["quotes"].inc()
            held = (t for i in self._issuers.issuers_on(number) for t in self._sent(i, topic))
            self.manifests[number].quotes_lost_after[topic.value] = max(held, default=0)
            self._issuers.write_again(number)

    @staticmethod
    def _sent(issuer: IssuerPricer, topic: str) -> list[int]:
        inputs, (kind, _) = issuer.inputs, _QUOTES[Topic(topic)]
        return [inputs.sent[key] or 0 for key, q in inputs.quotes.items() if isinstance(q, kind)]

    def _has_old_quote(self, issuer: IssuerPricer, topic: str, lost_after: int) -> bool:
        return min(self._sent(issuer, topic), default=lost_after + 1) <= lost_after

    def accept(self, record: ConsumerRecord) -> None:
        number, manifest = record.partition, self.manifests[record.partition]
        if record.offset < self._accept_from[number]:
            return
        if manifest.loss or manifest.quotes_lost_after or self._unseen_rates(manifest):
            log.warning("The loss on partition %d was accepted", number)
            manifest.loss, manifest.quotes_lost_after = None, {}
            manifest.rates = sorted(self._rates.held_keys())
            self._issuers.write_again(number)

    def _unseen_rates(self, manifest: Manifest) -> list[str]:
        return [key for key in manifest.rates if not self._rates.has_seen(key)]

    def review(self) -> None:
        """Once `rates` has been read to its end: finds what it lacks, and what has come back."""
        held, lost = self._rates.held_keys(), set()
        for number, manifest in self.manifests.items():
            lost.update(unseen := self._unseen_rates(manifest))
            manifest.rates = sorted(held.union(unseen))
            manifest.quotes_lost_after = {
                topic: at
                for topic, at in manifest.quotes_lost_after.items()
                if any(self._has_old_quote(i, topic, at) for i in self._issuers.issuers_on(number))
            }
        if new := lost - self.lost_rates:
            log.error("The topic `rates` has lost %s: publish them again", ", ".join(sorted(new)))
            self._counts["rates"].inc()
        if lost != self.lost_rates:
            self.lost_rates = lost
            for name in self._issuers.repricer.issuers:
                self._issuers.repricer.swept.setdefault(name)

    def note_unsavable(self, names: set[str]) -> set[int]:
        """These issuers' state is too large for its topic. Returns their partitions."""
        for name in (names ^ self._unsavable) & self._issuers.repricer.issuers.keys():
            self._issuers.repricer.swept.setdefault(name)
        for name in names - self._unsavable:
            log.error("The state of %r is over max.message.bytes of its topic: raise that", name)
        self._unsavable = set(names)
        return set(map(self._issuers.partition_of, names))

    def doubts(self, issuer: IssuerPricer) -> tuple[str, ...]:
        """The sentences for its `problems`."""
        manifest = self.manifests[self._issuers.partition_of(issuer.inputs.name)]
        if not (manifest.loss or manifest.quotes_lost_after or self.lost_rates or self._unsavable):
            return ()
        doubts = [f"Positions may be missing: {manifest.loss}."] if manifest.loss else []
        if issuer.name in self._unsavable:
            name = self._settings.topic(Topic.STATE)
            doubts.append(f"Its state is not saved, since it is over max.message.bytes of {name}.")
        for topic, at in manifest.quotes_lost_after.items():
            if self._has_old_quote(issuer, topic, at):
                what = _QUOTES[Topic(topic)][1]
                doubts.append(f"Kafka lost {what} quotes, so some here may not be the latest.")
        currency = issuer.inputs.terms.currency
        if lost := sorted(key for key in self.lost_rates if key.startswith(currency)):
            doubts.append(f"Kafka lost these rates, which are left out: {', '.join(lost)}.")
        return tuple(doubts)

    def snapshot(self, positions: Offsets) -> dict[int, Manifest]:
        """The manifests as of these positions, for the checkpoint that makes them durable."""
        self.review()
        reference = self._settings.topic(Topic.REFERENCE)
        for number, manifest in self.manifests.items():
            manifest.reference_offset = positions[TopicPartition(reference, number)]
        return deepcopy(self.manifests)
