"""Output messages as CSV that a spreadsheet opens without changing a cell."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from schemas import outputs as o
from schemas.issuer_view import IssuerView, Row, as_row, issuer_views

_BYTE_ORDER_MARK = "\ufeff"
_FIRST = ("issuer", "name", "sector", "currency", "valuation_date", "as_of", "status")
_BODIES: dict[str, tuple[Any, ...]] = {
    "fair_values": (o.BondValue, o.FloaterValue, o.CdsValue),
    "edges": (o.BondEdge,),
    "risk": (o.InstrumentRisk,),
}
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
    given = [name for name in ("curve", *_BODIES) if any(getattr(view, name) for view in views)]
    rows = [row for view in views for row in _issuer_rows(view, given)]
    buckets = {tenor: None for view in views if view.risk for tenor in view.risk.tenors}
    for row in rows:
        row.update({f"cs01_{k}": v for k, v in row.pop("cs01_by_tenor", {}).items()})
    columns = [name for name in _columns(given or list(_BODIES)) if name != "cs01_by_tenor"]
    columns[-1:-1] = [f"cs01_{tenor}" for tenor in sorted(buckets, key=_tenor_order)]
    return _table(columns, rows)


def event_csv(events: Sequence[o.Alert | o.Rejected]) -> Iterator[str]:
    """One row an alert or a rejection."""
    rows = [as_row(event) for event in events]
    return _table(list({name: None for row in rows for name in row}), rows)


def message_csv(output: o.Output) -> tuple[str, str]:
    """The header and the rows of one message. The header depends on its type alone."""
    if not isinstance(output, o.IssuerOutput):
        columns, rows = list(output.__dataclass_fields__), [as_row(output)]
    else:
        columns = _columns([output.type])
        rows = _issuer_rows(issuer_views([output])[0], [output.type])
    return _line(columns), "".join(_line(map(row.get, columns)) for row in rows)


def _columns(given: Sequence[str]) -> list[str]:
    first = [name for name in _FIRST if "curve" in given or name not in ("name", "sector")]
    if list(given) == ["curve"]:
        return [*first, "model", "recovery", *o.Pillar.__dataclass_fields__, "problems"]
    models = [model for name in given for model in _BODIES.get(name, ())]
    names = [name for model in models for name in model.__dataclass_fields__]
    return list(dict.fromkeys([*first, "id", *({"kind"} & set(names)), *names, "problems"]))


def _issuer_rows(view: IssuerView, given: Sequence[str]) -> list[Row]:
    shared = {name: getattr(view.latest, name, None) for name in (*_FIRST, "problems")}
    rows = view.instruments()
    if view.curve:
        shared |= {n: getattr(view.curve, n) for n in ("name", "sector", "model", "recovery")}
        if list(given) == ["curve"]:
            rows = [as_row(pillar) for pillar in view.curve.pillars]
    return [shared | row for row in rows] or [shared]


def _tenor_order(tenor: str) -> tuple[int, str]:
    """By length, and then the pillars that are named by their date."""
    months = {"M": 1, "Y": 12}.get(tenor[-1:])
    return (int(tenor[:-1]) * months, "") if months and tenor[:-1].isdecimal() else (10**6, tenor)


def _table(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    lines = [_line(map(row.get, columns)) for row in rows]
    if columns:
        # Excel takes UTF-8 for the local code page unless it is marked; plain ASCII needs no mark.
        yield ("" if all(map(str.isascii, lines)) else _BYTE_ORDER_MARK) + _line(columns)
    yield from lines


def _line(values: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(_cell, values))
    return line.getvalue()


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case float():
            text = repr(value)
            return f"{Decimal(text):f}" if "e" in text else text
        case datetime():
            return value.isoformat().replace("+00:00", "Z")
        case list():
            return _text("; ".join(value))
        case dict():
            return _text("; ".join(f"{key}: {_cell(each)}" for key, each in value.items()))
        case str() | o.FileSource() | o.TopicSource():
            return _text(str(value))
    return str(value)


def _text(text: str) -> str:
    """A leading apostrophe is how spreadsheets mark text."""
    text = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
    return "'" + text if _NOT_KEPT_AS_TEXT.fullmatch(text) else text
