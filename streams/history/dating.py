"""The `ts` of a record of the live feed: the event time from which it held."""

from typing import NamedTuple

from xxhash import xxh3_64_intdigest

from streams.history.folder import MINUTE

# A feed that is further from the clock is being filled from files, and the clock says nothing.
_LIVE_WITHIN = 60 * MINUTE


class Clock(NamedTuple):
    """What is known of one key. Times are in microseconds."""

    event: int  # the newest time that its records have stated
    sent: int  # when that record was published
    ts: int  # of its last record
    digest: int


def advanced(
    last: Clock | None, event: int | None, sent: int, record: bytes | None
) -> Clock | None:
    """The key's clock after a record, or None where the record is no news or has no time.

    A late quote, or a definition without a `ts`, changes a record and leaves its time alone. On a
    live feed that counts from when it happened, so that this morning cannot rewrite last night's
    close. Within a minute, or on a feed from files, it corrects the last value.
    """
    digest = xxh3_64_intdigest(record or b"")
    if last is None:
        return None if event is None else Clock(event, sent, event, digest)
    if digest == last.digest:  # a worker that starts publishes everything again
        return None
    if event is not None and event > last.event:
        return Clock(event, sent, max(event, last.ts), digest)
    waited, is_live = sent - last.sent, abs(last.sent - last.event) < _LIVE_WITHIN
    ts = last.event + waited if is_live and waited > MINUTE else last.event
    return Clock(last.event, last.sent, max(ts, last.ts), digest)
