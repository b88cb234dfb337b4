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
DESK = sorted((TABLES[0].parent / "desk").iterdir())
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


def cells(table, title, first):
    """The filled cells of the last row that starts with `first`, in a table headed `title`."""
    pattern = rf"\A *{title}  .*^ *{first} "
    block = [each for each in table.split("\n\n") if re.search(pattern, each, re.M | re.S)][-1]
    header, *rows = block.splitlines()
    row = [row for row in rows if row.strip().startswith(f"{first} ")][-1]
    titles, texts = (list(re.finditer(r"\S+( \S+)*", line)) for line in (header, row))
    under = {edge: each[0] for each in titles for edge in (each.start(), -each.end())}
    return {under.get(each.start()) or under[-each.end()]: each[0] for each in texts}


def csv_rows(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def test_the_table_shows_the_numbers_of_the_messages():
    outputs, table = priced(*TABLES), hazardline("price", *TABLES, columns=300).stdout
    bond = {}
    for kind in ("fair_values", "edges", "risk"):
        bond |= next(e for e in outputs["ALDER", kind]["instruments"] if e["id"] == "ALDER-30")
    assert cells(table, "Bond", "ALDER-30") == {
        "Bond": "ALDER-30",
        "Coupon": "4.500",
        "Mark bid": f"{bond['mark_bid']:.3f}",
        "Mark ask": f"{bond['mark_ask']:.3f}",
        "Vs sector": f"{bond['sector_edge']:+.2f}",
        "Maturity": "2030-05-15",
        "Position": "5,000,000",
        "Market": "99.030",
        "Mark": "99.030",
        "+/-": f"{bond['mark_error']:.2f}",
        "From": "quote",
        "Fair": f"{bond['clean_price']:.3f}",
        "Edge": f"{bond['edge']:+.3f}",
        "Yield%": f"{bond['market_yield_pct']:.3f}",
        "Fair yield%": f"{bond['yield_pct']:.3f}",
        "Z-spread": f"{bond['z_spread_bp']:.1f}",
        "Screen Z": f"{bond['screen_z_spread_bp']:.1f}",
        "I": f"{bond['i_spread_bp']:.1f}",
        "ASW": f"{bond['asw_spread_bp']:.1f}",
        "Basis": f"{bond['basis_bp']:+.1f}",
        "Peer score": f"{bond['peer_score']:+.1f}",
        **{t: f"{bond[t.lower()]:,.0f}" for t in ("PV", "CS01", "IR01", "HR01", "Rec01", "JTD")},
    }
    at_mark = {t: f"{bond['at_mark'][t.lower()]:,.0f}" for t in ("PV", "CS01", "IR01", "JTD")}
    assert cells(table, "At marks", "ALDER-30").items() > at_mark.items()
    assert re.search(r"HEDGE-1 +2030-06-20 +-5,000,000 ", table)


def test_the_board_adds_up_positions_by_currency():
    risks = [each for (_, kind), each in priced(*TABLES).items() if kind == "risk"]
    table = hazardline("price", *TABLES).stdout
    for currency in ("EUR", "USD"):
        totals = [each["total"]["at_mark"] for each in risks if each["currency"] == currency]
        sums = [f"{sum(t[name] for t in totals):,.0f}" for name in ("pv", "cs01", "ir01", "jtd")]
        assert ["Total", currency, *sums] in map(str.split, table.splitlines())
    assert cells(table, "Issuer", "BRINE")["5Y bp"] == "445.0"


@pytest.mark.parametrize(("columns", "has_yields"), [(80, False), (120, True)])
def test_the_real_day_fits_the_terminal(shared, columns, has_yields):
    result = hazardline("price", shared / "market/2024-12-13.jsonl", columns=columns)
    assert (result.exit_code, result.stderr) == (0, "")
    assert max(map(len, result.stdout.splitlines())) <= columns
    assert "126 issuers: 126 ok." in result.stdout
    century = cells(result.stdout, "Bond", "US459200AP64")
    assert century.keys() >= {"Coupon", "Maturity", "Market", "Mark", "Fair", "Basis"}
    assert ("Yield%" in century, century["Flags"]) == (has_yields, "X")
    assert "X extrapolated" in result.stdout.replace("\n", " ")


def test_a_narrow_terminal_loses_columns_but_no_digits():
    narrow, wide = (hazardline("price", *TABLES, columns=n).stdout for n in (20, 200))
    shown = cells(narrow, "Bond", "ALDER-30")
    assert list(shown) == ["Bond", "Coupon", "Maturity", "Mark"]
    assert shown.items() < cells(wide, "Bond", "ALDER-30").items()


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


def test_csv_keeps_the_first_releases_columns_in_their_places():
    released = (
        "issuer,name,sector,currency,valuation_date,as_of,status,id,kind,maturity,tier,notional,pv,"
        "clean_price,dirty_price,accrued,yield_pct,duration,par_margin_bp,side,coupon_bp,"
        "par_spread_bp,upfront_pct,accrued_amount,cash_amount,rpv01,quote_ts,flags,market,fair,"
        "edge,executable_edge,market_yield_pct,z_spread_bp,oas_bp,par_equivalent_spread_bp,"
        "cds_spread_bp,basis_bp,z_basis_bp,cs01,ir01,hr01,rec01,jtd,ir01_fixed_hazard,"
        "rec01_fixed_hazard,cs01_1Y,cs01_3Y,cs01_5Y,cs01_7Y,cs01_10Y,problems,"
    )
    assert hazardline("price", "--format", "csv", *DESK).stdout.startswith(released)


def test_csv_names_bonds_and_gives_each_row_its_own_currency():
    found = csv_rows(hazardline("price", "--format", "csv", *DESK).stdout_bytes)
    rows = {row["id"]: row for row in found if row["issuer"] == "FENWICK"}
    euros, sub = rows["FENW-29"], rows["FENW-35"]
    assert (euros["description"], euros["book"]) == ("FENWICK 3 09/24/29", "trading")
    assert (euros["currency"], sub["currency"], euros["flags"]) == ("EUR", "USD", "other_currency")
    assert float(sub["cs01_5Y:SUBLT2"]) > 0 == float(sub["cs01_5Y"])
    assert float(sub["at_mark_pv"]) == pytest.approx(float(sub["mark_pv"]), abs=0.001)


def test_a_banks_table_has_its_tiers_workouts_and_other_currencies():
    outputs, table = priced(*DESK), hazardline("price", *DESK, columns=120).stdout
    assert cells(table, "SUBLT2, recovery 20%", "Spread bp")["5Y"] == "120.00"
    sub = cells(table, "Bond", "FENW-35")
    assert (sub["Tier"], sub["Workout"], sub["Flags"]) == ("SUBLT2", "2030-11-18", "C")
    euros = outputs["FENWICK", "risk"]["other_totals"]["EUR"]["at_mark"]["pv"]
    assert table.count(f"{euros:,.0f}") >= 3  # the position, the bank's total and the board's


@pytest.mark.parametrize(
    ("kind", "key", "rows", "line"),
    [
        (
            "index_value",
            "DEMO-IG",
            2,
            "5Y intrinsic {0[tenors][0][intrinsic][quoted_spread_bp]:.2f}",
        ),
        ("book_risk", "trading:USD", 8, "CS01 {0[cs01]:,.0f}"),
    ],
)
def test_indices_and_books_in_every_format(capsys, kind, key, rows, line):
    message = priced(*DESK)[key, kind]
    cs01 = message.get("cs01") or message["positions"][0]["cs01"]
    assert f" {cs01:,.0f} " in hazardline("price", *DESK, "--only", kind).stdout
    written = hazardline("price", *DESK, "--only", kind, "--format", "csv")
    assert len(csv_rows(written.stdout_bytes)) == rows
    live_printer("table")(to_json(message))
    assert line.format(message) in capsys.readouterr().out
    live_printer("csv")(to_json(message))
    live = csv_rows(capsys.readouterr().out.encode())
    assert live == csv_rows(written.stdout_bytes)[-len(live) :]


def test_the_summary_has_a_line_for_each_issuer():
    table = hazardline("price", *TABLES, "--summary").stdout
    assert len(table.splitlines()) == len(["titles", *"ABCD", "EUR", "USD", "", "tally"])
    assert table.split("\n\n")[0] in hazardline("price", *TABLES).stdout
    rows = csv_rows(hazardline("price", *TABLES, "--summary", "--format", "csv").stdout_bytes)
    assert [row["issuer"] for row in rows] == ["ALDER", "BRINE", "CORVAN", "DUNMAR"]


@pytest.mark.parametrize(
    ("arguments", "ending"),
    [
        (["prise"], "No such command 'prise'; did you mean 'price'?"),
        (["xyzzy"], "No such command 'xyzzy'."),
        (["price", *TABLES, "--issuer", "alder"], "no issuer 'alder'; did you mean 'ALDER'?"),
        (["price", *TABLES, "--issuer", "DUNMRA"], "did you mean 'DUNMAR'?"),
        (["price", *TABLES, "--issuer", "ZZZ"], "no issuer 'ZZZ'"),
    ],
)
def test_a_near_miss_gets_a_suggestion(arguments, ending):
    result = hazardline(*arguments)
    assert result.exit_code == 2
    assert result.stderr.strip().endswith(ending)
