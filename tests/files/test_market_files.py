"""Files in the layouts of funds, tapes, terminals and clearing houses give the right number."""

from pathlib import Path

import pytest

from tests.files.runs import Run, advice_in

FOLDER = Path(__file__).parent / "market"
Q30, Q34 = "US74999QAA85", "US74999QAB68"
DESK = "blotter-rates.csv blotter-cds.csv blotter-close.csv"


@pytest.fixture(autouse=True)
def _in_the_folder(monkeypatch):
    monkeypatch.chdir(FOLDER)


def quietly(arguments):
    run = Run(*arguments.split())
    assert (run.status, run.complaints) == (0, "")
    return run


def near(value, places=6):
    return pytest.approx(value, abs=0.6 * 10**-places)


def test_a_funds_euro_bond_is_priced_in_euros():
    run = quietly("fund-in-euros.xml rates.csv --map valUSD=clean_value")
    assert [run.edges[bond]["market"] for bond in (Q30, "XS9900000019")] == [98, 85]
    assert "exercisePrice=" not in Run("fund-in-euros.xml", "rates.csv").stderr


def test_a_floater_that_shows_only_in_its_duration_is_flagged():
    assert "unmodelled" in quietly("fund-of-floaters.csv rates.csv").edges["US74999QAC42"]["flags"]


def test_a_reversed_trade_is_not_the_market():
    run = quietly("finra-reversal.csv terms.csv rates.csv --timezone America/New_York")
    assert (run.edges[Q30]["market"], run.positions) == (99, {})


def quoted_on(run):
    edges = {each["issuer"]: each["instruments"][0] for each in run.of_type("edges")}
    return {name: (edge["quote_ts"][:10], edge["market"]) for name, edge in edges.items()}


def test_each_history_has_its_own_dates():
    run = quietly("history-renamed-dates.csv rates.csv")
    assert quoted_on(run) == {"QUILL": ("2025-06-30", 83), "TARN": ("2025-06-18", 212)}
    assert "stale" in run.of_type("edges")[-1]["instruments"][0]["flags"]
    run = quietly("history-side-by-side.csv rates.csv")
    assert quoted_on(run) == {"QUILL": ("2025-06-30", 83), "TARN": ("2025-06-30", 212)}


def test_a_position_whose_name_has_a_currency():
    run = quietly("positions-with-currency.csv terms.csv prices.csv rates.csv")
    assert run.positions == {Q30: 3_000_000, Q34: -1_000_000}


def test_a_repositorys_cancelled_trade_is_not_the_market():
    (edge,) = quietly("repository-trades.csv rates.csv").edges.values()
    assert (edge["id"], edge["market"]) == ("CDS:2030-06-20", near(85))


@pytest.mark.parametrize(
    ("files", "bond", "expected"),
    [
        ("aud-bond.csv rates.csv", "WATTLE-31", {"accrued": 1.679348, "market": 103.905255}),
        ("jpy-no-leap.csv rates.csv", "KAEDE-30", {"accrued": 0.416}),
        ("finra-settlement.csv rates-2019.csv", "74999QAD2", {"accrued": 0.4375, "market": 99.4}),
        ("spread-to-benchmark.csv rates.csv", "74999QAA8", {"market": 96.767341}),
        ("spread-to-benchmark.csv rates.csv", "74999QAA8", {"market_yield_pct": 4.75}),
        ("dirty-prices.csv terms.csv rates.csv", Q30, {"market": 98.988889}),
        ("thirty-seconds.csv terms.csv rates.csv", Q30, {"market": 99.5}),
        ("terminal-ids.csv terms.csv rates.csv", Q30, {"market": 99}),
        ("terminal-ids.csv terms.csv rates.csv", Q34, {"market": 98}),
    ],
)
def test_a_bonds_figures(files, bond, expected):
    run = quietly(files)
    found = run.fair[bond] | run.edges[bond]
    assert {name: found[name] for name in expected} == near(expected)


def test_the_yield_of_a_trade_that_settled_in_two_days():
    (edge,) = quietly("finra-settlement.csv rates-2019.csv").edges.values()
    assert edge["market_yield_pct"] == near(100 * (101.25 / 99.8375 - 1) * 360 / 117, 4)


def test_a_blotters_trade_price_is_its_cost():
    run = quietly(f"{DESK} blotter-terms.csv blotter.csv")
    (position,) = run.of_type("risk")[0]["positions"]
    assert run.fair["A30"]["mark"] == 99.5
    assert (position["book"], position["notional"], position["cost_price"]) == ("core", 1e7, 88.5)


def test_a_pool_factor_is_the_share_that_is_outstanding():
    bond = quietly(f"{DESK} pool-factor.csv").fair["A30"]
    assert (bond["mark_pv"], bond["factor"]) == (near(10_226_667 / 2, 0), 0.5)


def test_a_plain_spread_beside_a_coupon_has_two_readings():
    run = Run("blotter-rates.csv", "plain-spread.csv")
    assert (run.status, "column 'Spread'" in run.stderr) == (2, True)
    runs = (Run("blotter-rates.csv", "plain-spread.csv", *each) for each in advice_in(run.stderr))
    assert [each.fair["CDS:5Y"]["upfront_pct"] for each in runs] == near([15.645, 16.752], 3)


def test_government_yields_in_place_of_ois_degrade_the_issuer():
    run = quietly("treasury-yields.csv blotter-terms.csv blotter-cds.csv blotter-close.csv")
    (edges,) = run.of_type("edges")
    assert edges["status"] == "degraded"
    assert "government yields stand in" in edges["problems"][0]


def test_a_clearing_houses_prices():
    run = quietly("clearing-prices.csv rates.csv")
    found = {each["issuer"]: each["instruments"][0] for each in run.of_type("fair_values")}
    terms = {name: (row["id"], row["coupon_bp"], row["upfront_pct"]) for name, row in found.items()}
    assert terms == {
        "QUILL": ("CDS:2030-06-20", 100, near(3.75)),
        "MARL": ("CDS:2030-06-20", 500, near(-4.5)),
    }


def test_a_time_with_the_name_of_its_zone():
    assert quietly("zone-names.csv rates.csv").edges["CDS:5Y"]["quote_ts"] == "2025-06-30T20:00:00Z"


def test_swap_rates_discount():
    run = quietly("swap-rates.csv swap-terms.csv terms.csv prices.csv")
    assert {each["status"] for each in run.curves.values()} == {"ok"}


def test_swap_rates_take_their_tenors_from_a_table_of_swaps(read):
    rates, swaps = ((FOLDER / f"swap-{each}.csv").read_text() for each in ("rates", "terms"))
    found = [(m.currency, m.tenor, m.rate_pct, m.instrument) for m in read(rates, swaps).messages]
    assert found == [("USD", *each, "ois") for each in (("1Y", 3.88), ("5Y", 3.45), ("10Y", 3.72))]
    assert "no table of swaps has 'BBG00ZZZZZ19'" in read(rates).refusals[0]
