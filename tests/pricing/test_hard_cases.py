"""Cases that have broken other pricers."""

from datetime import date

import pytest

from pricing import (
    Bond,
    Cds,
    CdsQuote,
    CreditCurve,
    DiscountCurve,
    HazardCurve,
    PricingError,
    cds_maturity,
    convert,
)
from tests.support.market import SPREADS, TODAY, credit, discount


def test_a_distressed_curve_fits():
    rates = DiscountCurve.flat(date(2019, 3, 22), 0.01)
    curve = CreditCurve.bootstrap(rates, {"6M": 1214, "1Y": 1769, "2Y": 2471, "3Y": 2816}, 0.6)
    assert not curve.problems
    assert [p.hazard for p in curve.pillars] == pytest.approx([0.31, 0.73, 1.18, 2.80], abs=0.01)


@pytest.mark.parametrize(("trade_day", "accrued"), [(19, 25_555.56), (21, 0.0)])
def test_accrued_around_a_saturday_20th(trade_day, accrued):
    cds = Cds(maturity=date(2014, 6, 20), coupon_bp=100, notional=1e7)
    found = convert(DiscountCurve.flat(date(2009, 6, trade_day), 0.01), cds, quoted_spread_bp=50)
    assert found.accrued_amount == pytest.approx(accrued, abs=0.005)


def test_the_march_roll():
    assert cds_maturity(date(2016, 3, 19), "5Y") == date(2020, 12, 20)
    assert cds_maturity(date(2016, 3, 20), "5Y") == date(2021, 6, 20)


def test_a_saturday_maturity_pays_on_monday():
    today = date(2010, 1, 5)
    rates = DiscountCurve.flat(today, 0.2)
    curve = CreditCurve(rates, HazardCurve.flat(today, 0.0))
    value = curve.price(Cds(maturity=date(2010, 3, 20), coupon_bp=1e4, notional=1))
    days = (date(2010, 3, 21) - date(2009, 12, 21)).days
    paid = rates.discount(date(2010, 3, 22)) / rates.discount(value.settlement_date)
    assert value.pv == pytest.approx(days / 360 * paid, abs=1e-14)


def test_tenors_in_alphabetical_order():
    assert credit(dict(sorted(SPREADS.items()))).pillars == credit().pillars


def test_higher_recovery_means_lower_survival():
    assert credit(recovery=0.6).hazard.survival(5.0) < credit(recovery=0.4).hazard.survival(5.0)


def test_accrued_of_a_month_end_treasury():
    today = date(2024, 8, 28)
    curve = CreditCurve(DiscountCurve.flat(today, 0.04), HazardCurve.flat(today, 0.0))
    value = curve.price(Bond(coupon_pct=4.25, maturity=date(2031, 6, 30), day_count="ACT/ACT"))
    assert value.settlement_date == date(2024, 8, 29)
    assert value.accrued == pytest.approx(0.692935, abs=5e-7)


def test_a_quote_that_needs_negative_hazard_is_floored():
    curve = credit({"1Y": 500, "3Y": 100, "5Y": 300})
    assert curve.pillars[1].hazard == 0
    assert curve.pillars[2].residual_bp == pytest.approx(0, abs=1e-8)
    (problem,) = curve.problems
    assert "3Y" in problem
    assert f"{-curve.pillars[1].residual_bp:.2f} bp" in problem


def test_a_quote_that_no_hazard_meets_is_left_out():
    curve = credit({"1Y": 100, "3Y": 20_000, "5Y": 150})
    without = credit({"1Y": 100, "5Y": 150})
    assert curve.hazard.survival(2.0) == pytest.approx(without.hazard.survival(2.0), abs=1e-13)
    assert "3Y" in curve.problems[0]
    cds = Cds(maturity=date(2027, 6, 20), coupon_bp=100)
    assert curve.risk(cds).cs01_by_tenor == pytest.approx(
        {**without.risk(cds).cs01_by_tenor, "3Y": 0}
    )


def test_no_curve_at_all_is_an_error():
    with pytest.raises(PricingError, match="5Y quote"):
        CreditCurve.bootstrap(discount(), [CdsQuote("5Y", 75, "upfront_pct", coupon_bp=500)])


@pytest.mark.parametrize("gap", [0.0, 1e-12, -1e-9, 1e-5])
def test_forward_and_hazard_that_cancel(gap):
    curve = CreditCurve(DiscountCurve.flat(TODAY, gap - 0.02), HazardCurve.flat(TODAY, 0.02))
    value = curve.price(Cds(maturity=date(2029, 12, 20), coupon_bp=0))
    years = curve.discount.time(date(2029, 12, 20))
    protection = 0.6 * 0.02 * years * (1 - gap * years / 2 + (gap * years) ** 2 / 6)
    settled = curve.discount.discount(value.settlement_date)
    assert value.upfront_pct / 100 * settled == pytest.approx(protection, abs=1e-14)


def test_an_impossible_rate_is_named():
    with pytest.raises(PricingError, match="30Y rate of 40%"):
        DiscountCurve.from_quotes(TODAY, "USD", {"10Y": 4, "30Y": 40})
