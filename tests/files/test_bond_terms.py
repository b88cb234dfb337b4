"""A bond's terms from columns: spelled out they are priced, and only named they are flagged."""

import json
from dataclasses import fields

import pytest

from schemas.inputs import Bond, Call, CouponStep, Floater, Put, Redemption
from streams.files.parsing.descriptions import described

PLAIN = {"issuer": "A", "id": "X", "coupon_pct": 4, "maturity": "2030-05-15"}


def bond_with(read, header, row):
    (bond,), refusals = read(f"Ticker,ISIN,Coupon,Maturity,{header}\nA,X,4,2030-05-15,{row}")
    assert refusals == []
    return bond


def test_every_field_of_a_bond_is_a_column(read):
    values = PLAIN | {
        "ts": "2025-06-30",
        "tier": "SUBLT2",
        "recovery": 0.3,
        "perpetual": False,
        "currency": "USD",
        "frequency": 1,
        "day_count": "ACT/ACT",
        "settlement_days": 2,
        "accrual_start": "2020-05-15",
        "first_coupon": "2021-05-15",
        "last_coupon": "2029-05-15",
        "end_of_month": False,
        "ex_dividend_days": 7,
        "flat": True,
        "current_coupon_pct": 5.5,
        "fixing_date": "2028-05-15",
        "calls": [{"date": "2027-05-15", "price": 102}],
        "call_style": "discrete",
        "call_notice_days": 10,
        "puts": [{"date": "2026-05-15"}],
        "redemptions": [{"date": "2029-05-15", "amount_pct": 50}],
        "features": ["pik", "convertible"],
        "liquidity": 0.5,
        "rating": "BB+",
        "volatility_bp": 80,
        "coupon_steps": [{"date": "2026-05-15", "coupon_pct": 5}],
        "float_from": "2028-05-15",
        "margin_bp": 150,
    }
    assert values.keys() == {each.name for each in fields(Bond)} - {"type", "book", "notional"}
    cells = [json.dumps(each) if isinstance(each, list) else str(each) for each in values.values()]
    text = "\t".join(values) + "\n" + "\t".join(cells)
    assert read(text) == ([Bond(**values)], [])


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Interest Accrues", "2020-05-15", {"accrual_start": "2020-05-15"}),
        ("Put Date,Put Price", "2027-05-15,101", {"puts": [Put(date="2027-05-15", price=101)]}),
        (
            "Call Date 1,Call Price 1,Call Date 2,Call Price 2,Call Type",
            "2026-05-15,102,2027-05-15,101,Bermudan",
            {
                "calls": [Call(date="2026-05-15", price=102), Call(date="2027-05-15", price=101)],
                "call_style": "discrete",
            },
        ),
        (
            "Next Call Date,Next Call Price,Par Call Date,mty_typ",
            "2026-05-15,102,2028-05-15,CALLABLE",
            {"calls": [Call(date="2026-05-15", price=102), Call(date="2028-05-15")]},
        ),
        ("Call Type,Call Date", "Make Whole,2020-05-15", {}),
        (
            "Step Date,Step Coupon,Coupon Type",
            "2027-05-15,5,STEP CPN",
            {"coupon_steps": [CouponStep(date="2027-05-15", coupon_pct=5)]},
        ),
        (
            "Sink Date,Sink %,Sinkable",
            "2029-05-15,50,Y",
            {"redemptions": [Redemption(date="2029-05-15", amount_pct=50)]},
        ),
        (
            "Float Date,Margin (bp)",
            "2029-05-15,150",
            {"float_from": "2029-05-15", "margin_bp": 150},
        ),
        (
            "Coupon Type,Call Date,Reset Spread",
            "Fixed to Floating,2029-05-15,150",
            {"float_from": "2029-05-15", "margin_bp": 150, "calls": [Call(date="2029-05-15")]},
        ),
        (
            "Mty Type,First Coupon",
            "PERPETUAL,2020-11-15",
            {"perpetual": True, "maturity": None, "first_coupon": "2020-11-15"},
        ),
        ("Rating", "D", {"rating": "D", "flat": True, "features": ["defaulted"]}),
        ("Callable,Convertible,Bond Type,Status", "N,No,Non-callable,Active", {}),
    ],
)
def test_terms_in_a_vendors_columns(read, caplog, header, row, expected):
    assert bond_with(read, header, row) == Bond(**PLAIN | expected)
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "row", "features"),
    [
        ("Maturity Type", "CONV/PUT/CALL", ("callable", "convertible", "putable")),
        ("Maturity Type", "REFUNDABLE", ("refundable",)),
        ("Any Name", "Convertible Bond", ("convertible",)),
        ("Is Callable", "Y", ("callable",)),
        ("isPaidKind", "Y", ("pik",)),
        ("couponKind", "Floating", ("floating",)),
        ("cpn_type", "STEP CPN", ("coupon steps",)),
        ("Description", "A V4 05/15/30", ("variable coupon",)),
        ("assetCat", "ABS-MBS", ("securitised",)),
        ("Status", "Called", ("inactive",)),
    ],
)
def test_a_term_that_is_only_named_is_a_feature(read, header, row, features):
    assert bond_with(read, header, row).features == features


def test_a_yield_to_worst_below_the_yield_to_maturity_shows_a_call(read):
    text = "Date,Ticker,ISIN,Coupon,Maturity,Price,YTM,YTW\n" + "".join(
        f"2025-06-30,A,{code},6,2030-05-15,104,5.07,{worst}\n"
        for code, worst in (("X", 4.5), ("Y", 5.06))
    )
    assert [each.features for each in read(text).messages[::2]] == [("callable",), ()]


def test_a_call_whose_price_is_empty_is_pointed_out(read, caplog):
    assert bond_with(read, "Call Date,Call Price", "2027-05-15,").calls[0].price == 100
    assert "column 'Call Price' is empty beside a date" in caplog.text


def test_cash_and_total_may_be_tickers(read):
    rows = "CASH,X,4,2030-05-15,5000\nTOTAL,Y,4,2030-05-15,5000\nTotal,,,,10000"
    messages, refusals = read("Ticker,ISIN,Coupon,Maturity,Position\n" + rows)
    assert ([each.issuer for each in messages[::2]], refusals) == (["CASH", "TOTAL"], [])


def test_a_floater_keeps_its_fixing(read):
    found = bond_with(read, "Margin (bp),Last Reset Date", "120,2025-05-15")
    terms = {"margin_bp": 120, "current_coupon_pct": 4, "fixing_date": "2025-05-15"}
    assert found == Floater(issuer="A", id="X", maturity="2030-05-15", **terms)


@pytest.mark.parametrize("header", ["Conversion Ratio", "NextCallDt2x", "Put Schedule"])
def test_an_unused_column_that_may_matter_is_named(read, caplog, header):
    bond_with(read, header, "0.8")
    assert f"column {header!r} is not used, and may change" in caplog.text
    caplog.clear()
    text = f"Ticker,ISIN,Coupon,Maturity,{header}\nA,X,4,2030-05-15,0.8"
    assert read(text, map=f"{header}=ignore").messages
    assert not caplog.text


def test_ordinary_columns_draw_no_warning(read, caplog):
    header = "Convexity,Yield to Call,Input Source,Pool Factor,Make Whole Spread,Moody's,Call Flag"
    assert bond_with(read, header, "0.3,4.1,Desk,1,25,Baa2,N") == Bond(**PLAIN)
    assert not caplog.text


def test_a_quantity_beside_a_denomination_counts_bonds(read, caplog):
    text = "Ticker,ISIN,Coupon,Maturity,Face Value,Quantity\nA,X,4,2030-05-15,1000,50"
    assert read(text).messages[-1].notional == 50_000
    assert "'Quantity' is read as a number of bonds" in caplog.text


def test_terms_that_contradict_each_other_are_rejected(read):
    terms = "Ticker,ISIN,Coupon,Maturity\nA,X,4,2030-05-15\nA,Y,4,2030-05-15"
    (bond,), (refusal,) = read(terms, "ISIN,Put Date\nX,2031-05-15")
    assert (bond.id, refusal) == ("Y", "2: puts: 2031-05-15 is after the maturity")


@pytest.mark.parametrize(
    ("text", "issuer", "tier"),
    [
        ("ACME 4 1/2 05/15/30", "ACME", None),
        ("ACME 4½ 15/05/2030", "ACME", None),
        ("Acme Corp 4.5% due 2030", "Acme Corp", None),
        ("ACME CORP - 4.5 2030-05-15", "ACME CORP", None),
        ("ACME CORP MTN RegS", "ACME CORP", None),
        ("ACME CORP SR SECURED 144A 04/29 3.875", "ACME CORP", "SECDOM"),
        ("ACME CORP JR SUBORDINA 03/55 VAR", "ACME CORP", "JRSUBUT2"),
        ("ROUTE 66 5 1/4 11/01/34", "ROUTE 66", None),
        ("1011778 BC ULC", "1011778 BC ULC", None),
        ("CENTURY 21 2000 TRUST", "CENTURY 21 2000 TRUST", None),
    ],
)
def test_where_the_issuers_name_ends(text, issuer, tier):
    assert (described(text).issuer, described(text).tier) == (issuer, tier)
