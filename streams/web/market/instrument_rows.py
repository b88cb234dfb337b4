"""An issuer's rows of `instrument_table`, straight from its JSON.

Building and checking a message for each record would be most of the time that an export takes.
"""

from datetime import date, datetime
from typing import Any, get_args

import orjson

from schemas.issuer_view import Row
from schemas.output_rows import HEADING
from schemas.outputs import AtMark, BondEdge, BondValue, Curve
from streams.web.market.issuer import KINDS, Issuer

_TIMES = {
    name: kind.fromisoformat
    for model in (Curve, BondValue, BondEdge)
    for name, field in model.__dataclass_fields__.items()
    for kind in (date, datetime)
    if kind in (field.type, *get_args(field.type))
}
_AT_MARK = [(name, f"at_mark_{name}") for name in AtMark.__dataclass_fields__]


def _with_times(row: Row) -> Row:
    for name, parse in _TIMES.items():
        if text := row.get(name):
            row[name] = parse(text)
    return row


def instrument_rows(issuer: Issuer) -> tuple[Row, dict[str, Row]]:
    """What every row says of the issuer, and the rows by id."""
    issuer.digest()  # which drops any record that is no message
    read = {kind: orjson.loads(issuer.records[kind]) for kind in KINDS if kind in issuer.records}
    latest: Row = next(reversed(read.values()), {"issuer": issuer.row.issuer})
    heading = _with_times({name: latest.get(name) for name in (*HEADING, "problems")})
    heading |= {"name": issuer.row.name, "sector": issuer.row.sector}
    rows: dict[str, Row] = {}

    def listed(kind: str, name: str = "instruments") -> Any:
        return read.get(kind, {}).get(name, ())

    def row_of(part: Row) -> Row:
        return rows.get(part["id"]) or rows.setdefault(part["id"], heading.copy())

    for value in listed("fair_values"):
        row = rows[value["id"]] = heading | _with_times(value)
        row["currency"] = row["currency"] or heading["currency"]
        if bond := issuer.bonds.rows.get(value["id"]):
            row["description"] = bond.description
    for edge in listed("edges"):
        row = row_of(edge)
        edge["flags"] = tuple(dict.fromkeys((*edge["flags"], *row.get("flags", ()))))
        row |= _with_times(edge)
    buckets = [f"cs01_{tenor}" for tenor in listed("risk", "tenors")]
    for risk in listed("risk"):
        row = row_of(risk)
        row |= risk
        row.update(zip(buckets, risk["cs01_by_tenor"], strict=False))
        if at_mark := risk["at_mark"]:
            row |= {column: at_mark[name] for name, column in _AT_MARK}
    for held in listed("risk", "positions"):
        if row := rows.get(held["id"], {}):
            books = ", ".join(filter(None, (row.get("book"), held["book"])))
            row |= {"book": books, "currency": held["currency"]}
    return heading, rows
