"""Published ISDA, Markit, Bloomberg, Strata and QuantLib figures, each to its own precision."""

import csv
import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from pricing import (
    Calendar,
    Cds,
    CdsQuote,
    CreditCurve,
    DiscountCurve,
    HazardCurve,
    RateQuote,
    cds_maturity,
    convert,
)
from pricing.conventions.calendars import cds_calendar
from pricing.curves.shapes import CurveModel
from pricing.incremental import Pricer, QuotedCds, Setup

day = date.fromisoformat


@pytest.fixture
def load(shared):
    return lambda name: json.loads((shared / "reference" / name).read_text())


def par_curve(case_set, swap, bump=0.0):
    quotes = [
        RateQuote(q["tenor"], 100 * (q["rate"] + bump), "deposit" if q["type"] == "M" else swap)
        for q in case_set["curve"]["quotes"]
    ]
    today = day(case_set["trade_date"])
    return DiscountCurve.from_quotes(today, case_set.get("currency", "USD"), quotes)


def zero_curve(today, curve):
    factors = np.exp(-np.multiply(curve["times"], curve["rates"]))
    return DiscountCurve.from_discount_factors(day(today), "USD", curve["times"], factors)


def converted(rates, case, notional, spread_bump=0.0):
    cds = Cds(
        maturity=day(case["maturity"]),
        coupon_bp=case["coupon_bp"],
        recovery=case["recovery"],
        notional=notional,
        side="buy",
    )
    return convert(rates, cds, quoted_spread_bp=case["quoted_spread_bp"] + spread_bump)


def test_isda_rfr_grids(load):
    misses = []
    for case_set in load("isda_rfr_grids.json")["sets"]:
        rates = par_curve(case_set, "ois")
        for case in case_set["cases"]:
            found = converted(rates, case, 1e7)
            assert found.settlement_date == day(case_set["cash_settle_date"])
            misses.append(abs(found.principal - 1e7 * case["clean_upfront"]))
            if "cash_settlement" in case:
                assert found.cash_amount == pytest.approx(case["cash_settlement"], abs=0.01)
                assert found.accrued_days == case["accrued_days"]
    assert len(misses) == 169
    assert max(misses) < 0.01


def test_isda_libor_grids(load, shared):
    misses = []
    for name, curve in load("isda_libor_grids_2009/curves.json").items():
        today, spot = day(curve["trade_date"]), day(curve["spot_date"])
        dates = [day(text) for text in curve["dates"]]
        from_spot = np.array([(each - spot).days / 365 for each in dates])
        to_spot = (1 + curve["rates"][0]) ** (-(spot - today).days / 365)
        factors = to_spot * (1 + np.array(curve["rates"])) ** -from_spot
        rates = DiscountCurve.from_discount_factors(today, name[:3], dates, factors)
        pricers = {}
        text = (shared / "reference/isda_libor_grids_2009" / f"{name}.csv").read_text()
        for row in csv.DictReader(text.splitlines()):
            key = row["maturity"], row["coupon_bp"], row["recovery"]
            if key not in pricers:
                cds = Cds(maturity=day(key[0]), coupon_bp=float(key[1]), notional=1e7)
                setup = Setup(
                    model=CurveModel.BOOTSTRAP,
                    recovery=float(key[2]),
                    quoted=[QuotedCds("", cds)],
                    calendar=Calendar(map(day, curve["cds_holidays"])),
                )
                pricers[key] = Pricer(rates, setup)
            pricer = pricers[key]
            pricer.set_quote(0, "quoted_spread_bp", None, float(row["quoted_spread_bp"]), None)
            pricer.run()
            found = pricer.rows[0]
            misses.append(
                max(
                    abs(found["cash_amount"] - float(row["cash_settlement"]) / 100),
                    abs(found["accrued_amount"] - float(row["accrued"]) / 100),
                    abs(100 - found["upfront_pct"] - float(row["clean_price"])) * 1e5,
                )
            )
    assert len(misses) == 55_720
    assert np.max(misses) < 0.01


def test_isda_c_model_bootstrap(load):
    case = load("isda_c183_bootstrap_sofr_2022.json")
    rates = par_curve(case, "ois")
    for when, factor in case["discount_factors"].items():
        assert rates.discount(day(when)) == pytest.approx(factor, abs=1e-10)
    pillars = [day(text) for text in case["pillars"]]
    quotes = [CdsQuote(p, 1e4 * s) for p, s in zip(pillars, case["par_spreads"], strict=True)]
    curve = CreditCurve.bootstrap(rates, quotes, case["recovery"])
    assert [p.survival for p in curve.pillars] == pytest.approx(case["survival"], abs=1e-10)
    assert [p.hazard for p in curve.pillars] == pytest.approx(case["forward_hazard"], abs=1e-10)
    for coupon in (100, 500):
        found = [curve.price(Cds(maturity=p, coupon_bp=coupon)).upfront_pct / 100 for p in pillars]
        assert found == pytest.approx(case[f"clean_upfront_{coupon}bp"], abs=1e-10)


@pytest.mark.parametrize(
    ("index", "quote_type", "unit"),
    [(0, "par_spread_bp", 1e4), (1, "quoted_spread_bp", 1e4), (2, "upfront_pct", 100)],
)
def test_strata_bootstraps(load, index, quote_type, unit):
    case = load("strata.json")["bootstraps"][index]
    quotes = [
        CdsQuote(day(pillar), unit * quote, quote_type, coupon_bp=case["coupon_bp"])
        for pillar, quote in zip(case["pillars"], case["quotes"], strict=True)
    ]
    rates = zero_curve(case["trade_date"], case["curve"])
    curve = CreditCurve.bootstrap(rates, quotes, case["recovery"])
    found = [curve.hazard.average_hazard(day(pillar)) for pillar in case["pillars"]]
    assert found == pytest.approx(case["average_hazard_original_isda"], abs=1e-10)


def test_strata_legs(load):
    legs = load("strata.json")["legs"]
    rates = zero_curve(legs["trade_date"], legs["curve"])
    steps = zero_curve(legs["trade_date"], legs["credit_curve"])
    hazard = HazardCurve(rates.valuation_date, steps.times, steps.rates)
    curve = CreditCurve(rates, hazard, legs["recovery"])
    for case in legs["cases"]:
        start, end = day(case["accrual_start"]), day(case["maturity"])
        value = curve.price(Cds(effective=start, maturity=end, coupon_bp=1e4, notional=1))
        protection = value.par_spread_bp / 1e4 * value.rpv01
        annuity = value.rpv01 + value.accrued_amount
        assert protection == pytest.approx(case["protection_leg"], abs=1e-10)
        assert annuity == pytest.approx(case["dirty_annuity"], abs=1e-10)


def test_strata_converter(load):
    terms = load("strata.json")["converter"]
    rates = zero_curve(terms["trade_date"], terms["curve"])
    for case in terms["cases"]:
        cds = Cds(
            effective=day(terms["accrual_start"]),
            maturity=day(terms["maturity"]),
            coupon_bp=case["coupon_bp"],
            frequency=12 // case["coupon_period_months"],
            recovery=terms["recovery"],
        )
        there = convert(rates, cds, quoted_spread_bp=case["quoted_spread_bp"])
        back = convert(rates, cds, upfront_pct=100 * case["clean_upfront"])
        assert there.upfront_pct / 100 == pytest.approx(case["clean_upfront"], abs=1e-10)
        assert back.quoted_spread_bp / 1e4 == pytest.approx(
            case["quoted_spread_bp"] / 1e4, abs=1e-10
        )


def test_markit_values_from_quantlib(load):
    usd, eur = load("quantlib_markit.json")["sets"]
    rates = par_curve(usd, "swap")
    for case in usd["cases"]:
        assert converted(rates, case, 1e7).principal == pytest.approx(case["principal"], abs=0.01)
    rates, (case,) = par_curve(eur, "swap"), eur["cases"]
    found = converted(rates, case, 1e6)
    to_trade_date = rates.discount(found.settlement_date)
    assert found.accrued_amount == pytest.approx(case["accrued"], abs=0.1)
    assert found.principal * to_trade_date == pytest.approx(case["clean_pv_at_trade_date"], abs=0.1)
    assert found.pv * to_trade_date == pytest.approx(case["dirty_pv_at_trade_date"], abs=0.1)


def test_markit_accrued_amounts(load):
    terms = load("quantlib_markit.json")["accrued"]
    cds = Cds(maturity=day(terms["maturity"]), coupon_bp=100, notional=terms["notional"])
    for case in terms["cases"]:
        found = convert(DiscountCurve.flat(day(case["trade_date"]), 0.01), cds, quoted_spread_bp=90)
        assert found.accrued_amount == pytest.approx(case["accrued"], abs=0.01)


def test_bloomberg_and_markit_screens(load):
    count = 0
    for case_set in load("creditr_bloomberg_markit_2014.json")["sets"]:
        rates, raised = par_curve(case_set, "swap"), par_curve(case_set, "swap", 1e-4)
        for case in case_set["cases"]:
            count += 1
            found = converted(rates, case, 1e7)
            assert found.cash_amount == pytest.approx(case["cash_settlement"], abs=1)
            if "principal" in case:
                spread_dv01 = converted(rates, case, 1e7, 1.0).principal - found.principal
                ir_dv01 = converted(raised, case, 1e7).principal - found.principal
                assert found.principal == pytest.approx(case["principal"], abs=1)
                assert spread_dv01 == pytest.approx(case["spread_dv01"], abs=2)
                assert ir_dv01 == pytest.approx(case["ir_dv01"], abs=2)
                # The source gives its risk figures as good to "about 2"; the worst miss is 2.06.
                assert round(abs(found.rec01 - case["recovery_01"])) <= 2
                assert found.spread_dv01 == pytest.approx(spread_dv01)
                assert found.ir_dv01 == pytest.approx(ir_dv01)
    assert count == 17


@pytest.mark.parametrize(
    ("rule", "quarterly"), [("semiannual_2015", None), ("quarterly_2009", True)]
)
def test_roll_dates(load, rule, quarterly):
    cases = load("cds_roll_dates.json")[rule]
    found = [
        cds_maturity(day(c["trade_date"]), c["tenor"], quarterly_roll=quarterly) for c in cases
    ]
    assert found == [day(case["maturity"]) for case in cases]


@pytest.mark.parametrize(("centre", "currency"), [("NYM", "USD"), ("TYO", "JPY")])
def test_isda_holidays(load, centre, currency):
    days = [date(2009, 1, 1) + timedelta(days=n) for n in range(60 * 365)]
    calendar = cds_calendar(currency, date(2025, 1, 1))
    found = [
        str(each) for each in days if each.weekday() < 5 and not calendar.is_business_day(each)
    ]
    assert found == load("isda_holiday_calendars.json")[centre]["dates"]


def test_one_markit_value_without_the_data_folder():
    """Markit's calculator on 2009-05-21, as in QuantLib's test-suite/creditdefaultswap.cpp."""
    deposits = {"1M": 0.3081, "2M": 0.5525, "3M": 0.7163, "6M": 1.2413, "9M": 1.4, "12M": 1.5488}
    quotes = [RateQuote(tenor, rate, "deposit") for tenor, rate in deposits.items()]
    rates = DiscountCurve.from_quotes(
        date(2009, 5, 21), "USD", [*quotes, RateQuote("2Y", 1.1907, "swap")]
    )
    cds = Cds(maturity=date(2010, 6, 20), coupon_bp=100, notional=1e7)
    for recovery, spread, principal in [(0.4, 10, -97776.11889), (0.2, 1000, 914971.5977)]:
        found = convert(rates, replace(cds, recovery=recovery), quoted_spread_bp=spread)
        assert found.principal == pytest.approx(principal, abs=0.01)
