"""History as of a time is what `price` gives on the messages up to it."""

import csv
import json
from datetime import date, datetime

import pytest

from streams import batch
from streams.errors import HazardlineError
from streams.history.writer import open_writer
from tests.history.past import DAYS, OPEN, TIMES, bond, priced_rows, recorded, without_ts
from tests.real_books.cases import quote, rates, spread
from tests.support.command_line import hazardline


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("history") / "it's [a] day=1 *"
    recorded(path, DAYS)
    return path


@pytest.fixture
def past(folder):
    return batch.past.History(folder)


@pytest.mark.parametrize("time", TIMES)
def test_it_equals_price(past, time):
    assert without_ts(past.as_of(time)) == priced_rows(DAYS, time) != {}


def test_it_equals_price_on_a_simulated_market_whose_sectors_mark_some_bonds(tmp_path):
    market = hazardline("simulate", "--rate", 0.2, "--ticks", 40, "--output", "-").stdout
    ticks = [{"ts": "2025-01-06T13:00:00Z"} | json.loads(line) for line in market.splitlines()]
    past = recorded(tmp_path, ticks)
    for time in (f"2025-01-06T13:0{minute}:00Z" for minute in range(4)):
        found = without_ts(past.as_of(time))
        assert "sector" in {row["mark_source"] for row in found.values()}
        assert found == priced_rows(ticks, time), time


def test_what_has_gone_is_left_out_and_what_is_quiet_keeps_its_time(past):
    found = {row["id"]: row["ts"].day for row in past.as_of("2025-06-09").rows}
    assert found.keys() == {"A30", "A40", "Q30", "CDS:5Y"}
    assert (found["A30"], found["Q30"]) == (9, 2)


def test_inside_a_minute_it_never_looks_ahead(past):
    assert without_ts(past.as_of("2025-06-02T13:00:40Z")) == priced_rows(DAYS, OPEN)
    assert past.as_of("2025-06-02T12:59:59Z").rows == []


def test_a_series_has_closes_or_minutes(past):
    def marks(*span, **more):
        return [row["mark"] for row in past.series(["ACME"], "A30", *span, **more).rows]

    assert marks(None, "2025-06-02") == [99.4]
    assert marks(None, "2025-06-02T14:00Z", minutes=True) == [99.5, 99.7, 99.8]
    assert marks("2025-06-02T23:00Z", "2025-06-03T00:00Z", minutes=True) == [99.4, 99.3]
    assert len(marks("2025-06-03")) == 2


def test_days_turn_in_the_zone_of_the_history(tmp_path):
    past = recorded(tmp_path, DAYS, "--timezone", "America/New_York")
    assert past.series(["ACME"], "A30", None, date(2025, 6, 2)).rows[-1]["mark"] == 99.3
    assert past.as_of(datetime(2025, 6, 2, 9, 1)) == past.as_of("2025-06-02T13:01:00Z")
    other = hazardline("replay", "-", "--record", tmp_path, stdin="")
    assert other.exit_code == 2
    assert "pass --timezone America/New_York" in other.stderr


def test_an_earlier_past_can_be_added_and_a_repeat_changes_nothing(tmp_path, past):
    recorded(tmp_path, DAYS)
    recorded(tmp_path, [each for each in DAYS if each["ts"] < "2025-06-02T13:01:10"])
    may = "2025-05-30T20:00:00Z"
    earlier = [*rates(may), spread("5Y", 80, may), bond("A30", "2030-06-15", ts=may)]
    again = recorded(tmp_path, earlier)
    assert without_ts(again.as_of("2025-06-01")) == priced_rows(earlier, may)
    assert again.series([], "A30", OPEN, minutes=True) == past.series([], "A30", minutes=True)
    assert again.as_of("2025-06-02") == past.as_of("2025-06-02")


def test_closes_outlast_their_minutes(tmp_path, past):
    pruned = recorded(tmp_path, DAYS)
    with open_writer(tmp_path, "UTC") as writer:
        writer.keep_minutes(2)
    for time in ("2025-06-02", "2025-06-03T12:00Z", "2025-06-09T13:30Z"):
        assert pruned.as_of(time) == past.as_of(time)
    with pytest.raises(HazardlineError, match="minutes of 2025-06-02 are no longer kept"):
        pruned.as_of("2025-06-02T14:00Z")


def test_the_command_and_the_frames_agree(folder):
    def printed(*flags):
        return hazardline("history", folder, *flags).stdout.splitlines()

    lines = [json.loads(line) for line in printed("--close", "2025-06-03", "--format", "jsonl")]
    cells = list(csv.DictReader(printed("--as-of", "2025-06-03T23:00Z", "--format", "csv")))
    frame = batch.close(folder, "2025-06-03")
    assert list(frame.columns) == list(cells[0])
    assert list(lines[0])[:3] == list(cells[0])[:3] == ["issuer", "id", "ts"]
    assert list(frame.fair) == [row["fair"] for row in lines] == [float(c["fair"]) for c in cells]
    assert (frame.ts[0].hour, frame.cs01_5Y[0]) == (11, lines[0]["cs01_by_tenor"][0])
    assert len(batch.series(folder, "ACME", "A30")) == len(printed("--id", "A30")) - 1 == 3
    assert list(batch.history(folder, OPEN, issuers="QUIET").id) == ["Q30", "CDS:5Y"]
    assert printed("--id", "A30", "--close", "2025-06-03")[1].split()[:5] == (
        ["ACME", "A30", "2025-06-03", "11:30:00", "98.000"]
    )


def test_names_stay_text(tmp_path):
    name = "=x'); --\"$1?"
    market = [*rates(OPEN), bond(name, "2030-06-15", name), quote(name, 99, OPEN, name)]
    recorded(tmp_path, market)
    flags = "--issuer", name, "--id", name, "--format", "csv"
    for time in ((), ("--as-of", OPEN)):
        (row,) = csv.DictReader(hazardline("history", tmp_path, *flags, *time).stdout.splitlines())
        assert (row["id"], row["mark"]) == ("'" + name, "99.0")


@pytest.mark.parametrize("name", ["A\0B", "A\\", "{0} %s", "東京"])
def test_any_name_is_found_again(tmp_path, name):
    past = recorded(tmp_path, [*rates(OPEN), spread("5Y", 100, OPEN, name)])
    assert [row["issuer"] for row in past.as_of(issuers=[name], with_changes=True).rows] == [name]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--as-of", "yesterday"], "'yesterday' is not a time"),
        (["--as-of", "9999-12-31"], "not in the years"),
        (["--as-of", "2020-01-01"], "runs from 2025-06-02 to 2025-06-10"),
        (["--issuer", "ACME", "--issuer", "ACEM"], "no prices of 'ACEM'"),
        (["--id", "A31"], "no prices of 'A31'"),
        (["--id", "A30", "--from", "2025-06-09", "--to", "2025-06-02"], "after its end"),
        (["--minutes"], "need --id"),
        (["--as-of", OPEN, "--close", "2025-06-02"], "not both"),
    ],
)
def test_a_wrong_question_is_refused(folder, flags, words):
    result = hazardline("history", folder, *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
