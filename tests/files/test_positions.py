"""A column that looks like a position, a cost, a currency, a factor or a status is never lost."""

from itertools import permutations

import pytest

from schemas.inputs import BondQuote, Issuer, Position
from streams.files.errors import FileError
from streams.files.reader import read_files
from tests.files.runs import advice_in

DAY = "2025-06-30"
TERMS = "Ticker,ISIN,Coupon,Maturity\nA,X,4,2030-05-15"


def held(found):
    assert found.refusals == []
    positions = [each for each in found.messages if isinstance(each, Position)]
    return [(each.book, each.notional, each.cost_price) for each in positions]


def prices(found):
    return [each.mid for each in found.messages if isinstance(each, BondQuote)]


def advised(read, *files, choice=0):
    """The files are refused, and are read again with one of the flags that the refusal gives."""
    with pytest.raises(FileError) as refusal:
        read(*files)
    name, value = advice_in(str(refusal.value))[choice]
    return read(*files, **{name.removeprefix("--"): value})


@pytest.mark.parametrize(
    "header",
    ["Notional USD", "Nominal EUR", "USD Face", "positionUsd", "Position in USD", "holding_gbp"],
)
def test_names_of_a_position(read, header):
    assert held(read(TERMS, f"ISIN,{header}\nX,3000000")) == [("default", 3e6, None)]


def test_a_face_in_another_currency_than_the_bonds(read):
    files = "Ticker,ISIN,Coupon,Maturity,Ccy\nA,X,4,2030-05-15,EUR", "ISIN,position_usd_mm\nX,3"
    (refusal,) = read(*files).refusals
    assert "column 'position_usd_mm': is in USD, and the bond in 'EUR'" in refusal
    assert held(read(*files, map="position_usd_mm=notional_mm")) == [("default", 3e6, None)]


def test_a_bond_in_several_books(read):
    text = "ISIN,Book,Position,Avg Cost\nX,core,5000,98.5\nX,hedge,-2000,"
    for files in permutations([TERMS, text]):
        assert held(read(*files)) == [("core", 5000, 98.5), ("hedge", -2000, None)]


def test_a_cost_of_the_whole_holding(read):
    found = read(TERMS, f"Date,ISIN,Position,Cost Basis,Price\n{DAY},X,2000000,1970000,99")
    assert (held(found), prices(found)) == ([("default", 2e6, 98.5)], [99])


def test_a_blotters_trades_add_up_in_order_of_time(read):
    header = "Trade Date,ISIN,Book,Buy/Sell,Quantity,Price,Trade Status\n"
    earlier = "2025-06-27,X,core,Buy,300,90,Done\n2025-06-26,X,core,Buy,100,98,Done"
    later = f"{DAY},X,core,Sell,150,95,Done\n{DAY},X,core,Buy,999,50,Cancelled"
    found = read(TERMS, header + later, header + earlier)
    assert held(found)[-3:] == [("core", 100, 98), ("core", 400, 92), ("core", 250, 92)]
    assert prices(found) == []


@pytest.mark.parametrize("side", ["B/S\nS", "Transaction Type\nSELL"])
def test_a_sale_under_any_heading(read, side):
    header, sale = side.splitlines()
    text = f"Trade Date,ISIN,Book,Nominal,Price,{header}\n{DAY},X,core,500,99,{sale}"
    assert held(read(TERMS, text)) == [("core", -500, 99)]


def test_the_date_of_a_purchase_does_not_date_the_markets_price(read):
    text = "Trade Date,ISIN,Position,Trade Price,Market Price\n2025-01-02,X,5000,88,99"
    found = advised(read, TERMS, text, choice=1)
    assert (held(found), prices(found)) == ([("default", 5000, 88)], [])


def test_trades_do_not_replace_a_holding(read):
    trades = f"Trade Date,ISIN,Book,Quantity,Price\n{DAY},X,core,100,99"
    (refusal,) = read(TERMS, "ISIN,Book,Position\nX,core,5000", trades).refusals
    assert "a holding and trades do not add up" in refusal


@pytest.mark.parametrize(
    ("header", "position", "quotes"),
    [
        ("Date,ISIN,Price,Quantity", ("default", 5000, None), [99]),
        ("Date,ISIN,Price,Amount", ("default", 5000, None), [99]),
        ("Trade Date,ISIN,Price,Nominal", ("default", 5000, 99), []),
    ],
)
def test_a_size_that_may_be_a_trades_in_the_market(read, header, position, quotes):
    own, theirs = (advised(read, TERMS, f"{header}\n{DAY},X,99,5000", choice=n) for n in (0, 1))
    assert (held(own), prices(own), held(theirs), prices(theirs)) == ([position], quotes, [], [99])


def test_positions_alone_go_to_a_cluster(tmp_path):
    (path := tmp_path / "held.csv").write_text(
        "Ticker,ISIN,Book,Position\nA,X,core,5000\n,Y,core,1"
    )
    position, refusal = (each for _, each in read_files([str(path)], is_whole=False))
    assert position == Position(issuer="A", id="X", book="core", notional=5000)
    assert refusal.reason.startswith("issuer: is missing")


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Net Pos Today", "5000", "notional", 5000),
        ("Currency of Issue", "EUR", "currency", "EUR"),
        ("Devise", "EUR", "currency", "EUR"),
        ("Current Face,Outstanding Factor", "500,0.5", "notional", 1000),
        ("Position,Weighted Cost", "5000,98", "cost_price", 98),
    ],
)
def test_an_unknown_column_that_matters_refuses_its_file(read, header, cell, field, value):
    text = f"Ticker,ISIN,Coupon,Maturity,{header}\nA,X,4,2030-05-15,{cell}"
    with pytest.raises(FileError, match=f"column '{header.split(',')[-1]}' looks like"):
        read(text)
    assert getattr(advised(read, text).messages[-1], field) == value
    assert advised(read, text, choice=1).refusals == []


@pytest.mark.parametrize(
    "column", ["Cancelled Flag\nN\nY", "Remark\nOK\nCancelled", "Report Type\nT\nC"]
)
def test_an_unknown_status_refuses_its_file(read, column):
    header, live, void = column.splitlines()
    text = f"Date,ISIN,Price,{header}\n{DAY},X,99,{live}\n{DAY},X,89,{void}"
    assert prices(advised(read, TERMS, text)) == [99]


def test_a_price_in_another_currency_than_its_bonds(read):
    found = read(TERMS, f"Date,ISIN,Ccy,Price\n{DAY},X,USD,99\n{DAY},X,EUR,85")
    assert prices(found) == [99]
    assert "column 'Ccy': the bond is in 'USD'" in found.refusals[0]


def test_a_value_in_the_funds_currency_gives_no_foreign_price(read):
    text = "Date,Ticker,ISIN,Coupon,Maturity,Ccy,Face,Market Value\n"
    text += f"{DAY},A,X,4,2030-05-15,USD,10000,9900\n{DAY},A,Y,4,2030-05-15,EUR,10000,11600"
    found = read(text, map="Market Value=clean_value")
    assert prices(found) == [99]
    assert "column 'Market Value': may not be in 'EUR'" in found.refusals[0]


@pytest.mark.parametrize(
    ("header", "row", "is_free"),
    [
        ("ISIN,Class", "US91282CZZ19,Govt", True),
        ("ISIN,Class,Ccy", "DE0001999999,Govt,EUR", True),
        ("ISIN,Class,Ccy,Country", "OWN-1,Government,GBP,United Kingdom", True),
        ("ISIN,Class", "US99999MAA17,Govt", None),  # another state's dollar bond
        ("ISIN,Class,Ccy", "XS9900000019,Govt,EUR", None),
        ("ISIN,Class,Ccy", "DE0001999999,Government Related,EUR", None),
        ("ISIN,Default Free", "X,Y", True),
        ("ISIN,Class,Ccy,default_free", "DE0001999999,Govt,EUR,no", False),
    ],
)
def test_a_state_is_free_of_default_in_its_own_currency(read, header, row, is_free):
    messages, _ = read(f"Ticker,Coupon,Maturity,{header}\nS,4,2030-05-15,{row}")
    assert next((m.default_free for m in messages if isinstance(m, Issuer)), None) is is_free


def test_a_state_with_cds_can_default(read):
    bonds = "Ticker,Coupon,Maturity,ISIN,Class,Ccy\nS,4,2030-05-15,IT0009999999,Govt,EUR"
    messages, refusals = read(bonds, f"Date,Ticker,Ccy,5Y\n{DAY},S,EUR,60")
    assert ({m.default_free for m in messages if isinstance(m, Issuer)}, refusals) == ({None}, [])


def test_a_table_of_issuers_says_it_too(read):
    assert read("Issuer,default_free\nS,true").messages == [Issuer(issuer="S", default_free=True)]
