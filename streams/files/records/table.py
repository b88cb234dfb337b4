"""One table: how its first rows show that it is to be read, and then its rows, read so."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from itertools import chain, islice

from schemas.decoding import MESSAGE_TYPES
from streams.files.errors import FileError, RowError, flag, quoted
from streams.files.flags import FileFlags, column_key
from streams.files.formats.rows import Row
from streams.files.headers.header import NoHeader, find_header, listed
from streams.files.headers.inference import message_types, understood
from streams.files.headers.kinds import kinds_of
from streams.files.headers.layout import Layout, layout_of
from streams.files.headers.quote_columns import QUOTE_TYPES
from streams.files.limits import SAMPLE_CHARACTERS, SAMPLE_ROWS
from streams.files.records.cells import CellReader, unit_keys
from streams.files.records.checks import Doubts, refuse_discount_factors
from streams.files.records.entries import Fault, Reading
from streams.files.records.filters import is_a_note, trade_of, why_left_out
from streams.files.records.row_reader import RowReader
from streams.files.remarks import Remarks, counted

# With one of these, a later row may change what an earlier one means.
_LOOKS_AHEAD = {"trade_status", "as_of_code", "currency", "doc_clause", "sector"}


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
        self.name, self.flags, self._separator = name, flags, separator
        self.remarks = Remarks(name, is_logged)
        self.row_count = 0
        self.left_out: Counter[str] = Counter()  # rows, by the words that follow their count
        first = _first_rows(rows)
        if not first:
            raise NoHeader(f"{name} is empty")
        self.header = header = understood(find_header(name, first, flags), flags, self.remarks)
        self._rest = rows
        if not header.sample:
            self.remarks.warn("has a header and no rows")
        self._width = max(index for index, cell in enumerate(header.row.cells) if cell) + 1
        self.skips = [(i, value) for key, value in flags.skipped for i in self._indexes(key)]
        self.type_column = None if flags.kind else message_types(header)
        self.layouts: dict[str, Layout] = {}
        self.kinds = () if self.type_column else kinds_of(name, header, flags)
        for kind in self.kinds:
            self._layout(kind)
        self.cells = CellReader(
            flags, zone, separator, list(self._sample()), header.date_order, self.remarks
        )
        self._reader = RowReader(header, self.cells, flags, self.remarks)
        for layout in self.layouts.values():
            self._reader.prepare(layout)
        self.first_readings = list(self._read(header.sample))
        self._check_curves()

    @property
    def looks_ahead(self) -> bool:
        """Whether its last row must be known before its first is given out."""
        return any(
            each.schedules
            or (each.kind != "rate_quote" and not _LOOKS_AHEAD.isdisjoint(each.fields))
            or (each.kind in ("bond", "floater") and "ts" in each.fields)
            for each in self.layouts.values()
        )

    def readings(self) -> Iterator[Reading]:
        """Can be taken once."""
        first, self.first_readings = self.first_readings, []
        return chain(first, self._read(self._rest))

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
        Doubts(self.header, unused, self.flags, self.remarks).raise_about(
            layouts, self.first_readings
        )

    def conclude(self) -> None:
        if self.left_out:
            counts = (f"{counted(count, 'row')} {why}" for why, count in self.left_out.items())
            self.remarks.tell(f"left out {'; '.join(counts)}")

    def _check_curves(self) -> None:
        where = f"{self.name}:{self.header.row.line}"
        if "rate_quote" in self.kinds:
            layout = self.layouts["rate_quote"]
            refuse_discount_factors(where, layout, self.first_readings, self.flags)
        if "discount_curve" in self.kinds and (dates := self.header.best("ts")):
            is_one_day = len(set(self.header.texts(dates.index))) == 1 < len(self.header.sample)
            if is_one_day and self.layouts["discount_curve"].fields.get("dates") == dates:
                remedy = flag("map", f"{self.flags.scope}COLUMN=years")
                raise FileError(
                    f"{where}: discount factors need maturities, and {quoted(dates.header)} is one "
                    f"day: name their column with {remedy} (or =tenor, or =maturity for dates)"
                )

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
            return list(self.layouts.values())
        kind = cells[self.type_column.index]
        if kind not in MESSAGE_TYPES:
            raise RowError(f"type: {quoted(kind)} is not one of {', '.join(MESSAGE_TYPES)}")
        try:
            return [self._layout(kind)]
        except FileError as error:
            raise RowError(str(error)) from None

    def _sample(self) -> Iterator[tuple[Layout, Row]]:
        for row in self.header.sample:
            try:
                if not (self._is_no_row(row) or self._why_left_out(row := self._padded(row))):
                    yield from ((layout, row) for layout in self._layouts_for(row.cells))
            except RowError:
                continue  # reported when its turn comes

    def _read(self, rows: Iterable[Row]) -> Iterator[Reading]:
        for row in rows:
            if self._is_no_row(row):
                continue
            self.row_count += 1
            try:
                reading = self._reading(row)
            except (RowError, FileError) as error:
                reading = Reading(row, [Fault("", str(error))])
            if isinstance(reading, str):
                self.left_out[reading] += 1
            else:
                yield reading

    def _reading(self, row: Row) -> Reading | str:
        """Or why the row is left out."""
        padded = self._padded(row)
        if why := self._why_left_out(padded):
            return why
        layouts = self._layouts_for(padded.cells)
        trade = trade_of(layouts[-1], padded.cells, self.flags.scope)
        if trade and not trade.stands:
            return Reading(row, [], trade)
        entries = list(self._reader.entries(layouts, padded))
        return Reading(padded, entries, trade) if entries else "without quotes"

    def _is_no_row(self, row: Row) -> bool:
        """Comments, and the header repeated on a later page."""
        cells = row.cells
        is_comment = cells[0].startswith("#") and (cells[0][1:2] == " " or not any(cells[1:]))
        return is_comment or cells == self.header.row.cells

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


def _first_rows(rows: Iterator[Row]) -> list[Row]:
    first, size = [], 0
    for row in islice(rows, SAMPLE_ROWS):
        first.append(row)
        size += len(row.cells) + sum(map(len, row.cells))
        if size > SAMPLE_CHARACTERS:
            break
    return first
