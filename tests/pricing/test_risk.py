"""Every analytic sensitivity against central differences through the whole calibration."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pricing import Bond, Call, Cds, CdsQuote, CreditCurve, DiscountCurve, Floater, HazardCurve
from tests.support.market import RATES, SPREADS, TODAY, credit, discount, ladder

STEP = 0.01  # bp
INSTRUMENTS = {
    "bond": Bond(coupon_pct=3.5, maturity=date(2033, 5, 15), notional=5e6),
    "short sub": Bond(coupon_pct=8, maturity=date(2046, 2, 1), notional=-2e6, recovery=0.2),
    "callable": Bond(coupon_pct=9, maturity=date(2034, 5, 15), calls=[Call(date(2028, 2, 1), 101)]),
    "putable sinker": Bond(
        coupon_pct=4.5,
        maturity=date(2035, 3, 1),
        puts=[(date(2029, 3, 1), 100)],
        calls=[(date(2031, 3, 1), 102)],
        redemptions=[(date(2032, 3, 1), 30)],
    ),
    "floater": Floater(margin_bp=90, maturity=date(2030, 1, 25)),
    "fixed floater": Floater(margin_bp=90, maturity=date(2030, 1, 25), current_coupon_pct=5.5),
    "sold": Cds(maturity=date(2028, 9, 20), coupon_bp=100, notional=1e7),
    "bought": Cds(maturity=date(2036, 6, 20), coupon_bp=500, notional=1e7, side="buy"),
    "next coupon": Cds(maturity=date(2030, 6, 20), coupon_bp=500, settle_at="next_coupon"),
    "trapezoid": Cds(maturity=date(2030, 6, 20), coupon_bp=500, settle_at="trapezoid"),
    "bespoke": Cds(
        maturity=date(2031, 2, 7),
        coupon_bp=300,
        notional=1e7,
        effective=date(2025, 9, 1),
        accrued_on_default=False,
        amortization=[(date(2028, 1, 1), 4e6)],
    ),
}
QUOTES = {
    "par": [CdsQuote(tenor, spread) for tenor, spread in SPREADS.items()],
    "quoted": [CdsQuote(t, s, "quoted_spread_bp", coupon_bp=500) for t, s in SPREADS.items()],
    "mixed": [
        CdsQuote("1Y", 900),
        CdsQuote("3Y", 14, "upfront_pct", coupon_bp=500),
        CdsQuote("5Y", 1200, "quoted_spread_bp", coupon_bp=500),
    ],
}
every_instrument = pytest.mark.parametrize("instrument", INSTRUMENTS.values(), ids=INSTRUMENTS)


def on_a_fall(value_at):
    return pytest.approx((value_at(-STEP) - value_at(STEP)) / (2 * STEP), rel=1e-6, abs=1e-4)


def moved(levels, names, amount):
    return {name: level + amount * (name in names) for name, level in levels.items()}


def with_recovery(instrument, rise):
    if instrument.recovery is None:
        return instrument
    return replace(instrument, recovery=instrument.recovery + rise)


def check_through_calibration(curve, quotes, instrument):
    risk = curve.risk(instrument)
    par = {pillar.tenor: pillar.par_spread_bp for pillar in curve.pillars}

    def by_spreads(names):
        return on_a_fall(lambda bp: credit(moved(par, names, bp)).price(instrument).pv)

    def by_rates(names):
        def value(bp):
            rates = discount(moved(RATES, names, bp / 100))
            return CreditCurve.bootstrap(rates, quotes).price(instrument).pv

        return on_a_fall(value)

    def by_recovery(points):
        rise = -points / 100
        recalibrated = CreditCurve.bootstrap(discount(), quotes, 0.4 + rise)
        return recalibrated.price(with_recovery(instrument, rise)).pv

    assert risk.cs01 == by_spreads(par)
    assert risk.cs01_by_tenor == {tenor: by_spreads([tenor]) for tenor in par}
    assert risk.ir01 == by_rates(RATES)
    assert risk.ir01_by_tenor == {tenor: by_rates([tenor]) for tenor in RATES}
    assert risk.rec01 == on_a_fall(by_recovery)


@every_instrument
@pytest.mark.parametrize("quotes", QUOTES.values(), ids=QUOTES)
def test_risk_through_the_bootstrap(instrument, quotes):
    check_through_calibration(CreditCurve.bootstrap(discount(), quotes), quotes, instrument)


@every_instrument
def test_risk_at_fixed_hazard(instrument):
    curve = credit()
    risk, hazard = curve.risk(instrument), curve.hazard

    def by_hazard(bp):
        shifted = HazardCurve(TODAY, hazard.times, hazard.rates + bp / 1e4)
        return CreditCurve(discount(), shifted).price(instrument).pv

    def by_rates(bp):
        return CreditCurve(discount(moved(RATES, RATES, bp / 100)), hazard).price(instrument).pv

    def by_recovery(points):
        changed = CreditCurve(discount(), hazard, 0.4 - points / 100)
        return changed.price(with_recovery(instrument, -points / 100)).pv

    assert risk.hr01 == on_a_fall(by_hazard)
    assert risk.ir01_fixed_hazard == on_a_fall(by_rates)
    assert risk.rec01_fixed_hazard == on_a_fall(by_recovery)


@pytest.mark.parametrize("name", ["bond", "bought"])
def test_a_fitted_curves_risk_is_against_its_own_par_spreads(name):
    """Hazard is moved bucket by bucket until only the chosen market levels have changed."""
    instrument = INSTRUMENTS[name]
    fitted = CreditCurve.fit(
        discount(), bonds=[(b, credit().price(b).clean_price) for b in ladder(12)]
    )
    ends = [fitted.hazard.time(pillar.maturity) for pillar in fitted.pillars]
    bucket = np.searchsorted(ends, fitted.hazard.times)
    par = np.array([pillar.par_spread_bp for pillar in fitted.pillars])

    def shifted(shifts, rates, recovery):
        hazard = HazardCurve(TODAY, fitted.hazard.times, fitted.hazard.rates + shifts[bucket])
        return CreditCurve(rates, hazard, recovery)

    def spreads(curve):
        return np.array([pillar.par_spread_bp for pillar in curve.pillars])

    units = np.eye(len(par))
    slopes = np.array([spreads(shifted(1e-7 * u, discount(), 0.4)) - par for u in units]).T / 1e-7

    def value(targets, rates=None, recovery=0.4):
        shifts, rates = np.zeros(len(par)), rates or discount()
        for _ in range(4):
            shifts += np.linalg.solve(slopes, targets - spreads(shifted(shifts, rates, recovery)))
        return shifted(shifts, rates, recovery).price(instrument).pv

    risk = fitted.risk(instrument)
    by_tenor = [on_a_fall(lambda bp, unit=unit: value(par + bp * unit)) for unit in units]
    assert list(risk.cs01_by_tenor.values()) == by_tenor
    assert risk.ir01 == on_a_fall(lambda bp: value(par, discount(moved(RATES, RATES, bp / 100))))
    assert risk.rec01 == on_a_fall(lambda points: value(par, recovery=0.4 - points / 100))


def test_rate_risk_on_a_desks_own_curve_is_against_zero_rates():
    times = np.array([0.3, 1.5, 4.0, 12.0])

    def curve(bp):
        factors = np.exp(-(0.04 + bp / 1e4) * times)
        rates = DiscountCurve.from_discount_factors(TODAY, "USD", times, factors)
        return CreditCurve.bootstrap(rates, SPREADS)

    risk = curve(0).risk(INSTRUMENTS["bond"])
    assert risk.ir01 == on_a_fall(lambda bp: curve(bp).price(INSTRUMENTS["bond"]).pv)
    assert sum(risk.ir01_by_tenor.values()) == pytest.approx(risk.ir01)


def test_jump_to_default():
    curve = credit()
    bond, sold, forward = INSTRUMENTS["bond"], INSTRUMENTS["sold"], INSTRUMENTS["bespoke"]
    assert curve.risk(bond).jtd == pytest.approx(0.4 * 5e6 - curve.price(bond).pv)
    value = curve.price(sold)
    assert curve.risk(sold).jtd == pytest.approx(-0.6e7 + value.accrued_amount - value.pv)
    assert curve.risk(forward).jtd == -curve.price(forward).pv


def test_duration_is_the_slope_in_yield():
    curve, bond = credit(), INSTRUMENTS["bond"]
    value = curve.price(bond)
    yields = [curve.bond_edge(bond, value.clean_price + d).market_yield_pct for d in (-0.01, 0.01)]
    slope = 0.02 / (yields[0] - yields[1]) * 100
    assert value.duration == pytest.approx(slope / value.dirty_price, rel=1e-6)
