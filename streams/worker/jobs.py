"""Work that is spread over a stage's rounds, written as a generator that reads from top to bottom.

It yields True after each piece of work, and False while it waits for the broker.
"""

import asyncio
import math
from collections.abc import Callable, Iterator, Sequence
from time import monotonic

from schemas.encoding import to_json
from schemas.outputs import Alert
from schemas.topics import Topic
from streams.kafka.producer import Producer
from streams.worker.metrics import Metrics

Steps = Iterator[bool]

WAIT_SECONDS = 0.002  # between looks at a job that waits


class Job:
    """It starts again once it has ended, and `interval` seconds have passed since it started."""

    def __init__(self, start: Callable[[], Steps], interval: float = 0.0) -> None:
        self._start, self._interval = start, interval
        self._steps: Steps | None = None
        self._started_at = -math.inf

    @property
    def is_running(self) -> bool:
        return self._steps is not None

    def run_for(self, seconds: float) -> bool:
        """Returns whether it could have gone on."""
        now = monotonic()
        if self._steps is None:
            if now - self._started_at < self._interval:
                return False
            self._steps, self._started_at = self._start(), now
        for has_worked in self._steps:
            if not has_worked or monotonic() > now + seconds:
                return has_worked
        self._steps = None
        return False

    async def run_to_end(self) -> None:
        """Finishes the run that is under way, and makes one more."""
        for steps in (self._steps or (), self._start()):
            for has_worked in steps:
                await asyncio.sleep(0 if has_worked else WAIT_SECONDS)


def delivered(producer: Producer) -> Steps:
    """Waits until the brokers have all that has been sent."""
    flushed = producer.flush()
    while not flushed.done():
        yield False


def publish_alerts(
    outboxes: Sequence[tuple[list[Alert], int]], producer: Producer, metrics: Metrics
) -> Steps:
    """An alert is saved before it is published, so that a crash cannot give it a second id.

    Each outbox comes with how many of its alerts are in the state that was just sent. Those leave
    it, and any that have come since stay.
    """
    yield from delivered(producer)
    alerts = [alert for outbox, count in outboxes for alert in outbox[:count]]
    for alert in alerts:
        producer.send(Topic.ALERTS, alert.alert_id.encode(), to_json(alert))
    yield from delivered(producer)
    for outbox, count in outboxes:
        del outbox[:count]
    for alert in alerts:
        metrics.alerts[alert.state].inc()
