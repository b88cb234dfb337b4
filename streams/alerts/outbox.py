"""An alert is saved before it is published, so that a crash cannot give it a second id."""

from collections.abc import Callable, Sequence

from schemas.encoding import to_json
from schemas.outputs import Alert
from schemas.topics import Topic
from streams.counters import WorkerCounters
from streams.kafka.publisher import Publisher


async def publish_saved(
    outboxes: Sequence[tuple[list[Alert], int]],
    publisher: Publisher,
    counters: WorkerCounters,
    on_alert: Callable[[Alert], object],
) -> None:
    """Each outbox comes with how many of its alerts are in the state that was just sent.

    Those leave it, and any that have come since stay.
    """
    await publisher.flush()
    alerts = [alert for outbox, count in outboxes for alert in outbox[:count]]
    for alert in alerts:
        value = to_json(alert)
        publisher.send(Topic.ALERTS, alert.alert_id.encode(), value)
        counters.published_bytes[Topic.ALERTS].inc(len(value))
    await publisher.flush()
    for outbox, count in outboxes:
        del outbox[:count]
    for alert in alerts:
        counters.alerts[alert.state].inc()
        on_alert(alert)
