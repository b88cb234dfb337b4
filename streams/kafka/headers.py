"""The record headers that Hazardline writes."""

import math
from datetime import datetime

from aiokafka import ConsumerRecord

from schemas.topics import Topic
from streams.kafka.producer import Headers, Producer

# When the record was sent, in epoch milliseconds, since a broker may overwrite its timestamp.
SENT = "hazardline-sent"
# On a message that a worker has sent on to its own partition.
FORWARDED = "hazardline-forwarded"
# On a rate written again: the offset of the last record that spoke of it.
REPAIR = "hazardline-repair"
# On `prices`: the newest time of the issuer's reference data and sector curves, in epoch
# microseconds, which `as_of` does not count. History dates a removal, a hand mark or a sector's
# move by it.
CHANGED = "hazardline-changed"

# The rest are on an empty array in `reference`, which is no message.
# From a worker that lost its partitions while writing.
REPUBLISH = "hazardline-republish"
# From a worker that found that positions may be missing, with the reason as its value.
LOSS = "hazardline-loss"
# From `hazardline topics --accept-loss`.
ACCEPT_LOSS = "hazardline-accept-loss"

_MAX_DIGITS = 18
_CREATE_TIME = 0  # the type of a timestamp that the producer gave


def sent_header(milliseconds: int) -> tuple[str, bytes]:
    return SENT, b"%d" % milliseconds


def forwarded(sent: int) -> Headers:
    """For a message that goes on to its own partition. A record may have no time."""
    return [(FORWARDED, b""), sent_header(sent)] if sent > 0 else []


def sent_at(record: ConsumerRecord) -> int | None:
    """By the producer's clock. None where the broker has put its own time in that one's place."""
    if record.timestamp_type == _CREATE_TIME:
        return int(record.timestamp)
    return _number(record, SENT)


def changed(ts: datetime | None, sectors_at: float) -> Headers:
    newest = max(ts.timestamp() if ts else -math.inf, sectors_at)
    return [(CHANGED, b"%d" % round(1e6 * newest))] if newest > -math.inf else []


def changed_at(record: ConsumerRecord) -> int | None:
    return _number(record, CHANGED)


def _number(record: ConsumerRecord, name: str) -> int | None:
    text = dict(record.headers).get(name) or b""
    return int(text) if text.isdigit() and len(text) <= _MAX_DIGITS else None


def tell_owners(producer: Producer, name: str, value: bytes = b"") -> None:
    """Sends a header to the owner of every partition of `reference`."""
    for number in range(producer.partitions(Topic.REFERENCE)):
        producer.send(Topic.REFERENCE, None, b"[]", number, headers=[(name, value)])
