"""Which issuers have a closed step of event time to judge, the oldest first."""

import heapq
import math

from schemas.outputs import Alert
from streams.repricer.issuer import IssuerPricer
from streams.repricer.rates import LatestRates
from streams.repricer.timeline import STEP_SECONDS, Settling

# An issuer's steps in such a span are judged in a row, while its arrays are in the CPU's cache.
_SPAN_SECONDS = 8 * STEP_SECONDS


class Steps:
    """A span of time for all issuers before the next, so that they share its discount curves."""

    def __init__(self, rates: LatestRates) -> None:
        self._rates = rates
        self._open: dict[str, IssuerPricer] = {}  # those for which a rate could close a step
        self._taken_at: dict[str, float] = {}  # of each one's oldest unsettled message
        self._due: dict[str, None] = {}  # those that have not heard of the last settling yet
        self._settling, self._rates_times = Settling(), dict[str, float]()
        self._heap: list[tuple[float, str]] = []  # by the start of the next step's span
        self._in_heap: set[str] = set()
        self._seen: object = None
        self._needed_from = math.inf

    def __bool__(self) -> bool:
        return bool(self._heap or self._due)

    def note(self, issuer: IssuerPricer, taken_at: float) -> None:
        self._open[issuer.name] = issuer
        self._taken_at.setdefault(issuer.name, taken_at)

    def forget(self, name: str) -> None:
        self._open.pop(name, None)
        self._taken_at.pop(name, None)
        self._due.pop(name, None)

    @property
    def queued(self) -> int:
        return sum(len(issuer.timeline.queue) for issuer in self._open.values())

    @property
    def oldest_needed(self) -> float:
        """Rates before this time belong to no step that is still to be judged."""
        heads = [start - STEP_SECONDS for start, _ in self._heap[:1]]
        queues = [each.timeline.queue for each in self._open.values()]
        times = (entry.time for queue in queues for entry in queue if entry.message.ts)
        return min((*heads, *times, self._needed_from))

    def settle(self, settling: Settling) -> None:
        """Each issuer hears of it on `tell_all`, or else in its turn before the next is judged."""
        self._settling, self._rates_times = settling, self._rates.settle(*settling)
        seen = settling.up_to, [time // STEP_SECONDS for time in self._rates_times.values()]
        if seen != self._seen:
            self._seen, self._due = seen, dict.fromkeys(self._open)
        else:
            self._due |= {n: None for n, at in self._taken_at.items() if at <= settling.taken_by}
        is_current = settling.taken_by > settling.up_to == -math.inf
        self._needed_from = math.inf if is_current else settling.up_to

    def tell_all(self) -> None:
        while self._due:
            self._tell_next()

    def _tell_next(self) -> IssuerPricer:
        name, _ = self._due.popitem()
        issuer = self._open[name]
        timeline = issuer.timeline
        currency = timeline.settled.terms.currency
        timeline.settle(self._settling, self._rates_times.get(currency, -math.inf))
        self._taken_at[name] = timeline.oldest_taken_at
        if self._taken_at[name] == math.inf:
            del self._taken_at[name]
        if name not in self._in_heap:
            self._queue(issuer)
        return issuer

    def _queue(self, issuer: IssuerPricer) -> None:
        if step := issuer.next_step(self._rates):
            into_span = step.end % _SPAN_SECONDS if math.isfinite(step.end) else 0.0
            heapq.heappush(self._heap, (step.end - into_span, issuer.name))
            self._in_heap.add(issuer.name)
        elif not issuer.timeline.has_open_step(issuer.tracker.is_breached):
            self.forget(issuer.name)

    def judge_next(self) -> tuple[IssuerPricer, list[Alert]] | None:
        if self._due:
            return self._tell_next(), []
        while self._heap:
            _, name = heapq.heappop(self._heap)
            self._in_heap.discard(name)
            if issuer := self._open.get(name):
                step = issuer.next_step(self._rates)
                alerts = issuer.judge(step, self._rates) if step else []
                self._queue(issuer)
                return issuer, alerts
        return None
