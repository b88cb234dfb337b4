"""The issuers that a worker owns, which outlast a rebalance where their partitions stay."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator
from time import time, time_ns

from schemas.limits import MAX_ISSUERS
from streams.kafka.publisher import partition_of
from streams.repricer.issuer import IssuerPricer
from streams.repricer.rates import LatestRates
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.worker.state import Notes
from streams.worker.store import StoredPartition, read_saved


class Holdings:
    def __init__(self, settings: Settings, rates: LatestRates, partition_count: int) -> None:
        self._settings, self.partition_count = settings, partition_count
        self.repricer = Repricer(settings, rates, reorders=True)
        self.partitions: set[int] = set()
        self.notes: defaultdict[str, Notes] = defaultdict(Notes)
        self.unsaved: set[str] = set()
        self.alerting: set[str] = set()  # those with alerts in their outboxes
        self.has_new_alerts = asyncio.Event()
        self.stored: defaultdict[int, set[str]] = defaultdict(set)  # those with a state record
        # A removed issuer is kept for a while, so that a repeated quote cannot bring it back.
        self._removed_at: dict[str, float] = {}
        # How far into `reference` each restored issuer had come, which may be past the commit.
        self.restored_up_to: dict[str, tuple[int, int]] = {}
        # Those being priced on a thread, each with whether it was marked again, and when it ticked.
        self.busy: dict[str, tuple[bool, float | None]] = {}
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
        for by_name in (self.notes, self._removed_at, self.restored_up_to):
            by_name.pop(name, None)
        self.unsaved.discard(name)
        self.alerting.discard(name)
        self.stored[self.partition_of(name)].discard(name)

    async def restore(
        self, stored: dict[int, StoredPartition], progressed: Callable[[], object]
    ) -> None:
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
                    self.note_alerts(name)
                progressed()
                await asyncio.sleep(0)
        self._removed_at = dict(sorted(self._removed_at.items(), key=lambda each: each[1]))
        self.restored_up_to = {name: n.reference for name, n in self.notes.items() if n.reference}
        self.epoch = max(self.epoch + 1, time_ns() // 1_000_000)

    def note_alerts(self, name: str) -> None:
        self.unsaved.add(name)
        self.alerting.add(name)
        self.has_new_alerts.set()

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
            issuer = repricer.issuers[name]
            has_alerts = name in self.alerting or issuer.tracker.open_count
            if not (is_marked or has_alerts or issuer.inputs.exists):
                gone.append(name)
        for name in gone:
            self._forget(name)
        return gone

    def write_again(self, partition: int) -> None:
        """Everything on the partition, since what the broker has of it may be old or gone."""
        for issuer in self.issuers_on(partition):
            issuer.forget_published()
            self.repricer.swept.setdefault(issuer.inputs.name)
            self.unsaved.add(issuer.inputs.name)
