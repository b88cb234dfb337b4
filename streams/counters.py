"""The Prometheus counters that both stages of a worker add to."""

from collections.abc import Mapping
from typing import Protocol

from prometheus_client import CollectorRegistry, Counter


class WorkerCounters(Protocol):
    @property
    def registry(self) -> CollectorRegistry: ...
    @property
    def ticks(self) -> Mapping[str, Counter]: ...
    @property
    def rejected(self) -> Mapping[str, Counter]: ...
    @property
    def forwarded(self) -> Counter: ...
    @property
    def published_bytes(self) -> Mapping[str, Counter]: ...
    @property
    def alerts(self) -> Mapping[str, Counter]: ...
