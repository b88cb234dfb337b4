"""Tables join on their bonds' codes and their issuers' names, whatever their order."""

import io
import json
import sys
from contextlib import closing
from datetime import date
from itertools import permutations
from types import SimpleNamespace

import pytest

from schemas.inputs import Bond, BondQuote, Call, CdsQuote, Issuer, Position
from streams.files.formats.in_memory import MessagesInMemory, TableInMemory
from streams.files.limits import SAMPLE_ROWS
from streams.files.reader import read_files

DAY = "2025-06-30"
ISIN, CUSIP, FIGI = "US09999AAA07", "09999AAA0", "BBG000ACME01"
TERMS = f"Ticker,ISIN,FIGI,Coupon,Maturity\nACME,{ISIN},{FIGI},5.125,2030-05-15"
BOND = {"issuer": "ACME", "id": ISIN, "coupon_pct": 5.125, "maturity": date(2030, 5, 15)}
HELD = {"issuer": "ACME", "id": ISIN}
CDS = f"Date,Ticker,Name,5Y\n{DAY},ACME,Acme Corp,100"


def of_type(messages, kind):
    return [each for each in messages if isinstance(each, kind)]


def in_every_order(read, *files, **flags):
    return [read(*order, **flags) for order in permutations(files)]


@pytest.mark.parametrize(
    ("column", "code"),
    [
        ("ISIN", ISIN.lower()),
        ("CUSIP", CUSIP),
        ("CUSIP", CUSIP[:8]),
        ("CUSIP", CUSIP[1:]),
        ("FIGI", FIGI),
    ],
)
def test_a_quote_finds_its_bond_by_any_code(read, column, code):
    for messages, refusals in in_every_order(read, TERMS, f"Date,{column},Price\n{DAY},{code},99"):
        assert of_type(messages, BondQuote) == [BondQuote(ts=DAY, issuer="ACME", id=ISIN, mid=99)]
        assert refusals == []


def test_a_table_with_two_codes_is_the_bridge_between_them(read):
    terms = f"Ticker,ISIN,Coupon,Maturity\nACME,{ISIN},5.125,2030-05-15"
    files = (terms, f"CUSIP,FIGI\n{CUSIP},{FIGI}", f"FIGI,Position\n{FIGI},100")
    for messages, refusals in in_every_order(read, *files):
        assert (set(messages), refusals) == ({Bond(**BOND), Position(**HELD, notional=100)}, [])


def test_two_isins_are_two_bonds_whatever_else_they_share(read):
    text = (
        "Ticker,ISIN,CUSIP,Security,Coupon,Maturity\n"
        "ACME,US1234567890,000000000,ACME 5 05/15/30,5,2030-05-15\n"
        "ACME,USU234567890,000000000,ACME 5 05/15/30,5,2030-05-15"
    )
    quote = f"Date,ISIN,Security,Price\n{DAY},USU234567890,ACME 5 05/15/30,99"
    messages, _ = read(text, quote)
    assert [each.id for each in messages] == ["US1234567890", "USU234567890", "USU234567890"]


def test_a_desks_own_id_is_one_bond_for_each_issuer(read):
    terms = "Ticker,ID,Coupon,Maturity\nA,1,4,2030-05-15\nB,1,5,2031-05-15"
    messages, (refusal,) = read(terms, f"Date,Ticker,ID,Price\n{DAY},B,1,99\n{DAY},,1,98")
    assert [(each.issuer, each.mid) for each in of_type(messages, BondQuote)] == [("B", 99)]
    assert "no one bond '1' is in the files" in refusal


def test_every_definition_has_what_all_the_tables_say(read, caplog):
    sheet = (
        f"Date,Name,CUSIP,Coupon,Maturity,Price\n{DAY},ACME CORP 144A,{CUSIP},5.13,2030-05-15,99"
    )
    calls = f"CUSIP,Call Date,Price\n{CUSIP},2027-05-15,102\n{CUSIP},2028-05-15,100"
    positions = f"FIGI,Face,Long/Short,Book\n{FIGI},5000,Short,HY"
    schedule = [Call(date="2027-05-15", price=102), Call(date="2028-05-15")]
    expected = Bond(**BOND, calls=schedule)
    for messages, refusals in in_every_order(read, TERMS, sheet, calls, positions):
        assert (set(of_type(messages, Bond)), refusals) == ({expected}, [])
        assert of_type(messages, Position) == [Position(**HELD, notional=-5000, book="HY")]
    assert not caplog.text


def test_one_schedule_from_rows_that_spell_their_bond_differently(read):
    calls = f"ISIN,CUSIP,Call Date\n{ISIN},,2027-05-15\n,{CUSIP},2028-05-15"
    (bond,), _ = read(TERMS, calls)
    assert bond.calls == (Call(date="2027-05-15"), Call(date="2028-05-15"))


@pytest.mark.parametrize("form", ["table", "messages"])
def test_a_pipe_to_a_cluster_is_not_read_ahead(tmp_path, monkeypatch, form):
    quote = {"type": "bond_quote", "ts": DAY, "issuer": "ACME", "id": ISIN, "mid": 99}
    header, row = "Date,CUSIP,Price\n", f"{DAY},{CUSIP},99\n"
    text = header + row * 50_000 if form == "table" else (json.dumps(quote) + "\n") * 50_000
    pipe = io.BytesIO(text.encode())
    monkeypatch.setattr("streams.files.formats.text.SAMPLE_BYTES", 65_536)  # what a pipe holds
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe))
    (terms := tmp_path / "terms.csv").write_text(TERMS)
    with closing(read_files([str(terms), "-"], is_whole=False)) as found:
        assert [next(found)[1] for _ in range(2)] == [Bond(**BOND), BondQuote(**quote)]
        assert pipe.tell() < len(text) / 2


def test_tables_join_messages(read):
    message = json.dumps(BOND | {"type": "bond", "tier": "SUBLT2", "notional": 5}, default=str)
    for messages, _ in in_every_order(read, message, f"CUSIP,Position\n{CUSIP},100"):
        assert set(messages) == {Bond(**BOND, tier="SUBLT2"), Position(**HELD, notional=100)}


def test_sources_in_memory_join_too():
    prices = TableInMemory("prices", [("date", "cusip", "price"), (date(2025, 6, 30), CUSIP, 99.5)])
    found = [each for _, each in read_files([prices, MessagesInMemory("terms", [Bond(**BOND)])])]
    assert found == [BondQuote(ts=DAY, issuer="ACME", id=ISIN, mid=99.5), Bond(**BOND)]


def test_positions_by_day_keep_their_days(read):
    positions = f"Date,ISIN,Position\n{DAY},{ISIN},200\n2025-06-27,{ISIN},100"
    for messages, _ in in_every_order(read, TERMS, positions):
        by_day = {str(each.ts.date()): each.notional for each in of_type(messages, Position)}
        assert by_day == {DAY: 200, "2025-06-27": 100}


def test_a_position_without_a_bond_is_rejected_and_a_rating_is_counted(read, caplog):
    caplog.set_level("INFO")
    (refusal,) = read(TERMS, "ISIN,Position\nXS0000000001,100").refusals
    assert "no one bond 'XS0000000001' is in the files" in refusal
    assert read(TERMS, f"ISIN,Rank\nXS0000000001,Sub\n{ISIN},Sub").refusals == []
    assert "left out 1 row about bonds that no file defines" in caplog.text
    assert "WARNING" not in caplog.text
    read(TERMS, "ISIN,Rank\nXS0000000001,Sub")
    assert "b.csv: none of its bonds is defined" in caplog.text


def test_tables_that_contradict_each_other_are_named(read, caplog):
    read(TERMS, TERMS.replace("2030", "2031"))
    assert "a.csv and b.csv differ in the maturity of 1 bond" in caplog.text


def test_a_yield_to_maturity_of_a_callable_is_pointed_out(read, caplog):
    read(TERMS, f"ISIN,Call Date\n{ISIN},2027-05-15", f"Date,ISIN,YTM\n{DAY},{ISIN},5")
    assert "column 'YTM' is taken as the yield to worst of 1 callable bond" in caplog.text


def test_quotes_for_a_cluster_need_no_terms(tmp_path, caplog):
    (path := tmp_path / "quotes.csv").write_text(f"Date,Ticker,ISIN,Price\n{DAY},ACME,{ISIN},99")
    assert len(list(read_files([str(path)], is_whole=False))) == 1
    assert not caplog.text
    list(read_files([str(path)]))
    assert "no bond matches 1 quote" in caplog.text


@pytest.mark.parametrize("name", ["acme", "ACME CORP.", "Acme Corp 5 1/8 05/15/30"])
def test_a_bond_takes_the_name_of_its_issuers_cds(read, caplog, name):
    bonds = f"Name,ISIN,Coupon,Maturity\n{name},{ISIN},5.125,2030-05-15"
    for messages, _ in in_every_order(read, CDS, bonds):
        assert {each.issuer for each in messages} == {"ACME"}
    assert not caplog.text


def test_of_a_ticker_and_a_name_the_one_with_cds_counts(read):
    bonds = f"Issuer,Ticker,ISIN,Coupon,Maturity\nAcme Corp,ACM,{ISIN},5.125,2030-05-15"
    cds = f"Date,Issuer,5Y\n{DAY},Acme Corp,100"
    assert {each.issuer for each in read(bonds, cds).messages} == {"Acme Corp"}


@pytest.mark.parametrize("columns", ["Ticker\nACME Inc.", "Ticker,Name\nACM,ACME CORPORATION"])
def test_near_twins_are_named_with_the_flag_that_joins_them(read, caplog, columns):
    header, row = columns.splitlines()
    bonds = f"{header},ISIN,Coupon,Maturity\n{row},{ISIN},5.125,2030-05-15"
    assert len({each.issuer for each in read(CDS, bonds).messages}) == 2
    rename = caplog.text.partition("give --rename ")[2].strip().strip("'")
    caplog.clear()
    assert len({each.issuer for each in read(CDS, bonds, rename=rename).messages}) == 1
    assert not caplog.text


def test_different_issuers_are_no_twins(read, caplog):
    cds = f"Date,Ticker,Name,5Y\n{DAY},AXP,American Express Co,50\n{DAY},B1,Bank 1,50"
    bonds = "Ticker,Name,ID,Coupon,Maturity\nAEP,American Electric,1,4,2030-05-15\n"
    bonds += "B12,Bank 12,2,4,2030-05-15"
    read(cds, bonds)
    assert not caplog.text


def test_an_issuers_currency_is_that_of_most_of_its_bonds(read):
    rows = [f"A,{n},4,2030-05-15,{each}" for n, each in enumerate(["EUR", "USD", "USD"])]
    rows += [f"B,{n},4,2030-05-15,{each}" for n, each in enumerate(["USD", "EUR", "EUR"])]
    messages, _ = read("\n".join(["Ticker,ID,Coupon,Maturity,Ccy", *rows]))
    assert of_type(messages, Issuer) == [Issuer(issuer="B", currency="EUR")]
    assert [each.currency for each in of_type(messages, Bond)][:3] == ["EUR", "USD", "USD"]


def test_settings_of_an_issuer_from_several_tables(read):
    files = (CDS, "Ticker,Sector\nACME,Energy", "Ticker,Recovery\nACME,25%")
    for messages, _ in in_every_order(read, *files):
        (timed,) = [each for each in of_type(messages, Issuer) if each.ts]
        assert (timed.name, timed.sector, timed.recovery) == ("Acme Corp", "Energy", 0.25)


CURVES = "Date,Ticker,Region,Ccy,DocClause,5Y\n" + "".join(
    f"{DAY},ACME,{{region}},{curve}\n" for curve in ("EUR,CR14,98", "USD,XR14,100", "EUR,MM14,97")
)


@pytest.mark.parametrize(
    ("region", "other", "spread"),
    [
        ("N.Amer", TERMS, 100),
        ("Europe", TERMS, 97),
        ("N.Amer", "Ticker,ID,Coupon,Maturity,Ccy\nACME,1,4,2030-05-15,EUR", 97),
        ("N.Amer", "Ticker,Currency,Doc Clause\nACME,EUR,CR14", 98),
    ],
)
def test_the_curve_that_an_issuer_keeps(read, region, other, spread):
    for messages, refusals in in_every_order(read, CURVES.format(region=region), other):
        assert ([each.mid for each in of_type(messages, CdsQuote)], refusals) == ([spread], [])


def test_more_files_than_are_held_open(tmp_path):
    paths = [tmp_path / f"{n}.csv" for n in range(70)]
    for n, path in enumerate(paths):
        quote = {"type": "bond_quote", "ts": DAY, "issuer": "ACME", "id": ISIN, "mid": n + 1}
        path.write_text(json.dumps(quote) if n % 2 else f"Date,ISIN,Price\n{DAY},{ISIN},{n + 1}%")
    paths[-2].write_text(TERMS)
    found = [each for _, each in read_files(list(map(str, paths)))]
    assert [each.mid for each in of_type(found, BondQuote)] == [*range(1, 69), 70]


def test_a_curve_that_starts_after_the_first_rows_still_joins(read):
    rows = f"{DAY},OTHER,Other Inc,50\n" * (SAMPLE_ROWS + 10)
    cds = f"Date,Ticker,Name,5Y\n{rows}{DAY},ACME,Acme Corp,oops\n{DAY},ACME,Acme Corp,100"
    bonds = f"Name,ISIN,Coupon,Maturity\nAcme Corp,{ISIN},5.125,2030-05-15"
    messages, refusals = read(bonds, cds)
    assert (messages[0].issuer, len(refusals)) == ("ACME", 1)
    assert len(of_type(messages, CdsQuote)) == SAMPLE_ROWS + 11
