"""What can be wrong with a file, a row or a cell."""

import shlex
from collections.abc import Mapping

_MAX_SHOWN_CHARACTERS = 40


class FileError(Exception):
    """A file, or a flag about files, cannot be used at all."""


class RowError(Exception):
    """One row cannot be used. The rest of its file can."""


class CellError(Exception):
    """Completes the sentence that starts with the cell's column and text."""


class Ambiguous(CellError):
    """A cell with several readings, among which a flag chooses."""

    def __init__(self, flag_name: str, readings: Mapping[str, str]) -> None:
        """`readings` has what each value of the flag would make of the cell."""
        self._flag_name, self._readings = flag_name, readings
        super().__init__(self.advice(""))

    def advice(self, scope: str) -> str:
        first, *others = self._readings
        remedy = " or ".join([flag(self._flag_name, scope + first), *others])
        return f"could be {' or '.join(self._readings.values())}: give {remedy}"


def flag(name: str, value: str) -> str:
    """As it would be typed in a shell."""
    return f"--{name} {shlex.quote(value)}"


def quoted(text: str) -> str:
    """Users' text for a message: short, and with no control characters."""
    cut = text[:_MAX_SHOWN_CHARACTERS] + "…" * (len(text) > _MAX_SHOWN_CHARACTERS)
    return repr(cut)


def printable(name: str) -> str:
    """A file's name for the log, with no control characters."""
    return name if name.isprintable() else repr(name)
