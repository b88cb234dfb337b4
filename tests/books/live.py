"""What a broker's `index-values` and `book-risk` must end as."""

import json
import time

from schemas.topics import BOOK_OUTPUTS
from tests.books.desk import price

_TYPES = ("index_value", "book_risk")


def _without_movers(message):
    """`price` has no day before to take them from."""
    if message["type"] == "index_value":
        return message | {"tenors": [tenor | {"movers": []} for tenor in message["tenors"]]}
    return message


def latest(stack):
    """By key and type."""
    last = {(record.topic, record.key): record.value for record in stack.records(*BOOK_OUTPUTS)}
    messages = {key.decode(): json.loads(value) for (_, key), value in last.items() if value}
    return {(key, message["type"]): message for key, message in messages.items()}


def wait_until_priced(stack, sent, seconds=60):
    """Returns the outputs, once they equal what `price` makes of the messages."""
    expected = {key: message for key, message in price(sent).items() if key[1] in _TYPES}
    deadline = time.monotonic() + seconds
    while True:
        found = latest(stack)
        comparable = {key: _without_movers(message) for key, message in found.items()}
        if comparable == expected or time.monotonic() > deadline:
            assert comparable == expected
            return found
        time.sleep(0.3)
