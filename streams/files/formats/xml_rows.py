"""The XML of an N-PORT filing or of ISDA's interest rates, as the rows of a table."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from streams.files import spellings
from streams.files.errors import FileError
from streams.files.formats.rows import Row, trimmed
from streams.files.formats.text import whole_document
from streams.files.limits import MAX_COLUMNS


def is_xml(first_line: str) -> bool:
    return bool(re.match(r"\s*<[?!a-zA-Z]", first_line))


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _cells(row: Element) -> dict[str, str]:
    """One for each element and attribute within it. Of two with one name, the first counts."""
    cells: dict[str, str] = {}
    for element in row.iter():
        for key, value in (*element.attrib.items(), ("value", element.text or "")):
            if text := trimmed(value):
                cells.setdefault(_tag(element) if key == "value" else key, text)
    return cells


def xml_rows(name: str, parts: Iterator[str]) -> Iterator[Row]:
    text = whole_document(name, parts, "save it as CSV").lstrip()
    if "<!doctype" in text.lower():
        raise FileError(f"{name} is a web page, or XML with a DOCTYPE: export it as CSV")
    parser: Any = XMLPullParser(["start"])
    lines: dict[Element, int] = {}
    try:
        for number, line in enumerate(text.splitlines(keepends=True), 1):
            parser.feed(line)
            lines |= {element: number for _, element in parser.read_events()}
        parser.close()
    except ParseError as error:
        raise FileError(f"{name} is not valid XML: {error}") from None
    tags = {tag for each in spellings.XML_ROWS.values() for tag in each.split()}
    shared = {
        _tag(each): trimmed(each.text or "") for each in reversed(lines) if _tag(each) in tags
    }
    rows = [
        (lines[row], shared | {"type": _tag(parent)} | _cells(row))
        for parent in lines
        for row in parent
        if _tag(row) in spellings.XML_ROWS
    ]
    if not rows:
        raise FileError(
            f"{name} is XML, but no N-PORT filing or ISDA rates: save it as CSV or xlsx"
        )
    keys = list(dict.fromkeys(key for _, row in rows for key in row))[:MAX_COLUMNS]
    yield Row(1, [spellings.XML_HEADERS.get(key, key) for key in keys])
    yield from (Row(line, [row.get(key, "") for key in keys]) for line, row in rows)
