from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pricing import Cds, CurveModel, cds_maturity
from pricing.valuation.engine import Engine, QuotedCds, Setup
from tests.support.market import RATES, SPREADS, TODAY, discount, ladder

BONDS = ladder(6)
QUOTED = [QuotedCds(t, Cds(maturity=cds_maturity(TODAY, t), coupon_bp=100)) for t in SPREADS]
cds_ticks = st.tuples(
    st.integers(len(BONDS), len(BONDS) + len(QUOTED) - 1),
    st.sampled_from(["par_spread_bp", "quoted_spread_bp"]),
    st.floats(100, 250) | st.floats(0, 30_000),
)
bond_ticks = st.tuples(st.integers(0, len(BONDS) - 1), st.just("clean_price"), st.floats(10, 130))
rate_ticks = st.tuples(st.none(), st.just(""), st.floats(-1, 1))


@given(st.lists(cds_ticks | bond_ticks | rate_ticks, max_size=12), st.sampled_from(CurveModel))
def test_an_incremental_curve_equals_a_cold_one_to_the_last_bit(ticks, model):
    setup = Setup(model=model, recovery=0.4, bonds=BONDS, quoted=QUOTED, fit_to_bonds=True)
    warm, latest = Engine(discount(), setup), {}
    opening = [(len(BONDS) + k, "par_spread_bp", s) for k, s in enumerate(SPREADS.values())]
    for count, (row, quote_type, level) in enumerate([*opening, *ticks], 1):
        if row is None:
            warm.set_discount(discount({tenor: rate + level for tenor, rate in RATES.items()}))
        else:
            latest[row] = (row, quote_type, None, level, None)
            warm.set_quote(*latest[row])
        if count >= len(opening):
            warm.run()
    cold = Engine(warm.discount, setup)
    for quote in latest.values():
        cold.set_quote(*quote)
    cold.run()
    assert_array_equal(warm.curve.hazards, cold.curve.hazards)
    assert warm.problems() == cold.problems()
    for found, expected in zip(warm.results, cold.results, strict=True):
        assert_array_equal(found.view("f8"), expected.view("f8"))
