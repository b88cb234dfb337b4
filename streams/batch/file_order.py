"""What `price` keeps of the order of its files, although it sorts by `ts`.

A message without a `ts` cannot be compared with others by time. So it overrides what the files
before it say about the same thing, and gives way to what the files after it say.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Literal

from schemas.inputs import Message
from streams.batch.time_order import BEFORE_ALL, Timed

_Role = Literal["quote", "timed", "untimed", "untimed remove"]

# The earlier messages about the same thing that a message must not be sorted ahead of.
_FOLLOWS: dict[_Role, tuple[_Role, ...]] = {
    "quote": ("untimed remove",),
    "timed": ("untimed", "untimed remove"),
    "untimed": ("timed", "untimed", "untimed remove"),
    "untimed remove": ("quote", "timed", "untimed", "untimed remove"),
}
_EVERYTHING = ""


def keeping_overrides(items: Iterable[Timed]) -> Iterator[Timed]:
    """Puts off each message that sorting would move ahead of one that it overrides."""
    owners: dict[str, dict[str, dict[_Role, datetime]]] = defaultdict(dict)
    removed: set[tuple[str, str]] = set()  # by a message without a `ts`, and not defined since
    for time, item in items:
        message = item[1]
        if (owner := getattr(message, "issuer", None) or getattr(message, "index", None)) is None:
            yield time, item
            continue
        subjects, subject, role = owners[owner], _subject(message), _role(message)
        own = subjects.setdefault(subject, {})
        related = (own, subjects.get(_EVERYTHING, {})) if subject else subjects.values()
        earliest = max(each.get(r, BEFORE_ALL) for each in related for r in _FOLLOWS[role])
        due = max(time, earliest)
        own[role] = max(due, own.get(role, BEFORE_ALL))
        if role == "untimed remove":
            removed.add((owner, subject))
        elif role != "quote" and message.type != "remove":
            # Older quotes need a definition too: where it stands, or straight after the removal.
            undone = removed & {(owner, subject), (owner, _EVERYTHING)}
            removed -= undone
            if time < earliest or (undone and earliest < time):
                yield min(time, earliest), item
        yield due, item


def _role(message: Message) -> _Role:
    if message.ts is None:
        return "untimed remove" if message.type == "remove" else "untimed"
    return "quote" if message.type.endswith("_quote") else "timed"


def _subject(message: Message) -> str:
    """An instrument, a contract of any tier, or the owner's own terms or default."""
    kind = "mark_override" if getattr(message, "mark_override", None) else message.type
    if kind in ("mark_override", "mute"):
        return f"\0{kind} {getattr(message, 'id', None)}"
    if name := getattr(message, "id", None):
        return ":".join(name.split(":")[:2]) if name.startswith("CDS:") else str(name)
    if label := getattr(message, "maturity", None) or getattr(message, "tenor", None):
        return f"CDS:{label}"
    if getattr(message, "credit_event", None):
        return "credit_event"
    return _EVERYTHING if message.type == "remove" else message.type
