"""`hazardline inspect`."""

import json
from pathlib import Path

import pytest

from tests.support.command_line import hazardline


@pytest.fixture(autouse=True)
def _in_the_folder(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "desk")


def inspected(*arguments):
    result = hazardline("inspect", "--format", "json", *arguments)
    return result.exit_code, json.loads(result.stdout)


def test_each_columns_field_and_unit():
    status, found = inspected("markit-curves.csv")
    (table,) = found["sources"]
    columns = {each["header"]: (each["fields"], each["unit"]) for each in table["columns"]}
    assert (status, table["kinds"], table["rows"]) == (0, ["cds_quote"], 4)
    assert columns["Spread5y"] == (["5Y par_spread_bp"], "percent")
    assert (columns["Ccy"], columns["RedCode"]) == ((["currency"], ""), ([], ""))
    assert "'ACME' keeps USD XR14" in found["warnings"][0]


def test_what_joins_what():
    _, found = inspected("unmatched-quotes.csv", "cds.csv", "bonds.csv", "join-positions.csv")
    joins = {
        (each["source"], each["defined_in"], each["on"], each["bonds"]) for each in found["joins"]
    }
    assert joins == {
        ("unmatched-quotes.csv", "bonds.csv", "CUSIP", 1),
        ("join-positions.csv", "bonds.csv", "ISIN", 2),
    }
    assert (found["issuers_with_instruments"], found["of_those_with_cds_quotes"]) == (1, 1)


def test_a_file_that_cannot_be_read_does_not_hide_the_others():
    result = hazardline("inspect", "rates-no-currency.csv", "missing.csv", "text-price.csv")
    assert (result.exit_code, result.stderr) == (2, "")
    assert "rates-no-currency.csv: cannot be read" in result.stdout
    assert "cannot read missing.csv" in result.stdout
    assert "line 2: column 'Price': 'about 100' is not a number" in result.stdout


def test_flags_apply_as_they_do_to_price():
    assert inspected("advice-percent.csv")[0] == 1
    status, found = inspected("advice-percent.csv", "--unit", "spread=pct")
    assert (status, found["sources"][0]["messages"]) == (0, {"cds_quote": 3})


def test_every_desk_file_can_be_shown():
    files = sorted(path.name for path in Path().iterdir())
    shown = hazardline("inspect", *files).stdout
    assert all(f"\n{name}: " in f"\n{shown}" for name in files)


def test_a_files_text_cannot_move_the_cursor():
    text = "Date,Ticker,5Y,\x1b[2Jx\n2025-06-30,A\x1b[2J,85,1"
    shown = hazardline("inspect", "-", stdin=text).stdout
    assert ("\x1b" in shown, shown.count("\\x1b[2J")) == (False, 2)
