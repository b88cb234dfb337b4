"""Index figures from Markit's calculator and OpenGamma Strata's tests."""

import json
from datetime import date

import pytest

from pricing import CreditCurve, HazardCurve
from pricing.indices import Constituent, CreditIndex, IndexPricer
from tests.pricing.test_reference import par_curve

day = date.fromisoformat


def reference(shared, name):
    return json.loads((shared / "reference" / name).read_text())


def quoted_index(trade, level, quote_type):
    """No name has a curve, so every leg is on the flat curve of the quote."""
    basket = [
        Constituent(f"N{n}", defaulted=n < trade["defaulted_names"]) for n in range(trade["names"])
    ]
    terms = {name: trade[name] for name in ("coupon_bp", "recovery")}
    maturities = {"5Y": day(trade["maturity"])}
    pricer = IndexPricer(CreditIndex(maturities=maturities, constituents=basket, **terms))
    pricer.set_discount(par_curve(trade, "swap"))
    pricer.set_quote("5Y", level, quote_type)
    return pricer


def test_markit_cdx_ig_20(shared):
    trade = reference(shared, "index_trades.json")["trades"][0]
    expected, spread = trade["expected"], trade["quoted_spread_bp"]
    legs, wider = (quoted_index(trade, spread + n, "quoted_spread_bp").legs("5Y") for n in (0, 1))
    assert -1e7 * legs.pv.sum() == pytest.approx(expected["cash_settlement"], abs=0.01)
    assert 1e7 * legs.accrued.sum() == pytest.approx(expected["accrued"], abs=0.01)
    assert 1e7 * (legs.pv - wider.pv).sum() == pytest.approx(expected["spread_dv01"], abs=0.01)


def test_a_price_quote_with_four_paid_defaults(shared):
    trade = reference(shared, "index_trades.json")["trades"][1]
    expected, pricer = trade["expected"], quoted_index(trade, trade["clean_price"], "clean_price")
    legs, market = pricer.legs("5Y"), pricer.values()["5Y"].market
    assert pricer.factor == pytest.approx(93 / 97, abs=1e-15)
    assert 1e6 * pricer.factor * market.upfront_pct == pytest.approx(
        expected["principal"], abs=0.01
    )
    assert -1e8 * legs.pv.sum() == pytest.approx(expected["cash_settlement"], abs=0.01)
    assert 1e8 * legs.accrued.sum() == pytest.approx(expected["accrued"], abs=0.01)
    assert market.quoted_spread_bp == pytest.approx(expected["quoted_spread_bp"], abs=0.02)


def high_yield(data, curves, defaulted, coupon_bp):
    basket = [Constituent(name, defaulted=name in defaulted) for name in curves]
    maturities = {"5Y": day(data["maturities"]["5Y"])}
    pricer = IndexPricer(
        CreditIndex(
            coupon_bp=coupon_bp,
            maturities=maturities,
            constituents=basket,
            recovery=data["recovery"],
        )
    )
    pricer.set_discount(par_curve(data, "swap"))
    for name, curve in curves.items():
        pricer.set_curve(name, curve)
    return pricer


@pytest.mark.parametrize("number", [0, 1])
def test_cdx_hy_21_scaled_to_its_price(shared, number):
    data = reference(shared, "index_cdx_hy_21.json")
    case, rates = data["cases"][number], par_curve(data, "swap")
    published, derived, curves = case["published"], case["derived"], {}
    for name in data["constituents"]:
        spreads = zip(data["tenors"], name["par_spreads_bp"], strict=True)
        quotes = {tenor: spread for tenor, spread in spreads if spread is not None}
        curves[name["issuer"]] = CreditCurve.bootstrap(rates, quotes, name["recovery"])
    pricer = high_yield(data, curves, case["defaulted"], data["coupon_bp"])
    pricer.set_quote("5Y", data["clean_prices"]["5Y"], "clean_price")
    value, legs = pricer.values()["5Y"], pricer.legs("5Y")
    assert -1e8 * legs.pv.sum() == pytest.approx(published["pv"], abs=0.01)
    assert value.intrinsic.upfront_pct == pytest.approx(derived["intrinsic_upfront_pct"], abs=1e-8)
    assert (value.intrinsic.quoted_spread_bp, value.market.quoted_spread_bp, value.skew_bp) == (
        pytest.approx(derived["intrinsic_quoted_spread_bp"], abs=1e-5),
        pytest.approx(derived["market_quoted_spread_bp"], abs=1e-5),
        pytest.approx(derived["skew_bp"], abs=1e-5),
    )
    assert value.scale == pytest.approx(derived["scale"], abs=1e-9)

    # Without a coupon, the legs on the scaled curves are their protection alone.
    scaled = {
        name: CreditCurve(
            rates,
            HazardCurve(rates.valuation_date, curve.hazard.times, value.scale * curve.hazard.rates),
            curve.recovery,
        )
        for name, curve in curves.items()
    }
    free = high_yield(data, scaled, case["defaulted"], 0.0).legs("5Y")
    protection = dict(zip(free.names, -free.pv, strict=True))
    per_loss = [1e8 * protection.get(name, 0.0) / (1 - c.recovery) for name, c in curves.items()]
    assert per_loss == pytest.approx(published["protection_per_unit_loss"], abs=0.01)
    rpv01 = (legs.pv - legs.accrued - free.pv).sum() / (data["coupon_bp"] / 1e4)
    assert rpv01 == pytest.approx(published["rpv01"], abs=1e-8)
    spread = -1e4 * free.pv.sum() / rpv01
    assert spread == pytest.approx(published["duration_weighted_spread_bp"], abs=1e-5)
    losses = [
        (1 - curve.recovery)
        * (1 if name in case["defaulted"] else curve.hazard.default_probability(value.maturity))
        for name, curve in scaled.items()
    ]
    assert 1e8 * sum(losses) / len(losses) == pytest.approx(published["expected_loss"], abs=0.01)
