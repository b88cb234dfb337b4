"""The XML of an N-PORT filing or of ISDA's interest rates, as the rows of a table."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from streams.files import spellings
from streams.files.errors import FileError
from streams.files.formats.rows import Row, trimmed
from streams.files.limits import MAX_COLUMNS, MAX_DOCUMENT_BYTES

_SHARED_TAGS = {tag for tags in spellings.XML_ROWS.values() for tag in tags.split()}


def is_xml(first_line: str) -> bool:
    return bool(re.match(r"\s*<[?!a-zA-Z]", first_line))


class _Collector:
    """A row has a cell for each element within it, named by its tag, and `type` for its parent."""

    def __init__(self, name: str) -> None:
        self.parser = parser = expat.ParserCreate(encoding="utf-8", namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        self.rows: list[tuple[int, dict[str, str]]] = []
        self.shared: dict[str, str] = {}
        self._name = name
        self._open: list[str] = []
        self._row: dict[str, str] | None = None
        self._text: list[str] = []

    def _refuse_doctype(self, *_: object) -> None:
        raise FileError(f"{self._name} is a web page, or XML with a DOCTYPE: export it as CSV")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if tag in spellings.XML_ROWS and self._row is None:
            self._row = {"type": self._open[-1]} if self._open else {}
            self.rows.append((self.parser.CurrentLineNumber, self._row))
        elif self._row is not None:
            for key, value in attributes.items():
                self._row.setdefault(tag if key == "value" else key, value)
        self._open.append(tag)
        self._text.clear()

    def _characters(self, text: str) -> None:
        self._text.append(text)

    def _end(self, _: str) -> None:
        tag, text = self._open.pop(), trimmed("".join(self._text))
        self._text.clear()
        if tag in spellings.XML_ROWS:
            self._row = None
        elif text and self._row is not None:
            self._row.setdefault(tag, text)
        elif text and tag in _SHARED_TAGS:
            self.shared.setdefault(tag, text)


def xml_rows(name: str, parts: Iterator[str]) -> Iterator[Row]:
    collector, size = _Collector(name), 0
    try:
        for part in parts:
            if (size := size + len(part)) > MAX_DOCUMENT_BYTES:
                raise FileError(f"{name} is over the limit of {MAX_DOCUMENT_BYTES:,} bytes for XML")
            text = part.lstrip() if size == len(part) else part
            collector.parser.Parse(text.encode(errors="replace"))
        collector.parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise FileError(f"{name} is not valid XML: {error}") from None
    if not collector.rows:
        raise FileError(
            f"{name} is XML, but no N-PORT filing or ISDA rates: save it as CSV or xlsx"
        )
    keys = list(dict.fromkeys(key for _, row in collector.rows for key in row))[:MAX_COLUMNS]
    shared = {tag: text for tag, text in collector.shared.items() if tag not in keys}
    units = spellings.XML_UNITS
    yield Row(1, [*shared, *(f"{key} ({units[key]})" if key in units else key for key in keys)])
    for line, row in collector.rows:
        yield Row(line, [*shared.values(), *(row.get(key, "") for key in keys)])
