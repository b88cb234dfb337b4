from datetime import date
from itertools import product

import pytest

from pricing import Cds, CreditCurve, DiscountCurve, HazardCurve, PricingError, convert
from tests.support.market import credit, discount
from tests.support.quadrature import cds_legs

DATES = {
    "standard": {"maturity": date(2029, 12, 20)},
    "forward": {"maturity": date(2029, 12, 20), "effective": date(2025, 8, 4)},
    "stub": {"maturity": date(2028, 2, 7), "effective": date(2024, 11, 26), "frequency": 2},
    "seasoned": {"maturity": date(2028, 7, 31), "effective": date(2021, 3, 3), "frequency": 1},
}
AMORTIZATION = [(), [(date(2026, 3, 20), 6e6), (date(2027, 5, 1), 2e6)]]
RECOVERIES = [(), [(date(2025, 6, 20), 0.3), (date(2027, 1, 1), 0.1)]]


@pytest.mark.parametrize("dates", DATES)
@pytest.mark.parametrize("settle_at", ["default", "next_coupon", "trapezoid"])
@pytest.mark.parametrize("day_count", ["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"])
def test_every_combination_agrees_with_quadrature(dates, settle_at, day_count):
    curve = credit()
    for fee, amortization, recoveries in product([True, False], AMORTIZATION, RECOVERIES):
        cds = Cds(
            coupon_bp=500,
            notional=1e7,
            settle_at=settle_at,
            day_count=day_count,
            accrued_on_default=fee,
            amortization=amortization,
            recovery_schedule=recoveries,
            **DATES[dates],
        )
        protection, annuity = cds_legs(curve, cds)
        value = curve.price(cds)
        assert value.rpv01 == pytest.approx(annuity, abs=1e-9)
        assert value.upfront_pct / 100 == pytest.approx(protection - 0.05 * annuity, abs=1e-9)


@pytest.mark.parametrize(("struck", "market"), [(115, 525), (500, 200)])
def test_the_2001_example(struck, market):
    today = date(2001, 7, 13)
    rates = DiscountCurve.flat(today, 0.05)
    cds = Cds(effective=today, maturity=date(2004, 7, 12), coupon_bp=struck, notional=1, side="buy")
    found = convert(rates, cds, quoted_spread_bp=market)
    protection, annuity = cds_legs(CreditCurve(rates, HazardCurve.flat(today, found.hazard)), cds)
    assert protection / annuity == pytest.approx(market / 1e4, abs=1e-12)
    assert found.principal == pytest.approx((market - struck) / 1e4 * annuity, abs=1e-12)


def test_the_buyer_holds_the_opposite_of_the_seller():
    terms = {"maturity": date(2029, 12, 20), "coupon_bp": 100}
    sold, bought = credit().price(Cds(**terms)), credit().price(Cds(**terms, side="buy"))
    assert bought.pv == -sold.pv == sold.cash_amount == bought.cash_amount
    assert bought.cash_amount == pytest.approx(bought.upfront_pct * 1e4 - bought.accrued_amount)


def test_an_upfront_beyond_the_loss_is_refused():
    with pytest.raises(PricingError, match="upfront_pct 70 cannot be met"):
        convert(discount(), Cds(maturity=date(2029, 12, 20), coupon_bp=500), upfront_pct=70)
