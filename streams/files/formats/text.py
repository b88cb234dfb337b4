"""A file's bytes as lines of text."""

import io
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from charset_normalizer import from_bytes

from schemas.limits import MAX_RECORD_BYTES
from streams.files.errors import FileError
from streams.files.limits import MAX_DOCUMENT_BYTES, SAMPLE_BYTES

WINDOWS = "cp1252"
# A few names cannot tell code pages apart, so any other needs --encoding.
_ENCODINGS = ["utf_8", WINDOWS, "utf_32", "utf_16", "utf_16_le", "utf_16_be"]
_MOST_NOISE = 3.5  # tables are noisier than prose, and UTF-16 read as UTF-8 scores 4
_GZIP_AND_PDF = (b"\x1f\x8b", b"%PDF")


class _CountedBytes(io.RawIOBase):
    def __init__(self, source: io.BufferedIOBase, on_read: Callable[[int], None]) -> None:
        self._source, self._on_read = source, on_read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._source.readinto1(buffer)
        self._on_read(size)
        return size


def counted_stream(source: io.BufferedIOBase, on_read: Callable[[int], None]) -> io.BufferedReader:
    """Tells `on_read` how many bytes each read took, and never waits for more than are there."""
    return io.BufferedReader(_CountedBytes(source, on_read), SAMPLE_BYTES)


def encoding_of(name: str, head: bytes) -> str:
    whole = head.rstrip(bytes(range(128, 256)))  # the sample may end inside a character
    found = from_bytes(whole, threshold=_MOST_NOISE, cp_isolation=_ENCODINGS)
    if not found or head.startswith(_GZIP_AND_PDF):
        raise FileError(f"{name} is not a table or JSON: unpack or export it, or give --encoding")
    # Its ranking is for prose, and may put a code page before valid UTF-8.
    return min((each.encoding for each in found), key=lambda e: (e != "utf_8", e != WINDOWS))


def pieces(text: TextIO) -> Iterator[str]:
    """Lines, except that one over the limit for a record comes in several pieces."""
    return iter(lambda: text.readline(MAX_RECORD_BYTES + 1), "")


def whole_lines(name: str, parts: Iterator[str]) -> Iterator[str]:
    """A line over the limit comes cut short, yet still over it."""
    for line in parts:
        # Files that were joined carry a byte-order mark each, and DOS ended a file with Ctrl-Z.
        yield line if len(line) > MAX_RECORD_BYTES else line.strip("\ufeff\x1a")
        size = len(line)
        while len(line) > MAX_RECORD_BYTES and not line.endswith("\n"):
            line = next(parts, "")
            size += len(line)
            if size > MAX_DOCUMENT_BYTES:
                raise FileError(f"{name} has a line of over {MAX_DOCUMENT_BYTES:,} characters")


def whole_document(name: str, parts: Iterator[str], remedy: str) -> str:
    text = io.StringIO()
    for part in parts:
        if text.tell() + text.write(part) > MAX_DOCUMENT_BYTES:
            raise FileError(f"{name} is over the limit of {MAX_DOCUMENT_BYTES:,} bytes: {remedy}")
    return text.getvalue()
