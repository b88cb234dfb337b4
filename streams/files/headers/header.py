"""A table's header: where it is, which column feeds which field, and what its titles say."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from streams.files import spellings
from streams.files.errors import FileError, quoted
from streams.files.flags import FileFlags, column_key
from streams.files.formats.rows import Row, is_missing
from streams.files.headers.columns import (
    LEVEL,
    MAPPED_RANK,
    PLAIN_SERIES,
    SERIES,
    Column,
    column_named,
    series_named,
    unit_in,
)
from streams.files.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from streams.files.parsing import words
from streams.files.parsing.dates import is_a_date, looks_like_a_date
from streams.files.parsing.numbers import rough_numbers
from streams.files.remarks import some

_MAX_LISTED, _TRIED_CELLS = 12, 50
_TITLE_DATE = words.pattern(rf"(?:{spellings.TITLE_DATE})[\s:=,]*(?P<day>[\w ,./:+-]+)")
_DATES = ("ts", "dates")
_NO_EXPORT = spellings.Export("")
_REPEATED = re.compile(r"[ ._]*\(?\d+\)?$")  # as pandas tells a second `Date` apart: `Date.1`
_UNIT_CELL = words.pattern(rf"[(\[]?(%|bps?|percent|decimal|[$€£¥]|{spellings.CURRENCIES})[)\]]?")
_BESIDE_SERIES = {"ts", "dates", "time", "tenor", "currency"}


class NoHeader(FileError):
    """Nothing in the first rows names a column that we know."""


@dataclass(frozen=True, slots=True)
class Header:
    row: Row
    columns: list[Column]
    sample: Sequence[Row]  # the first rows below it
    title_date: str = ""
    export: spellings.Export = _NO_EXPORT

    def all_of(self, *fields: str) -> list[Column]:
        return sorted((c for c in self.columns if c.field in fields), key=lambda c: c.rank)

    def best(self, field: str) -> Column | None:
        return next(iter(self.all_of(field)), None)

    def texts(self, index: int) -> list[str]:
        """The sample's cells of one column that have a value."""
        cells = (row.cells[index] for row in self.sample if index < len(row.cells))
        return [cell for cell in cells if not is_missing(cell) and cell != self.row.cells[index]]

    def is_numeric(self, index: int) -> bool:
        texts = self.texts(index)[:_TRIED_CELLS]
        return 2 * len(rough_numbers(texts)) >= len(texts)

    def has_dates(self, index: int) -> bool:
        texts = self.texts(index)[:_TRIED_CELLS]
        return bool(texts) and all(map(is_a_date, texts))

    def with_column(self, index: int, column: Column | None) -> "Header":
        others = [each for each in self.columns if each.index != index]
        placed = [replace(column, index=index, header=self.row.cells[index])] if column else []
        return replace(self, columns=sorted(others + placed, key=lambda each: each.index))


def columns_of(cells: Sequence[str], flags: FileFlags) -> list[Column]:
    columns = []
    for index, cell in enumerate(cells[:MAX_COLUMNS]):
        header = cell.lstrip("# ") if index == 0 else cell
        if flags.mapped and column_key(header) in flags.mapped:
            if target := flags.mapped[column_key(header)]:
                own = column_named(header)
                if own and target.field == LEVEL:
                    target = replace(target, tenor=target.tenor or own.tenor, implied=own.implied)
                unit = unit_in(header) or target.unit
                columns.append(
                    replace(target, header=header, index=index, unit=unit, rank=MAPPED_RANK)
                )
        elif column := column_named(header):
            columns.append(replace(column, index=index))
    return columns


def known_names(cells: Sequence[str], flags: FileFlags) -> int:
    """How much a row looks like a header. A tenor alone might be a cell of a long table."""
    columns = columns_of(cells, flags)
    return 2 * len(columns) - sum(column.tenor is not None for column in columns)


def find_header(name: str, rows: Sequence[Row], flags: FileFlags) -> Header:
    """The first of the top rows with the most names that we know."""
    merits = [known_names(row.cells, flags) for row in rows[: MAX_TITLE_ROWS + 1]]
    position = merits.index(max(merits))
    row = rows[position]
    header = Header(row, columns_of(row.cells, flags), rows[position + 1 :])
    header = _stacked(header, rows, flags) or header
    header = _with_plain_series(_with_units_row(header), flags)
    names = set(map(words.squashed, header.row.cells))
    export = next((e for e in spellings.EXPORTS if words.word_set(e.headers) <= names), _NO_EXPORT)
    if header.best("currency") and "currency" in export.values:  # another country's curve
        export = _NO_EXPORT
    is_enough = export.columns or (header.columns and _lists_names(header, flags))
    if len(header.columns) < 2 and not is_enough:
        first = max(rows[:MAX_TITLE_ROWS], key=lambda each: len(each.cells))
        remedy = "name its columns with --map COLUMN=FIELD"
        if header.best("ts"):
            remedy += ", or give --set tenor=5Y if each column is an issuer's CDS"
        raise NoHeader(
            f"{name} has no header with names that are known, such as Ticker, ISIN or Tenor "
            f"(line {first.line} has {listed(first.cells)}): {remedy}"
        )
    if len(header.row.cells) > MAX_COLUMNS:
        raise FileError(f"{name} has more columns than the limit of {MAX_COLUMNS:,}")
    return replace(_with_own_dates(header), title_date=_title_date(rows[:position]), export=export)


def _with_units_row(header: Header) -> Header:
    """A row below the header may give its columns' units."""
    units = header.sample[0].cells if header.sample else []
    if not units or not all(_UNIT_CELL.fullmatch(cell) for cell in units if not is_missing(cell)):
        return header
    stated = dict(enumerate(map(unit_in, units)))
    columns = [replace(each, unit=stated.get(each.index) or each.unit) for each in header.columns]
    return replace(header, columns=columns, sample=header.sample[1:])


def _lists_names(header: Header, flags: FileFlags) -> bool:
    """One column is enough for the constituents of an index."""
    return "index" in flags.values and bool(header.all_of("issuer", "name"))


def _title_date(titles: Sequence[Row]) -> str:
    for row in titles:
        cells = [cell for cell in row.cells if cell]
        # The date is in the label's cell or the next, or an unquoted comma has split it.
        for start in range(len(cells)):
            for end in (start + 1, start + 2, start + 3):
                found = _TITLE_DATE.search(", ".join(cells[start:end])[:200])
                if found and is_a_date(day := found["day"].strip(" ,.")):
                    return day
    return ""


def _stacked(header: Header, rows: Sequence[Row], flags: FileFlags) -> Header | None:
    """Bloomberg and Datastream write a series' name, field and code on rows of their own."""
    is_complete = header.best("ts") and any(c.tenor for c in header.columns)
    if is_complete or header.all_of("id", "issuer", "tenor"):
        return None
    dated = (
        n for n, row in enumerate(rows[: MAX_TITLE_ROWS + 1]) if looks_like_a_date(row.cells[0])
    )
    start = next(dated, 0)
    names, name = [], ""
    for index in range(max((len(row.cells) for row in rows[:start]), default=0)):
        texts = [row.cells[index] for row in rows[:start] if any(row.cells[index : index + 1])]
        texts = [text for text in texts if not text.startswith("Unnamed: ")]  # pandas' empty cell
        known = (series_named(text, [*SERIES, *PLAIN_SERIES]) for text in texts)
        own = next((column.header for column in known if column), "")
        if index == 0 or any(c and c.field in _DATES for c in map(column_named, texts)):
            names.append("Date")
            name = own  # it stands above the dates of its own history
            continue
        fields = [c for c in map(column_named, texts) if c and c.field == LEVEL and not c.tenor]
        # A name that spans its bid and its ask stands only above the first.
        is_spanned = bool(texts) and len(texts) == len(fields)
        name = own or (name if is_spanned else "")
        others = [text for text in texts if text != own and text.startswith(("PX_", "CDS_"))]
        field = others[0] if others else fields[-1].header if fields else ""
        names.append(f"{name} {field}".strip() if name else " ".join(texts))
    if not any(series_named(each, [*SERIES, *PLAIN_SERIES]) for each in names):
        return None
    return Header(Row(rows[start - 1].line, names), columns_of(names, flags), rows[start:])


def _with_plain_series(header: Header, flags: FileFlags) -> Header:
    """In a table of nothing else but dates, each column is an issuer, a currency or a bond."""
    cells = header.row.cells
    if not (cells[0] or header.best("ts")) and header.has_dates(0):  # pandas' index, with no name
        header = header.with_column(0, Column(header="", field="ts", rank=0))
    fields = {column.field for column in header.columns if not column.implied}
    is_dated = bool(fields & {"ts", "dates"}) or "ts" in flags.values
    if not is_dated or not fields <= _BESIDE_SERIES:
        return header
    taken = {column.index for column in header.columns}
    unknown = {
        index: cell
        for index, cell in enumerate(cells[:MAX_COLUMNS])
        if cell and index not in taken and column_key(cell) not in flags.mapped
        if not header.has_dates(index)
    }
    has_tenor = "tenor" in flags.values or ("tenor" in fields and len(unknown) > 1)
    are_issuers = has_tenor and "currency" not in fields and all(map(header.is_numeric, unknown))
    series = []
    for index, cell in unknown.items():
        column = series_named(cell, PLAIN_SERIES)
        if column is None and are_issuers:
            column = Column(header=cell, field=LEVEL, rank=0, implied=(("issuer", cell),))
        series += [replace(column, index=index)] if column else []
    return replace(header, columns=header.columns + series)


def _with_own_dates(header: Header) -> Header:
    """Where histories stand side by side, each has the dates that are nearest on its left."""
    first = min(header.all_of(*_DATES), key=lambda column: column.index, default=None)
    has_series = any(column.implied for column in header.columns)
    if first is None or not any(column.implied or column.tenor for column in header.columns):
        return header
    columns, dates = {column.index: column for column in header.columns}, None
    for index, cell in list(enumerate(header.row.cells))[first.index + 1 :]:
        column = columns.get(index)
        may_be_dates = has_series and (column is None or column.field in _DATES)
        if column and column.field == LEVEL:
            columns[index] = replace(column, dates=dates)
        elif _REPEATED.sub("", cell) == first.header or (may_be_dates and header.has_dates(index)):
            dates = columns[index] = Column(header=cell, field="series_dates", rank=0, index=index)
    return replace(header, columns=[columns[index] for index in sorted(columns)])


def listed(cells: Iterable[str]) -> str:
    return some((quoted(cell) for cell in cells if cell), _MAX_LISTED)
