"""The issuers that a worker owns, which outlast a rebalance where their partitions stay."""

import asyncio
from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from time import time, time_ns

from pricing.sectors import SectorCurves
from schemas.limits import MAX_ISSUERS
from schemas.outputs import Alert
from streams.kafka.producer import partition_of
from streams.repricer.issuer import IssuerPricer
from streams.repricer.rates import LatestRates
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.worker.state import Notes
from streams.worker.state_topic import StoredPartition, read_saved


class OwnedIssuers:
    def __init__(self, settings: Settings, rates: LatestRates, partition_count: int) -> None:
        self._settings, self.partition_count = settings, partition_count
        self.repricer = Repricer(settings, rates, reorders=True)
        self.partitions: set[int] = set()
        self.notes: defaultdict[str, Notes] = defaultdict(Notes)
        self.unsaved: set[str] = set()
        self.alerting: set[str] = set()  # those with alerts in their outboxes
        self.stored: defaultdict[int, set[str]] = defaultdict(set)  # those with a state record
        # A removed issuer is kept for a while, so that a repeated quote cannot bring it back.
        self._removed_at: dict[str, float] = {}
        # How far into `reference` each restored issuer had come, which may be past the commit.
        self.restored_up_to: dict[str, tuple[int, int]] = {}
        # For the books stage: each issuer's newest `risk` that it has not seen. None: no position.
        self.risks: dict[str, bytes | None] = {}
        # Those whose `prices` are newer than their detailed outputs, and since when.
        self.undetailed: OrderedDict[str, float] = OrderedDict()
        self.is_serving = asyncio.Event()  # the inputs have been caught up with, and are priced
        # The newest of each currency, to be adopted between sweeps. None: not read yet.
        self.sectors: dict[str, SectorCurves] | None = None
        self.may_have_written_late = False  # after the partitions had moved to another worker
        self.rewrites = 0  # the calls of `write_again`
        self.epoch = 0

    def partition_of(self, name: str) -> int:
        return partition_of(name.encode(), self.partition_count)

    def issuers_on(self, partition: int) -> Iterator[IssuerPricer]:
        issuers = self.repricer.issuers
        return (issuers[name] for name in issuers if self.partition_of(name) == partition)

    def keep_only(self, partitions: set[int]) -> None:
        self.partitions &= partitions
        for name in list(self.repricer.issuers):
            if self.partition_of(name) not in self.partitions:
                self._forget(name)

    def _forget(self, name: str) -> None:
        self.repricer.forget(name)
        for by_name in (self.notes, self._removed_at, self.restored_up_to, self.risks):
            by_name.pop(name, None)
        self.undetailed.pop(name, None)
        self.unsaved.discard(name)
        self.alerting.discard(name)
        self.stored[self.partition_of(name)].discard(name)

    async def restore(self, stored: dict[int, StoredPartition]) -> None:
        """Their outputs are all published again, since the last owner may have died midway."""
        for number, partition in stored.items():
            self.epoch = max(self.epoch, partition.epoch)
            while partition.records:
                _, record = partition.records.popitem()
                saved = read_saved(record, self.partition_count, self.repricer.rules)
                name = saved.resume_in(self.repricer).name
                self.notes[name], self.epoch = saved.notes, max(self.epoch, saved.epoch)
                self.repricer.swept[name] = None
                self.note_stored(name, number, record.timestamp / 1000)
                if saved.notes.outbox:
                    self.alerting.add(name)
                await asyncio.sleep(0)
        self._removed_at = dict(sorted(self._removed_at.items(), key=lambda each: each[1]))
        self.restored_up_to = {name: n.reference for name, n in self.notes.items() if n.reference}
        self.epoch = max(self.epoch + 1, time_ns() // 1_000_000)
        self.partitions |= stored.keys()

    def note_judged(self, issuer: IssuerPricer, alerts: list[Alert]) -> None:
        if alerts:
            self.notes[issuer.name].outbox += alerts
            self.alerting.add(issuer.name)
        if alerts or issuer.tracker.unsaved:
            self.unsaved.add(issuer.name)
            issuer.tracker.unsaved = False

    def note_stored(self, name: str, partition: int, at: float) -> None:
        self.stored[partition].add(name)
        if not self.repricer.issuers[name].inputs.exists:
            self._removed_at.setdefault(name, at)
        elif self._removed_at:
            self._removed_at.pop(name, None)

    def forget_removed(self) -> list[str]:
        """Those that were removed long enough ago, and whose last outputs have all been made."""
        before = time() - self._settings.forget_removed_after_seconds
        repricer, gone = self.repricer, list[str]()
        for name, removed_at in self._removed_at.items():
            if removed_at > before and len(self._removed_at) - len(gone) <= MAX_ISSUERS:
                break
            is_marked = name in self.unsaved or name in repricer.ticked or name in repricer.swept
            is_marked |= name in self.undetailed
            issuer = repricer.issuers[name]
            has_alerts = name in self.alerting or issuer.tracker.open_count
            if not (is_marked or has_alerts or issuer.inputs.exists or name in self.risks):
                gone.append(name)
        for name in gone:
            self._forget(name)
        return gone

    def write_again(self, *partitions: int) -> None:
        """Everything on the partitions, since what the broker has of them may be old or gone."""
        self.rewrites += 1
        for name, issuer in self.repricer.issuers.items():
            if self.partition_of(name) in partitions:
                issuer.forget_published()
                self.repricer.swept.setdefault(name)
                self.unsaved.add(name)
