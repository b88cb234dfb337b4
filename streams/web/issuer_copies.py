"""Copies of the workers' issuers, with the rates and sector curves, for what needs the pricer."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from aiokafka import ConsumerRecord, TopicPartition

from pricing.incremental import kernels_are_compiled
from pricing.sectors import SectorCurves
from schemas.topics import Topic
from streams.repricer.repricer import Repricer
from streams.repricer.timeline import Timeline
from streams.settings import Settings
from streams.warm_up import warm_up
from streams.web.market.store import Store
from streams.web.recent_quotes import QuoteRecord, catch_up
from streams.worker.rates_log import RatesLog
from streams.worker.sectors import read_curves
from streams.worker.state_topic import read_saved, supersedes

log = logging.getLogger(__name__)

T = TypeVar("T")
# Pricing keeps off the event loop. With one thread, no rate changes in the middle of an answer.
_PRICING = ThreadPoolExecutor(1, "pricing")


def load_kernels() -> None:
    """In the background. Compiling would hold up an exit, and is left to the first question."""
    if kernels_are_compiled():
        _PRICING.submit(warm_up)


class IssuerCopies(Store):
    """A record of `state` is read only when its issuer is asked about."""

    topics = (Topic.STATE, Topic.RATES, Topic.SECTOR_CURVES)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._settings, self._rates = settings, RatesLog(settings, on_loss=lambda: None)
        self._saved: dict[bytes | None, ConsumerRecord] = {}
        self._sectors: dict[str, SectorCurves] = {}

    def take(self, records: Iterable[ConsumerRecord], *, is_backlog: bool = False) -> None:
        rates = []
        for record in records:
            held = self._saved.get(record.key)
            if self._topics[record.topic] is Topic.RATES:
                rates.append(record)
            elif self._topics[record.topic] is Topic.SECTOR_CURVES:
                currency, curves = read_curves(record)
                others = {key: each for key, each in self._sectors.items() if key != currency}
                self._sectors = others | ({currency: curves} if curves else {})
            elif record.value is not None:
                if supersedes(record.value, held):
                    self._saved[record.key] = record
            # When partitions are added, a record leaves a tombstone on the one that it came from.
            elif held and held.partition == record.partition:
                del self._saved[record.key]
        if rates:
            _PRICING.submit(self._apply_rates, rates)

    def _apply_rates(self, records: list[ConsumerRecord]) -> None:
        for record in records:
            last = self._rates.last_read.get(TopicPartition(record.topic, record.partition))
            if last and record.offset <= last.offset:  # the topic was made anew
                self._rates.last_read.clear()
            try:
                # Where offsets are missing, the rates that `state` has for old quotes stand.
                self._rates.apply(record, last_compacted=record.offset)
            except Exception:
                log.exception("Failed to take the rate at offset %d", record.offset)

    def saved(self, name: str) -> ConsumerRecord | None:
        return self._saved.get(name.encode())

    async def ask(
        self, saved: ConsumerRecord, quotes: list[QuoteRecord], question: Callable[[Repricer], T]
    ) -> T:
        """The question gets a repricer of its own, which has that issuer alone."""
        answer = _PRICING.submit(lambda: question(self._copy(saved, quotes)))
        return await asyncio.wrap_future(answer)

    def _copy(self, record: ConsumerRecord, quotes: list[QuoteRecord]) -> Repricer:
        """The quotes are put in order as a worker does it, and what the copy takes comes last."""
        sorting = Repricer(self._settings, self._rates.latest, reorders=True, judges=False)
        saved = read_saved(record, rules=sorting.rules)
        catch_up(sorting, saved.resume_in(sorting).name, quotes)
        timeline = Timeline(saved.timeline.current())
        timeline.early = saved.timeline.early
        copy = Repricer(self._settings, self._rates.latest, judges=False)
        copy.sectors |= self._sectors
        replace(saved, timeline=timeline).resume_in(copy)
        return copy
