"""Messages to JSON."""

import orjson

from schemas.decoding import Refusal
from schemas.outputs import FileSource, Rejected, TopicSource

_MAX_PAYLOAD_BYTES = 10_000


def to_json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_UTC_Z)


def trimmed(encoded: bytes) -> bytes:
    """For JSON that is kept: orjson hands over its whole buffer, which is 4 kB at the least."""
    return bytes(memoryview(encoded))


def rejection(refusal: Refusal, source: TopicSource | FileSource, record: bytes | None) -> Rejected:
    payload = (refusal.payload or record or b"")[:_MAX_PAYLOAD_BYTES]
    text = payload.decode(errors="backslashreplace")
    return Rejected(code=refusal.code, reason=refusal.reason, source=source, payload=text)
