"""An issuer's rows of `instrument_table`, straight from its JSON.

Building and checking a message for each record would be most of the time that an export takes.
"""

from typing import Any

import orjson

from schemas.issuer_view import Row
from schemas.output_rows import HEADING
from schemas.outputs import AtMark
from streams.web.market.issuer import Issuer

_AT_MARK = [(name, f"at_mark_{name}") for name in AtMark.__dataclass_fields__]


def instrument_rows(issuer: Issuer, blank: Row) -> tuple[Row, dict[str, Row]]:
    """What every row says of the issuer, and the rows by id. Each begins as a copy of `blank`."""
    records = issuer.checked_records()
    values, edges, risk = (
        orjson.loads(records.get(kind, b"{}")) for kind in ("fair_values", "edges", "risk")
    )
    latest: Any = risk or edges or values or orjson.loads(records.get("curve", b"{}"))
    heading = blank | {name: latest.get(name) for name in HEADING}
    heading |= {"issuer": issuer.row.issuer, "name": issuer.row.name, "sector": issuer.row.sector}
    heading["problems"] = tuple(latest.get("problems", ()))
    rows: dict[str, Row] = {}
    for value in values.get("instruments", ()):
        row = rows[value["id"]] = heading | value
        row["currency"] = row["currency"] or heading["currency"]
        row["flags"] = tuple(row["flags"] or ())
        if bond := issuer.bonds.rows.get(value["id"]):
            row["description"] = bond.description
    for edge in edges.get("instruments", ()):
        row = rows.get(edge["id"]) or rows.setdefault(edge["id"], heading.copy())
        edge["flags"] = tuple(dict.fromkeys((*edge["flags"], *(row["flags"] or ()))))
        row |= edge
    buckets = [f"cs01_{tenor}" for tenor in risk.get("tenors", ())]
    for each in risk.get("instruments", ()):
        row = rows.get(each["id"]) or rows.setdefault(each["id"], heading.copy())
        row |= each
        row.update(zip(buckets, each["cs01_by_tenor"], strict=False))
        if at_mark := each["at_mark"]:
            row |= {column: at_mark[name] for name, column in _AT_MARK}
    for held in risk.get("positions", ()):
        if row := rows.get(held["id"], {}):
            books = ", ".join(filter(None, (row["book"], held["book"])))
            row |= {"book": books, "currency": held["currency"]}
    return heading, rows
