"""What a row of a table costs to read, beside the same message as a line of JSON."""

import csv
import random
from collections import deque
from datetime import UTC, datetime, timedelta

import openpyxl

from benchmarks.in_process import in_turns
from schemas.decoding import encode_message
from streams.files.reader import read_files

_ROWS, _BONDS = 50_000, 2_000


def _bond_quotes():
    """Every row has its own time and prices, so that no cache of cells flatters the tables."""
    draw, start = random.Random(0), datetime(2025, 6, 30, 13)
    yield ["Timestamp", "Ticker", "ISIN", "Bid", "Ask"]
    for n in range(_ROWS):
        bond, bid = draw.randrange(_BONDS), round(draw.uniform(80, 110), 3)
        ts = start + timedelta(seconds=n)
        yield [ts, f"NAME{bond // 20}", f"US{bond:09}0", bid, round(bid + 0.25, 3)]


def _messages(path):
    # As for `publish`, since the bonds have no terms here.
    return (message for _, message in read_files([str(path)], zone=UTC, is_whole=False))


def files(report, folder):
    paths = {name: folder / f"quotes.{name.lower()}" for name in ("CSV", "xlsx", "jsonl")}
    rows, book = list(_bond_quotes()), openpyxl.Workbook(write_only=True)
    with paths["CSV"].open("w", newline="") as text:
        csv.writer(text).writerows(rows)
    deque(map(book.create_sheet().append, rows), 0)
    book.save(paths["xlsx"])
    expected = list(_messages(paths["CSV"]))
    paths["jsonl"].write_bytes(b"\n".join(map(encode_message, expected)))
    assert len(expected) == _ROWS
    assert all(list(_messages(path)) == expected for path in paths.values())
    works = [(lambda path=path: deque(_messages(path), 0), 1) for path in paths.values()]
    *tables, lines = (seconds / _ROWS for seconds in in_turns(*works))
    for name, seconds in zip(paths, tables, strict=False):
        work = f"A bond quote read from a row of {name}"
        report.ratio(work, _micro(seconds), "A line of JSON", _micro(lines), lines / seconds)


def _micro(seconds):
    return f"{seconds * 1e6:.1f} µs"
