"""Rows as a table with as many columns as the terminal has room for."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from streams.terminal.text import GAP, aligned, literal, number, width_of


class Column(NamedTuple):
    title: str
    field: str
    decimals: int | None = None  # None: text
    sign: str = ""
    rank: int = 0  # the highest is the first to make room, and 0 never does


def fitted_table(
    rows: Sequence[Mapping[str, Any]], columns: Sequence[Column], width: int
) -> list[str]:
    """Empty columns are left out. No cell is ever cut short."""
    filled = {
        column: [column.title, *cells] for column in columns if any(cells := _cells(rows, column))
    }
    room, shown = width + len(GAP), set()
    for column in sorted(filled, key=lambda column: column.rank):
        room -= len(GAP) + max(map(width_of, filled[column]))
        if room < 0 and column.rank:
            break
        shown.add(column)
    kept = {column: cells for column, cells in filled.items() if column in shown}
    alignments = "".join("<" if column.decimals is None else ">" for column in kept)
    return aligned(list(zip(*kept.values(), strict=True)), alignments)


def _cells(rows: Sequence[Mapping[str, Any]], column: Column) -> list[str]:
    """A word may stand in a column of numbers."""
    return [
        literal(str(value or ""))
        if column.decimals is None or isinstance(value, str)
        else number(value, column.decimals, column.sign)
        for value in (row.get(column.field) for row in rows)
    ]
