"""The sectors stage: one worker fits the whole market, and every worker marks with the result.

    each worker's issuers ─▶ sector-quotes ─▶ its one owner ─▶ sector-curves ─▶ each worker

It has no state, since both topics are compacted and are read from their starts.
"""

import asyncio
import logging
from time import monotonic

import numpy as np
from aiokafka import ConsumerRecord

from pricing.sectors import IssuerQuotes, SectorCurves
from schemas.topics import Topic
from streams.kafka.consumer import Batch
from streams.repricer.sectors.market import (
    Fitted,
    SectorMarket,
    Summary,
    decode_curves,
    fit_currency,
)
from streams.worker.jobs import WAIT_SECONDS, Job, Steps
from streams.worker.stage import UNREADY_SECONDS, Commits, Stage

log = logging.getLogger(__name__)

_SLICE_SECONDS = 0.002
_IDLE_SECONDS = 0.1
_REST_PER_WORK = 12  # while issuers wait to be priced, as in the books stage
_REST_PER_FIT = 10  # so that a very large market is fitted less often
# New curves reprice most issuers. So while quotes keep coming, a small change waits this long.
_SMALL_CHANGE, _SMALL_CHANGE_SECONDS = 0.01, 60.0
_UNREADABLE = (ValueError, KeyError, TypeError)


def read_curves(record: ConsumerRecord) -> tuple[str, SectorCurves | None]:
    """A record of `sector-curves`, as its currency and its curves."""
    currency = (record.key or b"").decode(errors="replace")
    try:
        return currency, decode_curves(record.value) if record.value else None
    except _UNREADABLE:
        log.warning("Ignoring sector curves that this release did not write")
        return currency, None


def _is_large_change(old: SectorCurves, new: SectorCurves) -> bool:
    """Whether a rating's or a sector's level has moved by that share of its spread."""
    sectors = [
        new.sectors.get(k, 0.0) - old.sectors.get(k, 0.0) for k in {*old.sectors, *new.sectors}
    ]
    changes = np.add.outer(np.subtract(new.ratings, old.ratings), [0.0, *sectors])
    return bool(np.abs(changes).max() >= _SMALL_CHANGE)


def _fit_all(markets: dict[str, list[IssuerQuotes]]) -> dict[str, Fitted | None]:
    fitted: dict[str, Fitted | None] = {}
    for currency, issuers in markets.items():
        try:
            fitted[currency] = fit_currency(currency, issuers)
        except Exception:  # no curves are safer than old ones, and the issuers' own marks go on
            log.exception("Fitting the %s sector curves failed", currency)
            fitted[currency] = None
    return fitted


class SectorsStage(Stage):
    name = "sectors"
    topics = (Topic.SECTOR_QUOTES,)

    async def on_assign(self, commits: Commits) -> None:
        self._issuers, self._repricer = self.context.issuers, self.context.issuers.repricer
        self._issuers.sectors, self._is_fitter = None, 0 in self.numbers(Topic.SECTOR_QUOTES)
        self._market, self._rewrites = SectorMarket(), self._issuers.rewrites
        self._summaries = Job(self._summarize, self.settings.sector_interval_seconds / 2)
        self._received: dict[str, SectorCurves] = {}
        self._published: dict[str, bytes | None] = {}
        self._unpublished: dict[str, Fitted | None] = {}
        self._fitting: asyncio.Future[dict[str, Fitted | None]] | None = None
        self._fit_after = self._fit_started = self._published_at = self._quoted_at = 0.0
        self._rest_seconds = 0.0
        await self.consumer.follow([Topic.SECTOR_CURVES, *self.topics * self._is_fitter])
        await self.consumer.mark_ends()

    async def poll(self) -> Batch:
        await asyncio.sleep(self._rest_seconds)
        await self.producer.wait_for_room()
        return await self.consumer.poll(0, max_records=100)

    async def on_batch(self, batch: Batch) -> None:
        started, curves = monotonic(), self.settings.topic(Topic.SECTOR_CURVES)
        for record in batch.records:
            (self._read_curves if record.topic == curves else self._read_summary)(record)
        unread = {partition.topic for partition in self.consumer.unread()}
        if curves not in unread:
            self._issuers.sectors = self._received
        has_work = bool(batch.records)
        if self._issuers.is_serving.is_set():
            has_work |= self._summaries.run_for(_SLICE_SECONDS)
            if self._is_fitter and not unread:
                self._fit(started)
                self._publish(started)
        is_busy = self._repricer.ticked or self._repricer.swept
        rest = (monotonic() - started) * (_REST_PER_WORK if is_busy else 1)
        self._rest_seconds = rest if has_work else WAIT_SECONDS if unread else _IDLE_SECONDS

    def _read_curves(self, record: ConsumerRecord) -> None:
        currency, curves = read_curves(record)
        self._published[currency] = record.value
        if curves:
            self._received[currency] = curves
        else:
            self._received.pop(currency, None)
        if record.value and self._issuers.sectors is None:  # whose issuers may all have gone
            self._market.changed.add(currency)

    def _read_summary(self, record: ConsumerRecord) -> None:
        issuer, self._quoted_at = (record.key or b"").decode(errors="replace"), monotonic()
        try:
            self._market.put(issuer, Summary.decode(record.value) if record.value else None)
        except _UNREADABLE:
            log.warning("Ignoring a record of %s that this release did not write", record.topic)

    def _summarize(self) -> Steps:
        repricer = self._repricer
        for name in list(repricer.unsummarized):
            if name in repricer.unsummarized:
                del repricer.unsummarized[name]
                if (record := repricer.issuers[name].summarize(repricer.rates)) is not None:
                    self.producer.send(Topic.SECTOR_QUOTES, name.encode(), record or None, 0)
                yield True

    def _fit(self, now: float) -> None:
        """On a thread, since a fit takes as long as hundreds of ticks."""
        if self._fitting and self._fitting.done():
            self._unpublished |= self._fitting.result()
            self._fitting, seconds = None, now - self._fit_started
            self._fit_after = max(self._fit_after, now + _REST_PER_FIT * (seconds - _IDLE_SECONDS))
            self.metrics.revaluations["sectors"].inc()
        if self._rewrites != self._issuers.rewrites:  # the topic may have lost the curves
            self._market.changed |= self._published.keys()
            self._rewrites, self._published = self._issuers.rewrites, {}
        if self._market.changed and not self._fitting and now >= self._fit_after:
            self._fit_started, self._fit_after = now, now + self.settings.sector_interval_seconds
            markets = self._market.pop_changed()
            self._fitting = asyncio.get_running_loop().run_in_executor(None, _fit_all, markets)

    def _publish(self, now: float) -> None:
        is_at_rest = now - self._quoted_at >= self.settings.sector_interval_seconds
        is_due = is_at_rest or now - self._published_at >= _SMALL_CHANGE_SECONDS
        for currency, fitted in list(self._unpublished.items()):
            old = self._received.get(currency)
            if is_due or not (old and fitted) or _is_large_change(old, fitted.curves):
                del self._unpublished[currency]
                if (record := fitted.record if fitted else None) != self._published.get(currency):
                    self.producer.send(Topic.SECTOR_CURVES, currency.encode(), record)
                    self._published[currency], self._published_at = record, now

    async def on_revoke(self) -> None:
        """The next owner of each issuer sends its summary again."""

    def problem(self) -> str | None:
        return self.consumer.problem(UNREADY_SECONDS)

    def update_metrics(self) -> None:
        """Fits are counted as they end."""
