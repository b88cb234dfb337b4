"""The compiled loop that prints a table as one JSON list for each column."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pricing.compiler import direct, inline, lean_entry_point, unsigned
from pricing.incremental import Table
from schemas.encoding import to_json
from streams.repricer.encoding.digits import (
    SLACK,
    Numbers,
    copy_block,
    padded,
    spell_numbers,
    write_number,
)
from streams.repricer.encoding.formats import MAX_VALUE_BYTES
from streams.repricer.encoding.printer import drop_comma
from streams.repricer.encoding.template import room_for

# A row's `kind` chooses among each column's sources, and its amounts are multiplied by `share`.
LISTED_ROW = np.dtype([("kind", "i8"), ("share", "f8")])
NO_SOURCE = -1
_COMMA, _OPEN, _CLOSE, _POINT, _ZERO = b",[].0"


class Column(NamedTuple):
    decimals: int
    is_amount: bool
    sources: Sequence[int]  # where in its cells each kind of row has the number


@inline
def _put(numbers: Numbers, place: int, value: float, share: float, scale: float) -> int:
    numbers.values[unsigned(place)] = np.rint(value * (scale * share)) / scale
    numbers.scales[unsigned(place)] = scale
    return place + 1


@inline
def _close(out: Table, at: int) -> int:
    at = drop_comma(out, at)
    out[unsigned(at)], out[unsigned(at + 1)] = _CLOSE, _COMMA
    return at + 2


@inline
def _write_list(out: Table, at: int, numbers: Numbers, first: int, count: int) -> int:
    """Whole numbers go without their ".0", which takes a tenth off a message."""
    out[unsigned(at)] = _OPEN
    at += 1
    for place in range(first, first + count):
        at = write_number(out, at, numbers, place)
        at -= 2 * int((out[unsigned(at - 2)] == _POINT) & (out[unsigned(at - 1)] == _ZERO))
        out[unsigned(at)] = _COMMA
        at += 1
    return _close(out, at)


@lean_entry_point
def _print_columns(
    out: Table,
    numbers: Numbers,
    columns: Table,
    labels: Table,
    rows: Table,
    cells: Table,
    lists: Table,
) -> int:
    count, width, place = len(rows), lists.shape[1], 0
    for column in columns[:-1]:
        for n in range(count):
            source, share = column.sources[rows[n].kind], rows[n].share if column.is_amount else 1.0
            value = math.nan if source == NO_SOURCE else cells[n, unsigned(source)]
            place = _put(numbers, place, value, share, column.scale)
    last = columns[len(columns) - 1]
    for n in range(count):
        for k in range(width):
            place = _put(numbers, place, lists[n, k], rows[n].share, last.scale)
    spell_numbers(numbers, place)
    at = place = 0
    for column in columns[:-1]:
        copy_block(out, at, labels, column.label)
        at, place = _write_list(out, at + column.length, numbers, place, count), place + count
    copy_block(out, at, labels, last.label)
    out[unsigned(at + last.length)] = _OPEN
    at += last.length + 1
    for _ in range(count):
        at, place = _write_list(out, at, numbers, place, width), place + width
    return _close(out, at) - 1


_print = direct(_print_columns)


class Columns:
    """The last of them has a list of amounts for each row, and needs no sources."""

    def __init__(self, columns: Mapping[str, Column], kinds: int) -> None:
        integers = [(name, "i8") for name in ("label", "length", "is_amount")]
        self._table = np.zeros(len(columns), [*integers, ("scale", "f8"), ("sources", "i8", kinds)])
        text = b""
        for n, (name, (decimals, is_amount, sources)) in enumerate(columns.items()):
            label = to_json(name) + b":"
            assert len(label) <= SLACK, label
            self._table[n] = len(text), len(label), is_amount, 10**decimals, sources or NO_SOURCE
            text += label
        self._labels = padded(text)

    def print(self, rows: Table, cells: Table, lists: Table) -> bytes:
        """As the fields of an object, without its braces."""
        values = (len(self._table) + lists.shape[1] + 1) * (len(rows) + 2)
        out, numbers, printed = room_for(values * MAX_VALUE_BYTES)
        return printed[
            : _print(out, numbers, self._table, self._labels, rows, cells, lists)
        ].tobytes()
