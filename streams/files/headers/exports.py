"""Vendors' layouts that need more than their columns' names: see `EXPORTS` and `SERIES`."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

from streams.files.flags import FileFlags, column_key
from streams.files.formats.rows import Row
from streams.files.headers.columns import LEVEL, SERIES, column_named, series_named
from streams.files.headers.header import Header, columns_of

_NAMING = {"id", "description", "issuer", "issuer_symbol", "name", "instrument"}


def with_export_flags(header: Header, flags: FileFlags) -> tuple[Header, FileFlags]:
    """As if the user had given the options that the layout needs. Those given outrank them."""
    export = header.export
    if not export.columns:
        return header, flags
    mapped = dict.fromkeys(map(column_key, header.row.cells))
    mapped |= {column_key(name): column_named(field) for name, field in export.columns.items()}
    flags = replace(flags, kind=flags.kind or export.kind, mapped=mapped | flags.mapped)
    return replace(header, columns=columns_of(header.row.cells, flags)), flags


def price_tests(header: Header) -> list[tuple[int, Callable[[str], object]]]:
    """The columns that tell whether a row is a price, each with its test."""
    patterns = {column_key(name): text for name, text in header.export.prices.items()}
    keys = enumerate(map(column_key, header.row.cells))
    return [(i, re.compile(patterns[key], re.I).fullmatch) for i, key in keys if key in patterns]


@lru_cache(maxsize=4096)
def _fields_in(name: str) -> dict[str, str]:
    # One word, such as GS30, may be a bond's id as well as a series of FRED's.
    series = None if name.isalnum() else series_named(name, SERIES)
    if series is None:
        return {}
    named = {"instrument" if field == "curve" else field: text for field, text in series.implied}
    return named | {"measure": series.measure} | ({"tenor": series.tenor} if series.tenor else {})


def unpacked(header: Header, rows: Iterator[Row], flags: FileFlags) -> tuple[Header, Iterator[Row]]:
    """Adds a column for each field that a name such as `ACME CDS USD SR 5Y D14 Corp` holds."""
    taken = {column.index for column in header.columns if column.field not in _NAMING}
    width = max(index for index, cell in enumerate(header.row.cells) if cell) + 1
    for index in range(width) if header.best(LEVEL) else ():
        if index in taken or column_key(header.row.cells[index]) in flags.mapped:
            continue
        found = list(map(_fields_in, header.texts(index)[:50]))
        if 2 * sum(map(bool, found)) > len(found):
            break
    else:
        return header, rows
    held = {field: text for each in found for field, text in each.items()}
    measure, header = held.pop("measure"), header.with_column(index, None)
    for column in header.all_of(LEVEL, *["name"] * ("index" in held)):
        if column.field != LEVEL:
            header = header.with_column(column.index, None)
        elif "px" in column.header.lower() and not column.is_mapped:  # whatever it is quoted in
            header = header.with_column(column.index, replace(column, measure=measure))
    fields = [field for field in held if not header.best(field.removesuffix("_bp"))]

    def extended(row: Row) -> Row:
        cells = row.cells + [""] * (width - len(row.cells))
        own = _fields_in(cells[index])
        more = fields if row.cells == header.row.cells else [own.get(each, "") for each in fields]
        return row._replace(cells=[*cells[:width], *more, *cells[width:]])

    top = extended(header.row)
    added = [each for each in columns_of(top.cells, flags) if each.index >= width]
    sample = list(map(extended, header.sample))
    return replace(header, row=top, columns=header.columns + added, sample=sample), map(
        extended, rows
    )
