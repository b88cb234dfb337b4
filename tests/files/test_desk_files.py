"""Small copies of desks' and vendors' layouts give the right number, or advice that leads to it."""

from itertools import permutations
from pathlib import Path

import pytest

from tests.files.runs import Run

A30, A34, CALLABLE = "US99999AAA07", "US99999AAB89", "US99999AAC62"
MARKET = "rates.csv cds.csv"
CLEAN = f"{MARKET} bonds.csv"
TODAY = "--set ts=2025-06-30"


@pytest.fixture(autouse=True)
def _in_the_folder(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "desk")


def price(arguments):
    return Run(*arguments.split())


def quietly(arguments):
    run = price(arguments)
    assert (run.status, run.complaints) == (0, "")
    return run


def worth(run, bond=A30):
    return round(run.fair[bond]["clean_price"], 3)


def bases(run):
    return [round(each["basis_bp"], 1) for each in run.edges.values() if each["kind"] == "bond"]


def test_the_clean_files():
    run = quietly(CLEAN)
    assert (worth(run), worth(run, A34), run.stderr) == (99.995, 100.873, "")


def test_a_maturity_type_flags_what_is_no_bullet():
    run = quietly(f"{MARKET} maturity-type.csv")
    flagged = {bond for bond, each in run.fair.items() if "unmodelled" in each.get("flags", ())}
    assert flagged == {"US99999AAD46", "US99999AAE29", "US99999AAF93"}
    assert "assumed_calls" in run.fair[CALLABLE]["flags"]
    assert "2 bonds will be flagged assumed_calls" in run.stderr
    assert all(f"{each} (1)" in run.stderr for each in ("putable", "convertible", "perpetual"))


@pytest.mark.parametrize("files", list(permutations(["maturity-type.csv", "call-table.csv"])))
def test_a_table_of_calls_joins_the_callable(files):
    run = quietly(f"{MARKET} {' '.join(files)}")
    edge = run.edges[CALLABLE]
    assert (edge["market"], edge["fair"]) == pytest.approx((105.73, 106.84), abs=0.005)
    assert edge["flags"] == ["callable"]


def test_a_row_for_each_call():
    edge = quietly(f"{MARKET} call-schedule.csv").edges["US99999AAG76"]
    assert edge["fair"] == pytest.approx(107.09, abs=0.005)  # 107.21 without time value
    assert (round(edge["market_yield_pct"], 3), edge["flags"]) == (5.079, ["callable"])


def test_discount_factors_are_not_rates():
    run = price("discount-factors-wide.csv cds.csv bonds.csv")
    assert run.status == 2
    assert "look like discount factors" in run.stderr
    assert worth(run.following_advice()) == pytest.approx(100.03, abs=0.005)


def test_old_rates_are_pointed_out():
    curve = price("old-rates.csv cds.csv bonds.csv").curves["ACME"]
    assert "2025-01-10" in " ".join(curve["problems"])


@pytest.mark.parametrize("flags", ["", TODAY])
def test_a_funds_holdings(flags):
    run = quietly(f"rates.csv fund-holdings.csv {flags}")
    assert [(name, each["valuation_date"]) for name, each in run.curves.items()] == [
        ("NORBECK BANK CORP", "2025-06-30")
    ]
    assert sum(run.positions.values()) == 10_000_000
    assert [bond for bond, each in run.edges.items() if each["flags"]] == ["US99999BAD29"]
    assert "left out 1 row of cash" in run.stderr


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("description-as-name.csv", [-21.7, -5.0]),
        ("ticker-case.csv", [-21.7]),
        ("name-and-ticker.csv", [-21.7]),
        ("join-prices.csv bonds.csv", [-21.7, -5.0]),
        ("bonds.csv join-prices.csv", [-21.7, -5.0]),
        ("coupon-as-date.xlsx", [-21.7, -5.0]),
        (f"holdings-without-ids.csv {TODAY}", [-21.7, -5.0]),
        (f"holdings-without-ids.csv bonds.csv {TODAY}", [-21.7, -5.0]),
    ],
)
def test_bonds_find_their_issuers_cds(files, expected):
    run = quietly(f"{MARKET} {files}")
    assert (list(run.curves), bases(run)) == (["ACME"], expected)


def test_a_first_lien_under_its_usual_recovery_lowers_it():
    edge = price("rates.csv price-below-recovery.csv").edges["US99999CAA62"]
    assert (edge["flags"], edge["par_equivalent_spread_bp"] > 1000) == ([], True)


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("tenor-columns.csv", "'Spread 5Y (liquid)', 'Spread 10'"),
        ("tenor-columns-many.csv", "'Spread5y_x', 'Spread10y_x'"),
    ],
)
def test_tenors_that_are_not_understood(file, columns):
    run = price(f"rates.csv {file}")
    assert columns in run.warnings
    again = run.following_advice(2)
    assert (again.spreads("ACME"), again.warnings) == (
        {"1Y": 40, "3Y": 70, "5Y": 100, "10Y": 140},
        "",
    )


@pytest.mark.parametrize("file", ["cds-price.csv", "advice-cds-price.csv"])
def test_a_cds_quoted_by_price(file):
    run = quietly(f"rates.csv {file}")
    assert run.spreads("KELDER") == {"5Y": 393.6}
    assert run.fair["CDS:5Y"]["upfront_pct"] == pytest.approx(-4.2)


def test_a_price_mapped_to_a_spread_is_pointed_out():
    run = price("rates.csv advice-cds-price.csv --map Price=mid")
    assert run.following_advice().spreads("KELDER") == {"5Y": 393.6}


def test_a_bonds_spread_is_no_cds_quote():
    run = price(f"{CLEAN} bond-spreads.csv")
    assert (run.status, run.spreads("ACME")["5Y"]) == (0, 100)
    assert "column 'spread' stands beside a bond's code" in run.warnings


def test_a_denomination_is_no_position():
    run = price(f"{MARKET} face-value.csv")
    assert (run.status, run.positions) == (0, {})
    assert "'face_value' looks like a denomination" in run.warnings
    assert list(run.following_advice().positions.values()) == [1000, 1000]


def test_a_cusip_finds_its_isin_and_the_rest_are_counted():
    run = price(f"{CLEAN} unmatched-quotes.csv")
    assert run.edges[A30]["market"] == 99.03
    assert "no bond matches 1 quote" in run.warnings
    assert "'99999AZZ8'" in run.warnings


def test_two_encodings_of_one_name():
    assert quietly("rates.csv ticker-unicode.csv").spreads("CRÉVAL") == {"3Y": 70, "5Y": 100}


@pytest.mark.parametrize(
    "flags",
    ["", "--map cusip_id=id --map trd_exctn_dt=ts --map trd_exctn_tm=time --map rptd_pr=price"],
)
def test_a_cancelled_trade_is_not_the_market(flags):
    run = quietly(f"{MARKET} trace-terms.csv trace.csv {flags}")
    assert run.edges["99999AAA0"]["market"] == 99.05


@pytest.mark.parametrize("file", ["isda-rates.csv", "isda-rates-instrument.csv"])
def test_isdas_deposits_and_swaps(file):
    assert worth(quietly(f"{file} cds.csv bonds.csv")) == 100.068


def test_text_in_a_price_is_no_date():
    assert "'about 100' is not a number" in price("rates.csv text-price.csv").stderr


def test_the_advised_unit_is_the_likely_one():
    run = price("rates.csv advice-percent.csv")
    assert "for 95 bp (or decimal for 9,500 bp" in run.stderr
    assert run.following_advice().spreads("ACME") == {"1Y": 40, "3Y": 70, "5Y": 95}


def test_a_zero_curve_by_years():
    run = price("advice-zero-curve.csv cds.csv bonds.csv").following_advice()
    assert worth(run) == pytest.approx(100.01, abs=0.005)


def test_one_date_in_the_other_order():
    run = price(f"{MARKET} one-odd-date.csv")
    assert "both orders: line 6 has the month first" in run.stderr
    for each in (run, again := run.following_advice()):
        assert (each.status, "US99999AAL61" in each.fair) == (1, False)
    assert worth(again, A34) == 100.873


def test_rates_without_a_currency():
    run = price("rates-no-currency.csv cds.csv")
    assert (run.status, "--set currency=USD" in run.stderr) == (2, True)
    assert run.following_advice().curves["ACME"]["status"] == "ok"


@pytest.mark.parametrize("vendor", ["datastream", "bloomberg"])
def test_a_column_for_each_issuer(vendor):
    run = quietly(f"rates.csv issuer-columns-{vendor}.csv")
    assert [run.spreads(name) for name in run.curves] == [{"5Y": 100}, {"5Y": 395}]


def test_positions_ratings_and_prices_join_in_every_order():
    files = ["bonds.csv", "join-positions.csv", "join-ratings.csv", "join-prices.csv"]
    first, *others = (quietly(f"{MARKET} {' '.join(each)}") for each in permutations(files))
    assert first.positions == {A30: 5_000_000, A34: -2_000_000}
    assert worth(first, A34) == pytest.approx(97.49, abs=0.005)
    assert all(run.outputs == first.outputs for run in others)


@pytest.mark.parametrize("terms", ["bonds.csv", ""])
def test_a_basket(terms):
    run = quietly(f"{MARKET} {terms} join-basket.csv")
    assert [round(run.edges[bond]["market"], 3) for bond in (A30, A34)] == [99.047, 100.505]
    assert (list(run.curves), run.positions) == (["ACME"], {A30: 9_750_000, A34: 7_152_000})


def test_a_second_lien_is_secured():
    (bond,) = quietly("rates.csv second-lien.csv").fair.values()
    assert bond["tier"] == "SECDOM"


def test_a_variable_coupon_is_priced_to_its_call():
    edge = quietly(f"{MARKET} variable-coupon.csv").edges["US99999AAH59"]
    assert (round(edge["market_yield_pct"], 3), edge["market_workout_date"]) == (
        4.775,
        "2030-04-22",
    )
    assert "unmodelled" in edge["flags"]


def test_one_of_markits_curves_is_chosen_aloud():
    run = price("rates.csv markit-curves.csv")
    assert (run.status, run.spreads("ACME")["5Y"], len(run.warnings.splitlines())) == (0, 100, 1)
    assert "in EUR MM14, USD MR14: 'ACME' keeps USD XR14" in run.warnings
    other = run.following_advice()
    assert (other.curves["ACME"]["currency"], other.spreads("ACME")["5Y"]) == ("EUR", 97)


@pytest.mark.parametrize("file", ["treasury.csv", "fred.csv"])
@pytest.mark.parametrize("flags", ["", "--set currency=USD"])
def test_government_yields_discount_where_nothing_else_does(file, flags):
    assert quietly(f"{file} cds.csv {flags}").curves["ACME"]["status"] == "degraded"


@pytest.mark.parametrize("file", ["treasury.csv", "fred.csv"])
def test_beside_swap_rates_they_give_g_spreads(file):
    run = quietly(f"{CLEAN} join-prices.csv {file}")
    edge = run.edges[A30]
    assert worth(run) == 99.995
    assert edge["g_spread_bp"] == pytest.approx(100 * (edge["market_yield_pct"] - 3.81), abs=1)


def test_the_ecbs_rates(read):
    messages, refusals = read((Path(__file__).parent / "desk/ecb.csv").read_text())
    found = [(each.currency, each.tenor, each.rate_pct) for each in messages]
    expected = {"1Y": 1.81, "2Y": 1.85, "5Y": 2.19, "10Y": 2.64}
    assert (found, refusals) == ([("EUR", *each) for each in expected.items()], [])


def test_a_json_array_without_types_is_a_table():
    assert quietly("rates.csv flat-array.json").spreads("ACME") == {"3Y": 70, "5Y": 100}


def test_form_n_port():
    run = quietly(f"{MARKET} nport.csv {TODAY}")
    assert (worth(run), run.positions) == (99.995, {A30: 5_000_000, A34: 2_000_000})
    assert "--map nport.csv:valUSD=clean_value" in run.stderr
    assert bases(quietly(f"{MARKET} nport.csv {TODAY} --map nport.csv:valUSD=clean_value")) == [
        -21.7,
        -5.0,
    ]
