"""One row of a table as entries, each the makings of a message."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from streams.files import spellings
from streams.files.errors import FileError, RowError, quoted
from streams.files.formats.rows import Row, is_missing
from streams.files.headers.columns import currency_in
from streams.files.headers.header import Header
from streams.files.headers.layout import BOND_KINDS, Layout
from streams.files.parsing import words
from streams.files.parsing.descriptions import described
from streams.files.records.bond_rows import BondRows
from streams.files.records.cells import CellReader
from streams.files.records.entries import (
    FROM_DESCRIPTION,
    FROM_ISSUER,
    FROM_NAME,
    FROM_TICKER,
    Entry,
    Fault,
    Subject,
    Values,
)
from streams.files.records.filters import text_of
from streams.files.records.quote_rows import QuoteRows
from streams.files.remarks import Remarks

# What differs between the rows of one instrument, beside the quotes.
CHANGING = frozenset(
    ("ts", "time", "trade_status", "trade_number", "original_trade_number", "as_of_code")
)
_READ_APART = CHANGING | {"issuer", "class"}
_NO_CODE = re.compile(r"0{6,}|9{9,}|n/?a|none|null|nan|unassigned", re.IGNORECASE)
_BARE_CLOCK = re.compile(r"(\d?\d)(\d\d)(\d\d)")


class RowReader:
    def __init__(self, header: Header, cells: CellReader, scope: str, remarks: Remarks) -> None:
        self._cells = cells
        self.bonds = BondRows(header, cells, remarks)
        self._quotes = QuoteRows(header, cells, scope, remarks)
        currency = header.best("currency")
        self._has_currencies = bool(currency and len(set(header.texts(currency.index))) > 1)
        self._given: dict[str, Values] = {}
        self._headers: dict[str, dict[str, str]] = {}
        self._swap_lines: dict[tuple[str, ...], int] = {}
        self._made_ids: Counter[tuple[str, str]] = Counter()

    def prepare(self, layout: Layout) -> None:
        """Raises `FileError` for a value of --set that its field does not take."""
        try:
            given = {f: self._cells.value(f, *each) for f, each in layout.given.items()}
        except RowError as error:
            cause = str(error).removeprefix("column ")
            is_title = cause.startswith("'the title'")
            raise FileError(f"the date in {cause}" if is_title else f"--set {cause}") from None
        self._given[layout.kind] = given
        columns = layout.fields | layout.plain_prices
        self._headers[layout.kind] = {field: column.header for field, column in columns.items()}

    def entries(self, layouts: Sequence[Layout], row: Row) -> Iterator[Entry | Fault]:
        bond: Entry | None = None
        for layout in layouts:
            try:
                values, subject = self.instrument(layout, row.cells)
                if layout.levels:
                    subject = bond.subject if bond else subject
                    yield from self.quotes(layout, row.cells, values, subject, len(layouts) > 1)
                    continue
                values = self._dated(layout, row.cells, values)
                entry = self._reference(layout, row, values, subject)
                bond = entry if layout.kind in BOND_KINDS else None
                yield from self._with_implied_price(entry, layout)
            except RowError as error:
                yield Fault(layout.kind, str(error))
                if layout.kind in BOND_KINDS:
                    return

    def instrument(self, layout: Layout, cells: Sequence[str]) -> tuple[Values, Subject]:
        """All that a row says, but for the fields that are `CHANGING` and its quotes."""
        values = self._values(layout, cells)
        return values, self._subject(layout, cells, values)

    def quotes(
        self,
        layout: Layout,
        cells: Sequence[str],
        values: Values,
        subject: Subject,
        may_lack: bool = False,
    ) -> list[Entry | Fault]:
        """Nothing for a day on which a table of several series has no quotes."""
        values = self._dated(layout, cells, values)
        if layout.plain_prices and self._quotes.add_plain_prices(layout, cells, values):
            return [Entry(values, subject, self._headers[layout.kind])]
        entries = self._quotes.entries(layout, cells, values, subject)
        if entries or may_lack or layout.kind == "rate_quote" or any(s[1] for s in layout.levels):
            return entries
        raise self._quotes.no_quote(layout)

    def _dated(self, layout: Layout, cells: Sequence[str], values: Values) -> Values:
        values, column = values.copy(), layout.fields.get("ts")
        if column and not is_missing(cells[column.index]):
            values["ts"] = self._cells.timestamp(column, cells[column.index])
        if "time" in layout.fields or "time" in values:
            given = values.pop("time", "")
            if (clock := text_of(layout, cells, "time") or given) and "ts" in values:
                if digits := _BARE_CLOCK.fullmatch(clock):
                    clock = ":".join(digits.groups())
                moment = f"{str(values['ts'])[:10]} {clock}" if ":" in clock[:3] else clock
                column = layout.fields.get("time") or layout.given["time"][0]
                values["ts"] = self._cells.timestamp(column, moment)
        return values

    def _values(self, layout: Layout, cells: Sequence[str]) -> Values:
        if layout.kind not in self._given:
            self.prepare(layout)
        values = {"type": layout.kind, **self._given[layout.kind]}
        for field, column in layout.fields.items():
            is_apart = field in _READ_APART or (field == "id" and layout.codes)
            if not (is_apart or is_missing(cells[column.index], field == "id")):
                values[field] = self._cells.value(field, column, cells[column.index])
        if layout.kind == "swap_terms" and self._cells.number(values.get("tenor", "")):
            values["years"] = self._cells.number(values.pop("tenor"))
        if "years" in values or "months" in values:
            years = values.pop("years", 0) or values.get("months", 0) / 12
            values.pop("months", None)
            values.setdefault("tenor", words.tenor_of_years(min(abs(years), 999)))
        if layout.kind not in BOND_KINDS:
            values.pop("status", None)
        return values

    def _subject(self, layout: Layout, cells: Sequence[str], values: Values) -> Subject:
        is_of_bonds = layout.kind in (*BOND_KINDS, "bond_quote")
        names, source = self._names(layout, cells, is_of_bonds)
        given = values.pop("issuer", None)
        if given and source > FROM_ISSUER:
            names, source = [given], FROM_TICKER
        title = text_of(layout, cells, "name") or (names[1] if len(names) > 1 else "")
        if is_of_bonds:
            values.pop("name", None)
            title = described(title).issuer
            if not names and title:
                names, source = [title], FROM_NAME
            labels = (described(cells[column.index]) for column in layout.descriptions)
            names += [
                each.issuer for each in labels if each.has_coupon or not (names or layout.codes)
            ]
        elif layout.kind in ("cds_quote", "issuer") and title and "name" not in values:
            values["name"] = title
        codes = [
            self._cells.value("id", column, cells[column.index])
            for column in layout.codes
            if not is_missing(cells[column.index], True)
            and not self._is_no_code(cells[column.index], layout)
        ]
        if layout.kind in (*BOND_KINDS, "bond_quote") and not codes and "id" in values:
            codes = [values.pop("id")]
        asset_class = text_of(layout, cells, "class") or values.pop("class", "")
        unique = tuple(dict.fromkeys(filter(None, names)))
        return Subject(unique, source, title, tuple(dict.fromkeys(codes)), asset_class)

    def _is_no_code(self, text: str, layout: Layout) -> bool:
        """Filings fill a column with zeros, and give the bond's code in another."""
        return len(layout.codes) > 1 and bool(_NO_CODE.fullmatch(text))

    def _names(
        self, layout: Layout, cells: Sequence[str], is_of_bonds: bool
    ) -> tuple[list[str], int]:
        names, source = [], FROM_DESCRIPTION
        for column in layout.issuers:
            if is_missing(cells[column.index], True):
                continue
            name = self._cells.value("issuer", column, cells[column.index])
            own = FROM_NAME if column.field == "name" else FROM_ISSUER
            if column.is_mapped or "ticker" in words.squashed(column.header):
                own = FROM_TICKER
            if is_of_bonds and (own == FROM_NAME or described(name).has_coupon):
                name = described(name).issuer
            names.append(name)
            source = min(source, own)
            if column.is_mapped or column.field != "issuer":
                break
        return names, source

    def _reference(self, layout: Layout, row: Row, values: Values, subject: Subject) -> Entry:
        if layout.kind in BOND_KINDS:
            self.bonds.complete(layout, row.cells, values)
            if not subject.codes:
                subject = subject._replace(codes=(self._made_id(layout, row, values, subject),))
        elif layout.kind == "remove" and not values.keys() & {"id", "tenor"}:
            raise RowError("id: is missing; only a JSON message can remove a whole issuer")
        elif layout.kind == "index" and "weight" in layout.fields and "weight" not in values:
            raise RowError(f"column {quoted(layout.fields['weight'].header)}: has no weight")
        elif layout.kind in ("cds", "index_cds") and "notional" in values:
            self._check_swap(row, values, subject)
        return Entry(values, subject, self._headers[layout.kind])

    def _made_id(self, layout: Layout, row: Row, values: Values, subject: Subject) -> str:
        if layout.codes and not {"position", "maturity"} <= values.keys():
            raise RowError(f"column {quoted(layout.codes[0].header)}: id: is missing")
        coupon = f"{values['coupon_pct']:g}" if "coupon_pct" in values else "FRN"
        made = f"{''.join(subject.names[:1])} {coupon} {values.get('maturity', 'PERP')}"
        values["has_made_id"] = True
        if layout.schedules:
            return made
        # A 144A issue and its twin differ only in their codes.
        key = (made, text_of(layout, row.cells, "ts"))
        self._made_ids[key] += 1
        return made if self._made_ids[key] == 1 else f"{made} #{self._made_ids[key]}"

    def _check_swap(self, row: Row, values: Values, subject: Subject) -> None:
        code, owner = values.get("id", ""), values.get("index") or "".join(subject.names[:1])
        line = self._swap_lines.setdefault((owner, code, str(values.get("ts"))), row.line)
        if line != row.line:
            raise RowError(
                f"id: {quoted(code)} has a position on line {line} too, which this would replace: "
                "net them in one row, or give each its own id"
            )

    def _with_implied_price(self, entry: Entry, layout: Layout) -> Iterator[Entry]:
        """A holding's value over its face, where the user has said that the value is clean."""
        values = entry.values
        value, rate = values.pop("clean_value", None), values.pop("exchange_rate", None)
        yield entry
        if not (value and (notional := values.get("position", {}).get("notional"))):
            return
        column, own = layout.fields["clean_value"], values.get("currency", "").upper()
        # A fund that holds several currencies values them all in its own.
        value_in = currency_in(column.header) or ("USD" if self._has_currencies else own)
        if rate and column.is_one_of(spellings.N_PORT_VALUES):
            value *= rate
        elif own and own != value_in and "local" not in column.header.lower():
            raise RowError(
                f"column {quoted(column.header)}: may not be in {quoted(own)}, as the bond is: "
                "give its price, or its value in a column whose name says Local"
            )
        price = round(100 * abs(value / notional) / values.get("factor", 1.0), 6)
        quote = {"type": "bond_quote", "ts": values.get("ts"), "mid": price}
        yield Entry(quote, entry.subject, {"mid": column.header})
