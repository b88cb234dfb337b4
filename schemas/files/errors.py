"""What can be wrong with a file, a row or a cell."""

_MAX_SHOWN_CHARACTERS = 40


class FileError(Exception):
    """A file, or a flag about files, cannot be used at all."""


class RowError(Exception):
    """One row cannot be used. The rest of its file can."""


class CellError(Exception):
    """Completes the sentence that starts with the cell's column and text."""


def quoted(text: str) -> str:
    """Users' text for a message: short, and with no control characters."""
    cut = text[:_MAX_SHOWN_CHARACTERS] + "…" * (len(text) > _MAX_SHOWN_CHARACTERS)
    return repr(cut)


def printable(name: str) -> str:
    """A file's name for the log, with no control characters."""
    return name if name.isprintable() else repr(name)
