"""A table's header tells what it holds."""

from datetime import UTC, date, datetime

import pytest

from schemas.inputs import (
    Bond,
    BondQuote,
    Call,
    Cds,
    CdsQuote,
    CreditEvent,
    DiscountCurve,
    Floater,
    Issuer,
    Position,
    RateQuote,
    Remove,
)
from streams.files.errors import FileError

DAY = "2025-06-30"
MATURITY = date(2030, 5, 15)


def cds_quote(tenor, issuer="ACME", quote_type="par_spread_bp", **fields):
    return CdsQuote(ts=DAY, issuer=issuer, tenor=tenor, quote_type=quote_type, **fields)


@pytest.mark.parametrize(
    "text",
    [
        f"ts,issuer,tenor,quote_type,mid\n{DAY},ACME,1Y,par_spread_bp,40\n"
        f"{DAY},ACME,5Y,par_spread_bp,85.5",
        f"Date,Ticker,Term,Par Spread (bp)\n{DAY},ACME,12M,40\n{DAY},ACME,5 years,85.5",
        f"DATE,TICKER,Spread1y,Spread5y\n{DAY},ACME,40,85.5",
        f"date,ticker,par_spread_1y,par_spread_5y\n{DAY},ACME,40,85.5",
        f"As Of,Reference Entity,1Y,3Y,5Y\n{DAY},ACME,40,N/A,85.5",
        f"Date,Ticker,Spread1y,Spread5y\n{DAY},ACME,0.40%,0.855%",
        f"Date,Ticker,1Y (%),5Y (%)\n{DAY},ACME,0.4,0.855",
    ],
)
def test_cds_curves_long_and_wide(read, text):
    assert read(text) == ([cds_quote("1Y", mid=40), cds_quote("5Y", mid=85.5)], [])


def test_upfronts_with_two_sides_and_their_coupon(read):
    text = f"Date,Ticker,Tenor,Coupon,Upfront Bid,Upfront Ask\n{DAY},ACME,5Y,500,12.5,13.5"
    quote = cds_quote("5Y", quote_type="upfront_pct", coupon_bp=500, bid=12.5, ask=13.5)
    assert read(text) == ([quote], [])


def test_a_row_of_quotes_also_describes_its_issuer(read):
    text = f"Date,Ticker,Name,Ccy,Recovery,5Y\n{DAY},ACME,Acme SA,EUR,25%,85"
    issuer = Issuer(issuer="ACME", ts=DAY, name="Acme SA", currency="EUR", recovery=0.25)
    assert read(text) == ([issuer, cds_quote("5Y", mid=85, currency="EUR")], [])


def test_quotes_do_not_undo_an_issuers_settings(read):
    issuers = "Issuer,Curve Model,Sector\nACME,linear,Energy"
    found = read(issuers, f"Date,Ticker,Recovery,5Y\n{DAY},ACME,0.3,85").messages
    expected = Issuer(issuer="ACME", ts=DAY, sector="Energy", curve_model="linear", recovery=0.3)
    assert found[1] == expected


def test_senior_quotes_make_the_curve_whichever_tier_comes_first(read):
    text = f"Date,Ticker,Tier,Recovery,5Y\n{DAY},ACME,SUBLT2,0.25,150\n{DAY},ACME,SNRFOR,0.35,85"
    issuer = [each for each in read(text).messages if isinstance(each, Issuer)][-1]
    assert (issuer.tier, issuer.recovery, issuer.recoveries) == ("SNRFOR", 0.35, {"SUBLT2": 0.25})


@pytest.mark.parametrize(
    "text",
    [
        f"ts,currency,tenor,rate_pct\n{DAY},CHF,1Y,-0.1\n{DAY},CHF,5Y,0.35",
        f"Date,Ccy,1Y,5Y\n{DAY},CHF,-0.1,0.35",
        f"Date,Ccy,Maturity,Swap Rate\n{DAY},CHF,1Y,(0.10%)\n{DAY},CHF,5Y,0.35%",
    ],
)
def test_rates_long_and_wide(read, text):
    rates = {"1Y": -0.1, "5Y": 0.35}
    expected = [RateQuote(ts=DAY, currency="CHF", tenor=t, rate_pct=r) for t, r in rates.items()]
    assert read(text) == (expected, [])


def test_the_rows_of_a_discount_curve_make_one_message(read):
    text = "Date,Discount Factor\n2026-06-30,0.96\n2030-06-30,0.83"
    curve = DiscountCurve(
        ts=DAY, currency="CAD", dates=["2026-06-30", "2030-06-30"], discount_factors=[0.96, 0.83]
    )
    assert read(text, set=[f"ts={DAY}", "currency=CAD"]) == ([curve], [])


def test_bond_terms_in_a_vendors_words(read):
    text = (
        "Ticker,ISIN,CPN,Maturity Date,cpn_freq,dcc,Rank,Next Call Date,Face (mm),Long/Short\n"
        "ACME,XS1,4 3/8,15 May 2030,Annual,30/360 NON-EOM,Sr Secured,15-Feb-30,2.5,Short"
    )
    bond = Bond(
        issuer="ACME",
        id="XS1",
        coupon_pct=4.375,
        maturity=MATURITY,
        frequency=1,
        day_count="30/360",
        end_of_month=False,
        tier="SECDOM",
        calls=[Call(date=date(2030, 2, 15))],
    )
    assert read(text) == ([bond, Position(issuer="ACME", id="XS1", notional=-2.5e6)], [])


def test_a_row_with_a_margin_is_a_floater(read):
    text = f"Ticker,ISIN,Coupon,Margin,Maturity\nA,X1,5,0,{MATURITY}\nA,X2,5.5,120,{MATURITY}"
    terms = {"issuer": "A", "maturity": MATURITY}
    floater = Floater(id="X2", margin_bp=120, current_coupon_pct=5.5, **terms)
    assert read(text) == ([Bond(id="X1", coupon_pct=5, **terms), floater], [])


def test_cds_positions(read):
    text = f"Ticker,Trade ID,Maturity,Coupon (bp),Buy/Sell,Notional\nA,T1,{MATURITY},100,B,10mm"
    cds = Cds(issuer="A", id="T1", maturity=MATURITY, coupon_bp=100, side="buy", notional=1e7)
    assert read(text) == ([cds], [])


def test_a_price_is_preferred_to_a_yield_and_the_issuer_comes_from_the_terms(read):
    terms = f"Ticker,ISIN,Coupon,Maturity\nA,X1,5,{MATURITY}\nB,X2,5,{MATURITY}"
    quotes = (
        "Date,ISIN,bidPrice,askPrice,bidYield,askYield\n"
        f"{DAY},X1,99,99.5,5.2,5.1\n{DAY},X2,,,5.2,5.1\n{DAY},X3,99,99.5,,"
    )
    messages, (refusal,) = read(terms, quotes)
    assert messages[2:] == [
        BondQuote(ts=DAY, issuer="A", id="X1", bid=99, ask=99.5),
        BondQuote(ts=DAY, issuer="B", id="X2", bid=5.2, ask=5.1, quote_type="yield_pct"),
    ]
    assert refusal.startswith("4: issuer: is missing, and no one bond 'X3' is in the files")


def test_a_sheet_with_terms_and_prices_keeps_the_terms_given_before(read):
    terms = f"Ticker,ISIN,Coupon,Maturity,Position\nA,X1,5,{MATURITY},1000"
    sheet = f"Date,Ticker,ISIN,Coupon,Maturity,Price\n{DAY},A,X1,5,{MATURITY},99"
    first, held, again, quote = read(terms, sheet).messages
    assert again == first
    assert read(sheet, terms).messages == [first, quote, again, held]
    assert quote == BondQuote(ts=DAY, issuer="A", id="X1", mid=99)


def test_a_type_column_mixes_messages(read):
    text = f"type,issuer,id,date\nremove,A,X1,\ncredit_event,B,,{DAY}\nremove,C,,"
    messages, (refusal,) = read(text)
    assert messages[0] == Remove(issuer="A", id="X1")
    assert (type(messages[1]), str(messages[1].date)) == (CreditEvent, DAY)
    assert "only a JSON message can remove a whole issuer" in refusal


def test_a_time_in_its_own_column(read):
    text = f"Date,Time,Ticker,5Y\n{DAY},4:30 PM,ACME,85"
    assert read(text).messages[0].ts == datetime(2025, 6, 30, 16, 30, tzinfo=UTC)


def test_map_set_and_type_cover_the_rest(read):
    text = "Wer,Laufzeit,Stand\nACME,5Y,85"
    flags = {"map": ["Wer=issuer", "Laufzeit=tenor", "Stand=mid"], "set": f"ts={DAY}"}
    assert read(text, type="cds_quote", **flags) == ([cds_quote("5Y", mid=85)], [])


def test_a_flag_can_be_for_one_file(read):
    text = f"Date,Ticker,5Y\n{DAY},ACME,85"
    found = read(text, text, rename="b.csv:ACME=APEX").messages
    assert [each.issuer for each in found] == ["ACME", "APEX"]


def test_a_rename_that_meets_nothing_is_pointed_out(read, caplog):
    read(f"Date,Ticker,5Y\n{DAY},ACME,85", rename="ACNE=APEX")
    assert "no table that it applies to has the issuer 'ACNE'" in caplog.text


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("a,b\n1,2", {}, "a.csv has no header with names that are known"),
        ("Date,Side\n", {}, "a.csv:1: .* do not tell what the table holds: give --type"),
        ("Ticker,5Y\nA,85", {}, "needs ts, .* add --set ts="),
        ("Date,Ticker,5Y,Ticker\n", {}, "columns 2 and 4, 'Ticker' and 'Ticker', both give issuer"),
        ("Date,Ticker,5Y\n", {"skip": "clas=Govt"}, "--skip: no table .* has a column 'clas'"),
        ("Date,Ticker,5Y\n", {"map": "Date=when"}, "'when' is not a field"),
        ("Date,Ticker,5Y\n", {"set": "ts=soon"}, "--set 'ts': 'soon' is not a date"),
        ("Date,Ticker,5Y\n", {"unit": "5Y=miles"}, "use one of bp, pct, decimal"),
        ("Date,Ticker,5Y\n", {"type": "z.csv:bond"}, "'z.csv' is not one of the files given"),
        ("Date,Ticker,5Y\n", {"rename": "A="}, "write it as ISSUER=NAME"),
        ("Date,Ticker,5Y\n", {"encoding": "klingon"}, "is not an encoding"),
    ],
)
def test_a_header_or_flag_that_cannot_be_used(read, text, flags, cause):
    with pytest.raises(FileError, match=cause):
        read(text, **flags)
