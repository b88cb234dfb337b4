"""Keeping a definition that was forwarded late from undoing one that was sent after it.

A message with a `ts` is ordered by that. For the others there is only the time of sending.
"""

from schemas.book_outputs import DEFAULT_BOOK
from schemas.inputs import Instrument, MarkOverride, Mute, Position, Reference, Remove
from schemas.limits import MAX_INSTRUMENTS, MAX_POSITIONS
from streams.repricer.issuer_inputs import IssuerInputs

_WHOLE_ISSUER = ""
_MAX_REMEMBERED = 3 * MAX_INSTRUMENTS + MAX_POSITIONS


def _subject(message: Reference) -> str:
    if isinstance(message, MarkOverride) or (isinstance(message, Remove) and message.mark_override):
        return f"\0mark_override {message.id}"
    if isinstance(message, Mute):
        return f"\0mute {message.id}"
    if isinstance(message, Position):
        return f"{message.id}\0{message.book}"
    if name := getattr(message, "id", None):
        return str(name)
    if isinstance(message, Remove):
        if message.credit_event:
            return "\0credit_event"
        return f"\0{message.tenor} {message.tier}" if message.tenor else _WHOLE_ISSUER
    return f"\0{message.type}"


def _positions_subject(message: Reference) -> str | None:
    """An instrument's `notional` sets one position, and its `remove` ends those of every book."""
    if isinstance(message, Instrument) and message.notional is not None:
        return f"{message.id}\0{message.book or DEFAULT_BOOK}"
    is_removal = isinstance(message, Remove) and message.id and not message.mark_override
    return f"{_subject(message)}\0" if is_removal else None


def is_overtaken(defined_at: dict[str, int], message: Reference, sent: int) -> bool:
    subjects = [_subject(message), _WHOLE_ISSUER]
    if isinstance(message, Position):
        subjects.append(f"{message.id}\0")
    return message.ts is None and any(sent < defined_at.get(each, 0) for each in subjects)


def survivors(
    defined_at: dict[str, int], inputs: IssuerInputs, message: Reference, sent: int
) -> list[Reference]:
    """What was sent after a late message, and would wrongly be removed or replaced by it."""
    if message.ts is not None:
        return []
    subject = _subject(message)
    at_risk = (
        inputs.definitions()
        if subject == _WHOLE_ISSUER
        else (position for position in inputs.positions if position.id == subject)
    )
    return [each for each in at_risk if defined_at.get(_subject(each), 0) > sent]


def remember(defined_at: dict[str, int], message: Reference, sent: int) -> bool:
    """Returns whether that is news."""
    is_news = False
    for subject in (_subject(message), _positions_subject(message)):
        if subject is not None:
            last = defined_at.pop(subject, 0)
            defined_at[subject], is_news = max(last, sent), is_news or sent > last
    while len(defined_at) > _MAX_REMEMBERED:
        del defined_at[next(iter(defined_at))]
    return is_news
