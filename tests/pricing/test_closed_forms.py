import math
from datetime import date
from itertools import pairwise

import pytest

from pricing import Bond, Calendar, Cds, CreditCurve, DiscountCurve, HazardCurve, analytics, flat
from tests.support.market import TODAY, credit
from tests.support.quadrature import over_default

HAZARDS = [0.02 * n for n in range(9)]
CDS_TABLE = {
    0.2: [22.1, 14.3, 7.2, 0.8, -5.1, -10.6, -15.5, -20.0, -24.1],
    0.4: [22.1, 16.0, 10.5, 5.4, 0.7, -3.5, -7.4, -11.0, -14.2],
    0.6: [22.1, 17.7, 13.7, 10.0, 6.6, 3.5, 0.7, -1.9, -4.3],
}
BOND_TABLE = {
    0.2: [121, 104, 90, 79, 71, 64, 59, 54, 51],
    0.4: [121, 107, 97, 88, 82, 76, 72, 68, 65],
    0.6: [121, 111, 103, 97, 92, 88, 85, 82, 80],
}
FLAT = {"coupon": 0.07, "rate": 0.05, "hazard": 0.03, "recovery": 0.4, "maturity": 10.0}


@pytest.mark.parametrize("recovery", CDS_TABLE)
def test_the_published_tables(recovery):
    market = [{"rate": 0.05, "hazard": hazard, "recovery": recovery} for hazard in HAZARDS]
    cds = [round(100 * flat.cds_value(coupon=0.05, maturity=5, **m), 1) for m in market]
    bonds = [round(100 * flat.bond_price(coupon=0.07, maturity=15, **m)) for m in market]
    assert (cds, bonds) == (CDS_TABLE[recovery], BOND_TABLE[recovery])


def test_the_pricer_converges_to_the_continuous_forms():
    today, maturity = date(2025, 1, 14), date(2035, 1, 14)
    rates, hazard = DiscountCurve.flat(today, 0.05, "XXX"), HazardCurve.flat(today, 0.03)
    curve = CreditCurve(rates, hazard, calendar=Calendar())
    terms = FLAT | {"maturity": rates.time(maturity)}
    bond_misses, cds_misses = [], []
    for frequency in (1, 2, 4, 12):
        shared = {"maturity": maturity, "frequency": frequency, "day_count": "ACT/365F"}
        bond = curve.price(Bond(coupon_pct=7, settlement_days=0, **shared)).dirty_price / 100
        value = curve.price(Cds(coupon_bp=700, notional=1, accrued_on_default=False, **shared))
        cds = value.pv * rates.discount(value.settlement_date)
        # What is left is payment on business days, and the ISDA model's extra day of premium.
        assert bond == pytest.approx(flat.bond_price(frequency=frequency, **terms), abs=3e-4)
        assert cds == pytest.approx(flat.cds_value(frequency=frequency, **terms), abs=3e-4)
        bond_misses.append(abs(bond - flat.bond_price(**terms)))
        cds_misses.append(abs(cds - flat.cds_value(**terms)))
    for misses in (bond_misses, cds_misses):
        assert all(later < 0.55 * earlier for earlier, later in pairwise(misses))


@pytest.mark.parametrize("rate", [0.05, -0.03])
@pytest.mark.parametrize(
    ("value", "risk"), [(flat.cds_value, flat.cds_risk), (flat.bond_price, flat.bond_risk)]
)
def test_flat_risk_agrees_with_differences(value, risk, rate):
    terms = FLAT | {"rate": rate}

    def slope(name):
        up, down = (value(**terms | {name: terms[name] + step}) for step in (1e-6, -1e-6))
        return pytest.approx((up - down) / 2e-6, rel=1e-7)

    found = risk(**terms)
    assert (-found.ir01, -found.hr01, found.rec01) == tuple(
        map(slope, ["rate", "hazard", "recovery"])
    )
    after_default = -0.6 if value is flat.cds_value else 0.4
    assert found.jtd == pytest.approx(after_default - value(**terms))


def test_identities_at_par():
    annuity = flat.annuity(0.05, 0.03, 10)
    cds = flat.cds_risk(**FLAT | {"coupon": flat.par_spread(0.03, 0.4)})
    assert cds == pytest.approx((0, 0.6 * annuity, annuity, 0.03 * annuity, -0.6))
    assert flat.bond_price(**FLAT | {"coupon": flat.par_yield(0.05, 0.03, 0.4)}) == 1
    at_par = flat.price_from_spread(coupon=0.07, rate=0.05, spread=0.02, maturity=10)
    assert at_par == pytest.approx(1)


def test_the_pricer_keeps_the_identities_to_its_day_count():
    curve = CreditCurve(DiscountCurve.flat(TODAY, 0.05), HazardCurve.flat(TODAY, 0.03))
    cds = Cds(maturity=date(2034, 12, 20), coupon_bp=500, notional=1e4)
    risk, annuity = curve.risk(cds), flat.annuity(0.05, 0.03, curve.hazard.time(cds.maturity))
    assert risk.hr01 == pytest.approx(risk.ir01_fixed_hazard + 0.6 * annuity, rel=0.01)
    assert risk.cs01 == pytest.approx(risk.hr01 / 0.6, rel=0.01)
    assert risk.rec01_fixed_hazard == pytest.approx(100 * 0.03 * annuity, rel=0.001)


def test_curve_analytics():
    curve = credit()
    rates, hazard = curve.discount, curve.hazard
    s1, s2 = hazard.survival(2.0), hazard.survival(4.5)
    assert hazard.default_probability(2.0) == pytest.approx(1 - s1)
    assert hazard.average_hazard(2.0) == pytest.approx(-math.log(s1) / 2)
    assert hazard.default_density(2.0) == pytest.approx((hazard.survival(2 - 1e-7) - s1) / 1e-7)
    assert analytics.forward_hazard(hazard, 2.0, 4.5) == pytest.approx((1 - s2 / s1) / 2.5)
    assert analytics.forward_hazard_odds(hazard, 2.0, 4.5) == pytest.approx((s1 / s2 - 1) / 2.5)
    digital = analytics.default_digital(rates, hazard, 2.0, 4.5)
    assert digital == pytest.approx(rates.discount(4.5) * (s1 - s2))
    instant = analytics.simple_risky_forward(rates, hazard, 2.5, 2.5 + 1e-7)
    assert analytics.risky_forward(rates, hazard, 2.5) == pytest.approx(instant)
    expected = over_default(curve, lambda t: math.cos(t) * rates.discount(t), 0.0, 8.3)
    found = analytics.default_payment_value(rates, hazard, math.cos, 8.3)
    assert found == pytest.approx(expected, abs=1e-14)


def test_curves_are_rebuilt_from_their_forwards_and_zeros():
    curve, times = credit(), [0.5, 2.0, 4.5, 9.0]
    rates, hazard, periods = curve.discount, curve.hazard, list(pairwise([0.0, *times]))
    forwards = [analytics.simple_forward(rates, *period) for period in periods]
    odds = [analytics.forward_hazard_odds(hazard, *period) for period in periods]
    risky = [analytics.risky_zero(rates, hazard, time) for time in times]
    riskless = [rates.discount(time) for time in times]
    rebuilt = analytics.discount_curve_from_forwards(TODAY, times, forwards)
    assert [rebuilt.discount(time) for time in times] == pytest.approx(riskless, abs=1e-14)
    for found in (
        analytics.hazard_curve_from_odds(TODAY, times, odds),
        analytics.implied_hazard_curve(TODAY, times, risky, riskless),
    ):
        assert list(map(found.survival, times)) == pytest.approx(list(map(hazard.survival, times)))


def test_bonds_from_building_blocks():
    rates, times = DiscountCurve.flat(TODAY, 0.05), [n / 2 for n in range(1, 21)]
    risky, riskless = HazardCurve.flat(TODAY, 0.03), HazardCurve.flat(TODAY, 0.0)
    expected = flat.bond_price(frequency=2, **FLAT | {"recovery": 0})
    assert analytics.fixed_bond_value(rates, risky, times, 0.07, 0.0) == pytest.approx(expected)
    assert analytics.floating_bond_value(rates, riskless, times, 0.0, 0.4) == pytest.approx(1)
    forward = analytics.simple_forward(rates, 0.0, 0.5)
    par_margin = analytics.forward_hazard_odds(risky, 0.0, 0.5) * (0.6 + forward / 2)
    assert analytics.floating_bond_value(rates, risky, times, par_margin, 0.4) == pytest.approx(1)
