"""Output messages as CSV that a spreadsheet opens without changing a cell."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from schemas import outputs as o
from schemas.book_outputs import BookRisk, IndexValue
from schemas.issuer_view import IssuerView, Row, as_row, issuer_views
from schemas.output_rows import (
    Table,
    exposure_table,
    index_position_table,
    index_table,
    instrument_table,
    pillar_table,
    sector_table,
    with_bucket_columns,
)
from schemas.sector_curve import SectorCurve

_BYTE_ORDER_MARK = "\ufeff"
_ISSUER_TYPES = ("curve", "fair_values", "edges", "risk")
_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t(ember)?)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?"
)
# What a spreadsheet would run as a formula, or turn into a number, a date, a time or a boolean.
_NOT_KEPT_AS_TEXT = re.compile(
    rf"""\s*[=+\-@'#\uff1d\uff0b\uff0d\uff20].*
    |(?=.*\d)([\d\s.,:/%$€£¥()+-]|(?<=\d)e(?=[+-]?\d)|[ap]m|{_MONTH})+
    |true|false""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def issuer_csv(outputs: Iterable[o.IssuerOutput]) -> Iterator[str]:
    """One row an instrument, or a pillar where only curves are given.

    An issuer with neither has one row, with its status and problems.
    """
    views = issuer_views(outputs)
    types = [name for name in _ISSUER_TYPES if any(getattr(view, name) for view in views)]
    tenors = [tenor for view in views if view.risk for tenor in view.risk.tenors]
    return table_csv(*with_bucket_columns(_issuer_table(views, types or _ISSUER_TYPES[1:]), tenors))


def prices_csv(messages: Sequence[o.Prices]) -> Iterator[str]:
    return table_csv(*_prices_table(messages))


def event_csv(events: Sequence[o.Alert | o.Rejected]) -> Iterator[str]:
    """One row an alert or a rejection."""
    rows = [as_row(event) for event in events]
    return table_csv(list({name: None for row in rows for name in row}), rows)


def index_csv(indices: Sequence[IndexValue]) -> Iterator[str]:
    """One row a tenor, and then one a position."""
    return table_csv(*_index_table(indices))


def book_csv(books: Sequence[BookRisk]) -> Iterator[str]:
    """One row for each issuer of each book."""
    return table_csv(*exposure_table(books))


def message_csv(output: o.Output) -> tuple[str, str]:
    """The header and the rows of one message. The header depends on its type alone."""
    match output:
        case o.Alert() | o.Rejected():
            columns, rows = list(output.__dataclass_fields__), [as_row(output)]
        case o.Prices():
            columns, rows = _prices_table([output])
        case IndexValue():
            columns, rows = _index_table([output])
        case BookRisk():
            columns, rows = exposure_table([output])
        case SectorCurve():
            columns, rows = sector_table([output])
        case _:
            columns, rows = _issuer_table(issuer_views([output]), [output.type])
    return _line(columns), "".join(_line(map(row.get, columns)) for row in rows)


def _issuer_table(views: Sequence[IssuerView], types: Sequence[str]) -> Table:
    if list(types) != ["curve"]:
        return instrument_table(views, types)
    table = pillar_table(views)
    own_tiers = {view.latest.issuer: view.curve.tier for view in views if view.curve}
    for row in table.rows:
        if row["tier"] != own_tiers[row["issuer"]]:
            row["tenor"] += f":{row['tier']}"  # as in `risk`, so that no tenor appears twice
    return table


def _prices_table(messages: Sequence[o.Prices]) -> Table:
    """CS01 by tenor is left out, since each issuer has its own tenors."""
    columns = [name for name in o.Price.__dataclass_fields__ if name != "cs01_by_tenor"]
    rows = [{"issuer": each.issuer} | as_row(row) for each in messages for row in each.rows()]
    return Table(["issuer", *columns], rows)


def _index_table(indices: Sequence[IndexValue]) -> Table:
    tenors, positions = index_table(indices), index_position_table(indices)
    columns = list(dict.fromkeys(tenors.columns + positions.columns))
    return Table(columns, tenors.rows + positions.rows)


def table_csv(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    lines = [_line(map(row.get, columns)) for row in rows]
    if columns:
        # Excel takes UTF-8 for the local code page unless it is marked; plain ASCII needs no mark.
        yield ("" if all(map(str.isascii, lines)) else _BYTE_ORDER_MARK) + _line(columns)
    yield from lines


def _line(values: Iterable[object]) -> str:
    return ",".join(map(csv_field, values)) + "\r\n"


def csv_field(value: object) -> str:
    """A cell has no line break, so only a comma or a quote needs quoting."""
    text = _cell(value)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case str():
            return _text(value)
        case float():
            text = repr(value)
            return f"{Decimal(text):f}" if "e" in text else text
        case datetime():
            return value.isoformat().replace("+00:00", "Z")
        case list() | tuple():
            return _text("; ".join(value))
        case dict():
            return _text("; ".join(f"{key}: {_cell(each)}" for key, each in value.items()))
        case o.FileSource() | o.TopicSource():
            return _text(str(value))
    return str(value)


def _text(text: str) -> str:
    """A leading apostrophe is how spreadsheets mark text."""
    text = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
    return "'" + text if _NOT_KEPT_AS_TEXT.fullmatch(text) else text
