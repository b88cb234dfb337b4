"""The layout on disk: its stored sample, other readers, and writers that are cut short."""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

from schemas.topics import Topic
from streams.errors import HazardlineError
from streams.history import sql
from streams.history.folder import MINUTE
from streams.history.reader import History
from streams.history.writer import open_writer
from tests.history.past import DAYS, recorded, stored_rows
from tests.real_books.cases import case, replayed
from tests.support.command_line import hazardline

SAMPLE = Path(__file__).with_name("format_1")
DESK = sorted(Path(__file__).parents[2].glob("examples/desk/*"))
EARLY = [each for each in DAYS if each["ts"] < "2025-06-02T14"]


def test_format_1_is_read_and_added_to(tmp_path):
    """The sample is of `EARLY`. It is never made again, so it lacks the columns added since."""
    assert History(SAMPLE).as_of("2025-06-02T13:01Z").rows[0]["mark"] == 99.7
    shutil.copytree(SAMPLE, tmp_path / "old")
    old, new = (recorded(tmp_path / name, DAYS) for name in ("old", "new"))
    assert old.series([], "A30", minutes=True) == new.series([], "A30", minutes=True)
    assert files(tmp_path / "old") == files(tmp_path / "new") > files(SAMPLE)


def files(folder):
    return {path.relative_to(folder) for path in folder.rglob("[!.]*")}


def test_files_with_fewer_or_more_columns_are_read_and_merged(tmp_path):
    past = recorded(tmp_path, EARLY)
    for path in tmp_path.rglob("*.parquet"):
        pd.read_parquet(path).drop(columns="oas_bp").assign(later=1).to_parquet(path)
    assert {row["oas_bp"] for row in past.as_of(with_changes=True).rows} == {None}
    recorded(tmp_path, [each for each in DAYS if each.get("issuer") != "QUIET"])
    found = {row["id"]: row["oas_bp"] for row in past.as_of(with_changes=True).rows}
    assert found["Q30"] is None is not found["A30"]
    close = pd.read_parquet(tmp_path / "prices/closes/day=2025-06-02")
    assert set(close.issuer[close.later == 1]) == {"QUIET"}


def test_every_table_opens_in_pandas_and_duckdb(tmp_path):
    assert hazardline("replay", *DESK, "--record", tmp_path).exit_code == 0
    recorded(tmp_path, case("alert-old-cds"))
    tables = stored_rows(tmp_path)
    assert len(tables) == 7
    for name, rows in tables.items():
        frame = pd.read_parquet(tmp_path / name)
        assert (len(frame), str(frame.ts.dt.tz), "day" in frame) == (len(rows), "UTC", True)
    alerts = [
        (each["alert_id"], each["state"]) for each in replayed(case("alert-old-cds"), "alert")
    ]
    stored = pd.read_parquet(tmp_path / "alerts")
    assert sorted(zip(stored.alert_id, stored.state, strict=True)) == sorted(alerts)
    printed = hazardline("price", *DESK, "--only", "book_risk", "--format", "jsonl").stdout
    books = pd.read_parquet(tmp_path / "book-risk/closes").groupby(["book", "currency"]).last()
    for book in map(json.loads, printed.splitlines()):
        assert list(books.issuers[book["book"], book["currency"]]) == book["issuers"]


def test_a_writer_may_die_before_any_swap_of_a_file(tmp_path, monkeypatch):
    days, replace = [each for each in DAYS if each["ts"] < "2025-06-03T01"], Path.replace
    recorded(tmp_path / "whole", days)
    recorded(tmp_path / "cut", EARLY)
    for allowed in count():
        swaps = iter(range(allowed))

        def swap(source, target, swaps=swaps):
            if next(swaps, None) is None:
                raise OSError(5, "Input/output error")
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", swap)
        try:
            recorded(tmp_path / "cut", days)
            break
        except AssertionError:
            assert History(tmp_path / "cut").as_of("2025-06-02T13:01Z").rows[0]["mark"] == 99.7
    assert allowed > 5
    assert stored_rows(tmp_path / "cut") == stored_rows(tmp_path / "whole")


def test_a_reader_sees_whole_values_while_files_are_replaced(tmp_path):
    def write(writer):
        for n in range(1, 16):
            message = {"issuer": "A", "id": [f"B{k}" for k in range(n)], "mark": [n] * n}
            writer.add(Topic.PRICES, "A", n * MINUTE, json.dumps(message).encode())
            writer.flush()

    with open_writer(tmp_path, "UTC") as writer, ThreadPoolExecutor(1) as thread:
        writing, seen = thread.submit(write, writer), []
        while not writing.done():
            seen.append([row["mark"] for row in History(tmp_path).as_of().rows])
        writing.result()
    assert any(seen)
    assert all(marks == [len(marks)] * len(marks) for marks in seen)


def test_overlapping_readers_do_not_keep_the_writer_out(tmp_path):
    def read(folder):
        for _ in range(100):
            with folder.locked():
                if folder.days(Topic.PRICES):
                    return True
                time.sleep(0.05)
        return False

    with open_writer(tmp_path, "UTC") as writer, ThreadPoolExecutor(3) as threads:
        readers = [time.sleep(0.015) or threads.submit(read, writer.folder) for _ in range(3)]
        writer.add(Topic.PRICES, "A", MINUTE, None)
        writer.flush()
        assert all(each.result() for each in readers)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("history.json", '{"version": 2}', "in format 2, and this release knows only format 1"),
        ("history.json", "{", "history.json is damaged"),
        ("prices/closes/day=2025-06-02/close.parquet", "cut short", "cannot read .*close.parquet"),
    ],
)
def test_what_cannot_be_read_is_named_and_left_alone(tmp_path, name, content, words):
    folder = shutil.copytree(SAMPLE, tmp_path / "history")
    (folder / name).write_text(content)
    with pytest.raises(HazardlineError, match=words):
        History(folder).as_of()
    with pytest.raises(AssertionError, match=name.rpartition("/")[2] + "|format 2"):
        recorded(folder, EARLY)
    assert (folder / name).read_text() == content


def test_a_new_folder_is_private(tmp_path):
    recorded(tmp_path / "history", EARLY)
    assert (tmp_path / "history").stat().st_mode & 0o077 == 0


def test_duckdb_fetches_no_extension():
    settings = "SELECT value FROM duckdb_settings() WHERE name LIKE 'auto%_known_extensions'"
    with sql.connect() as db:
        assert db.execute(settings).fetchall() == [("false",)] * 2
