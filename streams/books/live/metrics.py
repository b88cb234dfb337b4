"""The second stage's Prometheus metrics. No label names an index or a book."""

from collections.abc import Callable, Iterable

from prometheus_client import Counter, Gauge

from streams.counters import WorkerCounters


class StageMetrics:
    """The gauges are read off the stage at each scrape, through the functions that it sets."""

    def __init__(self, shared: WorkerCounters) -> None:
        self.shared = shared
        self.running = self._gauge("books_running", "1 while indices and books are kept current.")
        lag = self._gauge(
            "books_consumer_lag_records", "Records that the second stage has to read."
        )
        lag.set_function(lambda: self.lag())
        indices = self._gauge("indices", "Indices that this worker owns.", "status")
        books = self._gauge("books", "Books that this worker owns, by currency too.", "status")
        for status in ("ok", "degraded", "waiting"):
            indices.labels(status).set_function(_counter(lambda: self.index_statuses(), status))
        for status in ("ok", "degraded"):
            books.labels(status).set_function(_counter(lambda: self.book_statuses(), status))
        revaluations = Counter(
            "hazardline_revaluations",
            "Indices and books revalued.",
            ["of"],
            registry=shared.registry,
        )
        self.index_revaluations, self.book_revaluations = map(
            revaluations.labels, ("index", "book")
        )
        self.reset()

    def reset(self) -> None:
        self.running.set(0)
        self.lag: Callable[[], int] = int
        self.index_statuses: Callable[[], Iterable[str]] = tuple
        self.book_statuses: Callable[[], Iterable[str]] = tuple

    def _gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"hazardline_{name}", text, labels, registry=self.shared.registry)


def _counter(statuses: Callable[[], Iterable[str]], wanted: str) -> Callable[[], float]:
    return lambda: sum(status == wanted for status in statuses())
