"""The quotes in a row: one for each of its series, in a form that messages take."""

from collections.abc import Sequence
from dataclasses import replace

from streams.files import spellings
from streams.files.errors import RowError, flag, quoted
from streams.files.headers.columns import Column
from streams.files.headers.header import Header, listed
from streams.files.headers.layout import Layout
from streams.files.headers.quote_columns import QUOTE_TYPES, Sides
from streams.files.parsing import words
from streams.files.records.cells import CellReader
from streams.files.records.entries import FROM_ISSUER, Entry, Fault, Subject, Values
from streams.files.records.filters import CURVE_POINTS
from streams.files.remarks import Remarks

# What a plain `Spread`, `Par` or `Yield` means outside a table of CDS or bonds.
_MEANT = {
    ("index_quote", "par_spread_bp"): "quoted_spread_bp",
    ("rate_quote", "par_spread_bp"): "rate_pct",
    ("rate_quote", "yield_pct"): "rate_pct",
}
_OTHER_SIDE = {"bid": "ask", "ask": "bid", "mid": "mid"}


class QuoteRows:
    def __init__(self, header: Header, cells: CellReader, scope: str, remarks: Remarks) -> None:
        self._cells, self._scope, self._remarks = cells, scope, remarks
        self._defaults = dict(header.export.values)
        self._currencies = header.all_of("currency")
        self._headers: dict[tuple[str, int, int], dict[str, str]] = {}

    def add_plain_prices(self, layout: Layout, cells: Sequence[str], values: Values) -> bool:
        """False if one is missing or unreadable, and the row needs `entries` after all."""
        try:
            for side, column in layout.plain_prices.items():
                values[side] = self._cells.level("clean_price", column, cells[column.index])
        except RowError:
            for side in layout.plain_prices:
                values.pop(side, None)
            return False
        return True

    def entries(
        self, layout: Layout, cells: Sequence[str], values: Values, subject: Subject
    ) -> list[Entry | Fault]:
        kind = layout.kind
        entries: list[Entry | Fault] = []
        values = self._defaults | values if self._defaults else values
        if kind == "rate_quote":
            values = values | _curve_point(values.get("tenor", ""))
        if stated := values.get("quote_type"):
            stated = _MEANT.get((kind, stated), stated)
            if stated not in QUOTE_TYPES[kind]:
                choices = ", ".join(QUOTE_TYPES[kind])
                raise RowError(f"quote_type: {quoted(str(stated))} is not one of {choices}")
        for (tenor, implied), quote_type, sides in (quotes := layout.quotes(cells, stated)):
            own, about = values.copy() if len(quotes) > 1 else values, subject
            own["quote_type"] = quote_type
            if tenor:
                own["tenor"] = tenor
            if implied:
                own.update(implied)
                about = self._subject_of(own, subject)
            try:
                column = self._add_levels(cells, own, sides)
                if kind == "bond_quote":
                    self._finish_bond(cells, own, column)
                elif kind == "rate_quote":
                    _finish_rate(own, column)
                elif kind == "cds_quote" and quote_type == "clean_price":
                    self._as_upfront(own, column)
            except RowError as error:
                entries.append(Fault(kind, str(error)))
                continue
            key = kind, column.index, len(sides)
            if key not in self._headers:
                columns = layout.fields | sides | {"rate_pct": column}
                self._headers[key] = {field: each.header for field, each in columns.items()}
            entries.append(Entry(own, about, self._headers[key]))
        return entries

    def no_quote(self, layout: Layout) -> RowError:
        headers = (column.header for column in layout.level_columns())
        return RowError(f"the row has no quote in {listed(headers)}")

    def _subject_of(self, values: Values, subject: Subject) -> Subject:
        if "id" in values:
            return subject._replace(codes=(values.pop("id"),))
        if "issuer" in values:
            self._remarks.tell("each column of quotes is read as the CDS of the issuer it names")
            return Subject((values.pop("issuer"),), FROM_ISSUER)
        return subject

    def _add_levels(self, cells: Sequence[str], values: Values, sides: Sides) -> Column:
        """Returns the last of their columns."""
        quote_type, unit = values["quote_type"], values.pop("notation", None)
        for side, column in sides.items():
            as_stated = replace(column, unit=unit) if unit else column
            values[side] = self._cells.level(quote_type, as_stated, cells[column.index])
        if column.dates:
            values["ts"] = self._cells.timestamp(column.dates, cells[column.dates.index])
        return column

    def _as_upfront(self, values: Values, column: Column) -> None:
        self._remarks.tell(f"column {quoted(column.header)} is read as 100 less the upfront")
        prices = {side: values.pop(side) for side in _OTHER_SIDE if side in values}
        values |= {_OTHER_SIDE[side]: round(100 - each, 12) for side, each in prices.items()}
        values["quote_type"] = "upfront_pct"

    def _finish_bond(self, cells: Sequence[str], values: Values, column: Column) -> None:
        """A row may have a price, a yield and a spread, and what is about the others goes."""
        quote_type = values["quote_type"]
        if "benchmark_yield_pct" in values and quote_type != "benchmark_spread_bp":
            del values["benchmark_yield_pct"]
        compounding = values.pop("compounding", column.which)
        if compounding and quote_type in ("yield_pct", "benchmark_spread_bp"):
            values["compounding"] = words.frequency(compounding)
        if (
            "settlement_date" in values
            and str(values["settlement_date"]) < str(values.get("ts"))[:10]
        ):
            self._remarks.tell("a settlement date before its quote's date is not the quote's")
            del values["settlement_date"]
        if quote_type == "yield_pct" and column.is_one_of(spellings.YIELDS_TO_MATURITY):
            values["to_maturity"] = column.header
        if len(self._currencies) > 1 and quote_type.endswith("_price"):
            self._check_currency(cells, column)

    def _check_currency(self, cells: Sequence[str], price: Column) -> None:
        """Some funds convert a foreign bond's price to their own currency."""
        own, other = (words.squashed(cells[c.index]).upper() for c in self._currencies[:2])
        differ = len(own) == len(other) == len("USD") and own != other
        if differ and self._currencies[0].is_one_of("market_currency"):
            remedy = flag("map", f"{self._scope}{self._currencies[1].header}=ignore")
            by_yield = flag("map", f"{self._scope}{price.header}=ignore")
            raise RowError(
                f"column {quoted(price.header)}: may have been converted from {quoted(own)} to "
                f"{quoted(other)}: {by_yield} takes a yield instead, and {remedy} takes it as it is"
            )


def _finish_rate(values: Values, column: Column) -> None:
    levels = {side: values.pop(side) for side in _OTHER_SIDE if side in values}
    if "mid" not in levels and len(levels) < 2:
        raise RowError(f"column {quoted(column.header)}: give a mid, or a bid and an ask")
    if values["quote_type"] == "rate_pct":
        values |= _curve_point(values.get("tenor", ""))
    values[values.pop("quote_type")] = levels.get("mid", sum(levels.values()) / len(levels))


def _curve_point(tenor: str) -> Values:
    for pattern, fields in CURVE_POINTS if "_" in tenor else ():
        if found := pattern.fullmatch(tenor):
            return fields | {"tenor": words.tenor(found[1])}
    return {}
