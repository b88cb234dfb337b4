"""One table: how its first rows show that it is to be read, and then its rows, read so."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo
from itertools import chain, islice, starmap
from operator import itemgetter
from typing import Any

from schemas.decoding import MESSAGE_TYPES
from streams.files.errors import FileError, RowError, quoted
from streams.files.flags import FileFlags, column_key
from streams.files.formats.rows import Row
from streams.files.headers.exports import price_tests, unpacked, with_export_flags
from streams.files.headers.header import NoHeader, find_header, listed
from streams.files.headers.inference import message_types, understood
from streams.files.headers.kinds import kinds_of
from streams.files.headers.layout import BOND_KINDS, Layout, layout_of
from streams.files.headers.quote_columns import QUOTE_TYPES
from streams.files.limits import SAMPLE_CHARACTERS, SAMPLE_ROWS
from streams.files.records.cells import CellReader, unit_keys
from streams.files.records.checks import Checks
from streams.files.records.entries import Entry, Fault, Reading, Subject, Values
from streams.files.records.filters import is_a_note, trade_of, why_left_out
from streams.files.records.row_reader import CHANGING, RowReader
from streams.files.remarks import Remarks, counted
from streams.files.spool import Spool

_Identity = Callable[[list[str]], tuple[str, ...]]

_ALONE = {"bond_quote", "rate_quote", "index_quote"}  # kinds that add nothing to other tables
_OF_A_TAPE = {"trade_status", "as_of_code"}
# With one of these, a later row may change what an earlier one means.
_LOOKS_AHEAD = {
    "bond_quote": {*_OF_A_TAPE, "class"},
    "cds_quote": {*_OF_A_TAPE, "currency", "doc_clause", "sector"},
}
_MOST_INSTRUMENTS = 100_000


class Table:
    """Making one reads the first rows, and raises `FileError` if the header will not do."""

    def __init__(
        self,
        name: str,
        rows: Iterator[Row],
        separator: str,
        flags: FileFlags,
        zone: tzinfo,
        is_logged: bool = True,
    ) -> None:
        self.name, self._separator = name, separator
        self.remarks = Remarks(name, is_logged)
        self.row_count = 0
        self.left_out: Counter[str] = Counter()  # rows, by the words that follow their count
        first = _first_rows(rows)
        if not first:
            raise NoHeader(f"{name} is empty")
        header, flags = with_export_flags(find_header(name, first, flags), flags)
        header, self._rest = unpacked(header, rows, flags)
        where = f"{name}:{header.row.line}"
        self.header = header = understood(where, header, flags, self.remarks)
        self.flags, self._price_tests = flags, price_tests(header)
        if not header.sample:
            self.remarks.warn("has a header and no rows")
        self._width = max(index for index, cell in enumerate(header.row.cells) if cell) + 1
        self.skips = [(i, value) for key, value in flags.skipped for i in self._indexes(key)]
        self.type_column = None if flags.kind else message_types(header)
        self.layouts: dict[str, Layout] = {}
        self.kinds = () if self.type_column else kinds_of(name, header, flags)
        self._usual = [self._layout(kind) for kind in self.kinds]
        self._is_a_tape = bool(self._usual) and not _OF_A_TAPE.isdisjoint(self._usual[-1].fields)
        self._identity = self._identity_of_quotes()
        self._instruments: dict[object, tuple[Values, Subject]] = {}  # by identity
        self.cells = CellReader(
            flags, zone, separator, list(self._sample()), header.export.date_order, self.remarks
        )
        self._reader = RowReader(header, self.cells, flags.scope, self.remarks)
        for layout in self.layouts.values():
            self._reader.prepare(layout)
        self._first_readings = list(self._read(header.sample))
        # Rows that are left out, such as a fund's options, say nothing of the rest.
        kept = [each for each in self._first_readings if each.entries]
        layouts, sample = list(self.layouts.values()), [each.row for each in kept]
        self._checks = Checks(replace(header, sample=sample), layouts, kept, self.unused(), flags)
        self._checks.refuse(where)

    @property
    def looks_ahead(self) -> bool:
        """Whether its last row must be known before its first is given out."""
        return any(
            kind in BOND_KINDS or _LOOKS_AHEAD.get(kind, set()) & layout.fields.keys()
            for kind, layout in self.layouts.items()
        )

    @property
    def tells_others(self) -> bool:
        """Whether its rows may change how another table's are read."""
        return self.type_column is not None or not _ALONE.issuperset(self.kinds)

    def surveyed(self, note: Callable[[Reading], None], spool: Spool | None) -> Iterator[Reading]:
        """Its rows, once. `note` sees the first of them now, and with a spool the rest too."""
        first = list(_noted(self._first_readings, note))
        if spool is None:
            return chain(first, self._read(self._rest))
        if self._identity is None or self._is_a_tape:
            return spool.keep(chain(first, _noted(self._read(self._rest), note)))
        # Quotes wait as plain cells, which are far quicker to store than their entries.
        rest = spool.keep(self._scanned(note, self._identity))
        return chain(first, self._read(starmap(Row, rest)))

    def _scanned(self, note: Callable[[Reading], None], identity: _Identity) -> Iterator[Any]:
        """Only an instrument's first row has anything to note."""
        for row in self._rest:
            with suppress(RowError):  # reported when its turn comes
                whole = self._padded(row)
                is_new = identity(whole.cells) not in self._instruments and not self._is_no_row(row)
                if is_new and isinstance(reading := self._reading(whole), Reading):
                    note(reading)
            yield row[:]

    def payload(self, row: Row) -> bytes:
        return (self._separator or ",").join(row.cells).encode(errors="replace")

    def column_keys(self) -> set[str]:
        """Every name by which a flag may refer to one of the columns."""
        keys = {column_key(cell) for cell in self.header.row.cells}
        keys |= {column_key(column.field) for column in self.header.columns}
        for layout in self.layouts.values():
            for column in layout.columns():
                for field in (*layout.fields, column.field, *QUOTE_TYPES.get(layout.kind, ())):
                    keys.update(unit_keys(field, column))
        return keys

    def consulted(self) -> list[int]:
        """Columns that give no field, and yet are looked at."""
        has_bonds = any(layout.kind in ("bond", "floater") for layout in self.layouts.values())
        return [column.index for column in self._reader.bonds.consulted() if has_bonds]

    def unused(self) -> list[int]:
        used = {column.index for layout in self.layouts.values() for column in layout.columns()}
        used |= {*self.consulted(), *(index for index, _ in self.skips)}
        used |= {self.type_column.index} if self.type_column else set()
        return [
            index
            for index, cell in enumerate(self.header.row.cells)
            if cell and index not in used and column_key(cell) not in self.flags.mapped
        ]

    def introduce(self) -> None:
        """Says what was not used, and warns of what may matter."""
        unused, layouts = self.unused(), list(self.layouts.values())
        if unused and self.remarks.is_logged:
            names = listed(self.header.row.cells[index] for index in unused)
            self.remarks.tell(f"read as {' and '.join(self.layouts)}, without {names}")
        for layout in layouts:
            for field in sorted(layout.given.keys() & layout.fields.keys()):
                header = quoted(layout.fields[field].header)
                self.remarks.tell(f"--set {field} fills only the empty cells of {header}")
        for text in self._checks.warnings():
            self.remarks.warn(text)
        for text in self._checks.notes():
            self.remarks.tell(text)

    def conclude(self) -> None:
        if self.left_out:
            counts = (f"{counted(count, 'row')} {why}" for why, count in self.left_out.items())
            is_all = self.left_out.total() == self.row_count and "for --skip" not in self.left_out
            say = self.remarks.warn if is_all else self.remarks.tell
            say(f"left out {'; '.join(counts)}")

    def _identity_of_quotes(self) -> _Identity | None:
        """In a table of quotes alone, the cells that every row of one instrument repeats."""
        if len(self._usual) != 1 or not (layout := self._usual[0]).levels:
            return None
        if any(column.implied for column in layout.level_columns()):
            return None
        indexes = [
            column.index for field, column in layout.fields_by_column() if field not in CHANGING
        ]
        indexes += [index for index, _ in self.skips]
        return itemgetter(*indexes, indexes[0]) if indexes else None  # two or more give a tuple

    def _indexes(self, key: str) -> list[int]:
        """A column is called by its header, or else by its field."""
        named = [i for i, cell in enumerate(self.header.row.cells) if column_key(cell) == key]
        column = self.header.best(key)
        return named or ([column.index] if column else [])

    def _layout(self, kind: str) -> Layout:
        if kind not in self.layouts:
            self.layouts[kind] = layout_of(self.name, kind, self.header, self.flags, self.kinds)
        return self.layouts[kind]

    def _layouts_for(self, cells: list[str]) -> list[Layout]:
        if self.type_column is None:
            return self._usual
        kind = cells[self.type_column.index]
        if kind not in MESSAGE_TYPES:
            raise RowError(f"type: {quoted(kind)} is not one of {', '.join(MESSAGE_TYPES)}")
        try:
            return [self._layout(kind)]
        except FileError as error:
            raise RowError(str(error)) from None

    def _sample(self) -> Iterator[tuple[Layout, Row]]:
        kept = set()
        for row in self.header.sample:
            try:
                if self._is_no_row(row):
                    continue
                row = self._padded(row)
                key = self._identity(row.cells) if self._identity else (str(row.line),)
                if self._is_a_price(row) and (key in kept or not self._why_left_out(row)):
                    kept.add(key)
                    yield from ((layout, row) for layout in self._layouts_for(row.cells))
            except RowError:
                continue  # reported when its turn comes

    def _read(self, rows: Iterable[Row]) -> Iterator[Reading]:
        for row in rows:
            if self._is_no_row(row):
                continue
            self.row_count += 1
            try:
                is_whole = len(row.cells) == self._width and not row.fault
                reading = self._reading(row if is_whole else self._padded(row))
            except (RowError, FileError) as error:
                reading = Reading(row, [Fault("", str(error))])
            if isinstance(reading, str):
                self.left_out[reading] += 1
            else:
                yield reading

    def _reading(self, row: Row) -> Reading | str:
        """Or why the row is left out. An instrument's first row does the work for the rest."""
        cells = row.cells
        key = self._identity(cells) if self._identity else ()
        known = self._instruments.get(key)
        if known is None and (why := self._why_left_out(row)):
            return why
        trade = None
        if self._is_a_tape:
            trade = trade_of(self._usual[-1], cells, self.cells.number, self.flags.scope)
            if not (trade.stands and self._is_a_price(row)):
                return Reading(row, [], trade._replace(stands=False))
        if known:
            entries = self._reader.quotes(self._usual[0], cells, *known)
        elif any(key):
            known = self._reader.instrument(self._usual[0], cells)
            entries = self._reader.quotes(self._usual[0], cells, *known)
            if Entry in map(type, entries) and len(self._instruments) < _MOST_INSTRUMENTS:
                self._instruments[key] = known
        else:
            entries = list(self._reader.entries(self._layouts_for(cells), row))
        return Reading(row, entries, trade) if entries else "without quotes"

    def _is_a_price(self, row: Row) -> bool:
        return all(test(row.cells[index]) for index, test in self._price_tests)

    def _is_no_row(self, row: Row) -> bool:
        """Comments, Markdown's fences, and the header repeated on a later page."""
        cells = row.cells
        is_comment = cells[0][:1] == "#" and (cells[0][1:2] == " " or not any(cells[1:]))
        return is_comment or cells[0][:3] == "```" or cells == self.header.row.cells

    def _why_left_out(self, row: Row) -> str | None:
        if self._is_skipped(row):
            return "for --skip"
        if self._is_a_note(row):
            return "of notes"
        layouts = self._layouts_for(row.cells)
        return next(filter(None, (why_left_out(each, row.cells) for each in layouts)), None)

    def _is_skipped(self, row: Row) -> bool:
        cells = row.cells
        return any(i < len(cells) and cells[i].casefold() == value for i, value in self.skips)

    def _is_a_note(self, row: Row) -> bool:
        return (
            self._width > 2 and self.kinds not in (("issuer",), ("index",)) and is_a_note(row.cells)
        )

    def _padded(self, row: Row) -> Row:
        is_too_wide = self._separator and any(row.cells[self._width :])
        if (row.fault or is_too_wide) and not self._is_skipped(row):
            if row.fault:
                raise RowError(row.fault)
            if not self._is_a_note(row):
                raise RowError(
                    f"the row has more cells than the header's {self._width}: a cell with "
                    f"{self._separator!r} in it needs quotation marks"
                )
        missing = self._width - len(row.cells)
        return Row(row.line, row.cells + [""] * missing) if missing > 0 else row


def _noted(readings: Iterable[Reading], note: Callable[[Reading], None]) -> Iterator[Reading]:
    for reading in readings:
        note(reading)
        yield reading


def _first_rows(rows: Iterator[Row]) -> list[Row]:
    first, size = [], 0
    for row in islice(rows, SAMPLE_ROWS):
        first.append(row)
        size += len(row.cells) + sum(map(len, row.cells))
        if size > SAMPLE_CHARACTERS:
            break
    return first
