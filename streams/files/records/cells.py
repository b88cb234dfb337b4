"""One table's cells as the values of fields, under the conventions that its first rows show."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from typing import Any

from schemas.quote_levels import from_thirty_seconds
from schemas.ratings import RATING_CODES, rating_code
from streams.files.errors import Ambiguous, CellError, RowError, flag, quoted
from streams.files.flags import FileFlags, column_key
from streams.files.formats.rows import Exact, Row, Unformatted, is_missing
from streams.files.headers.columns import HAS_TERM, Column
from streams.files.headers.layout import Layout
from streams.files.headers.quote_columns import quote_type_named
from streams.files.parsing import words
from streams.files.parsing.date_orders import DateOrders
from streams.files.parsing.dates import DateOrder, looks_like_a_date, read_date, read_timestamp
from streams.files.parsing.numbers import PLAIN, DecimalMark, Unit, decimal_marks, read_number
from streams.files.parsing.units import (
    CLEAR_SIZES,
    FIELD_UNITS,
    UNIT_WORDS,
    converted,
    possible_units,
    sizes_of,
)
from streams.files.remarks import Remarks

_DATES_AHEAD = frozenset(
    ("maturity", "dates", "last_coupon", "float_from", "call_date", "put_date", "step_date")
) | {"sink_date"}
_DATES = _DATES_AHEAD | {"ts", "accrual_start", "first_coupon", "effective", "date", "fixing_date"}
_DATES |= {"settlement_date"}
_PER_HUNDRED = frozenset(
    ("call_price", "put_price", "sink_amount", "weight", "cost_price", "factor")
)
_PLAIN_NUMBERS = _PER_HUNDRED | {
    *("notional", "liquidity", "clean_value", "discount_factors", "discount_factor"),
    *("settlement_days", "ex_dividend_days", "call_notice_days", "years", "months"),
    *("duration", "exchange_rate", "volatility_bp"),
}
_UNDER_A_THOUSAND = ("call_price", "put_price", *(f for f, u in FIELD_UNITS.items() if u == "pct"))
_MARKS: dict[str, DecimalMark] = {".": "point", ",": "comma"}
_JSON = frozenset(
    ("calls", "puts", "coupon_steps", "redemptions", "amortization", "recoveries", "maturities")
) | {"constituents"}
_WORDS: dict[str, Callable[[str], object]] = {
    "tenor": words.tenor,
    "frequency": words.frequency,
    "side": words.side,
    "tier": words.tier,
    "instrument": words.rate_instrument,
    "call_style": words.call_style,
    "compounding": words.compounding,
    "quote_type": quote_type_named,
    "notation": lambda text: words.notation.get(text[:1]),
    **dict.fromkeys(("perpetual", "flat", "defaulted", "primary_curve", HAS_TERM), words.yes_or_no),
    "default_free": words.yes_or_no,
}
_FORMULA_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}")
_ROUNDED_CODE = re.compile(r"\d([.,]\d+)?[Ee]\+\d+")
_SHORTEST_DATE = len("45838")
_SHOWN_UNITS = {"bp": " bp", "pct": "%", "decimal": ""}


class CellReader:
    def __init__(
        self,
        flags: FileFlags,
        zone: tzinfo,
        separator: str,
        sample: Sequence[tuple[Layout, Row]],
        usual_order: DateOrder | None,
        remarks: Remarks,
    ) -> None:
        self._flags, self._zone, self._remarks = flags, zone, remarks
        self.units: defaultdict[int, set[Unit]] = defaultdict(set)  # as read, by column
        self._clear_from: dict[tuple[int, str, Unit | None], float] = {}
        texts: defaultdict[str, list[str]] = defaultdict(list)
        dates: list[tuple[str, int, str]] = []
        typed = {layout.kind: layout for layout, _ in sample}
        columns = {kind: _typed_columns(layout) for kind, layout in typed.items()}
        for layout, row in sample:
            for field, column in columns[layout.kind] + _level_columns(layout, row.cells):
                if field in _DATES:
                    dates.append((column.header, row.line, row.cells[column.index]))
                else:
                    texts[field].append(row.cells[column.index])
        self._orders = DateOrders(dates, usual_order, flags.scope)
        numbers = [text for field in (*FIELD_UNITS, *_PLAIN_NUMBERS) for text in texts[field]]
        marks = decimal_marks(text for text in numbers if not isinstance(text, Exact))
        if not marks:  # 104.625 is no price or rate of over a hundred thousand
            small = (text for field in _UNDER_A_THOUSAND for text in texts[field])
            marks = {
                _MARKS[t[-4]] for t in small if t[-4:-3] in _MARKS and not isinstance(t, Exact)
            }
        if not marks and separator != ";" and not any("," in text for text in numbers):
            marks = {"point"}
        self._mark = flags.decimal_mark or (marks.pop() if len(marks) == 1 else None)
        self._sizes = {field: sizes_of(list(self._bare(texts[field]))) for field in FIELD_UNITS}

    def value(self, field: str, column: Column, text: str) -> Any:
        try:
            return self._value(field, column, text)
        except CellError as error:
            raise self._refusal(column, text, error) from None

    def level(self, field: str, column: Column, text: str) -> float:
        """As `value`, and quickly for a plain figure in a column that is read as written."""
        clear_from = self._clear_from.get(key := (column.index, field, column.unit))
        is_plain = text[-1] != "%" if type(text) is Exact else PLAIN.fullmatch(text)
        if clear_from and is_plain and (figure := float(text)) >= clear_from:
            return figure
        level: float = self.value(field, column, text)
        is_as_written = self._mark == "point" and is_plain and level == float(text) > 0
        if is_as_written and field in FIELD_UNITS:
            self._clear_from[key] = CLEAR_SIZES[FIELD_UNITS[field]]
        return level

    def timestamp(self, column: Column, text: str) -> date | str:
        zone = UTC if "utc" in column.header.lower() else self._zone
        if text[4:5] == "-" and text[13:14] == ":":  # a tape's times, which no cache would hold
            try:
                moment = datetime.fromisoformat(text)
                return moment if moment.tzinfo else datetime.combine(moment, moment.time(), zone)
            except ValueError:
                pass
        try:
            order = self._flags.date_order or self._orders.order_for(column.header, text)
            return read_timestamp(text, order, zone)
        except CellError as error:
            raise self._refusal(column, text, error) from None

    def _refusal(self, column: Column, text: str, error: CellError) -> RowError:
        # Another file's dates or numbers may be the other way round.
        cause = error.advice(self._flags.scope) if isinstance(error, Ambiguous) else error
        return RowError(f"column {quoted(column.header)}: {quoted(text)} {cause}")

    def number(self, text: str) -> float | None:
        """Of a cell that is only consulted, and need not be a number."""
        with suppress(CellError):
            return read_number(text, self._mark).value
        return None

    def _bare(self, texts: list[str]) -> Iterator[float]:
        for text in texts:
            with suppress(CellError):
                value, unit = read_number(text, self._mark)
                if unit is None:
                    yield value

    def _rating(self, column: Column, text: str) -> Any:
        if (code := rating_code(text)) is None or code in RATING_CODES:
            return code
        header = quoted(column.header)
        self._remarks.warn(
            f"column {header} has cells that are no agency's rating: they are left out"
        )
        return None

    def _value(self, field: str, column: Column, text: str) -> Any:
        if field == "ts":
            return self.timestamp(column, text)
        if field in _DATES:
            return self._dated(field, column, text)
        if field.endswith("_price") and (price := from_thirty_seconds(text)):
            return price
        if field in FIELD_UNITS:
            return self._measured(field, column, text)
        if field in _PLAIN_NUMBERS:
            value, unit = read_number(text.removeprefix("T+") if "T" in text else text, self._mark)
            if unit and field not in _PER_HUNDRED:
                raise CellError(f"should be a plain number, not in {UNIT_WORDS[unit]}")
            return (
                value / 100
                if field == "factor" and (unit or column.unit)
                else value * column.multiple
            )
        if field == "rating":
            return self._rating(column, text)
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
        if field == "features":
            return [word for part in re.split("[;,|]", text) if (word := part.strip(' []"'))]
        return words.security_code(text) if field == "id" else str(text)

    def _dated(self, field: str, column: Column, text: str) -> Any:
        order = self._flags.date_order or self._orders.order_for(column.header, text)
        if field == "dates" and len(text) < _SHORTEST_DATE and self.number(text) is not None:
            remedy = flag("map", f"{self._flags.scope}{column.header}=years")
            raise CellError(f"is not a date: if it counts years, give {remedy}")
        day = read_date(text, order, field in _DATES_AHEAD)
        return day.date() if isinstance(day, datetime) else day

    def _measured(self, field: str, column: Column, text: str) -> float:
        try:
            value, unit = read_number(text[1:] if text[:2] in ("T+", "G+") else text, self._mark)
        except CellError:
            _refuse_a_date(field, text)
            raise
        if "coupon" in field and value > 20_000:
            _refuse_a_date(field, text)
        unit = unit or self._unit_by_flag(field, column)
        if unit is None:
            stated, sizes = column.unit, self._sizes[field]
            if stated == "pct" and isinstance(text, Unformatted) and sizes and sizes.largest < 0.2:
                stated = None  # the cell may show a percent sign too
            unit, *others = possible_units(value, field, stated, sizes)
            if others:
                raise CellError(_doubt(value, [unit, *others], field, column, self._flags.scope))
            if unit not in (column.unit, FIELD_UNITS[field]) and value:
                self._remarks.tell(f"column {quoted(column.header)} is read as {UNIT_WORDS[unit]}")
        if value:
            self.units[column.index].add(unit)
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
    return "spread" if "spread" in field else _without_unit(field).removeprefix("clean_")


def _typed_columns(layout: Layout) -> list[tuple[str, Column]]:
    dates = {column.dates for column in layout.level_columns()}
    found = [*layout.fields_by_column(), *(("ts", column) for column in dates if column)]
    return [each for each in found if each[0] in (*_DATES, *FIELD_UNITS, *_PLAIN_NUMBERS)]


def _level_columns(layout: Layout, cells: list[str]) -> list[tuple[str, Column]]:
    column = layout.fields.get("quote_type")
    stated = cells[column.index] if column else ""
    if is_missing(stated):
        stated = layout.given["quote_type"][1] if "quote_type" in layout.given else ""
    quotes = layout.quotes(cells, stated and quote_type_named(stated)) if layout.levels else ()
    return [(quote_type, each) for _, quote_type, sides in quotes for each in sides.values()]


def _doubt(value: float, units: list[Unit], field: str, column: Column, scope: str) -> str:
    """The flag that it suggests covers every tenor and side of this file, and no other file."""
    is_one_of_many = column.tenor or column.implied or column.side != "mid"
    name = _short_name(field) if is_one_of_many else column.header
    first, *others = (
        f"{converted(value, unit, field):,.10g}{_SHOWN_UNITS[FIELD_UNITS[field]]}" for unit in units
    )
    readings = " or ".join(UNIT_WORDS[unit] for unit in units)
    rest = ", or ".join(f"{unit} for {each}" for unit, each in zip(units[1:], others, strict=True))
    remedy = flag("unit", f"{scope}{name}={units[0]}")
    return f"could be {readings}: give {remedy} for {first} (or {rest})"


def _refuse_a_date(field: str, text: str) -> None:
    if looks_like_a_date(text):
        raise CellError(
            "is a date, which a spreadsheet makes of numbers such as 4.5: type it again in a "
            f"column formatted as numbers, or take another column with --map COLUMN={field}"
        )
