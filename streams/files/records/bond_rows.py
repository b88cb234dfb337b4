"""What a row says of a bond beyond single fields: its schedules, side and kinds of term."""

from collections.abc import Iterator, Sequence
from datetime import date

from streams.files import spellings
from streams.files.errors import RowError, quoted
from streams.files.formats.rows import is_missing
from streams.files.headers.columns import (
    HAS_TERM,
    LEVEL,
    SCHEDULES,
    Column,
    column_named,
    currency_in,
)
from streams.files.headers.header import Header
from streams.files.headers.layout import Layout
from streams.files.parsing import words
from streams.files.parsing.descriptions import described
from streams.files.records.cells import CellReader
from streams.files.records.entries import Values
from streams.files.records.filters import text_of
from streams.files.remarks import Remarks

_CLASS_TERMS = {term: words.pattern(text) for term, text in spellings.CLASS_TERMS.items()}
_YIELDS = (spellings.YIELDS_TO_MATURITY, spellings.YIELDS_TO_WORST, spellings.YIELDS_TO_CALL)
_YIELD_GAP_PCT = 0.015  # more than rounding to two decimals explains
_DURATION_GAP_YEARS = 0.25
_LONGEST_FEATURE = 40
_HIGHEST_PRICE = 1_000


class BondRows:
    def __init__(self, header: Header, cells: CellReader, remarks: Remarks) -> None:
        self._cells, self._remarks = cells, remarks
        named = [
            Column(header=cell, field="", rank=0, index=index)
            for index, cell in enumerate(header.row.cells)
        ]
        self._yields = [next((c for c in named if c.is_one_of(names)), None) for names in _YIELDS]
        self._price = next((c for c in header.all_of(LEVEL) if c.measure == "clean_price"), None)

    def consulted(self) -> list[Column]:
        """Yields that show a call, though they are not the quote."""
        columns = [column for column in self._yields if column]
        return columns if self._yields[0] and len(columns) > 1 else []

    def complete(self, layout: Layout, cells: Sequence[str], values: Values) -> None:
        """Leaves the schedules as dictionaries by date, and the kinds of term in `terms`."""
        terms = {*self._named_terms(layout, cells, values), *self._flagged_terms(layout, cells)}
        for column in (*layout.issuers, *layout.descriptions, layout.fields.get("name")):
            if column:
                description = described(cells[column.index])
                terms |= description.terms
                if description.tier:
                    values.setdefault("tier", description.tier)
        if self._is_worst_before_maturity(cells):
            terms.add("callable")
        if self._has_short_duration(cells, values):
            terms.add("short duration")
        values["schedules"] = self._schedules(layout, cells, values, "make whole" in terms)
        values["terms"] = frozenset(terms)
        if "day_count" in values:
            values["day_count"], is_not_end_of_month = words.day_count(values["day_count"])
            if is_not_end_of_month:
                values.setdefault("end_of_month", False)
        if not 0 < values.get("factor", 1) <= 1 and values.pop("factor") != 100:
            raise RowError(
                f"column {quoted(_header(layout, 'factor'))}: should be the share of the face that "
                "is outstanding, from 0 to 1 or with a percent sign"
            )
        side, cost = values.pop("side", None), values.pop("cost_price", None)
        if "notional" in values:
            values["position"] = _position(layout, values, side, cost)

    def _has_short_duration(self, cells: Sequence[str], values: Values) -> bool:
        """Under half of what fixed coupons give, which may be a fund's only sign of a floater."""
        stated, day, end = values.pop("duration", None), values.get("ts"), values.get("maturity")
        if stated is None or not isinstance(day, date) or end is None:
            return False
        years = (end.toordinal() - day.toordinal()) / 365
        price = (self._price and self._cells.number(cells[self._price.index])) or 100.0
        # The yield errs on the high side, and so the duration on the low side.
        rate = (values.get("coupon_pct", 0) + max(100 - price, 0) / max(years, 1)) / price
        least = (1 - (1 + rate) ** -max(years, 0)) / rate if rate > 0 else years
        return bool(stated < min(least / 2, least - _DURATION_GAP_YEARS))

    def _named_terms(self, layout: Layout, cells: Sequence[str], values: Values) -> Iterator[str]:
        is_style = values.get("call_style") in ("american", "discrete")
        for field in ("maturity_type", "coupon_type", *["call_style"] * (not is_style)):
            if text := values.pop(field, ""):
                terms, is_all = words.terms_in(text)
                yield from terms
                if not is_all and words.answer.get(text) != "no":
                    yield text.lower()[:_LONGEST_FEATURE]
        if (status := words.status.get(values.pop("status", ""))) in ("inactive", "defaulted"):
            yield status
        if values.pop("defaulted", False) or values.get("rating") == "D":
            yield "defaulted"
        if not values.get("rating"):  # another table may have one
            values.pop("rating", None)
        asset_class = text_of(layout, cells, "class")[:_LONGEST_FEATURE]
        yield from (term for term, known in _CLASS_TERMS.items() if known.fullmatch(asset_class))

    def _flagged_terms(self, layout: Layout, cells: Sequence[str]) -> Iterator[str]:
        for column in layout.terms:
            text = cells[column.index]
            if is_missing(text):
                continue
            if column.field != HAS_TERM:
                yield from words.terms_in(text)[0]
            elif words.answer.get(text) != "no" and words.terms_in(text)[0] != {"plain"}:
                yield column.which

    def _is_worst_before_maturity(self, cells: Sequence[str]) -> bool:
        if not self._yields[0]:
            return False
        to_maturity, to_worst, to_call = (
            self._cells.number(cells[column.index]) if column else None for column in self._yields
        )
        lowest = to_worst or to_call
        return bool(to_maturity and lowest and lowest < to_maturity - _YIELD_GAP_PCT)

    def _schedules(
        self, layout: Layout, cells: Sequence[str], values: Values, is_make_whole: bool
    ) -> Values:
        schedules: Values = {}
        given = {}
        for field, (date_field, amount_field, _) in SCHEDULES.items():
            given[field] = values.pop(amount_field, None)
            if day := values.pop(date_field, None):
                schedules[field] = {day: given[field]}
        from_columns: Values = {}
        for field, date_column, amount_column in layout.schedules:
            text = cells[date_column.index]
            # A make-whole call pays the holder the bond's value, and is no call at par.
            if is_missing(text) or (
                field == "calls" and is_make_whole and date_column.which != "par"
            ):
                continue
            day, amount = self._cells.value(date_column.field, date_column, text), given[field]
            if amount_column and not is_missing(text := cells[amount_column.index]):
                amount = self._cells.value(amount_column.field, amount_column, text)
            if amount is None and field not in ("calls", "puts"):
                missing = SCHEDULES[field][1]
                raise RowError(f"column {quoted(date_column.header)}: needs a {missing} beside it")
            if amount is None and amount_column:
                header = quoted(amount_column.header)
                self._remarks.warn(f"column {header} is empty beside a date, and is read as 100")
            dates = from_columns.setdefault(field, {})
            dates[day] = dates.get(day) if amount is None else amount
        return schedules | from_columns


def _header(layout: Layout, field: str) -> str:
    return layout.fields[field].header if field in layout.fields else field


def _position(layout: Layout, values: Values, side: str | None, cost: float | None) -> Values:
    """The fields of its message, and what its columns' names add to them."""
    notional, size = values.pop("notional"), layout.fields.get("notional")
    if cost and notional and abs(cost) > _HIGHEST_PRICE:  # the cost of the whole holding
        cost = 100 * abs(cost / notional)
    paid = column_named(_header(layout, "cost_price"))
    return {
        "notional": _signed(notional, side) if side else notional,
        "cost_price": cost or None,
        "book": values.pop("book", None),
        "is_trade": bool(
            size and paid and paid.field == LEVEL and size.is_one_of(spellings.TRADE_SIZES)
        ),
        "is_current_face": bool(size and size.is_one_of("current_face")),
        "currency": currency_in(size.header) if size and not size.is_mapped else None,
    }


def _signed(notional: float, side: str) -> float:
    if side.lower() in ("short", "sell"):
        return -abs(notional)
    if side.lower() not in ("long", "buy") or notional < 0:
        raise RowError(f"side: {quoted(side)} should be long or short, as the notional's sign is")
    return notional
