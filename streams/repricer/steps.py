"""Which issuers have a closed step of event time to judge, the oldest first."""

import heapq
import math
from collections.abc import Container

from schemas.outputs import Alert
from streams.repricer.issuer import IssuerPricer
from streams.repricer.rates import LatestRates
from streams.repricer.timeline import STEP_SECONDS, Settling


class Steps:
    """In order of time across issuers, so that they share each moment's discount curve."""

    def __init__(self, rates: LatestRates) -> None:
        self._rates = rates
        self._open: dict[str, IssuerPricer] = {}  # those for which a rate could close a step
        self._taken_at: dict[str, float] = {}  # of each one's oldest unsettled message
        self._heap: list[tuple[float, str]] = []
        self._in_heap: set[str] = set()
        self._seen: object = None
        self._needed_from = math.inf

    def __bool__(self) -> bool:
        return bool(self._heap)

    def note(self, issuer: IssuerPricer, taken_at: float) -> None:
        self._open[issuer.name] = issuer
        self._taken_at.setdefault(issuer.name, taken_at)

    def forget(self, name: str) -> None:
        self._open.pop(name, None)
        self._taken_at.pop(name, None)

    @property
    def queued(self) -> int:
        return sum(len(issuer.timeline.queue) for issuer in self._open.values())

    @property
    def oldest_needed(self) -> float:
        """Rates before this time belong to no step that is still to be judged."""
        heads = [end - STEP_SECONDS for end, _ in self._heap[:1]]
        queues = [each.timeline.queue for each in self._open.values()]
        times = (entry.time for queue in queues for entry in queue if entry.message.ts)
        return min((*heads, *times, self._needed_from))

    def settle(self, settling: Settling) -> None:
        rates_times = self._rates.settle(*settling)
        seen = settling.up_to, [time // STEP_SECONDS for time in rates_times.values()]
        due = [name for name, at in self._taken_at.items() if at <= settling.taken_by]
        if seen != self._seen:
            self._seen, due = seen, list(self._open)
        is_current = settling.taken_by > settling.up_to == -math.inf
        self._needed_from = math.inf if is_current else settling.up_to
        for name in due:
            issuer = self._open[name]
            timeline = issuer.timeline
            timeline.settle(settling, rates_times.get(timeline.settled.terms.currency, -math.inf))
            self._taken_at[name] = timeline.oldest_taken_at
            if self._taken_at[name] == math.inf:
                del self._taken_at[name]
            if name not in self._in_heap:
                self._queue(issuer)

    def _queue(self, issuer: IssuerPricer) -> None:
        if step := issuer.next_step(self._rates):
            heapq.heappush(self._heap, (step.end, issuer.name))
            self._in_heap.add(issuer.name)
        elif not issuer.timeline.has_open_step(issuer.tracker.is_breached):
            self.forget(issuer.name)

    def judge_next(self, skip: Container[str]) -> tuple[IssuerPricer, list[Alert]] | None:
        skipped, found = [], None
        while self._heap and not found:
            end, name = heapq.heappop(self._heap)
            if name in skip:
                skipped.append((end, name))
                continue
            self._in_heap.discard(name)
            if issuer := self._open.get(name):
                step = issuer.next_step(self._rates)
                found = issuer, issuer.judge(step, self._rates) if step else []
                self._queue(issuer)
        for entry in skipped:
            heapq.heappush(self._heap, entry)
        return found
