import csv
import io
import json
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from schemas.encoding import to_json
from schemas.outputs import Alert, FileSource, Rejected
from streams.terminal.output_formats import live_printer, print_latest
from streams.terminal.text import width_of
from tests.support.command_line import hazardline, priced
from tests.support.small_market import write_lines

TABLES = sorted((Path(__file__).parents[2] / "examples").glob("*.csv"))
DAY = "2025-06-30"
HOSTILE = "A\x1b[2J\x07\r\n\x9b31m\x00Z"
CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
ALERT = Alert(
    alert_id="1",
    state="opened",
    rule="move",
    issuer="ALDER",
    id="ALDER-30",
    ts=datetime(2025, 6, 30, 14, 5, tzinfo=UTC),
    basis_bp=-36.8,
    usual_basis_bp=None,
    direction="bond_cheap",
    message=HOSTILE,
)
REJECTED = Rejected(
    code="invalid", reason=HOSTILE, source=FileSource(file="a.csv", line=2), payload="=1+1"
)


def market(path, *names):
    """Issuers whose name, sector and bond all carry the same text."""
    messages = [{"type": "rate_quote", "ts": DAY, "currency": "USD", "tenor": "5Y", "rate_pct": 4}]
    for name in names:
        quote = {"issuer": name, "ts": DAY, "mid": 99}
        messages += [
            {"type": "issuer", "issuer": name, "name": name, "sector": name},
            {"type": "bond", "issuer": name, "id": name, "coupon_pct": 5, "maturity": "2030-01-15"},
            {"type": "cds_quote", "tenor": "5Y", "quote_type": "par_spread_bp"} | quote,
            {"type": "bond_quote", "id": name} | quote,
        ]
    return write_lines(path / "market.jsonl", messages)


def records(*files):
    return hazardline("price", "--format", "jsonl", *files).stdout_bytes.splitlines()


def cells(table, first):
    """The cells of the last row that starts with `first`, by the titles above it."""
    block = [each for each in table.split("\n\n") if re.search(rf"^ *{first} ", each, re.M)][-1]
    titles, *rows = (re.split(r"  +", line.strip()) for line in block.splitlines())
    return dict(zip(titles, [row for row in rows if row[0] == first][-1], strict=True))


def csv_rows(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def test_the_table_shows_the_numbers_of_the_messages():
    outputs, table = priced(*TABLES), hazardline("price", *TABLES, columns=200).stdout
    bond = {}
    for kind in ("fair_values", "edges", "risk"):
        bond |= next(e for e in outputs["ALDER", kind]["instruments"] if e["id"] == "ALDER-30")
    assert cells(table, "ALDER-30") == {
        "Bond": "ALDER-30",
        "Maturity": "2030-05-15",
        "Position": "5,000,000",
        "Market": "99.030",
        "Fair": f"{bond['clean_price']:.3f}",
        "Edge": f"{bond['edge']:+.3f}",
        "Yield%": f"{bond['market_yield_pct']:.3f}",
        "Fair yield%": f"{bond['yield_pct']:.3f}",
        "Z-spread": f"{bond['z_spread_bp']:.1f}",
        "Basis": f"{bond['basis_bp']:+.1f}",
        **{t: f"{bond[t.lower()]:,.0f}" for t in ("PV", "CS01", "IR01", "HR01", "Rec01", "JTD")},
    }
    assert re.search(r"HEDGE-1 +2030-06-20 +-5,000,000 ", table)


def test_the_board_adds_up_positions_by_currency():
    risks = [each for (_, kind), each in priced(*TABLES).items() if kind == "risk"]
    table = hazardline("price", *TABLES).stdout
    for currency in ("EUR", "USD"):
        totals = [each["total"] for each in risks if each["currency"] == currency]
        sums = [f"{sum(t[name] for t in totals):,.0f}" for name in ("pv", "cs01", "ir01", "jtd")]
        assert ["Total", currency, *sums] in map(str.split, table.splitlines())
    assert cells(table, "BRINE")["5Y bp"] == "445.0"


@pytest.mark.parametrize(("columns", "has_yields"), [(80, False), (120, True)])
def test_the_real_day_fits_the_terminal(shared, columns, has_yields):
    result = hazardline("price", shared / "market/2024-12-13.jsonl", columns=columns)
    assert (result.exit_code, result.stderr) == (0, "")
    assert max(map(len, result.stdout.splitlines())) <= columns
    assert "126 issuers: 126 ok." in result.stdout
    century = cells(result.stdout, "US459200AP64")
    assert century.keys() >= {"Maturity", "Market", "Fair", "Edge", "Basis"}
    assert ("Yield%" in century, century["Flags"]) == (has_yields, "X")
    assert "X extrapolated" in result.stdout.replace("\n", " ")


def test_a_narrow_terminal_loses_columns_but_no_digits():
    narrow, wide = (hazardline("price", *TABLES, columns=n).stdout for n in (20, 200))
    shown = cells(narrow, "ALDER-30")
    assert list(shown) == ["Bond", "Maturity"]
    assert shown.items() < cells(wide, "ALDER-30").items()


def test_wide_characters_keep_the_columns_in_line(tmp_path):
    table = hazardline("price", market(tmp_path, "東京電力", "TEPCO")).stdout
    board = table.split("\n\n")[-2].splitlines()
    assert len(board) == 3
    assert len(set(map(width_of, board))) == 1


def test_an_issuer_that_waits_says_why():
    table = hazardline("price", *(path for path in TABLES if path.name != "rates.csv")).stdout
    assert "! There are no EUR rates yet." in table
    assert "4 issuers: 4 waiting." in table


@pytest.mark.parametrize("output_format", ["table", "csv"])
def test_control_characters_never_reach_the_terminal(tmp_path, capsys, output_format):
    issuers, events = records(market(tmp_path, HOSTILE, "B")), [to_json(ALERT), to_json(REJECTED)]
    print_latest(issuers, output_format)
    print_latest(events, output_format)
    for record in [*issuers, *events]:
        live_printer(output_format)(record)
    printed = capsys.readouterr().out.replace("\r\n", "\n")
    assert not CONTROL.search(printed)
    assert printed.count("A\\x1b") == printed.count(r"A\x1b[2J\x07\r\n\x9b31m\x00Z") > 10


def test_nor_do_those_of_a_rejected_row_or_an_unknown_column(tmp_path):
    path = tmp_path / "a\x1b[2J.csv"
    path.write_text(f"Date,Ticker,5Y,\x1b[2J\n{DAY},A,\x1b[2J,\n")
    result = hazardline("price", path)
    assert result.exit_code == 1
    assert result.stderr.count(r"\x1b[2J") == 4
    assert not CONTROL.search(result.stderr)


@pytest.mark.parametrize(
    "name",
    ["=1+1", "+A1", "-A1", "@SUM(A1)", "'A", "037833100", "12345E678", "3/4", "MAR 25", "TRUE"],
)
def test_csv_marks_text_that_a_spreadsheet_would_change(tmp_path, name):
    result = hazardline("price", "--format", "csv", market(tmp_path, name))
    row = csv_rows(result.stdout_bytes)[0]
    assert [row[field] for field in ("issuer", "name", "sector", "id")] == ["'" + name] * 4


@pytest.mark.parametrize("name", ["US037833BX70", "3M", 'Acme, "the" first', "Énergie", "MAY"])
def test_csv_leaves_other_text_alone(tmp_path, name):
    data = hazardline("price", "--format", "csv", market(tmp_path, name)).stdout_bytes
    assert csv_rows(data)[0]["id"] == name
    assert data.startswith(b"\xef\xbb\xbf") == (not name.isascii())


def test_csv_has_every_number_in_full():
    outputs = priced(*TABLES)
    rows = csv_rows(hazardline("price", "--format", "csv", *TABLES).stdout_bytes)
    rows = {(row["issuer"], row["id"]): row for row in rows}
    compared = 0
    for (issuer, _), output in outputs.items():
        for each in output.get("instruments", ()):
            tenors = (f"cs01_{tenor}" for tenor in output.get("tenors", ()))
            each |= dict(zip(tenors, each.get("cs01_by_tenor", ()), strict=True))
            numbers = {name: v for name, v in each.items() if isinstance(v, int | float)}
            assert {name: float(rows[issuer, each["id"]][name]) for name in numbers} == numbers
            compared += len(numbers)
    assert compared > 500


@pytest.mark.parametrize(
    ("kind", "table", "line", "column"),
    [
        ("curve", "Survival %", "1Y 28.0  3Y 52.0  5Y 85.0", "hazard"),
        ("fair_values", "Fair yield%", "9 priced: ALDER-27 98.", "clean_price"),
        ("edges", "Z-spread", "8 quoted, widest ALDER-30 -1.", "basis_bp"),
        ("risk", "HR01", "  CS01 -1,5", "jtd"),
    ],
)
def test_one_topic_alone_as_tail_prints_it(capsys, kind, table, line, column):
    chosen = [each for each in records(*TABLES) if json.loads(each)["type"] == kind]
    print_latest(chosen, "table")
    assert table in capsys.readouterr().out
    live_printer("table")(chosen[0])
    printed = capsys.readouterr().out
    assert printed.startswith(f"00:00:00  ALDER     {kind}")
    assert line in printed
    print_latest(chosen, "csv")
    snapshot = csv_rows(capsys.readouterr().out.encode())
    print_live = live_printer("csv")
    for record in chosen:
        print_live(record)
    live = csv_rows(capsys.readouterr().out.encode())
    assert [row[column] for row in live] == [row[column] for row in snapshot] != []
