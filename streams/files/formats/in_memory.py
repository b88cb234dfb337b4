"""What can be read beside a path: a table or messages that a program holds."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

import orjson

from schemas.decoding import MESSAGE_TYPES, encode_message
from streams.files.formats.rows import Exact, Row, trimmed

_MESSAGES = tuple(MESSAGE_TYPES.values())


class TableInMemory(NamedTuple):
    name: str  # what rejections show, and what FILE:VALUE flags match
    rows: Iterable[Sequence[object]]  # the header first


class MessagesInMemory(NamedTuple):
    name: str
    items: Iterable[object]  # messages, dictionaries, or records of JSON as bytes


Source = str | TableInMemory | MessagesInMemory


def name_of(source: Source) -> str:
    return source if isinstance(source, str) else source.name


def text_rows(rows: Iterable[tuple[int, Iterable[object]]]) -> Iterator[Row]:
    for line, values in rows:
        cells = list(map(cell_text, values))
        if any(cells):
            yield Row(line, cells)


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return trimmed(value)
    if hasattr(value, "dtype"):  # numpy's, where a time finer than a microsecond is an integer
        value = (value.astype("datetime64[us]") if value.dtype.kind == "M" else value).tolist()
    if isinstance(value, list | tuple | Mapping):
        return json.dumps(value, default=str)
    if value is None or (isinstance(value, float | date) and value != value):
        return ""
    if isinstance(value, datetime):
        is_a_day = value.time() == time() and value.tzinfo is None
        return (value.date() if is_a_day else value).isoformat()
    if isinstance(value, float):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        return Exact(value)
    return trimmed(str(value))


def json_record(item: Any) -> bytes:
    if isinstance(item, bytes):
        return item
    if isinstance(item, _MESSAGES):
        return encode_message(item)
    try:
        return json.dumps(item, default=_plain).encode()
    except (TypeError, ValueError, RecursionError):
        return orjson.dumps(ascii(item))  # which the decoder refuses as no message


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "dtype") and value.dtype.kind != "M":
        return value.tolist()
    if hasattr(value, "__dataclass_fields__"):
        return {name: getattr(value, name) for name in value.__dataclass_fields__}
    return cell_text(value) or None
