"""The issuers that a worker owns, which outlast a rebalance where their partitions stay."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from time import time_ns

from streams.kafka.publisher import partition_of
from streams.repricer.rates import LatestRates
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.worker.state import Notes
from streams.worker.store import latest_records, read_saved


class Holdings:
    def __init__(self, settings: Settings, rates: LatestRates, partition_count: int) -> None:
        self._settings, self.partition_count = settings, partition_count
        self.repricer = Repricer(settings, rates)
        self.partitions: set[int] = set()
        self.notes: defaultdict[str, Notes] = defaultdict(Notes)
        self.unsaved: set[str] = set()
        # How far into `reference` each restored issuer had come, which may be past the commit.
        self.restored_up_to: dict[str, tuple[int, int]] = {}
        self.epoch = 0

    def partition_of(self, name: str) -> int:
        return partition_of(name.encode(), self.partition_count)

    def keep_only(self, partitions: set[int]) -> None:
        self.partitions &= partitions
        for name in list(self.repricer.issuers):
            if self.partition_of(name) not in self.partitions:
                self.repricer.forget(name)
                self.notes.pop(name, None)
                self.unsaved.discard(name)

    async def restore(self, partitions: set[int], progressed: Callable[[], object]) -> None:
        """Their outputs are all published again, since the last owner may have died midway."""
        missing = partitions - self.partitions
        records = await latest_records(self._settings, missing, progressed) if missing else []
        while records:
            saved = read_saved(records.pop(), self.partition_count)
            name = saved.inputs.name
            self.repricer.add(saved.inputs).tracker.resume(
                saved.watched, saved.usuals, saved.breaches
            )
            self.notes[name], self.epoch = saved.notes, max(self.epoch, saved.epoch)
            self.repricer.swept[name] = None
            if saved.notes.outbox:
                self.unsaved.add(name)
            progressed()
            await asyncio.sleep(0)
        self.partitions = set(partitions)
        self.restored_up_to = {name: n.reference for name, n in self.notes.items() if n.reference}
        self.epoch = max(self.epoch + 1, time_ns() // 1_000_000)

    def write_again(self, partition: int) -> None:
        """Everything on the partition: a former owner may have written over it."""
        for name, issuer in self.repricer.issuers.items():
            if self.partition_of(name) == partition:
                issuer.forget_published()
                self.repricer.swept.setdefault(name)
                self.unsaved.add(name)
