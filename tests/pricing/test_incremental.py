from dataclasses import replace
from math import nan

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pricing import Cds, CreditCurve, CurveModel, DiscountCurve, HazardCurve, cds_maturity
from pricing.incremental import QUOTE_CODES, MarkBasis, Pricer, QuotedCds, Setup
from tests.support.market import RATES, SPREADS, TODAY, discount, ladder

PLAIN = ladder(6)
MIXED = [
    *PLAIN[:3],
    replace(PLAIN[3], tier="SUBLT2", calls=[("2027-06-15", 101)]),
    replace(PLAIN[4], currency="EUR", tier="SUBLT2", notional=2e6),
    replace(PLAIN[5], float_from="2030-06-15", margin_bp=200, notional=1e6),
]
EUROS = [DiscountCurve.flat(TODAY, 0.02, "EUR")]
BONDS, FIVE_YEARS = len(PLAIN), len(PLAIN) + 2


def quoted(tenor, tier=None):
    return QuotedCds(tenor, Cds(maturity=cds_maturity(TODAY, tenor), coupon_bp=100, tier=tier))


def shifted(points):
    return discount({tenor: rate + points for tenor, rate in RATES.items()})


def opened(model=CurveModel.BOOTSTRAP, is_mixed=False, rates=None):
    swaps = [*map(quoted, SPREADS), *[quoted("5Y", "SUBLT2")] * is_mixed]
    bonds = MIXED if is_mixed else PLAIN
    setup = Setup(model=model, recovery=0.4, bonds=bonds, quoted=swaps, fit_to_bonds=True)
    pricer = Pricer(rates or discount(), setup, EUROS)
    for row, spread in zip(range(BONDS, len(pricer.rows)), [*SPREADS.values(), 300], strict=False):
        pricer.set_quote(row, "par_spread_bp", None, spread, None)
    pricer.rows["counted_type"] = QUOTE_CODES["quoted_spread_bp"]
    return pricer


def apply(pricer, tick):
    what, row, level = tick
    if what == "rates":
        pricer.set_rates(shifted(level), EUROS)
    elif what in QUOTE_CODES:
        pricer.set_quote(row, what, level * 0.99, level, None)
    else:
        pricer.rows[what][row] = level


a_bond, a_cds = st.integers(0, BONDS - 1), st.integers(BONDS, BONDS + len(SPREADS) - 1)
spreads = st.floats(100, 250) | st.floats(0, 30_000)
bond_inputs = st.sampled_from(["held_z_bp", "mark_spread_bp", "peer_spread_bp"])
ticks = st.one_of(
    st.tuples(st.sampled_from(["par_spread_bp", "quoted_spread_bp"]), a_cds, spreads),
    st.tuples(st.just("counted_mid"), a_cds, spreads | st.just(nan)),
    st.tuples(st.just("clean_price"), a_bond, st.floats(10, 130)),
    st.tuples(bond_inputs, a_bond, st.floats(-50, 900) | st.just(nan)),
    st.tuples(st.just("held_oas_bp"), a_bond, st.floats(-50, 300) | st.just(nan)),
    st.tuples(st.just("held_hazard"), a_bond, st.floats(0, 0.1) | st.just(nan)),
    st.tuples(st.just("mark_basis"), a_bond, st.sampled_from(MarkBasis)),
    st.tuples(st.just("rates"), st.none(), st.floats(-1, 1)),
)
WORKING_COLUMNS = ("used_", "upfront_", "flat_hazard", "dv01")
BASIS_COLUMNS = ("basis_bp", "basis_cost_bp", "cds_spread_bp", "spread_duration", "carried_market")


def warm_and_cold(steps, model, is_mixed):
    """Both have had every tick, and the first has had each step's run before its tick."""
    warm, cold = opened(model, is_mixed), opened(model, is_mixed)
    if model is not CurveModel.BOOTSTRAP:  # a fit cannot rest on a price that rests on it
        steps = [(run, tick) for run, tick in steps if tick[0] != "held_oas_bp"]
    for run, tick in steps:
        run(warm)
        apply(warm, tick)
        apply(cold, tick)
    cold.mark()
    return warm, cold


def assert_equal_after_a_run(warm, cold):
    warm.run()
    warm.mark()
    assert warm.problems() == cold.problems()
    assert_array_equal(warm.market.numbers, cold.market.numbers)
    assert_array_equal(warm.results.totals, cold.results.totals)
    assert_array_equal(warm.results.cs01_by_tenor, cold.results.cs01_by_tenor)
    for name in warm.rows.dtype.names:
        if name == "upfront_pct" or not name.startswith(WORKING_COLUMNS):
            assert_array_equal(warm.rows[name], cold.rows[name], name)


@given(st.lists(ticks, max_size=14), st.sampled_from(CurveModel), st.booleans())
def test_incremental_results_equal_cold_ones_to_the_last_bit(ticks, model, is_mixed):
    steps = [(Pricer.mark, tick) for tick in ticks]
    assert_equal_after_a_run(*warm_and_cold(steps, model, is_mixed))


runs = st.sampled_from([Pricer.mark, Pricer.measure_basis])


@given(st.lists(st.tuples(runs, ticks), max_size=14), st.sampled_from(CurveModel), st.booleans())
def test_the_basis_alone_is_that_of_a_run_and_spoils_no_later_one(steps, model, is_mixed):
    warm, cold = warm_and_cold(steps, model, is_mixed)
    warm.measure_basis()
    assert warm.curve_problems() == cold.curve_problems()
    for name in BASIS_COLUMNS:
        assert_array_equal(warm.rows[name], cold.rows[name], name)
    assert_equal_after_a_run(warm, cold)


@pytest.mark.parametrize("move", [0, 0.3])
def test_spreads_in_another_market_are_those_of_a_run_there(move):
    live = opened(is_mixed=True)
    rates = shifted(move) if move else live.market.discount
    other = opened(is_mixed=True, rates=rates)
    live.set_quote(0, "clean_price", 90, 91, 92)
    live.rows["held_z_bp"] = 500
    live.mark()
    before = live.results.numbers.copy()
    prices, cds = dict.fromkeys(range(BONDS), ("clean_price", 93.0)), ("par_spread_bp", 190.0)
    sent = dict.fromkeys(prices, ("clean_price", None, 93.0, None))
    found = live.spreads_in(rates, EUROS, cds={FIVE_YEARS: cds}, bonds=sent)
    for row, (quote_type, level) in (prices | {FIVE_YEARS: cds}).items():
        other.set_quote(row, quote_type, None, level, None)
    other.run()
    expected = other.rows[["own_z_bp", "oas_bp"]][:BONDS].tolist()
    assert [found[row][:2] for row in range(BONDS)] == expected
    assert_array_equal(live.results.numbers, before)


def test_a_carried_quote_keeps_its_spread_and_is_still_shown_as_sent():
    pricer = opened()
    pricer.set_quote(3, "clean_price", 94.5, 95.0, 95.5)
    pricer.mark()
    bond = pricer.rows[3]
    assert bond["carried_market"] == bond["mark"] == 95.0
    sent, bond["held_z_bp"] = bond.copy(), bond["z_spread_bp"]
    pricer.set_rates(shifted(0.25))
    pricer.mark()
    assert bond["carried_market"] < 94
    assert bond["carried_ask"] - bond["carried_market"] == pytest.approx(0.5)
    assert (bond["market"], bond["market_yield_pct"]) == (95.0, sent["market_yield_pct"])
    assert bond["basis_bp"] == pytest.approx(sent["basis_bp"], abs=2)


@pytest.mark.parametrize("is_flat", [False, True])
def test_a_quote_is_carried_at_its_oas_on_the_curve_or_on_a_flat_hazard(is_flat):
    pricer = opened()
    pricer.set_quote(4, "clean_price", None, 80.0, None)
    pricer.run()
    then, bond = (
        pricer.spreads_in(discount(), cds={}, bonds={4: ("clean_price", None, 80.0, None)})[4],
        pricer.rows[4],
    )
    bond["held_oas_bp"] = then.flat_oas_bp if is_flat else then.oas_bp
    bond["held_hazard"] = then.flat_hazard if is_flat else nan
    pricer.run()
    assert bond["carried_market"] == pytest.approx(80, abs=1e-9)
    pricer.set_rates(shifted(0.25))
    pricer.run()
    curve = CreditCurve.bootstrap(shifted(0.25), SPREADS)
    if is_flat:
        curve = CreditCurve(curve.discount, HazardCurve.flat(TODAY, then.flat_hazard))
    expected = curve.measure([PLAIN[4]], oas_bp=float(bond["held_oas_bp"])).mark[0]
    assert bond["carried_market"] == pytest.approx(expected, abs=1e-10)


def test_a_counted_level_makes_the_curve_and_the_edge_stays_as_sent():
    pricer = opened()
    cds = pricer.rows[FIVE_YEARS]
    cds["counted_type"], cds["counted_mid"] = QUOTE_CODES["par_spread_bp"], 180
    pricer.run()
    assert (cds["par_spread_bp"], cds["edge"]) == pytest.approx((180, -10))
    assert pricer.market.arrays[0].pillars["residual_bp"] == pytest.approx(0, abs=1e-9)
