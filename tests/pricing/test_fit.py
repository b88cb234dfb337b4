from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing import Bond, Cds, CdsQuote, CreditCurve, HazardCurve, cds_maturity
from pricing.curves.shapes import fitted_steps
from tests.support.market import SPREADS, TODAY, credit, discount, ladder

MODELS = ["linear", "nelson_siegel"]
ENDS = np.array(fitted_steps(TODAY))
MIDDLES = ENDS - np.diff(ENDS, prepend=0) / 2


def known_curve(model):
    if model == "linear":
        pivots = [discount().time(cds_maturity(TODAY, tenor)) for tenor in ("2Y", "10Y", "30Y")]
        hazards = np.interp(MIDDLES, pivots, [0.01, 0.03, 0.035])
    else:
        x = MIDDLES / 4.5
        hazards = 0.03 + (-0.022 + 0.015 * x) * np.exp(-x)
    return CreditCurve(discount(), HazardCurve(TODAY, ENDS, hazards))


def priced_on(curve, bonds):
    return [(bond, curve.price(bond).clean_price) for bond in bonds]


def edges(curve, priced):
    return np.array([price - curve.price(bond).clean_price for bond, price in priced])


@pytest.mark.parametrize("model", MODELS)
def test_a_fit_recovers_the_curve_that_made_the_prices(model):
    known = known_curve(model)
    bonds = [replace(b, recovery=(0.4, 0.2, 0.65)[n % 3]) for n, b in enumerate(ladder(30))]
    fitted = CreditCurve.fit(discount(), bonds=priced_on(known, bonds), model=model)
    assert fitted.hazard.rates == pytest.approx(known.hazard.rates, abs=1e-7)
    assert not fitted.problems


@pytest.mark.parametrize("model", MODELS)
def test_a_fit_to_cds_recovers_it_too(model):
    known = known_curve(model)
    spreads = {pillar.tenor: pillar.par_spread_bp for pillar in known.pillars}
    fitted = CreditCurve.fit(discount(), cds=spreads, model=model)
    assert [p.residual_bp for p in fitted.pillars] == pytest.approx([0] * len(spreads), abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("points", [-3, 3])
def test_one_dislocated_bond_shows_as_an_edge(model, points):
    priced = priced_on(known_curve(model), ladder(20))
    for index, (bond, price) in enumerate(priced):
        moved = [*priced[:index], (bond, price + points), *priced[index + 1 :]]
        found = edges(CreditCurve.fit(discount(), bonds=moved, model=model), moved)
        assert found[index] == pytest.approx(points, abs=0.3), index
        assert np.abs(np.delete(found, index)).max() < 0.3, index


def test_a_bond_with_no_liquidity_is_outside_the_fit():
    priced = priced_on(credit(), ladder(8))
    outsider = (replace(priced[3][0], liquidity=0), 50.0)
    with_it = CreditCurve.fit(discount(), bonds=[*priced, outsider])
    assert with_it.pillars == CreditCurve.fit(discount(), bonds=priced).pillars


def test_the_more_liquid_bond_pulls_harder():
    bond = Bond(coupon_pct=5, maturity=date(2030, 1, 15))
    fitted = CreditCurve.fit(discount(), bonds=[(replace(bond, liquidity=3), 98.0), (bond, 98.02)])
    assert fitted.price(bond).clean_price == pytest.approx(98.002, abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_one_bond_gives_a_flat_curve_that_reprices_it(model):
    bond = Bond(coupon_pct=5, maturity=date(2030, 1, 15))
    fitted = CreditCurve.fit(discount(), bonds=[(bond, 93.0)], model=model)
    assert np.ptp(fitted.hazard.rates) == 0
    assert fitted.price(bond).clean_price == pytest.approx(93.0, abs=1e-7)
    assert fitted.bond_edge(bond, 93.0).basis_bp is None


@pytest.mark.parametrize(("price", "recovery"), [(125.0, 0.4), (15.0, 0.4), (90.0, 0.99)])
def test_a_price_that_no_curve_meets_is_a_problem(price, recovery):
    bond = Bond(coupon_pct=5, maturity=date(2030, 1, 15))
    fitted = CreditCurve.fit(discount(), bonds=[(bond, price)], recovery=recovery)
    assert "No curve comes close" in fitted.problems[0]
    assert np.isfinite(fitted.price(bond).clean_price)


@given(
    st.lists(st.floats(0.5, 250), min_size=1, max_size=10),
    st.sampled_from(MODELS),
    st.sampled_from([0.0, 0.4, 0.999]),
)
def test_any_prices_give_a_finite_curve(prices, model, recovery):
    priced = list(zip(ladder(len(prices)), prices, strict=True))
    fitted = CreditCurve.fit(discount(), bonds=priced, model=model, recovery=recovery)
    assert np.isfinite(edges(fitted, priced)).all()


def test_a_quote_on_another_tier_has_an_edge_at_its_own_recovery():
    curve = credit()
    fair = curve.price(Cds(maturity=cds_maturity(TODAY, "5Y"), coupon_bp=100, recovery=0.2))
    assert fair.par_spread_bp == pytest.approx(SPREADS["5Y"] * 0.8 / 0.6)
    edge = curve.cds_edge(CdsQuote("5Y", 250, bid=245, ask=255, recovery=0.2))
    assert edge.edge == pytest.approx(250 - fair.par_spread_bp)
    assert edge.executable_edge == pytest.approx(245 - fair.par_spread_bp)
