"""The rows of one table as messages."""

import logging
import shlex
from collections.abc import Iterator
from datetime import tzinfo
from itertools import chain, islice

from schemas.decoding import MESSAGE_TYPES, Refusal
from schemas.files.cells import CellReader, unit_keys
from schemas.files.columns import LEVEL, Column
from schemas.files.context import Context, Values
from schemas.files.errors import FileError, RowError, printable, quoted
from schemas.files.flags import FileFlags, column_key
from schemas.files.header import NoHeader, find_header, kinds_of, listed
from schemas.files.instruments import note_terms
from schemas.files.layout import QUOTE_TYPES, Layout, Sides, layout_of
from schemas.files.limits import SAMPLE_CHARACTERS, SAMPLE_ROWS
from schemas.files.rows import Row, is_missing
from schemas.inputs import Bond, Cds, CdsQuote, Floater, Issuer, Message

log = logging.getLogger(__name__)

Found = Message | Refusal

_NAMES = ("issuer", "id")
_DESCRIPTION = ("name", "sector", "recovery")


class Table:
    """Making one reads the first rows, and raises `FileError` if the header will not do."""

    def __init__(
        self,
        name: str,
        rows: Iterator[Row],
        separator: str,
        flags: FileFlags,
        zone: tzinfo,
        context: Context,
    ) -> None:
        self.name, self._separator, self._flags, self._context = name, separator, flags, context
        first = _first_rows(rows)
        if not first:
            raise NoHeader(f"{name} is empty")
        self._header = find_header(name, first, flags)
        first = first[self._header.position + 1 :]
        self._rows = chain(first, rows)
        if not first:
            log.warning("%s has a header and no rows", printable(name))
        names = self._header.row.cells
        self._width = max(index for index, cell in enumerate(names) if cell) + 1
        self._skips = [
            (index, value) for key, value in flags.skipped for index in self._indexes(key)
        ]
        self._type_column = self._find_type_column(first)
        self._layouts: dict[str, Layout] = {}
        self._kinds = () if self._type_column else kinds_of(name, self._header, flags)
        for kind in self._kinds:
            self._layout(kind)
        sample = list(self._sample(first))
        self._cells = CellReader(name, flags, zone, separator, sample)
        self._given = {kind: self._given_values(each) for kind, each in self._layouts.items()}
        self._positions: dict[tuple[object, ...], int] = {}
        self._curves: dict[tuple[object, ...], tuple[Row, Values]] = {}
        for layout, cells in sample:
            self._note_company(layout, cells)

    def column_keys(self) -> set[str]:
        """Every name by which a flag may refer to one of the columns."""
        keys = {column_key(cell) for cell in self._header.row.cells}
        keys |= {column_key(column.field) for column in self._header.columns}
        for layout in self._layouts.values():
            for column in layout.columns():
                for field in (*layout.fields, *QUOTE_TYPES.get(layout.kind, ())):
                    keys.update(unit_keys(field, column))
        return keys

    def messages(self) -> Iterator[tuple[int, Found]]:
        """With the line of each. A refusal carries its row."""
        self._tell_of_columns()
        for row in self._rows:
            if not self._is_left_out(row):
                for found in self._row_messages(row):
                    yield row.line, self._with_payload(found, row)
        for row, values in self._curves.values():
            yield row.line, self._with_payload(self._context.decoder.validate(values), row)

    def _note_company(self, layout: Layout, cells: list[str]) -> None:
        """Ahead of every row, since T is a company to one vendor and the Treasury to another."""
        issuer, title, sector, asset_class = (
            _text(layout, cells, field) for field in ("issuer", "name", "sector", "class")
        )
        if layout.kind == "cds_quote" or not is_missing(asset_class):
            issuer = self._flags.renamed.get(issuer, issuer)
            self._context.note_company(issuer, title, asset_class or sector, self.name)

    def _indexes(self, key: str) -> list[int]:
        """A column is called by its header, or else by its field."""
        named = [i for i, cell in enumerate(self._header.row.cells) if column_key(cell) == key]
        column = self._header.best(key)
        return named or ([column.index] if column else [])

    def _find_type_column(self, first: list[Row]) -> Column | None:
        """Vendors have a `type` of their own, so it counts only where it holds message types."""
        column = self._header.best("type")
        if column is None or self._flags.kind:
            return None
        types = [row.cells[column.index] for row in first if column.index < len(row.cells)]
        return column if 2 * sum(each in MESSAGE_TYPES for each in types) > len(types) else None

    def _layout(self, kind: str) -> Layout:
        if kind not in self._layouts:
            self._layouts[kind] = layout_of(self.name, kind, self._header, self._flags)
        return self._layouts[kind]

    def _layouts_for(self, cells: list[str]) -> list[Layout]:
        if self._type_column is None:
            return list(self._layouts.values())
        kind = cells[self._type_column.index]
        if kind not in MESSAGE_TYPES:
            raise RowError(f"type: {quoted(kind)} is not one of {', '.join(MESSAGE_TYPES)}")
        try:
            return [self._layout(kind)]
        except FileError as error:
            raise RowError(str(error)) from None

    def _sample(self, rows: list[Row]) -> Iterator[tuple[Layout, list[str]]]:
        for row in rows:
            try:
                if not self._is_left_out(row):
                    cells = self._padded(row)
                    yield from ((layout, cells) for layout in self._layouts_for(cells))
            except RowError:
                continue  # reported when its turn comes

    def _given_values(self, layout: Layout) -> Values:
        try:
            return {f: self._cells.value(f, *each) for f, each in layout.given.items()}
        except RowError as error:
            raise FileError(f"--set {str(error).removeprefix('column ')}") from None

    def _tell_of_columns(self) -> None:
        used = {column.index for layout in self._layouts.values() for column in layout.columns()}
        used |= {index for index, _ in self._skips}
        used |= {self._type_column.index} if self._type_column else set()
        unused = [
            cell
            for index, cell in enumerate(self._header.row.cells)
            if index not in used and column_key(cell) not in self._flags.mapped
        ]
        if any(unused):
            self._cells.tell(f"read as {' and '.join(self._layouts)}, without {listed(unused)}")
        for layout in self._layouts.values():
            for field in sorted(layout.given.keys() & layout.fields.keys()):
                header = quoted(layout.fields[field].header)
                self._cells.tell(f"--set {field} fills only the empty cells of {header}")

    def _is_left_out(self, row: Row) -> bool:
        """Comments, the header repeated on a later page, and what --skip names."""
        cells = row.cells
        is_comment = cells[0].startswith("#") and (cells[0][1:2] == " " or not any(cells[1:]))
        return (
            is_comment
            or cells == self._header.row.cells
            or any(i < len(cells) and cells[i].casefold() == value for i, value in self._skips)
        )

    def _padded(self, row: Row) -> list[str]:
        if row.fault:
            raise RowError(row.fault)
        if self._separator and any(row.cells[self._width :]):
            raise RowError(
                f"the row has more cells than the header's {self._width}: a cell with "
                f"{self._separator!r} in it needs quotation marks"
            )
        return row.cells + [""] * (self._width - len(row.cells))

    def _with_payload(self, found: Found, row: Row) -> Found:
        if isinstance(found, Refusal):
            found.payload = (self._separator or ",").join(row.cells).encode(errors="replace")
        return found

    def _row_messages(self, row: Row) -> Iterator[Found]:
        try:
            cells = self._padded(row)
            for layout in self._layouts_for(cells):
                values = self._values(layout, cells)
                if layout.levels:
                    yield from self._quotes(layout, cells, values)
                elif layout.kind == "discount_curve":
                    self._add_to_curve(row, values)
                else:
                    yield from self._reference(layout, row, values)
        except RowError as error:
            yield Refusal("invalid", str(error))

    def _values(self, layout: Layout, cells: list[str]) -> Values:
        if layout.kind not in self._given:
            self._given[layout.kind] = self._given_values(layout)
        values = {"type": layout.kind, **self._given[layout.kind]}
        for field, column in layout.fields.items():
            text = cells[column.index]
            if not is_missing(text, field in _NAMES):
                values[field] = self._cells.value(field, column, text)
        if (clock := values.pop("time", None)) and "ts" in values:
            column = layout.fields.get("time") or layout.given["time"][0]
            has_date = ":" not in clock[:3]
            moment = clock if has_date else f"{str(values['ts'])[:10]} {clock}"
            values["ts"] = self._cells.value("ts", column, moment)
        if values.get("issuer") in self._flags.renamed:
            self._context.renamed.add(values["issuer"])
            values["issuer"] = self._flags.renamed[values["issuer"]]
        if layout.kind == "bond_quote" and "issuer" not in values and "id" in values:
            values["issuer"] = self._context.issuer_of(values["id"])
        asset_class, issuer = values.pop("class", ""), values.get("issuer", "")
        if asset_class and self._context.is_mistaken_for_a_company(issuer, asset_class):
            header = (layout.fields.get("class") or layout.given["class"][0]).header
            raise RowError(
                f"column {quoted(header)}: {quoted(issuer)} is a government here, but "
                f"{self._context.companies[issuer]}: leave these rows out with --skip "
                f"{shlex.quote(f'{header}={asset_class}')}, or if the two are one, give --map "
                f"{shlex.quote(f'{header}=ignore')}"
            )
        return values

    def _validated(self, values: Values, columns: dict[str, Column]) -> Message:
        found = self._context.decoder.validate(values)
        if not isinstance(found, Refusal):
            return found
        field = found.reason.partition(":")[0]
        column = columns.get(field)
        is_renamed = column is not None and column.header != field
        prefix = f"column {quoted(column.header)}: " if column and is_renamed else ""
        raise RowError(prefix + found.reason)

    def _quotes(self, layout: Layout, cells: list[str], values: Values) -> Iterator[Found]:
        stated = values.get("quote_type")
        if stated and stated not in QUOTE_TYPES[layout.kind]:
            choices = ", ".join(QUOTE_TYPES[layout.kind])
            raise RowError(f"quote_type: {quoted(stated)} is not one of {choices}")
        quotes = list(layout.quotes(cells, stated))
        if not quotes and len(self._kinds) < 2:
            headers = (column.header for column in layout.columns() if column.field == LEVEL)
            raise RowError(f"the row has no {stated or 'quote'} in {listed(headers)}")
        description = {field: values.pop(field) for field in _DESCRIPTION if field in values}
        is_described = False
        for tenor, quote_type, sides in quotes:
            try:
                own = values | {"tenor": tenor} if tenor else values
                quote = self._quote(layout, cells, own, quote_type, sides)
            except RowError as error:
                yield Refusal("invalid", str(error))
                continue
            if isinstance(quote, CdsQuote) and not is_described:
                is_described = True
                if issuer := self._context.issuer_for_quote(quote, description):
                    yield issuer
            yield quote

    def _quote(
        self, layout: Layout, cells: list[str], values: Values, quote_type: str, sides: Sides
    ) -> Message:
        levels = {s: self._cells.value(quote_type, c, cells[c.index]) for s, c in sides.items()}
        column = next(iter(sides.values()))
        if layout.kind == "rate_quote":
            if "mid" not in levels and len(levels) < 2:
                raise RowError(f"column {quoted(column.header)}: give a mid, or a bid and an ask")
            rate = levels.get("mid", sum(levels.values()) / len(levels))
            return self._validated(
                values | {"rate_pct": rate}, layout.fields | {"rate_pct": column}
            )
        is_assumed = "quote_type" not in values and column.measure != quote_type
        if is_assumed and layout.kind == "cds_quote":
            self._cells.tell("quotes are read as par spreads; --set quote_type= says otherwise")
        return self._validated(values | levels | {"quote_type": quote_type}, layout.fields | sides)

    def _reference(self, layout: Layout, row: Row, values: Values) -> Iterator[Found]:
        currency = None if layout.kind == "issuer" else values.pop("currency", None)
        if layout.kind in ("bond", "floater"):
            values = note_terms(layout.kind, values)
        if len(self._kinds) > 1:
            # A sheet of quotes that shows the coupon and maturity must not undo the other terms.
            earlier = self._context.earlier_terms(values.get("issuer", ""), values.get("id", ""))
            values = (earlier if earlier.get("type") == values["type"] else {}) | values
            values.pop("ts", None)
        if layout.kind == "remove" and not values.keys() & {"id", "tenor"}:
            raise RowError("id: is missing; only a JSON message can remove a whole issuer")
        message = self._validated(values, layout.fields)
        if isinstance(message, Bond | Floater | Cds):
            if "notional" in layout.fields and message.notional is not None:
                key = (message.issuer, message.id, _text(layout, self._padded(row), "ts"))
                if (line := self._positions.setdefault(key, row.line)) != row.line:
                    raise RowError(
                        f"id: {quoted(message.id)} has a position on line {line} too, which this "
                        "would replace: net them in one row"
                    )
            if currency:
                yield from self._context.issuer_for_instrument(message, currency)
        if isinstance(message, Issuer | Bond | Floater):
            self._context.remember(message)
        yield message

    def _add_to_curve(self, row: Row, values: Values) -> None:
        """A curve is one message, made of every row with its time and currency."""
        lists = ("dates", "discount_factors")
        if missing := [field for field in lists if field not in values]:
            raise RowError(f"{missing[0]}: is missing")
        key = (values.get("ts"), values.get("currency"))
        _, curve = self._curves.setdefault(key, (row, values | {field: [] for field in lists}))
        for field in lists:
            curve[field].append(values[field])


def _first_rows(rows: Iterator[Row]) -> list[Row]:
    first, size = [], 0
    for row in islice(rows, SAMPLE_ROWS):
        first.append(row)
        size += len(row.cells) + sum(map(len, row.cells))
        if size > SAMPLE_CHARACTERS:
            break
    return first


def _text(layout: Layout, cells: list[str], field: str) -> str:
    return cells[layout.fields[field].index] if field in layout.fields else ""
