"""JSON lines, and JSON documents, as numbered records."""

import json
import re
from collections.abc import Iterator
from itertools import chain

from schemas.limits import MAX_NESTING, MAX_RECORD_BYTES
from streams.files.errors import FileError
from streams.files.formats.text import whole_document, whole_lines

Records = Iterator[tuple[int, bytes]]

_LINE_SUFFIXES = (".jsonl", ".ndjson")
_SPACE = re.compile(r"\s*")


def is_json(name: str, first_line: str) -> bool:
    if name.lower().endswith((".json", *_LINE_SUFFIXES)):
        return True
    return bool(re.match(r'\s*(\{|\[\s*($|[\[{\]"]))', first_line))


def json_records(name: str, head: list[str], rest: Iterator[str]) -> Records:
    """`head` runs to the first line that is not blank. Lines stream; a document is read whole."""
    if not _is_complete(head[-1]):
        first, second = head[-1], ""
        while not second.strip() and (second := next(rest, "")):
            head.append(second)
        if _starts_a_document(name, first, second):
            return iter(_document(name, chain(head, rest)))
    return (
        (number, line.encode())
        for number, line in enumerate(whole_lines(name, chain(head, rest)), 1)
        if line and not line.isspace()
    )


def _is_complete(line: str) -> bool:
    try:
        return len(line) <= MAX_RECORD_BYTES and isinstance(json.loads(line), dict | list)
    except (ValueError, RecursionError):
        return False


def _starts_a_document(name: str, first: str, second: str) -> bool:
    """As against JSON lines of which the first is broken."""
    if name.lower().endswith(_LINE_SUFFIXES):
        return first.strip() in ("{", "[") and second[:1].isspace()
    return first.lstrip().startswith("[") or not _is_complete(second)


def _document(name: str, parts: Iterator[str]) -> list[tuple[int, bytes]]:
    text = whole_document(name, parts, "write it as JSON lines, which stream")
    records, line, counted = [], 1, 0
    try:
        for start, end in _message_spans(text):
            line, counted = line + text.count("\n", counted, start), start
            records.append((line, text[start:end].encode()))
    except json.JSONDecodeError as error:
        where = f"{name}:{error.lineno} is not valid JSON at character {error.colno}"
        raise FileError(f"{where}: {error.msg[0].lower()}{error.msg[1:]}") from None
    except RecursionError:
        raise FileError(f"{name} is nested deeper than the limit of {MAX_NESTING}") from None
    return records


def _message_spans(text: str) -> Iterator[tuple[int, int]]:
    """Where each value is, or each element of one that is an array."""
    # Only the ends are wanted, and int() refuses very long numbers.
    scan = json.JSONDecoder(parse_int=str).raw_decode

    def after_space(position: int) -> int:
        space = _SPACE.match(text, position)
        return space.end() if space else position

    position, in_array = after_space(0), False
    while position < len(text) or in_array:
        if text.startswith("]" if in_array else "[", position):
            position, in_array = after_space(position + 1), not in_array
            continue
        end = scan(text, position)[1]
        yield position, end
        position = after_space(end)
        if text.startswith(",", position):
            position = after_space(position + 1)
        elif in_array and not text.startswith("]", position):
            raise json.JSONDecodeError("Expecting ',' or ']'", text, position)
