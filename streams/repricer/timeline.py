"""One issuer's messages in event time.

Values use every message as soon as it is taken. Alerts must not depend on how the topics happened
to interleave, so they are judged behind: on fixed steps of event time, from messages that have
been sorted and can no longer be overtaken.
"""

import math
from collections.abc import Iterable
from operator import attrgetter, itemgetter
from typing import NamedTuple

from schemas.decoding import Refusal
from schemas.inputs import CreditEvent, Quote, Reference, Remove
from streams.repricer.early_ticks import EarlyQuote
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.marks.rate_history import RateHistory

STEP_SECONDS = 5.0
# On a backlog nobody looks at the live history, so past this it is left to be made when needed.
_MOST_UNSEEN = 16


class Queued(NamedTuple):
    time: float
    taken_at: float
    sent: int | None
    message: Quote | Reference


class Step(NamedTuple):
    """The inputs and rates before `end` are judged at `time`, their newest tick."""

    end: float
    time: float
    is_withdrawal: bool = False  # bonds may have gone, and nothing else is looked at


class Settling(NamedTuple):
    """Nothing can overtake what was taken by one clock, or what is dated up to the other."""

    taken_by: float = -math.inf
    up_to: float = -math.inf


class Timeline:
    """`settled` and then `queue` give `current()`. With an empty queue, the two are one object."""

    def __init__(self, inputs: IssuerInputs) -> None:
        self.settled = self._live = inputs
        self.queue: list[Queued] = []
        self.early: EarlyQuote | None = None
        self.judged_to = -math.inf
        self.unjudged: float | None = None  # the newest settled quote, while its step is open
        self.withdrawn: float | None = None
        self.newest = inputs.newest.timestamp() if inputs.newest else -math.inf  # that is settled
        self._horizon, self._settling = self.newest, Settling()
        self._unseen = 0  # messages since `current` was last asked for
        self._ready = 0  # how many of the queue are settled, and wait for their steps
        self._is_sorted, self._is_folded, self._last_untimed = True, True, -1

    def current(self) -> IssuerInputs:
        self._unseen = 0
        if not self._is_folded:
            self._sort()
            self._live, self._is_folded = self.settled.copy(), True
            _take_all(self._live, self.queue)
        return self._live

    @property
    def as_taken(self) -> IssuerInputs:
        """The newest definitions and quotes, without the cost of sorting their history."""
        return self._live

    def is_late(self, quote: Quote) -> bool:
        return quote.ts.timestamp() < self._horizon

    def reach(self, time: float) -> bool:
        """No tick before this time is still to come. Returns whether that may close a step."""
        before = self._horizon
        if time > before:
            self._horizon = time
        return not time // STEP_SECONDS <= before // STEP_SECONDS

    def take_in_order(self, message: Quote | Reference, sent: int | None) -> bool:
        changed = self.settled.take(message, sent)
        if changed:
            self._note(message)
        return changed

    def enqueue(self, message: Quote | Reference, sent: int | None, taken_at: float) -> bool:
        """Returns whether the values may have changed. Raises `Refusal`."""
        queue = self.queue
        if self._live is self.settled:
            self._live = self.settled.copy()
        time = message.ts.timestamp() if message.ts else -math.inf
        is_quote = isinstance(message, Quote)
        is_in_order = (
            is_quote
            and self._is_sorted
            and (not queue or (time >= queue[-1].time and (sent or 0) >= self._last_untimed))
        )
        self._unseen += 1
        if self._unseen > _MOST_UNSEEN:
            self._is_folded = False
        changed = self._live.take(message, sent, self._is_folded and is_in_order)
        # An older quote changes no latest value, but may be the market of another's time.
        if not (changed or (is_quote and not is_in_order and time >= self._horizon)):
            return False
        queue.append(Queued(time, taken_at, sent, message))
        if not is_in_order:
            self._is_sorted = self._is_folded = False
        if message.ts is None:
            self._last_untimed = max(self._last_untimed, sent or 0)
        return True

    def requeue(self, messages: Iterable[tuple[Quote | Reference, int | None]], at: float) -> None:
        """The queue as it was saved, which waits for the lateness again."""
        for message, sent in messages:
            time = message.ts.timestamp() if message.ts else -math.inf
            self.queue.append(Queued(time, at, sent, message))
            self._last_untimed = max(self._last_untimed, 0 if message.ts else sent or 0)
        self._is_sorted = self._is_folded = not self.queue
        self.current()

    def resume_after(self, time: float) -> None:
        """For inputs whose alerts have been judged up to then."""
        self.judged_to = _end_of_step(time) - STEP_SECONDS

    def _sort(self) -> None:
        """Definitions keep their order. One without `ts` follows the quotes sent before it."""
        if self._is_sorted:
            return
        self._is_sorted = True
        if all(isinstance(entry.message, Quote) for entry in self.queue):
            self.queue.sort(key=attrgetter("time"))
        else:
            self.queue = _in_order(self.queue)
        self._count_ready()

    def settle(self, settling: Settling, rates_time: float) -> None:
        """`rates_time` is that of the newest settled rate."""
        self._settling = Settling(settling.taken_by, max(settling.up_to, rates_time))
        self.reach(rates_time)
        self._sort()
        self._count_ready()

    def _count_ready(self) -> None:
        (taken_by, up_to), ready = self._settling, len(self.queue)
        for entry in reversed(self.queue):
            if entry.taken_at <= taken_by or (entry.message.ts and entry.time <= up_to):
                self.reach(entry.time)
                break
            ready -= 1
        self._ready = ready

    @property
    def oldest_taken_at(self) -> float:
        return min((entry.taken_at for entry in self.queue[self._ready :]), default=math.inf)

    def has_open_step(self, is_breached: bool) -> bool:
        """Whether a rate could close a step, or be one."""
        return bool(self.queue) or self.unjudged is not None or self._follows_rates(is_breached)

    def _follows_rates(self, is_breached: bool) -> bool:
        """Rates alone move no basis, but they pass time, and may belong to a quote's market."""
        return is_breached or self.judged_to < self.newest + self.settled.history.rules.same_time

    def next_step(self, rates: RateHistory, is_breached: bool) -> Step | None:
        """Brings `settled` up to the next closed step. It stays the next one until `judged`."""
        self._sort()
        while True:
            if self.withdrawn is not None:
                return Step(self.withdrawn, self.withdrawn, is_withdrawal=True)
            start = math.inf
            if self.unjudged is not None and self.unjudged >= self.judged_to:
                start = self.unjudged  # the rates that were passed over before it make no step
            elif self.unjudged is not None or self._follows_rates(is_breached):
                start = rates.first_from(self.judged_to)
            end = _end_of_step(start)
            if self._ready and self.queue[0].time < end:
                self._fold(min(end, _end_of_step(max(self.queue[0].time, self.judged_to))))
            elif end <= self._horizon:
                return Step(end, max(self.newest, rates.newest_before(end)))
            else:
                return None

    def judged(self, step: Step) -> None:
        if step.is_withdrawal:
            self.withdrawn = None
        else:
            self.judged_to, self.unjudged = step.end, None

    def _fold(self, end: float) -> None:
        """The ready messages before `end`, as far as the first that withdraws something."""
        queue, count = self.queue, 0
        while count < self._ready and (not count or queue[count].time < end):
            self._note(queue[count].message)
            count += 1
            if self.withdrawn is not None:
                break
        if count == len(queue) and self._is_folded:
            self.settled = self._live
        else:
            _take_all(self.settled, queue[:count])
        del queue[:count]
        self._ready -= count
        if not queue:
            self._live, self._is_folded, self._last_untimed = self.settled, True, -1

    def _note(self, message: Quote | Reference) -> None:
        time = message.ts.timestamp() if message.ts else -math.inf
        if isinstance(message, Quote):
            if self.judged_to == -math.inf:
                self.judged_to = _end_of_step(time) - STEP_SECONDS
            self.newest = self.unjudged = max(self.newest, time)
        elif isinstance(message, Remove | CreditEvent):
            self.withdrawn = max(self.newest, time)

    def anchor_adopted(self, time: float) -> None:
        self.settled.history.anchor_adopted(time)
        self.settled.touch()
        self._is_folded = self._live is self.settled


def _take_all(inputs: IssuerInputs, entries: list[Queued]) -> None:
    """What is refused in this order was accepted in the order of arrival, and is not told of."""
    for entry in entries:
        try:
            inputs.take(entry.message, entry.sent)
        except Refusal:
            continue


def _end_of_step(time: float) -> float:
    return (time // STEP_SECONDS + 1) * STEP_SECONDS if math.isfinite(time) else time


def _in_order(queue: list[Queued]) -> list[Queued]:
    as_sent, last_sent = [], 0
    for entry in queue:
        sent = entry.sent or 0
        if not isinstance(entry.message, Quote):
            sent = last_sent = max(sent, last_sent)
        as_sent.append((sent, entry))
    placed, removals, newest, defined = [], 0, -math.inf, -math.inf
    for _, entry in sorted(as_sent, key=itemgetter(0)):
        message = entry.message
        time = message.ts.timestamp() if message.ts else newest
        if not isinstance(message, Quote):
            time = defined = max(time, defined)
        placed.append(((removals, time), entry._replace(time=time)))
        newest = max(newest, time)
        # What is sent after a `remove` without `ts` comes after it, however old its own `ts` is.
        if isinstance(message, Remove) and message.ts is None:
            removals, newest, defined = removals + 1, -math.inf, -math.inf
    return [entry for _, entry in sorted(placed, key=itemgetter(0))]
