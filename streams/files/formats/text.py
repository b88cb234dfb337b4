"""A file's bytes as lines of text."""

import codecs
import io
import logging
import re
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from schemas.limits import MAX_RECORD_BYTES
from streams.files.errors import FileError, printable
from streams.files.limits import MAX_DOCUMENT_BYTES

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file: save it as xlsx or CSV",
    b"\x1f\x8b": "is compressed: unpack it, or pipe it through zcat and give - as the file",
    b"%PDF": "is a PDF: export the table as CSV or xlsx",
    b"PAR1": "is Parquet: export it as CSV",
}
_BUFFER_BYTES = 1 << 16
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")


class _CountedBytes(io.RawIOBase):
    def __init__(self, source: io.BufferedIOBase, on_read: Callable[[int], None]) -> None:
        self._source, self._on_read = source, on_read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._source.read1(len(buffer))
        buffer[: len(data)] = data
        self._on_read(len(data))
        return len(data)


def counted_stream(source: io.BufferedIOBase, on_read: Callable[[int], None]) -> io.BufferedReader:
    """Tells `on_read` how many bytes each read took, and never waits for more than are there."""
    return io.BufferedReader(_CountedBytes(source, on_read), _BUFFER_BYTES)


def decoded(name: str, stream: io.BufferedReader, encoding: str | None) -> TextIO:
    """A byte-order mark outranks `encoding`. Bytes that UTF-8 cannot read stay, as surrogates."""
    head = stream.peek()[:1024]
    for magic, cause in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise FileError(f"{name} {cause}")
    encoding = next((codec for mark, codec in _MARKS if head.startswith(mark)), encoding)
    if encoding is None and head.count(0) > len(head) // 4:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) > max(even, odd) // 8:
            raise FileError(f"{name} is not text: give CSV, TSV, xlsx, JSON or JSON lines")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    encoding = encoding or "utf-8"
    errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
    return io.TextIOWrapper(stream, encoding, errors)


def pieces(text: TextIO) -> Iterator[str]:
    """Lines, except that one over the limit for a record comes in several pieces."""
    return iter(lambda: text.readline(MAX_RECORD_BYTES + 1), "")


def whole_lines(name: str, parts: Iterator[str]) -> Iterator[str]:
    """A line over the limit comes cut short, yet still over it."""
    for line in parts:
        # Files that were joined carry a mark each, and DOS ended a file with Ctrl-Z.
        yield line if len(line) > MAX_RECORD_BYTES else line.strip("\ufeff\x1a")
        size = len(line)
        while len(line) > MAX_RECORD_BYTES and not line.endswith("\n"):
            line = next(parts, "")
            size += len(line)
            if size > MAX_DOCUMENT_BYTES:
                raise FileError(f"{name} has a line of over {MAX_DOCUMENT_BYTES:,} characters")


def with_windows_text(name: str, lines: Iterator[str]) -> Iterator[str]:
    """Reads the bytes that are not UTF-8 in the code page of Western Windows, and says so."""
    told = False
    for number, line in enumerate(lines, 1):
        if not line.isascii() and _NOT_UTF8.search(line):
            line = _NOT_UTF8.sub(_as_windows_text, line)
            if not told:
                note = "%s:%d is not UTF-8, and is read as Windows-1252; --encoding names another"
                log.warning(note, printable(name), number)
                told = True
        yield line


def _as_windows_text(found: re.Match[str]) -> str:
    return found[0].encode(errors="surrogateescape").decode("cp1252", "replace")
