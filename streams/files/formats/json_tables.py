"""JSON objects without a `type`, such as pandas writes, as the rows of a table."""

import json
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any

import orjson

from streams.files.formats.in_memory import text_rows
from streams.files.formats.json_records import Records
from streams.files.formats.rows import Row
from streams.files.limits import SAMPLE_ROWS

_Objects = Iterator[tuple[int, Any]]

_PEEKED_RECORDS = 20
_LEAST_MERIT = 4  # two known names


def as_rows(
    records: Records, known_names: Callable[[list[str]], int]
) -> tuple[Iterator[Row] | None, Records]:
    """The rows where the records are a table's, and otherwise the records, whole."""
    head = list(islice(records, 1))
    if not head or not _is_untyped(head[0][1]):
        return None, chain(head, records)
    head += islice(records, _PEEKED_RECORDS)
    first = [item for _, item in _objects(iter(head))]
    # One line alone is more likely a message whose type was forgotten.
    is_table = all(_is_untyped(record) for _, record in head) and (
        len(first) > 1 or head[0][1].lstrip().startswith(b"[")
    )
    if not is_table or known_names(list(first[0])) < _LEAST_MERIT:
        return None, chain(head, records)
    return _rows(_objects(chain(head, records))), iter(())


def _parsed(record: bytes) -> Any:
    try:
        return orjson.loads(record)
    except orjson.JSONDecodeError:
        try:
            return json.loads(record)  # takes NaN
        except (ValueError, RecursionError):
            return None


def _is_untyped(record: bytes) -> bool:
    parsed = _parsed(record)
    items = parsed if isinstance(parsed, list) else [parsed]
    return bool(items) and all(isinstance(each, dict) and "type" not in each for each in items)


def _objects(records: Records) -> _Objects:
    for line, record in records:
        parsed = _parsed(record)
        yield from ((line, each) for each in (parsed if isinstance(parsed, list) else [parsed]))


def _rows(objects: _Objects) -> Iterator[Row]:
    first = list(islice(objects, SAMPLE_ROWS))
    keys = list(dict.fromkeys(key for _, each in first if isinstance(each, dict) for key in each))
    yield from text_rows([(first[0][0], keys)])
    for line, each in chain(first, objects):
        if isinstance(each, dict):
            yield from text_rows([(line, map(each.get, keys))])
        else:
            yield Row(line, [""], "the record is not a JSON object, as the others are")
