"""Keeping a definition that was forwarded late from undoing one that was sent after it.

A message with a `ts` is ordered by that. For the others there is only the time of sending.
"""

from schemas.inputs import Position, Reference, Remove
from schemas.limits import MAX_INSTRUMENTS, MAX_POSITIONS
from streams.repricer.issuer_inputs import IssuerInputs

_WHOLE_ISSUER = ""
_MAX_REMEMBERED = 2 * MAX_INSTRUMENTS + MAX_POSITIONS


def _subject(message: Reference) -> str:
    if isinstance(message, Position):
        return f"{message.id}\0{message.book}"
    if name := getattr(message, "id", None):
        return str(name)
    if isinstance(message, Remove):
        if message.credit_event:
            return "\0credit_event"
        return f"\0{message.tenor} {message.tier}" if message.tenor else _WHOLE_ISSUER
    return f"\0{message.type}"


def is_overtaken(defined_at: dict[str, int], message: Reference, sent: int) -> bool:
    newest = max(defined_at.get(_subject(message), 0), defined_at.get(_WHOLE_ISSUER, 0))
    return message.ts is None and sent < newest


def survivors(
    defined_at: dict[str, int], inputs: IssuerInputs, message: Reference, sent: int
) -> list[Reference]:
    """The definitions that a late `remove` of the whole issuer would wrongly take with it."""
    if message.ts is not None or _subject(message) != _WHOLE_ISSUER:
        return []
    return [each for each in inputs.definitions() if defined_at.get(_subject(each), 0) > sent]


def remember(defined_at: dict[str, int], message: Reference, sent: int) -> bool:
    """Returns whether that is news."""
    subject = _subject(message)
    last = defined_at.pop(subject, 0)
    defined_at[subject] = max(last, sent)
    if len(defined_at) > _MAX_REMEMBERED:
        del defined_at[next(iter(defined_at))]
    return sent > last
