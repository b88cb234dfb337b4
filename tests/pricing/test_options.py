"""Calls and puts on the lattice."""

from dataclasses import replace
from datetime import date
from random import Random

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx  # noqa: PT013

from pricing import Bond, CreditCurve, DiscountCurve, HazardCurve
from pricing.conventions.dates import add_months
from tests.support.market import TODAY, credit
from tests.support.quantlib_tree import tree_bond

CALLABLE = Bond(coupon_pct=7.25, maturity=date(2032, 7, 1), calls=[(date(2026, 7, 1), 100)])


def flat(rate, hazard, recovery=0.0):
    return CreditCurve(DiscountCurve.flat(TODAY, rate), HazardCurve.flat(TODAY, hazard), recovery)


def seeded_bond(seed):
    """Its coupon is near its yield, where the option is worth most."""
    random = Random(seed)
    years = random.choice([3, 5, 7, 8, 10, 20, 30])
    maturity = date(TODAY.year + years, random.randint(1, 12), 15)
    rate, hazard = random.uniform(0.02, 0.05), random.uniform(0.005, 0.05)
    coupon = round(100 * (rate + hazard) + random.uniform(-1.5, 2), 2)
    left = random.randint(2, years - 1)
    first = add_months(maturity, -12 * left)
    dates = [add_months(first, 6 * n) for n in range(random.choice([1, 2 * left]))]
    terms = [
        {"calls": [(each, 100) for each in dates], "call_style": "discrete"},
        {"calls": [(first, 100 + coupon / 2), (add_months(first, 12), 100)]},
        {"puts": [(first, 100)]},
    ][seed % 3]
    volatility = random.choice([60, 100, 140])
    bond = Bond(coupon_pct=coupon, maturity=maturity, volatility_bp=volatility, **terms)
    return bond, rate, hazard


@pytest.mark.parametrize("seed", range(30))
def test_without_recovery_prices_are_those_of_quantlibs_tree(seed):
    bond, rate, hazard = seeded_bond(seed)
    risky = ql.FlatForward(ql.Date.from_date(TODAY), rate + hazard, ql.Actual365Fixed())
    theirs = tree_bond(bond, TODAY, ql.YieldTermStructureHandle(risky), 600).cleanPrice()
    assert flat(rate, hazard).price(bond).clean_price == approx(theirs, abs=0.1)


def test_risk_passes_smoothly_through_the_spread_at_which_the_bond_would_be_called():
    spreads = np.arange(200.0, 400.0)
    cs01 = np.array([credit({"5Y": spread}).risk(CALLABLE).cs01 for spread in spreads])
    assert np.abs(np.diff(cs01) / cs01[1:]).max() < 0.02
    assert cs01[-1] > 1.3 * cs01[0]


def test_as_volatility_vanishes_the_price_is_the_one_to_worst():
    curve = credit({"5Y": 200.0})
    worst, calm = (curve.price(replace(CALLABLE, volatility_bp=bp)) for bp in (0, 0.01))
    to_call = Bond(coupon_pct=7.25, maturity=date(2026, 7, 1))
    assert worst.clean_price == approx(curve.price(to_call).clean_price, abs=1e-9)
    assert calm.clean_price == approx(worst.clean_price, abs=1e-3)


@pytest.mark.parametrize("terms", [{}, {"redemptions": [(date(2029, 1, 1), 40)]}])
def test_option_value_is_what_the_holder_gives_up_or_gains(terms):
    curve, plain = credit({"5Y": 320.0}), replace(CALLABLE, calls=[], **terms)
    for option, sign in (("calls", 1), ("puts", -1)):
        bonds = [
            replace(plain, volatility_bp=bp, **{option: CALLABLE.calls}) for bp in (0, 50, 100, 150)
        ]
        values = [curve.price(each) for each in bonds]
        for value in values:
            whole = value.clean_price + value.option_value
            assert whole == approx(curve.price(plain).clean_price, abs=1e-8)
        assert (np.diff([sign * value.option_value for value in values]) > 0.01).all()


def test_a_bond_quoted_at_its_fair_value_has_no_option_adjusted_spread_or_basis():
    curve = flat(0.04, 0.05, 0.4)
    edge = curve.bond_edge(CALLABLE, curve.price(CALLABLE).clean_price)
    assert (edge.oas_bp, edge.basis_bp) == approx((0, 0), abs=0.01)


def test_effective_duration_is_the_slope_in_rates_with_the_option_revalued():
    down, at, up = (flat(0.04 + bp / 1e4, 0.03, 0.4).price(CALLABLE) for bp in (-1, 0, 1))
    slope = (down.dirty_price - up.dirty_price) / 2e-4 / at.dirty_price
    assert at.effective_duration == approx(slope, rel=0.005)
