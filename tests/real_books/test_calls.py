"""Callable bonds in the service, with and without their dates."""

import csv
import json
from collections import Counter
from datetime import datetime

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from pricing.instruments.ratings import SCALE
from schemas.ratings import RATING_CODES, rating_code
from tests.real_books.cases import Priced, case, message, quote, rates, spread
from tests.support import mark_accuracy
from tests.support.command_line import hazardline, priced
from tests.support.services import json_lines

NOW = "2025-06-30T20:00:00Z"


def changed(messages, kind, **fields):
    return [each | fields if each["type"] == kind else each for each in messages]


def test_a_call_has_value_and_risk_does_not_jump_at_its_boundary():
    unquoted = case("call-value")[:-1]
    tight, wide = (Priced(changed(unquoted, "cds_quote", mid=bp), "HYCO") for bp in (300, 310))
    assert tight.values["HY-32"]["clean_price"] == approx(97.7, abs=0.1)
    assert wide.risk["HY-32"]["cs01"] / tight.risk["HY-32"]["cs01"] == approx(1.03, abs=0.02)


def test_an_issuers_volatility_holds_unless_the_bond_states_its_own():
    calm = [message("issuer", "HYCO", volatility_bp=0), *case("call-value")]
    assert Priced(calm, "HYCO").values["HY-32"]["clean_price"] == approx(100.07, abs=0.005)
    own = Priced(changed(calm, "bond", volatility_bp=100), "HYCO")
    assert own.values == Priced(case("call-value"), "HYCO").values


def test_bonds_that_are_only_called_callable_are_peers():
    found = Priced(case("undated-call-peers"))
    assert found.status == "ok"
    assert found.values["A35"]["mark"] == approx(95.0, abs=0.1)
    assert found.values["A35"]["flags"] == ["assumed_calls"]


def test_a_yield_is_to_the_assumed_call_and_its_error_covers_the_real_one():
    assumed = Priced(case("undated-call-yield"), "HYCO").values["HY-30"]
    dated = changed(case("undated-call-yield"), "bond", calls=[{"date": "2026-05-15"}])
    real = Priced(dated, "HYCO").values["HY-30"]
    assert (real["mark"], real["flags"]) == (approx(103.59, abs=0.005), ["callable"])
    assert assumed["mark"] == approx(104.70, abs=0.005)  # called in 30 days, at 104.375
    assert abs(assumed["mark"] - real["mark"]) < assumed["mark_error"]


@pytest.mark.parametrize(
    ("rating", "cds_bp", "first_call"),
    [("Ba2", 60, "2027-03-01"), ("BBB-", 400, None), (None, 400, "2027-03-01"), (None, 60, None)],
)
def test_the_kind_is_told_by_rating_and_else_by_spread(rating, cds_bp, first_call):
    terms = {"id": "B", "coupon_pct": 9, "accrual_start": "2024-03-01", "maturity": "2032-03-01"}
    market = [*rates(NOW), spread("5Y", cds_bp, NOW), message("issuer", rating=rating)]
    steps = (("2027-03-01", 104.5), ("2028-03-01", 102.25), ("2029-03-01", 100))
    calls = [{"date": day, "price": price} for day, price in steps if first_call]
    assumed, stated = (
        Priced([*market, message("bond", **terms, **more)]).values["B"]
        for more in ({"features": ["callable"]}, {"calls": calls})
    )
    assert assumed["clean_price"] == stated["clean_price"]


def test_no_call_is_assumed_that_the_price_rules_out():
    terms = {"coupon_pct": 9, "accrual_start": "2019-03-01", "maturity": "2029-03-01"}
    bond = message("bond", id="B", features=["callable"], rating="B+", **terms)
    found = Priced([*rates(NOW), bond, quote("B", 110, NOW)])
    assert found.status == "ok"
    assert 4 < found.edges["B"]["market_yield_pct"] < 6


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Baa3", "BBB-"),
        ("Ba1 *-", "BB+"),
        ("(P)A2", "A"),
        ("BBB (high)", "BBB+"),
        ("bb-u", "BB-"),
        ("B+ / Stable", "B+"),
        ("Caa2", "CCC"),
        ("Aaa", "AAA"),
        ("SD", "D"),
        ("NR", None),
        ("WR", None),
        ("#N/A", None),
    ],
)
def test_ratings_are_read_in_any_agencys_spelling(text, code):
    assert rating_code(text) == code
    assert SCALE == RATING_CODES


def test_a_table_gives_rating_and_volatility_and_an_unknown_rating_is_only_left_out(tmp_path):
    (tmp_path / "rates.jsonl").write_text(json_lines([*rates(NOW), spread("5Y", 450, NOW)]))
    row = "ACME,{},9,2024-03-01,2032-03-01,2025-06-30,101,Y,{},{}"
    rows = [row.format(*each) for each in (("A", "B1", ""), ("B", "B1", 0), ("C", "A3", ""))]
    head = "Ticker,id,Coupon,Issue Date,Maturity,Date,Price,Callable,Moody's Rating,volatility_bp"
    (tmp_path / "bonds.csv").write_text("\n".join([head, *rows, row.format("D", "5b", "")]))
    files = tmp_path / "rates.jsonl", tmp_path / "bonds.csv"
    values = priced(*files)["ACME", "fair_values"]["instruments"]
    a, b, c, _ = (each["option_value"] for each in values if each["kind"] == "bond")
    assert a > b + 0.5
    assert c == 0
    assert "no agency's rating" in hazardline("price", *files).stderr


@pytest.fixture
def fund(shared):
    """The day's rates, and the rows of a real high-yield fund."""
    lines = (shared / "market/whole-2021-12-31.jsonl").read_text().splitlines()
    with (shared / "market/high-yield-2021-12-31.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["ISIN"] and "-" not in row["Maturity"]]
    return [json.loads(line) for line in lines if '"rate_quote"' in line], rows


def _day(text):
    return datetime.strptime(text, "%b %d, %Y").date().isoformat()


@pytest.mark.parametrize(
    ("column", "quote_type", "field", "stated", "limit"),
    [
        ("Yield to Worst (%)", "yield_pct", "mark", "Price", 0.3),
        ("Price", "clean_price", "effective_duration", "Duration", 0.7),
    ],
)
def test_a_real_fund_without_call_dates(fund, column, quote_type, field, stated, limit):
    messages, rows = fund
    rows = [row for row in rows if all(row.values()) and _day(row["Maturity"]) > "2022-01-10"]
    called = [row for row in rows if float(row["Yield to Worst (%)"]) < float(row["YTM (%)"])]
    for row in rows:
        terms = {"maturity": _day(row["Maturity"]), "accrual_start": _day(row["Accrual Date"])}
        terms |= {
            "coupon_pct": float(row["Coupon (%)"]),
            "features": ["callable"] * (row in called),
        }
        level = float(row[column])
        messages.append(message("bond", row["Name"], id=row["ISIN"], **terms))
        messages.append(quote(row["ISIN"], level, "2021-12-31", row["Name"], quote_type=quote_type))
    rig = mark_accuracy.priced(messages)
    found = [rig.rows("fair-values", row["Name"])[row["ISIN"]][field] for row in called]
    assert np.median(np.abs(np.array(found) - [float(row[stated]) for row in called])) < limit
    statuses = Counter(rig.output("curves", name)["status"] for name in rig.repricer.issuers)
    assert statuses["ok"] > 0.9 * statuses.total()
