"""Common exports, in their makers' layouts and with invented figures, load as they were saved."""

import json
import math
from datetime import date

import pytest

from schemas.index_inputs import Constituent, IndexCds, IndexQuote
from schemas.inputs import Bond, BondQuote, CdsQuote
from streams.files.errors import FileError
from streams.files.reader import read_files

DAY = "2025-06-30"
ISIN = "US99999AAA07"
SPDR = f"""Fund Name:,Example High Yield ETF
Holdings:,As of 30-Jun-2025

Name,Identifier,Weight,Coupon,Par Value,Market Value,Local Currency,Maturity
ACME COMPANY GUAR 144A 05/30 4.5,{ISIN},99.4,4.5,1000000,990300,USD,05/15/2030
EXAMPLE GOV MONEY MARKET CLASS,999XXXII3,0.5,4.29,5000,5000,USD,12/31/2030
US DOLLAR,999USDZ92,0.1,0,300,300,USD,-

Holdings are subject to change, and are shown for information, not as advice.
"""
VANGUARD = f"""Holdings details,as of 06/30/2025

,ISIN,HOLDINGS,TICKER,% OF FUNDS*,COUPON/YIELD,MATURITY DATE,FACE AMOUNT,MARKET VALUE
,{ISIN},ACME,---,99%,4.500%,05/15/2030,"$1,000,000","$990,300.00"
,---,Example Market Liquidity Fund,---,1%,4.3%,---,"$9,000","$9,000.00"
,Total,,,100%,,,"$1,009,000",
"""
N_PORT = f"""<?xml version="1.0" encoding="UTF-8"?>
<edgarSubmission xmlns="http://www.sec.gov/edgar/nport"><formData>
<genInfo><repPdDate>{DAY}</repPdDate></genInfo><invstOrSecs>
<invstOrSec><name>ACME</name><title>Acme 4.5% 05/15/30</title><cusip>000000000</cusip>
  <identifiers><isin value="{ISIN}"/></identifiers><balance>1000000</balance><curCd>USD</curCd>
  <valUSD>990300</valUSD><payoffProfile>Long</payoffProfile><assetCat>DBT</assetCat>
  <debtSec><maturityDt>2030-05-15</maturityDt><couponKind>Fixed</couponKind>
  <annualizedRt>4.5</annualizedRt><isDefault>N</isDefault></debtSec></invstOrSec>
<invstOrSec><name>Exchange</name><cusip>N/A</cusip><balance>5</balance><assetCat>DIR</assetCat>
</invstOrSec></invstOrSecs></formData></edgarSubmission>"""
ISDA = f"""<interestRateCurve><effectiveasof>{DAY}</effectiveasof><currency>USD</currency>
<deposits><curvepoint><tenor>1M</tenor><parrate>0.0433</parrate></curvepoint></deposits>
<swaps><curvepoint><tenor>2Y</tenor><parrate>0.0352</parrate></curvepoint></swaps>
</interestRateCurve>"""
TRACE = (
    "cusip_id,company_symbol,trd_exctn_dt,trd_exctn_tm,"
    "msg_seq_nb,trc_st,orig_msg_seq_nb,asof_cd,rptd_pr\n"
)


@pytest.mark.parametrize(
    ("text", "value"), [(SPDR, "Market Value"), (VANGUARD, "MARKET VALUE"), (N_PORT, "valUSD")]
)
def test_holdings_without_prices(read, caplog, text, value):
    (bond, held), refusals = read(text)
    terms = (bond.issuer, bond.id, bond.coupon_pct, bond.maturity, held.notional, bond.features)
    assert (terms, refusals) == (("ACME", ISIN, 4.5, date(2030, 5, 15), 1e6, ()), [])
    assert not caplog.text
    quote = read(text, map=f"{value}=clean_value").messages[-1]
    assert quote == BondQuote(ts=DAY, issuer="ACME", id=ISIN, mid=99.03)


def test_a_price_that_a_fund_converted_is_refused(read):
    text = (
        f"Date,Name,ISIN,Coupon,Maturity,Price,YTW,Currency,Market Currency\n"
        f"{DAY},ACME,{ISIN},4.5,2030-05-15,116.2,4.7,USD,EUR"
    )
    (refusal,) = read(text).refusals
    assert "may have been converted from 'EUR' to 'USD': --map Price=ignore" in refusal
    assert read(text, map="Price=ignore").messages[-1].mid == 4.7


def test_twin_issues_without_ids_stay_apart(read):
    row = f"{DAY},ACME {{}},4.5,2030-05-15,99,100\n"
    text = (
        "Date,Name,Coupon,Maturity,Price,Par Value Held\n" + row.format("144A") + row.format("RegS")
    )
    ids = [each.id for each in read(text).messages if isinstance(each, Bond)]
    assert ids == ["ACME 4.5 2030-05-15", "ACME 4.5 2030-05-15 #2"]


@pytest.mark.parametrize(
    ("reports", "prices"),
    [
        (["2,T,,,89", "3,C,2,,"], [99]),
        (["2,T,,,89", "3,W,2,,98"], [99, 98]),
        (["2,T,,,89", "2,X,,,89"], [99]),
        (["2,T,,,89", "2,C,,,89", "3,R,2,,98"], [99, 98]),
        (["2,T,,,89", "3,T,,R,89.000"], [99]),
        (["2,T,,,89", "3,Y,2.0,R,89"], [99]),
    ],
)
def test_trace_reports_that_undo_a_trade(read, reports, prices):
    first = f"99999AAA0,ACME,{DAY},140211,1,T,,,99\n"
    later = [f"99999AAA0,ACME,{DAY},15:10:40,{each}\n" for each in reports]
    assert [each.mid for each in read(TRACE + first + "".join(later)).messages] == prices
    in_two_files = read(TRACE + first + later[0], TRACE + "".join(later[1:]))
    assert [each.mid for each in in_two_files.messages] == prices


def test_other_statuses_of_trades(read, caplog):
    (refusal,) = read(TRACE + f"99999AAA0,ACME,{DAY},14:02:11,1,Q,,,99").refusals
    assert "column 'trc_st': 'Q' is not a known status" in refusal
    rows = (f"{DAY},A,X,{n},{each}\n" for n, each in ((97, "Done"), (98, "Busted"), (99, "Odd")))
    found = read("Date,Ticker,ISIN,Price,Status\n" + "".join(rows)).messages
    assert [each.mid for each in found] == [97, 99]
    assert "column 'Status' has 'Odd'" in caplog.text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ISDA, [("1M", 4.33, "deposit"), ("2Y", 3.52, "swap")]),
        (
            f"DATE,DGS3MO,DGS10\n2025-06-19,.,.\n{DAY},4.4,4.2",
            [("3M", 4.4, "government"), ("10Y", 4.2, "government")],
        ),
        (
            f'"Unit:","Percent"\n"Time Period","RIFLGFCY05_N.B"\n2025-06-19,ND\n{DAY},3.8',
            [("5Y", 3.8, "government")],
        ),
        (f",USOSFR5 Curncy\nDates,PX_LAST\n{DAY},3.45", [("5Y", 3.45, "ois")]),
        (f"Date,Ccy,Years,Curve,Yield\n{DAY},USD,0.5,Govt,4.2", [("6M", 4.2, "government")]),
    ],
)
def test_rates(read, caplog, text, expected):
    messages, refusals = read(text, f"Date,Currency,30Y\n{DAY},USD,3.9")
    found = [(each.tenor, each.rate_pct, each.instrument) for each in messages[:-1]]
    assert (found, refusals, caplog.text) == (expected, [], "")


def test_government_yields_never_replace_a_clusters_rates_unasked(tmp_path):
    (path := tmp_path / "fred.csv").write_text(f"DATE,DGS10\n{DAY},4.2")
    for flags, instrument in (({}, "government"), ({"set": ["instrument=ois"]}, "ois")):
        ((_, rate),) = read_files([str(path)], flags, is_whole=False)
        assert rate.instrument == instrument


AS_OIS = {"set": "instrument=ois"}


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (f"DATE,Spot (YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_1Y)\n{DAY},2", AS_OIS),
        (
            f"CURRENCY,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nEUR,IF_1Y,{DAY},3\nEUR,SR_1Y,{DAY},2",
            AS_OIS,
        ),
        (f"Date,Ccy,Tenor,Rate Type,Rate\n{DAY},EUR,1Y,Zero,2", {"set": "compounding=continuous"}),
        (f"Date,Ccy,Maturity,DF\n{DAY},EUR,1Y,{math.exp(-0.02)}", {}),
        (f"Date,Ccy,DF 1Y\n{DAY},EUR,{math.exp(-0.02)}", {}),
    ],
)
def test_zero_rates_and_discount_factors_make_a_curve(read, text, flags):
    (curve,), refusals = read(text, **flags)
    assert (curve.currency, curve.dates, refusals) == ("EUR", (date(2026, 6, 30),), [])
    assert curve.discount_factors == pytest.approx([math.exp(-0.02)])


@pytest.mark.parametrize("levels", ["0.05,0.3,0.9", "0.9,0.6,0.4", "1,1,1", "4.2,3.9,3.8"])
def test_low_rates_are_not_taken_for_discount_factors(read, levels):
    assert len(read(f"Date,Ccy,3M,5Y,10Y\n{DAY},JPY,{levels}").messages) == 3


@pytest.mark.parametrize("levels", ["0.99,0.84,0.69", "1.001,1.012,1.004"])
def test_discount_factors_in_a_long_table(read, levels):
    rows = (
        f"{DAY},EUR,{t},{n}\n" for t, n in zip(["3M", "5Y", "10Y"], levels.split(","), strict=True)
    )
    text = "Date,Ccy,Tenor,Value\n" + "".join(rows)
    with pytest.raises(FileError, match="look like discount factors"):
        read(text)
    assert len(read(text, set="quote_type=rate").messages) == 3


def test_two_curves_in_one_table_are_pointed_out(read, caplog):
    read(f"Date,Ccy,Curve,Tenor,Rate\n{DAY},USD,Alpha,1Y,4\n{DAY},USD,Beta,1Y,4.2")
    assert "differ in 'Curve'. The later counts; --skip Curve=Beta" in caplog.text


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (f"Date,ACME,KELDER\n{DAY},100,395\n2025-07-04,,", {"set": "tenor=5Y"}),
        (f",ACME 5Y,KELDER_CDS_5Y\n{DAY},100,395", {}),
        ("Tenor,ACME,KELDER\n5Y,100,395", {"set": f"ts={DAY}"}),
        (
            "Start Date,6/1/2025\n\n,ACME CDS USD SR 5Y D14 Corp,,KELDER CDS USD SR 5Y D14 Corp\n"
            ",Bid Price,Ask Price,Last Price\nDates,PX_BID,PX_ASK,PX_LAST\n6/30/2025,99,101,395",
            {},
        ),
    ],
)
def test_a_column_for_each_issuer(read, caplog, text, flags):
    messages, refusals = read(text, **flags)
    found = [(each.issuer, each.tenor, each.level) for each in messages]
    assert (found, refusals, caplog.text) == ([("ACME", "5Y", 100), ("KELDER", "5Y", 395)], [], "")


def test_a_cds_price_has_its_sides_the_other_way_round(read):
    (quote,), _ = read(f"Date,Ticker,Tenor,Coupon,Price,Bid,Ask\n{DAY},A,5Y,500,104.2,104.1,104.3")
    assert (quote.quote_type, quote.bid, quote.mid, quote.ask) == ("upfront_pct", -4.3, -4.2, -4.1)


def test_px_last_could_be_a_spread_or_a_price(read):
    text = f"Date,Ticker,Tenor,Coupon,PX_LAST\n{DAY},A,5Y,100,85"
    with pytest.raises(
        FileError, match=r"--map PX_LAST=mid_par_spread\. .* --map PX_LAST=mid_price"
    ):
        read(text)
    assert read(text, map="PX_LAST=mid_par_spread").messages[0].mid == 85
    assert read(text, map="PX_LAST=mid_price").messages[0].mid == 15


def test_a_column_that_says_what_each_level_is(read):
    text = f"Date,Ticker,Tenor,Coupon,Convention,Mid\n{DAY},A,5Y,500,Upfront,12\n"
    text += f"{DAY},B,5Y,100,Spread,80"
    assert [each.quote_type for each in read(text).messages] == ["upfront_pct", "par_spread_bp"]
    text = f"Date,Ticker,ISIN,Price Type,Price\n{DAY},A,X,Yield,4.7"
    assert read(text).messages[0].quote_type == "yield_pct"


def test_a_reference_obligation_does_not_make_a_cds_a_bond(read):
    text = f"Date,Ticker,ISIN,Tenor,Spread\n{DAY},A,{ISIN},3Y,70\n{DAY},A,{ISIN},5Y,100"
    assert [type(each) for each in read(text).messages] == [CdsQuote] * 2


@pytest.mark.parametrize(
    ("name", "coupon", "currency", "five_years"),
    [
        ("CDX.NA.IG.20", 100, "USD", date(2018, 6, 20)),
        ("CDX HY S21 V1 5Y", 500, "USD", date(2018, 12, 20)),
        ("iTraxx Europe Crossover Series 43", 500, "EUR", date(2030, 6, 20)),
    ],
)
def test_a_standard_index_follows_from_its_name(read, name, coupon, currency, five_years):
    (index,), _ = read(f"Index,Ticker,Weight,Defaulted\n{name},A,1%,N\n{name},B,3%,Y")
    assert (index.coupon_bp, index.currency, index.maturities["5Y"]) == (
        coupon,
        currency,
        five_years,
    )
    assert index.constituents == (
        Constituent(issuer="A"),
        Constituent(issuer="B", weight=3, defaulted=True),
    )


def test_another_index_needs_its_terms(read):
    text = "Reference Entity,Weight\nA,1\nB,1"
    (refusal,) = read(text, set="index=MINE").refusals
    given = ["index_coupon=100", 'maturities={"5Y":"2030-06-20"}']
    assert all(each in refusal for each in given)
    (index,), _ = read(text, set=["index=MINE", *given])
    assert (index.index, index.maturities) == ("MINE", {"5Y": date(2030, 6, 20)})


def test_an_index_is_not_defined_without_one_of_its_rows(read):
    messages, refusals = read("Index,Ticker,Weight\nCDX.IG.44,A,1\nCDX.IG.44,B,one")
    assert (messages, "would lack a row that was rejected" in refusals[-1]) == ([], True)


def test_quotes_and_positions_of_an_index(read):
    quotes = f"Date,Index,Tenor,Spread\n{DAY},IG,5Y,51"
    positions = "Index,Trade ID,Tenor,Notional,Side,Book\nIG,T1,5Y,10mm,Buy,X"
    assert read(quotes, positions).messages == [
        IndexQuote(ts=DAY, index="IG", tenor="5Y", quote_type="quoted_spread_bp", mid=51),
        IndexCds(index="IG", id="T1", tenor="5Y", notional=1e7, side="buy", book="X"),
    ]


@pytest.mark.parametrize("index", ["0", "CDX.NA.IG"])
def test_a_column_called_index_beside_quotes_defines_none(read, caplog, index):
    messages, _ = read(f"index,Date,Ticker,5Y\n{index},{DAY},A,100")
    assert ([type(each) for each in messages], caplog.text) == ([CdsQuote], "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<!DOCTYPE html><html/>", "is a web page"),
        ("<a><b></a>", "not valid XML"),
        ("<a/>", "no N-PORT"),
    ],
)
def test_other_xml(read, text, cause):
    with pytest.raises(FileError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("header", "row", "fields"),
    [
        ("Bid,Ask", "99-16,99-16+", {"bid": 99.5, "ask": 99 + 16.5 / 32}),
        ("PX_DIRTY_MID", "99-08", {"mid": 99.25, "quote_type": "dirty_price"}),
        ("Price Type,Price", "Dirty,99", {"mid": 99, "quote_type": "dirty_price"}),
        ("Dirty Price,Price,G-Spread", "99.5,99,90", {"mid": 99}),
        ("Bid G-Spread,Ask G-Spread", "96,94", {"bid": 96, "ask": 94, "quote_type": "g_spread_bp"}),
        (
            "Spread to Benchmark,Treasury Yield",
            "T+95,3.8",
            {"mid": 95, "quote_type": "benchmark_spread_bp", "benchmark_yield_pct": 3.8},
        ),
        ("Yield (semi-annual)", "6", {"mid": 6, "quote_type": "yield_pct", "compounding": 2}),
        ("Yield,Compounding", "6,Annual", {"mid": 6, "quote_type": "yield_pct", "compounding": 1}),
        ("Price,Settle Date", "99,2025-07-08", {"mid": 99, "settlement_date": "2025-07-08"}),
        ("Price,Settlement Date", "99,2020-05-15", {"mid": 99}),
    ],
)
def test_quotes_as_dealers_give_them(read, header, row, fields):
    quote = BondQuote(ts=DAY, issuer="A", id="X", **fields)
    assert read(f"Date,Ticker,ISIN,{header}\n{DAY},A,X,{row}") == ([quote], [])


def test_a_spread_with_no_benchmark_is_pointed_out(read, caplog):
    text = f"Date,Ticker,ISIN,Coupon,Maturity,T-Spread\n{DAY},A,X,4,2030-05-15,95"
    assert len(read(text).messages) == 1
    assert "Give --map T-Spread=g_spread_bp" in caplog.text
    assert read(text, map="T-Spread=g_spread_bp").messages[-1].quote_type == "g_spread_bp"


DTCC = (
    "Dissemination Identifier,Original Dissemination Identifier,Action type,Event type,"
    "Spread-Leg 1,Spread notation-Leg 1,Execution Timestamp,Expiration Date,Fixed rate-Leg 1,"
    "Notional currency-Leg 1,Underlying Asset Name,UPI FISN\n"
)


@pytest.mark.parametrize(
    ("reports", "spreads"),
    [
        (["2,,NEWT,TRAD,90,4"], [85, 90]),
        (["2,1,CORR,,0.0086,3"], [86]),
        (["2,1,CORR,,0.0086,3", "3,1,EROR,,,"], []),
        (["2,1,CORR,,,"], []),
        (["2,1,MODI,TRAD,0.02,3", "3,1,TERM,ETRM,0.02,3"], [85]),
        (["2,,NEWT,NOVA,0.02,3", "3,,NEWT,TRAD,,", "4,,NEWT,TRAD,0,3"], [85]),
    ],
)
def test_a_swap_repositorys_reports(read, reports, spreads):
    rest = f",{DAY}T14:00:00Z,2030-06-20,0.01,USD,ACME INC,NA/CDS Corp SN Sr\n"
    messages, refusals = read(DTCC + rest.join(["1,,NEWT,TRAD,0.0085,3", *reports, ""]))
    assert ([each.mid for each in messages], refusals) == (spreads, [])


def test_the_name_of_a_series_in_a_cell(read):
    text = f"Date,Security,PX_LAST\n{DAY},ACME CDS USD SR 5Y D14 Corp,85"
    (quote,), _ = read(text)
    assert (quote.issuer, quote.tenor, quote.mid) == ("ACME", "5Y", 85)
    (rate,), _ = read(f"Date,Ticker,PX_LAST\n{DAY},USOSFR5 Curncy,3.45")
    assert (rate.currency, rate.tenor, rate.rate_pct) == ("USD", "5Y", 3.45)
    row = {"clearingDate": DAY, "name": "CDX IG", "instrumentName": "CDX-NAIGS44V1-5Y"}
    (index,), _ = read(json.dumps([row | {"eodPrice": "102.2"}]))
    assert (index.index, index.quote_type, index.mid) == ("CDX-NAIGS44V1", "clean_price", 102.2)


def test_markits_spreads_are_par_spreads(read):
    text = f"Date,Ticker,RedCode,RunningCoupon,Spread5y\n{DAY},A,9Z99AA,0.01,0.85%"
    assert [(each.quote_type, each.mid) for each in read(text).messages] == [("par_spread_bp", 85)]


@pytest.mark.parametrize(
    "text",
    [
        "Date,{a},As Of,{b}\n6/30/2025,83,6/18/2025,212",
        "Date,{a},Unnamed: 2,{b}\n6/30/2025,83,,\n,,6/18/2025,212",
        "{a},,,{b},\nDate,PX_LAST,,Date,PX_LAST\n45838,83,,45826,212",
        "{a},,,,{b}\nDate,PX_BID,PX_ASK,,Date,PX_LAST\n6/30/2025,82,84,,6/18/2025,212",
    ],
)
def test_histories_side_by_side(read, text):
    names = {name: f"{name.upper()} CDS USD SR 5Y D14 Corp" for name in "ab"}
    messages, refusals = read(text.format(**names))
    found = [(each.issuer, str(each.ts.date()), each.level) for each in messages]
    assert (found, refusals) == ([("A", DAY, 83), ("B", "2025-06-18", 212)], [])


@pytest.mark.parametrize(
    ("header", "plain", "undoing"),
    [("Reversal", "N", "Y"), ("Status", "M", "N"), ("AsOf", "A", "R")],
)
def test_a_report_that_repeats_a_trade_to_undo_it(read, header, plain, undoing):
    rows = [f"10:00,99,{plain}", f"11:00,97,{plain}", f"11:00,97,{undoing}"]
    text = f"Date,Ticker,ISIN,Time,Price,{header}" + "".join(f"\n{DAY},A,X,{row}" for row in rows)
    assert [each.mid for each in read(text).messages] == [99]


@pytest.mark.parametrize("clock", ["16:00 EDT", "4:00 p.m. ET", "22:00:00 CEST", "21:00 GMT+1"])
def test_a_time_with_its_zone(read, clock):
    (quote,), _ = read(f"Date,Ticker,5Y\n{DAY} {clock},A,85")
    assert quote.ts.isoformat() == f"{DAY}T20:00:00+00:00"


def test_a_zone_that_is_not_known(read):
    assert "time zone" in read(f"Date,Ticker,5Y\n{DAY} 16:00 CST,A,85").refusals[0]
