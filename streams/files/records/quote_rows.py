"""The quotes in a row: one for each of its series, in a form that messages take."""

from collections.abc import Iterator, Sequence

from streams.files import spellings
from streams.files.errors import RowError, flag, quoted
from streams.files.flags import FileFlags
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
    def __init__(
        self, header: Header, cells: CellReader, flags: FileFlags, remarks: Remarks
    ) -> None:
        self._cells, self._flags, self._remarks = cells, flags, remarks
        self._defaults = dict(header.defaults)
        self._currencies = header.all_of("currency")
        self._headers: dict[tuple[object, ...], dict[str, str]] = {}

    def entries(
        self, layout: Layout, cells: Sequence[str], values: Values, subject: Subject
    ) -> Iterator[Entry | Fault]:
        if layout.kind == "rate_quote":
            values = self._defaults | values | _curve_point(values.get("tenor", ""))
        stated = values.pop("quote_type", None)
        stated = _MEANT.get((layout.kind, stated), stated)
        if stated and stated not in QUOTE_TYPES[layout.kind]:
            choices = ", ".join(QUOTE_TYPES[layout.kind])
            raise RowError(f"quote_type: {quoted(stated)} is not one of {choices}")
        for (tenor, implied), quote_type, sides in layout.quotes(cells, stated):
            own, about = values | {"tenor": tenor} if tenor else dict(values), subject
            if implied:
                own.update(implied)
                about = self._subject_of(own, subject)
            try:
                self._add_levels(layout.kind, cells, own, quote_type, sides, bool(stated))
            except RowError as error:
                yield Fault(layout.kind, str(error))
            else:
                yield Entry(own, about, self._headers_of(layout, sides))

    def no_quote(self, layout: Layout) -> RowError:
        headers = (column.header for column in layout.level_columns())
        return RowError(f"the row has no quote in {listed(headers)}")

    def _subject_of(self, values: Values, subject: Subject) -> Subject:
        if "id" in values:
            return subject._replace(codes=(values.pop("id"),))
        if "issuer" in values:
            self._remarks.tell(
                "each column of quotes is read as the CDS of the issuer that it names"
            )
            return Subject((values.pop("issuer"),), FROM_ISSUER)
        return subject

    def _headers_of(self, layout: Layout, sides: Sides) -> dict[str, str]:
        key = (layout.kind, *(column.index for column in sides.values()))
        if key not in self._headers:
            columns = layout.fields | sides | {"rate_pct": next(iter(sides.values()))}
            self._headers[key] = {field: column.header for field, column in columns.items()}
        return self._headers[key]

    def _add_levels(
        self,
        kind: str,
        cells: Sequence[str],
        values: Values,
        quote_type: str,
        sides: Sides,
        is_stated: bool,
    ) -> None:
        levels = {s: self._cells.value(quote_type, c, cells[c.index]) for s, c in sides.items()}
        column = next(iter(sides.values()))
        if kind == "rate_quote":
            if "mid" not in levels and len(levels) < 2:
                raise RowError(f"column {quoted(column.header)}: give a mid, or a bid and an ask")
            if quote_type == "rate_pct":
                values |= _curve_point(values.get("tenor", ""))
                quote_type = values.pop("quote_type", quote_type)
            values[quote_type] = levels.get("mid", sum(levels.values()) / len(levels))
            return
        if kind == "cds_quote" and quote_type == "clean_price":
            self._remarks.tell(f"column {quoted(column.header)} is read as 100 less the upfront")
            levels = {_OTHER_SIDE[side]: round(100 - each, 12) for side, each in levels.items()}
            quote_type = "upfront_pct"
        elif kind == "cds_quote" and not is_stated and column.measure != quote_type:
            self._remarks.tell("quotes are read as par spreads; --set quote_type= says otherwise")
        elif kind == "bond_quote" and quote_type == "clean_price":
            self._check_currency(cells, column)
        elif kind == "bond_quote" and column.is_one_of(spellings.YIELDS_TO_MATURITY):
            values["to_maturity"] = column.header
        values |= levels
        values["quote_type"] = quote_type

    def _check_currency(self, cells: Sequence[str], price: Column) -> None:
        """Some funds convert a foreign bond's price to their own currency."""
        if len(self._currencies) < 2 or not self._currencies[0].is_one_of("market_currency"):
            return
        own, other = (words.squashed(cells[c.index]).upper() for c in self._currencies[:2])
        if len(own) == len(other) == len("USD") and own != other:
            remedy = flag("map", f"{self._flags.scope}{self._currencies[1].header}=ignore")
            by_yield = flag("map", f"{self._flags.scope}{price.header}=ignore")
            raise RowError(
                f"column {quoted(price.header)}: may have been converted from {quoted(own)} to "
                f"{quoted(other)}: {by_yield} takes a yield instead, and {remedy} takes it as it is"
            )


def _curve_point(tenor: str) -> Values:
    for pattern, fields in CURVE_POINTS if "_" in tenor else ():
        if found := pattern.fullmatch(tenor):
            return fields | {"tenor": words.tenor(found[1])}
    return {}
