"""Columns whose names are unknown or misleading, understood from the cells below them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from schemas.decoding import MESSAGE_TYPES
from streams.files import spellings
from streams.files.errors import FileError, flag, quoted
from streams.files.flags import FileFlags, column_key
from streams.files.headers.columns import LEVEL, Column, column_named
from streams.files.headers.header import Header
from streams.files.parsing import words
from streams.files.parsing.numbers import rough_numbers
from streams.files.remarks import Remarks

NAMES_TERMS = "names_terms"  # the field of any column with words such as CALLABLE in it
TRADE_SIZE = "trade_size"  # known, and not needed

_OF_A_TRADE = words.pattern(spellings.TRADE_COLUMNS)
_SIDES = {"buy", "sell", "bought", "sold", "long", "short"}
_SURE_WORD = len("FLOATER")  # shorter ones, such as CALL and VAR, may be tickers or codes


def understood(where: str, header: Header, flags: FileFlags, remarks: Remarks) -> Header:
    header = _with_trade_codes(header)
    for index in [c.index for c in header.all_of("index") if _numbers_rows(header, c)]:
        header = header.with_column(index, None)
    if (dates := header.best("dates")) and not header.all_of("ts", "discount_factors"):
        header = _as(header, dates.index, "ts")
    if not header.best("quote_type"):
        header = _with_quote_type(header, flags)
    for column in header.all_of("issuer", "issuer_symbol") if not header.best("id") else ():
        texts = header.texts(column.index)
        if texts and not column.is_mapped and all(words.security_code(t) != t for t in texts):
            header = _as(header, column.index, "id")  # a terminal calls a bond's id its ticker
    if header.best("id") or (header.best("coupon") and header.best("maturity")):
        header = _with_bond_columns(header, flags)
        header = _without_denomination(header, flags, remarks)
        header = _with_trade_sizes(where, header, flags.scope, remarks)
        for index in _unclaimed(header, flags) if not header.best("side") else ():
            sides = {text.lower() for text in header.texts(index)}
            if sides and sides <= _SIDES and header.best("notional"):
                return _as(header, index, "side")
        return header
    maturity = header.best("maturity")
    if (
        maturity
        and not (maturity.is_mapped or header.best("tenor"))
        and _are_tenors(header, maturity)
    ):
        header = _as(header, maturity.index, "tenor")
    if not header.all_of("issuer", "name", "instrument"):
        for index in _unclaimed(header, flags):
            texts = header.texts(index)
            if 2 * sum(bool(words.rate_instrument.get(text)) for text in texts) > len(texts):
                return _as(header, index, "instrument")
    return header


def message_types(header: Header) -> Column | None:
    """Vendors have a `type` of their own, so it counts only where it holds message types."""
    column = header.best("type")
    types = header.texts(column.index) if column else []
    return column if 2 * sum(each in MESSAGE_TYPES for each in types) > len(types) else None


def _as(header: Header, index: int, field: str) -> Header:
    return header.with_column(index, Column(header="", field=field, rank=0))


def _numbers_rows(header: Header, column: Column) -> bool:
    """As the `index` that pandas writes does."""
    texts = header.texts(column.index)
    return bool(texts) and not column.is_mapped and all(text.isdecimal() for text in texts)


def _are_tenors(header: Header, column: Column) -> bool:
    texts = header.texts(column.index)
    return bool(texts) and all(re.fullmatch(words.TENOR_PATTERN, text.lower()) for text in texts)


def _unclaimed(header: Header, flags: FileFlags) -> Iterator[int]:
    vague = ("instrument",) if message_types(header) else ("type", "instrument")
    claimed = {c.index for c in header.columns if c.field not in vague or c.is_mapped}
    for index, cell in enumerate(header.row.cells):
        if cell and index not in claimed and column_key(cell) not in flags.mapped:
            yield index


def _with_trade_codes(header: Header) -> Header:
    """FINRA's `As-Of` is no date and its `Status` is a trade's. `Settlement` may hold T+2."""
    for column in header.all_of("ts", "status", "settlement_date"):
        if column.is_mapped or header.has_dates(column.index) or not header.texts(column.index):
            continue
        texts = set(map(words.squashed, header.texts(column.index)))
        if column.field == "ts" and texts <= words.word_set(spellings.AS_OF_CODES):
            header = _as(header, column.index, "as_of_code")
        elif column.field == "status" and texts & {"t", "m"} and header.best(LEVEL):
            header = _as(header, column.index, "trade_status")
        elif column.field == "settlement_date" and all(re.fullmatch(r"t?\d", t) for t in texts):
            header = _as(header, column.index, "settlement_days")
    return header


def _with_trade_sizes(where: str, header: Header, scope: str, remarks: Remarks) -> Header:
    """Beside a desk's own trade, a price is its cost. In the market's, a size is no position."""
    size, day = header.best("notional"), header.best("ts")
    prices = [c for c in header.all_of(LEVEL) if c.measure == "clean_price" and c.side == "mid"]
    if size is None or not header.best(LEVEL):
        return header
    paid = [column for column in prices if _OF_A_TRADE.search(column.header)]
    if not paid and day and _OF_A_TRADE.search(day.header) and not header.best("cost_price"):
        paid = [column for column in prices if column.is_one_of("price px clean_price")]
    paid = [column for column in paid if not column.is_mapped]
    is_held = size.is_mapped or not size.is_one_of(spellings.TRADE_SIZES)
    if is_held or header.all_of("book", "cost_price"):
        return _with_costs(where, header, paid, scope)
    as_tape = flag("map", f"{scope}{size.header}=ignore")
    as_held = flag("map", f"{scope}{size.header}=notional")
    if header.all_of("trade_status", "as_of_code"):
        return _as(header, size.index, TRADE_SIZE)
    if header.best("time"):
        remarks.warn(
            f"column {quoted(size.header)} is read as the size of a trade in the market: {as_held} "
            f"makes it a position, and {as_tape} says that it is none"
        )
        return _as(header, size.index, TRADE_SIZE)
    if paid or (size.is_one_of("quantity qty") and not header.best("maturity")):
        raise FileError(
            f"{where}: column {quoted(size.header)} could be a position or the size of a trade in "
            f"the market. For your own positions or trades, give {as_held}; for the market's, "
            f"{as_tape}"
        )
    return header


def _with_costs(where: str, header: Header, paid: list[Column], scope: str) -> Header:
    """Of a desk's own holdings or trades."""
    for column in header.all_of("trade_status") if not header.best("status") else ():
        header = _as(header, column.index, "status")
    for column in paid:  # after any column that is named as a cost
        header = header.with_column(column.index, Column(header="", field="cost_price", rank=99))
    day, prices = header.best("ts"), header.best(LEVEL)
    if day and prices and _OF_A_TRADE.search(day.header) and not day.is_mapped:
        raise FileError(
            f"{where}: column {quoted(day.header)} may not be the date of {quoted(prices.header)}: "
            f"give {flag('map', f'{scope}{day.header}=ts')} if it is, or "
            f"{flag('map', f'{scope}{prices.header}=ignore')}"
        )
    return header


def _with_quote_type(header: Header, flags: FileFlags) -> Header:
    """A column that says what a bare `Mid` or `Rate` is on each row: a spread, a price, a zero."""
    levels = header.all_of(LEVEL)
    measures = {column.measure for column in levels}
    if measures not in ({""}, {"clean_price"}, {"rate_pct"}):
        return header
    for index in _unclaimed(header, flags):
        texts = set(header.texts(index))
        # Beside `Price`, a `Convention` of Spread only says how the bond trades.
        is_about_them = measures != {"clean_price"} or "price" in header.row.cells[index].lower()
        if texts and is_about_them and all(map(_names_a_measure, texts)):
            for column in levels if measures == {"clean_price"} else ():
                header = header.with_column(column.index, replace(column, measure=""))
            return _as(header, index, "quote_type")
    return header


def _names_a_measure(text: str) -> bool:
    column = column_named(text)
    if column is None or words.rate_instrument.get(text):
        return False
    return column.field == "discount_factors" or column.measure not in ("", "rate_pct")


def _with_bond_columns(header: Header, flags: FileFlags) -> Header:
    for index in list(_unclaimed(header, flags)):
        if _names_terms(set(header.texts(index))):
            header = _as(header, index, NAMES_TERMS)
    if not header.best("benchmark_yield") and "benchmark_yield" not in flags.values:
        for column in header.all_of(LEVEL):
            if column.measure == "benchmark_spread_bp":  # which says nothing without it
                header = header.with_column(column.index, replace(column, measure="bond spread"))
    has_maturity = bool(header.best("maturity"))
    for column in header.all_of(LEVEL):
        if column.is_mapped or column.tenor:
            continue
        if column.measure == "rate_pct" and has_maturity and not header.all_of("coupon", "tenor"):
            coupon = Column(header="", field="coupon", rank=0, unit=column.unit)
            header = header.with_column(column.index, coupon)
        elif column.measure == "spread" and header.best("benchmark_yield"):
            header = header.with_column(
                column.index, replace(column, measure="benchmark_spread_bp")
            )
        elif column.is_one_of("par") and not header.all_of("notional", "tenor"):
            header = _as(header, column.index, "notional")
        elif column.is_one_of("price") and not header.all_of("ts", "maturity"):
            for kind in ("call", "put"):
                day = header.best(f"{kind}_date")
                if day and not day.which and not header.best(f"{kind}_price"):
                    header = _as(header, column.index, f"{kind}_price")
    return header


def _names_terms(texts: set[str]) -> bool:
    if len(texts) > 100:
        return False
    named = [text for text in texts if all(words.terms_in(text)) and len(text) > 1]
    unusual = [text for text in named if words.terms_in(text)[0] - {"plain", "fixed"}]
    return any(len(text) >= _SURE_WORD or 2 * len(named) >= len(texts) for text in unusual)


def _without_denomination(header: Header, flags: FileFlags, remarks: Remarks) -> Header:
    """A `Face Value` of 1,000 on every row is the size of one bond, and not a position."""
    columns = header.all_of("notional")
    if not columns or columns[0].is_mapped or columns[0].multiple != 1:
        return header
    for face in (column for column in columns if column.is_one_of(spellings.FACE_VALUES)):
        sizes = set(rough_numbers(header.texts(face.index)))
        if not sizes or not sizes <= spellings.DENOMINATIONS:
            continue
        header = header.with_column(face.index, None)
        other = header.best("notional")
        start = f"column {quoted(face.header)} looks like a denomination"
        if other is None:
            remedy = flag("map", f"{flags.scope}{face.header}=notional")
            remarks.warn(f"{start}, and is not read as a position; {remedy} says that it is one")
        elif other.is_one_of("quantity qty") and len(sizes) == 1:
            header = header.with_column(other.index, replace(other, multiple=sizes.pop()))
            remedy = flag("map", f"{flags.scope}{other.header}=notional")
            remarks.warn(
                f"{start}, so {quoted(other.header)} is read as a number of bonds; {remedy} "
                "reads it as a face amount"
            )
    return header
