"""One table's cells as the values of fields, under the conventions that its first rows show."""

import json
import logging
import re
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from typing import Any

from schemas.files import words
from schemas.files.columns import Column
from schemas.files.dates import date_orders, looks_like_a_date, read_date, read_timestamp
from schemas.files.errors import CellError, RowError, printable, quoted
from schemas.files.flags import FileFlags, column_key
from schemas.files.layout import Layout, quote_type_named
from schemas.files.numbers import Unit, decimal_marks, read_number
from schemas.files.rows import Exact, is_missing
from schemas.files.units import FIELD_UNITS, UNIT_WORDS, converted, possible_units, sizes_of

log = logging.getLogger(__name__)

_DATES_AHEAD = ("maturity", "call_date", "dates")
_DATES = ("ts", "accrual_start", "first_coupon", "effective", "date", *_DATES_AHEAD)
_PLAIN_NUMBERS = ("notional", "liquidity", "call_price", "discount_factors", "settlement_days")
_JSON = ("calls", "amortization", "recoveries")
_WORDS = {
    "tenor": words.tenor,
    "frequency": words.frequency,
    "side": words.side,
    "instrument": words.rate_instrument,
    "quote_type": quote_type_named,
}
_FORMULA_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}")
_ROUNDED_CODE = re.compile(r"\d([.,]\d+)?[Ee]\+\d+")


class CellReader:
    def __init__(
        self,
        name: str,
        flags: FileFlags,
        zone: tzinfo,
        separator: str,
        sample: Sequence[tuple[Layout, list[str]]],
    ) -> None:
        self._name, self._flags, self._zone = name, flags, zone
        self._told: set[str] = set()
        texts: defaultdict[str, list[str]] = defaultdict(list)
        for layout, cells in sample:
            for field, column in _typed_columns(layout, cells):
                texts[field].append(cells[column.index])
        orders = date_orders(text for field in _DATES for text in texts[field])
        self._order = flags.date_order or (orders.pop() if len(orders) == 1 else None)
        numbers = [text for field in (*FIELD_UNITS, *_PLAIN_NUMBERS) for text in texts[field]]
        marks = decimal_marks(text for text in numbers if not isinstance(text, Exact))
        if not marks and separator != ";" and not any("," in text for text in numbers):
            marks = {"point"}
        self._mark = flags.decimal_mark or (marks.pop() if len(marks) == 1 else None)
        self._sizes = {field: sizes_of(list(self._bare(texts[field]))) for field in FIELD_UNITS}

    def value(self, field: str, column: Column, text: str) -> Any:
        try:
            return self._value(field, column, text)
        except CellError as error:
            raise RowError(f"column {quoted(column.header)}: {quoted(text)} {error}") from None

    def tell(self, note: str) -> None:
        """Says once how something was read that the file does not spell out."""
        if note not in self._told:
            self._told.add(note)
            log.info("%s: %s", printable(self._name), note)

    def _bare(self, texts: list[str]) -> Iterator[float]:
        for text in texts:
            with suppress(CellError):
                value, unit = read_number(text, self._mark)
                if unit is None:
                    yield value

    def _value(self, field: str, column: Column, text: str) -> Any:
        if field in FIELD_UNITS:
            return self._measured(field, column, text)
        if field == "ts":
            in_utc = "utc" in column.header.lower()
            return read_timestamp(text, self._order, UTC if in_utc else self._zone)
        if field in _DATES:
            day = read_date(text, self._order, field in _DATES_AHEAD)
            return day.date() if isinstance(day, datetime) else day
        if field in _PLAIN_NUMBERS:
            value, unit = read_number(text.removeprefix("T+") if "T" in text else text, self._mark)
            if unit and field != "call_price":
                raise CellError(f"should be a plain number, not in {UNIT_WORDS[unit]}")
            return value * column.multiple
        if field in _WORDS:
            return _WORDS[field](text)
        if field in _JSON:
            try:
                return json.loads(text)
            except (ValueError, RecursionError):
                raise CellError("should be JSON, as in a message") from None
        if _FORMULA_ERROR.fullmatch(text):
            raise CellError("is a spreadsheet's error, not a value")
        if field == "id" and _ROUNDED_CODE.fullmatch(text):
            raise CellError("is a code that a spreadsheet has rounded: format the column as text")
        return str(text)

    def _measured(self, field: str, column: Column, text: str) -> float:
        try:
            value, unit = read_number(text, self._mark)
        except CellError:
            _refuse_a_date(field, text)
            raise
        if "coupon" in field and value > 20_000:
            _refuse_a_date(field, text)
        unit = unit or self._unit_by_flag(field, column)
        if unit is None:
            unit, *others = possible_units(value, field, column.unit, self._sizes[field])
            if others:
                raise CellError(_doubt([unit, *others], field, column, self._flags.scope))
            if unit not in (column.unit, FIELD_UNITS[field]) and value:
                self.tell(f"column {quoted(column.header)} is read as {UNIT_WORDS[unit]}")
        return converted(value, unit, field)

    def _unit_by_flag(self, field: str, column: Column) -> Unit | None:
        units = self._flags.units
        if not units:
            return None
        return next((units[key] for key in unit_keys(field, column) if key in units), None)


def unit_keys(field: str, column: Column) -> list[str]:
    """What `--unit` may call a column: its header, or its field, with or without the unit."""
    names = [column.header, field, _without_unit(field), _short_name(field)]
    return list(map(column_key, names))


def _without_unit(field: str) -> str:
    return field.removesuffix("_bp").removesuffix("_pct")


def _short_name(field: str) -> str:
    return "spread" if "spread" in field else _without_unit(field)


def _typed_columns(layout: Layout, cells: list[str]) -> Iterator[tuple[str, Column]]:
    yield from layout.fields.items()
    if layout.levels:
        column = layout.fields.get("quote_type")
        stated = cells[column.index] if column else ""
        if is_missing(stated):
            stated = layout.given["quote_type"][1] if "quote_type" in layout.given else ""
        for _, quote_type, sides in layout.quotes(cells, quote_type_named(stated)):
            yield from ((quote_type, each) for each in sides.values())


def _doubt(units: list[Unit], field: str, column: Column, scope: str) -> str:
    """The flag that it suggests covers every tenor of this file, and no other file."""
    name = _short_name(field) if column.tenor else column.header
    flag = shlex.quote(f"{scope}{name}={units[0]}")
    readings = " or ".join(UNIT_WORDS[unit] for unit in units)
    return f"could be {readings}: give --unit {flag} (or {', or '.join(units[1:])})"


def _refuse_a_date(field: str, text: str) -> None:
    if looks_like_a_date(text):
        raise CellError(
            "is a date, which a spreadsheet makes of numbers such as 4.5: type it again in a "
            f"column formatted as numbers, or take another column with --map COLUMN={field}"
        )
