"""The worker's Prometheus metrics. No label names an issuer or a bond."""

import collections
import math
from datetime import UTC, datetime
from time import monotonic
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)

from schemas.decoding import MESSAGE_TYPES, RefusalCode
from schemas.outputs import Status
from schemas.topics import OUTPUT_TOPICS, Topic
from streams.repricer.repricer import Repricer

_FROM_100_MICROSECONDS = [step * 10.0**power for power in range(-4, 2) for step in (1, 2.5, 5)]
_SECONDS = [float(f"{bound:g}") for bound in _FROM_100_MICROSECONDS]


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.ticks = self._by("ticks", "Input messages taken in.", "type", *MESSAGE_TYPES)
        self.rejected = self._by("rejected", "Inputs rejected.", "reason", *get_args(RefusalCode))
        self.forwarded = self._counter("forwarded", "Messages sent on to their own partition.")
        self.reprices = self._by("reprices", "Issuers repriced.", "cause", "tick", "sweep")
        self.conflated = self._counter("conflated_ticks", "Ticks that shared a reprice.")
        topics = (*OUTPUT_TOPICS.values(), Topic.STATE)
        self._bytes = self._by("published_bytes", "Before compression.", "topic", *topics)
        self.sent_bytes: collections.Counter[str] = collections.Counter()  # the producer adds to it
        self.alerts = self._by("alerts", "Alerts published.", "state", "opened", "cleared")
        outcomes = ("delivered", "failed")
        self.webhooks = self._by("webhook_deliveries", "Alerts by outcome.", "outcome", *outcomes)
        kinds = ("state", "reference", "quotes", "rates", "outputs")
        self.losses = self._by("losses", "Times that Kafka had lost records.", "kind", *kinds)
        self._late = self._counter("late_ticks", "Quotes that came after their time was judged.")
        self._suspects = self._by(
            "suspect_ticks", "Ticks held back.", "kind", "bond", "cds", "rate"
        )
        self._counted: dict[Counter, int] = {}
        self.revaluations = self._by(
            "revaluations", "Indices, books and sector fits.", "of", "index", "book", "sectors"
        )
        self.calibration = self._seconds("calibration", "To calibrate, price and encode an issuer.")
        self.latency = self._seconds("tick_to_publish", "From intake to the broker's receipt.")
        self.sweep = self._seconds("sweep", "To reprice every issuer after a rate tick.")
        self.lag = self._gauge("consumer_lag_records", "Input records not yet taken in.")
        self.issuers = self._gauge("issuers", "Issuers that this worker owns.", "status")
        self.tick_age = self._gauge("newest_tick_age_seconds", "Of the newest quote, by its ts.")
        self.rates_age = self._gauge("rates_age_seconds", "Of the newest rate.", "currency")
        self.open_alerts = self._gauge("open_alerts", "Alerts opened and not yet cleared.")
        self.partitions = self._gauge("assigned_partitions", "Partitions that this worker owns.")
        self.incomplete = self._gauge("incomplete_partitions", "Where positions may be missing.")
        self.lost_rates = self._gauge("lost_rates", "Rates that Kafka lost, and has not had again.")
        self.topic_warnings = self._gauge("topic_warnings", "Topic settings that put data at risk.")
        self.fetch_age = self._gauge("fetch_age_seconds", "Of the oldest answer for a partition.")
        self.books_running = self._gauge("books_running", "1 while indices and books are current.")
        self.books_lag = self._gauge("books_consumer_lag_records", "Not yet read by that stage.")
        self.books_age = self._gauge("books_age_seconds", "Since indices and books were revalued.")
        self.indices = self._gauge("indices", "Indices that this worker owns.", "status")
        self.books = self._gauge("books", "Books that this worker owns, by currency too.", "status")
        self.webhook_lag = self._gauge("webhook_lag_records", "Alerts that wait to be posted.")
        self.ready = self._gauge("ready", "1 while /readyz passes.")
        self.healthy = self._gauge("healthy", "1 while /healthz passes.")

    def observe_latencies(self, ticked_at: list[float], _: object) -> None:
        now = monotonic()
        for at in ticked_at:
            self.latency.observe(now - at)

    def clear_stage_gauges(self) -> None:
        """Between assignments there is no stage to set them."""
        for gauge in (
            *(self.partitions, self.lag, self.fetch_age, self.webhook_lag),
            *(self.books_running, self.books_lag, self.books_age),
            *map(self.indices.labels, ("ok", "degraded", "waiting")),
            *map(self.books.labels, ("ok", "degraded")),
        ):
            gauge.set(0)

    def page(self, repricer: Repricer) -> bytes:
        """What can be read off the issuers is, at each scrape, so that ticks pay nothing for it."""
        issuers, now = repricer.issuers.values(), datetime.now(UTC)
        statuses = [issuer.status for issuer in issuers]
        for status in get_args(Status):
            self.issuers.labels(status).set(statuses.count(status))
        self.open_alerts.set(sum(issuer.tracker.open_count for issuer in issuers))
        newest = max(filter(None, (issuer.inputs.newest for issuer in issuers)), default=None)
        self.tick_age.set((now - newest).total_seconds() if newest else math.nan)
        counts = repricer.counts + repricer.rates.counts + self.sent_bytes
        suspects = {f"suspect_{kind}": counter for kind, counter in self._suspects.items()}
        for name, counter in (suspects | self._bytes | {"late": self._late}).items():
            counter.inc(counts[name] - self._counted.get(counter, 0))
            self._counted[counter] = counts[name]
        self.rates_age.clear()
        for currency in repricer.rates.currencies:
            if as_of := repricer.rates.of(currency).as_of:
                self.rates_age.labels(currency).set((now - as_of).total_seconds())
        return generate_latest(self.registry)

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"hazardline_{name}", text, labels, registry=self.registry)

    def _by(self, name: str, text: str, label: str, *values: str) -> dict[str, Counter]:
        """Every series exists from the start, so that its first increase shows."""
        counter = self._counter(name, text, label)
        return {value: counter.labels(value) for value in values}

    def _gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"hazardline_{name}", text, labels, registry=self.registry)

    def _seconds(self, name: str, text: str) -> Histogram:
        full_name = f"hazardline_{name}_seconds"
        return Histogram(full_name, text, buckets=_SECONDS, registry=self.registry)
