"""A small market over some days, and ways to record it and to compare it with `price`."""

import json
from datetime import datetime

import duckdb

from schemas.encoding import to_json
from schemas.outputs import PRICE_COLUMNS
from streams.history.reader import History
from streams.history.recorder import CHECKPOINT
from streams.history.tables import TABLES
from tests.real_books.cases import message, quote, rates, spread
from tests.support.command_line import hazardline, priced
from tests.support.services import json_lines

OPEN = "2025-06-02T13:00:00Z"
HAND = {"by": "ana", "reason": "A dealer's run", "until": "2025-06-04T00:00:00Z"}


def bond(id, maturity, issuer="ACME", ts=OPEN, **terms):
    return message("bond", issuer, id=id, ts=ts, maturity=maturity, **{"coupon_pct": 5} | terms)


# QUIET is in euros, whose rates are never sent again.
DAYS = [
    *rates(OPEN),
    *(each | {"currency": "EUR"} for each in rates(OPEN)),
    message("issuer", "QUIET", ts=OPEN, currency="EUR"),
    *(spread("5Y", 100, OPEN, name) for name in ("ACME", "QUIET", "GONE")),
    bond("A30", "2030-06-15"),
    bond("A35", "2035-06-15"),
    bond("SHORT", "2025-06-06"),
    bond("Q30", "2030-06-15", "QUIET"),
    bond("G30", "2030-06-15", "GONE"),
    quote("A30", 99.5, OPEN),
    quote("A30", 99.6, "2025-06-02T13:00:20Z"),
    quote("A30", 99.7, "2025-06-02T13:01:00Z"),
    quote("A30", 99.8, "2025-06-02T13:01:30Z"),
    spread("5Y", 104, "2025-06-02T15:00:00Z"),
    quote("A30", 99.4, "2025-06-02T23:59:30Z"),
    quote("A30", 99.3, "2025-06-03T00:00:00Z"),
    message("remove", id="A35", ts="2025-06-03T09:00:00Z"),
    message("remove", "GONE", ts="2025-06-03T10:00:00Z"),
    message("mark_override", id="A30", ts="2025-06-03T11:30:00Z", price=98, **HAND),
    *rates("2025-06-09T13:00:00Z"),
    bond("A40", "2040-06-15", ts="2025-06-09T14:00:00Z"),
    spread("5Y", 90, "2025-06-10T08:00:00Z", "GONE"),
]
TIMES = sorted({each["ts"] for each in DAYS} - {"2025-06-02T13:00:20Z"})
TIMES += ["2025-06-02T13:01:45Z", "2025-06-02T23:59:59Z", "2025-06-03T08:59:59Z"]
TIMES += ["2025-06-05T12:00:00Z", "2025-06-09T12:59:59Z", "2026-01-01T00:00:00Z"]


def recorded(folder, messages, *flags):
    result = hazardline("replay", "-", "--record", folder, *flags, stdin=json_lines(messages))
    assert result.exit_code == 0, result.stderr
    return History(folder)


def priced_rows(messages, time):
    """What `price` makes of the messages up to that time, by issuer and id."""
    end = datetime.fromisoformat(time)
    earlier = [each for each in messages if datetime.fromisoformat(each["ts"]) <= end]
    found = {}
    for each in priced("-", "--only", "prices", stdin=json_lines(earlier)).values():
        for n, id in enumerate(each["id"]):
            row = each | {name: each[name][n] for name in PRICE_COLUMNS}
            found[each["issuer"], id] = {k: row[k] for k in row.keys() - {"type", "schema"}}
    return found


def stored_rows(folder):
    """Of every table, as DuckDB reads them without our help."""
    tables = {path.parent.parent for path in folder.rglob("*.parquet")}
    query = "SELECT row::VARCHAR FROM read_parquet(?) row ORDER BY 1"
    with duckdb.connect() as db:
        return {
            str(table.relative_to(folder)): db.execute(query, [f"{table}/*/*.parquet"]).fetchall()
            for table in tables
        }


def has_read_all(stack, folder):
    """Whether the recorder has saved the last offset of every partition."""
    path = folder / CHECKPOINT
    saved = json.loads(path.read_text()) if path.exists() else []
    ends = {(each.topic, each.partition): each.offset for each in stack.records(*TABLES)}
    return {(each["topic"], each["partition"]): each["read"][0] for each in saved} == ends


def without_ts(table):
    rows = json.loads(to_json(table.rows))
    found = {(row["issuer"], row["id"]): row for row in rows if row.pop("ts")}
    assert len(found) == len(rows)
    return found
