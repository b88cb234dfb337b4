"""The library as a notebook uses it."""

import pickle
from dataclasses import asdict, replace
from datetime import date, datetime, timedelta
from math import nan

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pricing import (
    Bond,
    BondQuote,
    Calendar,
    Cds,
    CdsQuote,
    CreditCurve,
    DiscountCurve,
    Floater,
    HazardCurve,
    Portfolio,
    PricingError,
    RateQuote,
    cds_maturity,
    convert,
)
from tests.support.market import RATES, SPREADS, TODAY, credit, discount

BOND = Bond(coupon_pct=5, maturity="2031-05-15", notional=-2e6)
SWAP = Cds(maturity="2029-12-20", coupon_bp=100, notional=5e6, side="buy")
HELD = {"swap": SWAP, "bond": BOND, "note": Floater(margin_bp=90, maturity="2027-03-10")}


def test_columns_are_in_the_order_given_and_equal_single_results():
    curve = credit()
    found = curve.measure(Portfolio(HELD.values()), [None, 97.5, BondQuote(6, "yield_pct")])
    for row, instrument in enumerate(HELD.values()):
        value, risk = curve.price(instrument), curve.risk(instrument)
        for name, single in (asdict(value) | asdict(risk)).items():
            is_at_quote = name == "effective_duration"
            if isinstance(single, float) and hasattr(found, name) and not is_at_quote:
                assert getattr(found, name)[row] == single, name
        assert found.cs01_by_tenor[row].tolist() == list(risk.cs01_by_tenor.values())
    assert found.basis_bp[1] == curve.bond_edge(BOND, 97.5).basis_bp
    assert np.isnan([found.edge[0], found.clean_price[0], found.rpv01[1]]).all()
    assert found.total.pv == found.pv[:2].sum()
    assert pd.DataFrame(found.columns())["workout_date"][1] == pd.Timestamp("2031-05-15")


def test_a_portfolio_follows_each_curve_and_keeps_nothing_of_the_last():
    book = Portfolio(pd.Series(HELD))
    later = CreditCurve.bootstrap(discount(today=date(2025, 4, 1)), {"5Y": 400}, 0.25)
    first = credit().measure(book, pd.Series({"bond": 97.5, "swap": 150}))
    assert first.market[:2].tolist() == [150, 97.5]
    assert later.measure(book).pv[1] == later.price(BOND).pv
    again = credit().measure(book)
    assert_array_equal(again.pv, first.pv)
    assert np.isnan(again.market).all()
    assert len(credit().measure(Portfolio([])).pv) == 0


def test_conventions_that_are_not_stated_follow_the_currency():
    euros = CreditCurve.bootstrap(DiscountCurve.flat(TODAY, 0.02, "EUR"), SPREADS)
    as_dollars = replace(BOND, frequency=2, day_count="30/360", settlement_days=1)
    as_euros = replace(BOND, frequency=1, day_count="ACT/ACT", settlement_days=2)
    assert euros.price(replace(BOND)) == euros.price(as_euros) != euros.price(as_dollars)
    assert (BOND.frequency, BOND.day_count) == (2, "30/360")


@pytest.mark.parametrize("kind", [str, np.datetime64, pd.Timestamp, datetime.fromisoformat])
def test_dates_may_be_of_any_usual_kind(kind):
    rates = DiscountCurve.from_quotes(kind("2024-12-13"), "USD", pd.Series(RATES))
    curve = CreditCurve.bootstrap(rates, pd.Series(SPREADS))
    bond = Bond(coupon_pct=np.int64(5), maturity=kind("2031-05-15"), notional=-2e6)
    assert curve.price(bond) == credit().price(BOND)
    assert cds_maturity(kind("2024-12-13"), "5Y") == CdsQuote(kind("2029-12-20"), 1).tenor
    assert curve.hazard.survival(kind("2029-12-20")) == pytest.approx(curve.pillars[2].survival)
    assert not Calendar([kind("2025-01-02")]).is_business_day(kind("2025-01-02"))


def test_curve_methods_take_arrays():
    curve, days = credit(), pd.date_range("2024-12-13", periods=4, freq="400D")
    hazard, rates = curve.hazard, curve.discount
    methods = (rates.discount, rates.zero_rate, rates.forward, hazard.survival, hazard.hazard)
    for method in (*methods, hazard.average_hazard, hazard.default_density):
        expected = [method(day.date()) for day in days]
        assert all(type(each) is float for each in expected)
        for given in (days, pd.Series(days), list(days.strftime("%F")), np.arange(4) * 400 / 365):
            assert method(given) == pytest.approx(expected, rel=1e-14)


def test_a_curve_and_a_portfolio_can_be_sent_to_another_process():
    curve, book = credit(), Portfolio(HELD)
    found = curve.measure(book)
    curve, book = pickle.loads(pickle.dumps((curve, book)))
    assert_array_equal(curve.measure(book).cs01, found.cs01)


def test_reprs_say_what_a_curve_is():
    curve = credit()
    assert "USD SNRFOR on 2024-12-13, bootstrap, recovery 0.4" in repr(curve)
    assert "5Y 170.0" in repr(curve)
    assert "1Y 2.000%" in repr(HazardCurve.flat(TODAY, 0.02))
    assert "USD on 2024-12-13" in repr(curve.discount)
    assert eval(repr(SWAP)) == SWAP


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("notional", lambda: replace(BOND, notional=nan)),
        ("coupon_pct", lambda: replace(BOND, coupon_pct="5")),
        ("coupon_bp", lambda: replace(SWAP, coupon_bp=None)),
        ("maturity", lambda: replace(BOND, maturity="15/05/2031")),
        ("maturity", lambda: replace(SWAP, maturity=pd.NaT)),
        ("calls", lambda: replace(BOND, calls=[("2027-01-01", nan)])),
        ("day_count", lambda: replace(BOND, day_count="30/365")),
        ("side", lambda: replace(SWAP, side="long")),
        ("redemptions", lambda: replace(BOND, redemptions={"2027-05-15": 101})),
        ("margin_bp", lambda: replace(BOND, float_from="2029-05-15")),
        ("rate_pct", lambda: RateQuote("5Y", nan)),
        ("5Y", lambda: DiscountCurve.from_quotes(TODAY, "USD", {"5Y": nan})),
        ("5Y", lambda: CreditCurve.bootstrap(discount(), pd.Series({"5Y": nan}))),
        ("valuation_date", lambda: DiscountCurve.flat(20241213, 0.04)),
        ("discount", lambda: CreditCurve.bootstrap(0.04, SPREADS)),
        ("recovery", lambda: CreditCurve.bootstrap(discount(), SPREADS, nan)),
        ("when", lambda: discount().discount([1.0, nan])),
        ("instrument", lambda: credit().price("ACME-29")),
        ("quote", lambda: credit().bond_edge(BOND, nan)),
        ("quotes", lambda: credit().measure([BOND], [99, 98])),
        ("quotes", lambda: credit().measure(Portfolio(HELD), {"bnod": 99})),
        ("other_rates", lambda: credit().price(replace(BOND, currency="EUR"))),
        ("upfront_pct", lambda: convert(discount(), SWAP, upfront_pct=nan)),
        ("0M", lambda: CreditCurve.bootstrap(discount(today=date(2025, 1, 6)), {"0M": 50})),
    ],
)
def test_a_bad_argument_is_named(name, call):
    with pytest.raises(PricingError, match=name):
        call()


@pytest.mark.parametrize("today", [TODAY, date(2025, 2, 27), date(2026, 6, 19)])
def test_a_bonds_cds_spread_is_that_of_the_standard_contract_to_its_maturity(today):
    curve = CreditCurve.bootstrap(discount(today=today), SPREADS)
    days = [today + timedelta(n) for n in (*range(1, 200), *range(5700, 6000, 7))]
    bonds = [Bond(coupon_pct=5, maturity=day, settlement_days=0) for day in days]
    swaps = curve.measure([Cds(maturity=day, coupon_bp=0) for day in days])
    found = curve.measure(bonds, [100] * len(bonds))
    assert found.cds_spread_bp == pytest.approx(swaps.par_spread_bp, abs=1e-9)


@pytest.mark.parametrize("rate", [-0.02, 0.0, 0.05, 0.6])
@pytest.mark.parametrize(
    ("hazards", "shift"),
    [([0.0, 0.0, 0.0], 0.02), ([0.02, 0.03, 0.02], -0.015), ([0.3, 2.0, 0.1], 0.05)],
)
def test_both_spreads_of_the_basis_are_those_of_contracts_on_any_curves(rate, hazards, shift):
    """A rate of -2% and a hazard rate of 2% cancel, which a closed form could divide by."""
    days = [TODAY + timedelta(n) for n in range(40, 4000, 97)]
    bonds = [Bond(coupon_pct=70, maturity=day, recovery=0.1) for day in days]
    swaps = [Cds(maturity=day, coupon_bp=0, recovery=0.1) for day in days]
    curve, wider = (
        CreditCurve(DiscountCurve.flat(TODAY, rate), HazardCurve(TODAY, [0.6, 2.1, 7.0], each))
        for each in (hazards, np.add(hazards, shift))
    )
    found = curve.measure(bonds, wider.measure(bonds).clean_price)
    assert found.cds_spread_bp == pytest.approx(curve.measure(swaps).par_spread_bp, rel=1e-12)
    expected = wider.measure(swaps).par_spread_bp
    assert found.par_equivalent_spread_bp == pytest.approx(expected, rel=1e-9)
