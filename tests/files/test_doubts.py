"""What could be read two ways is refused, with the row, the column and the flag that settles it."""

from datetime import date

import pytest

DAY = "2025-06-30"
BONDS = "Ticker,ISIN,Coupon,Maturity\n"


@pytest.mark.parametrize(
    ("text", "doubt", "flags", "field", "value"),
    [
        (
            f"Date,Ticker,Spread5y\n{DAY},A,0.0085",
            "column 'Spread5y': '0.0085' could be a decimal or percent or basis points: "
            "give --unit spread=decimal",
            {"unit": "spread=decimal"},
            "mid",
            85,
        ),
        (
            f"Date,Ticker,Tenor,Par Spread (bp)\n{DAY},A,5Y,0.0085",
            "give --unit 'Par Spread (bp)=decimal'",
            {"unit": "Par Spread (bp)=decimal"},
            "mid",
            85,
        ),
        (
            "Issuer,Recovery\nA,1",
            "column 'Recovery': '1' could be a decimal or percent: give --unit Recovery=",
            {"unit": "Recovery=pct"},
            "recovery",
            0.01,
        ),
        (
            "Issuer,Recovery (%)\nA,0.4",
            "'0.4' could be a decimal or percent",
            {"unit": "recovery=decimal"},
            "recovery",
            0.4,
        ),
        (
            f"Date,Currency,5Y\n{DAY},USD,0.0392",
            "column '5Y': '0.0392' could be a decimal or percent: give --unit",
            {"unit": "rate=decimal"},
            "rate_pct",
            3.92,
        ),
        (
            BONDS + "A,X,0.045,2030-05-15",
            "column 'Coupon': '0.045' could be a decimal or percent",
            {"unit": "Coupon=decimal"},
            "coupon_pct",
            4.5,
        ),
        (
            BONDS + "A,X,4.5,03/04/2030",
            "column 'Maturity': '03/04/2030' could be 3 April 2030 or 4 March 2030: "
            "give --date-order dmy or mdy",
            {"date_order": "mdy"},
            "maturity",
            date(2030, 3, 4),
        ),
        (
            f"Date;Ticker;5Y\n{DAY};A;1,250",
            "column '5Y': '1,250' could be 1250 or 1.25: give --decimal-mark point or comma",
            {"decimal_mark": "point"},
            "mid",
            1250,
        ),
    ],
)
def test_a_doubt_and_the_flag_that_settles_it(read, text, doubt, flags, field, value):
    messages, (refusal,) = read(text)
    assert not messages
    assert refusal.startswith("2: ")
    assert doubt in refusal
    (message,), refusals = read(text, **flags)
    assert (getattr(message, field), refusals) == (value, [])


def test_the_flag_suggested_for_one_tenor_settles_the_whole_curve(read):
    text = f"Date,Currency,1Y,5Y\n{DAY},USD,0.04,0.0392"
    flag = read(text).refusals[0].partition("--unit ")[2].split()[0]
    assert [each.rate_pct for each in read(text, unit=flag).messages] == [4, 3.92]
    text = f"Date,Ticker,1Y,5Y\n{DAY},A,0.004,0.0085"
    flag = read(text).refusals[0].partition("--unit ")[2].split()[0]
    assert [each.mid for each in read(text, unit=flag).messages] == [40, 85]


def test_the_flag_suggested_for_one_file_leaves_the_others_alone(read):
    files = [f"Date,Ticker,5Y\n{DAY},{row}" for row in ("A,85", "B,0.0085")]
    flag = read(*files).refusals[0].partition("--unit ")[2].split()[0]
    assert [each.mid for each in read(*files, unit=flag).messages] == [85, 85]


@pytest.mark.parametrize("coupon", ["04-May", "May-04", "4.5.2025", "2025-05-04", "45781"])
def test_a_coupon_that_a_spreadsheet_made_a_date(read, coupon):
    messages, (refusal,) = read(BONDS + f"A,X,{coupon},2030-05-15\nA,Y,4,2031-05-15")
    assert [each.id for each in messages] == ["Y"]
    assert refusal.startswith(f"2: column 'Coupon': '{coupon}' is a date")
    assert "--map COLUMN=coupon_pct" in refusal


def test_the_date_order_suggested_for_one_file_leaves_the_others_alone(read):
    files = (BONDS + "A,X,4,03/04/2030", BONDS + "A,Y,4,04/25/2031")
    flag = read(*files).refusals[0].partition("--date-order ")[2].split()[0]
    maturities = [each.maturity for each in read(*files, date_order=flag).messages]
    assert maturities == [date(2030, 4, 3), date(2031, 4, 25)]


def test_one_clear_date_settles_the_order_of_the_others(read):
    found = read(BONDS + "A,X,4,03/04/2030\nA,Y,4,25/04/2031").messages
    assert [each.maturity for each in found] == [date(2030, 4, 3), date(2031, 4, 25)]


def test_a_date_against_the_stated_order_is_refused(read):
    (refusal,) = read(BONDS + "A,Y,4,04/25/2031", date_order="dmy").refusals
    assert "'04/25/2031' is not in the order dmy" in refusal


def test_dates_in_both_orders_settle_nothing(read):
    text = BONDS + "A,X,4,03/04/2030\nA,Y,4,25/04/2031\nA,Z,4,04/25/2031"
    messages, (refusal,) = read(text)
    assert len(messages) == 2
    assert refusal.startswith("2: column 'Maturity': '03/04/2030' could be")


def test_a_decimal_among_percent_recoveries(read):
    messages, (refusal,) = read("Issuer,Recovery\nA,40\nB,25\nC,0.4")
    assert [each.recovery for each in messages] == [0.4, 0.25]
    assert refusal.startswith("4: column 'Recovery': '0.4' could be")


def test_an_id_that_a_spreadsheet_rounded(read):
    (refusal,) = read(BONDS + "A,1.23457E+11,4,2030-05-15").refusals
    assert "a code that a spreadsheet has rounded" in refusal


def test_a_second_position_in_one_bond_does_not_replace_the_first(read):
    text = "Ticker,ISIN,Coupon,Maturity,Position\nA,X,4,2030-05-15,100\nA,X,4,2030-05-15,200"
    (_, position), (refusal,) = read(text)
    assert position.notional == 100
    assert refusal.startswith("3: id: 'X' has a position on line 2 too")


def test_a_cds_in_another_currency_is_not_priced_in_the_issuers(read):
    text = "Ticker,ID,Coupon (bp),Maturity,Ccy\nA,X,100,2030-06-20,USD\nA,Y,100,2030-06-20,EUR"
    messages, (refusal,) = read(text)
    assert [each.id for each in messages] == ["X"]
    assert "'EUR' is not the USD of 'A'" in refusal


@pytest.mark.parametrize(
    "company",
    [
        f"Date,Ticker,Name,5Y\n{DAY},T,Telco,60",
        "Ticker,Class,ISIN,Coupon,Maturity\nT,Corp,Y,5,2031-05-15",
    ],
)
def test_a_government_does_not_join_the_company_with_its_ticker(read, company):
    treasuries = "Ticker,Class,ISIN,Coupon,Maturity\nT,Govt,X,4,2030-05-15"
    messages, (refusal,) = read(treasuries, company)
    assert "'T' is a government here" in refusal
    assert "--skip Class=Govt" in refusal
    assert read(treasuries, company, skip="Class=Govt") == (messages, [])
    apart = read(treasuries, company, rename="a.csv:T=UST")
    assert (apart.messages[0].issuer, apart.refusals) == ("UST", [])


@pytest.mark.parametrize("price", ["104.625", "104,625"])
def test_a_price_has_no_thousands(read, price):
    assert read(f"Date;Ticker;ISIN;Price\n{DAY};A;X;{price}").messages[0].mid == 104.625


def test_a_row_of_units_counts(read):
    assert read(f"Date,Ticker,5Y\n,,%\n{DAY},A,6.5").messages[0].mid == 650
