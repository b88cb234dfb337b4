"""What one row says, before the other tables have added to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from streams.files.formats.rows import Row

Values = dict[str, Any]

# Where an issuer's name came from, the surest first.
FROM_MESSAGE, FROM_TICKER, FROM_ISSUER, FROM_NAME, FROM_DESCRIPTION = range(5)


class Subject(NamedTuple):
    """Whom a row is about."""

    names: tuple[str, ...] = ()  # of its issuer, the best first
    source: int = FROM_DESCRIPTION
    title: str = ""  # the issuer's long name
    codes: tuple[str, ...] = ()  # of its bond, the best first
    asset_class: str = ""


@dataclass(slots=True)
class Entry:
    """The fields of one message, without its issuer."""

    values: Values
    subject: Subject
    headers: Mapping[str, str]  # by field, to name the column of a value that is refused


class Fault(NamedTuple):
    kind: str  # empty where the whole row is refused
    reason: str


class Trade(NamedTuple):
    """A report on a tape that may undo an earlier one."""

    keys: tuple[tuple[str, ...], ...]  # by which a later report may undo it
    undoes: tuple[tuple[str, ...], ...]
    stands: bool  # a cancellation is no price itself


@dataclass(slots=True)
class Reading:
    row: Row
    entries: list[Entry | Fault]
    trade: Trade | None = None
