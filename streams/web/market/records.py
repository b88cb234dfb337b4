"""Reading a record of an output topic, on which anyone may have written anything."""

import logging
from typing import TypeVar

from pydantic import ValidationError

from schemas.outputs import parse_output

log = logging.getLogger(__name__)

Message = TypeVar("Message")


def read_as(kind: type[Message], record: bytes) -> Message | None:
    try:
        message = parse_output(record)
    except ValidationError:
        message = None
    if isinstance(message, kind):
        return message
    log.warning("Ignoring a record that is not a %s message: %r", kind.__name__, record[:80])
    return None
