"""Seeded mixes of terms, tiers and currencies, against quadrature and central differences."""

from dataclasses import replace
from datetime import date
from random import Random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pricing import Bond, BondQuote, Cds, CdsQuote, CreditCurve, DiscountCurve, Portfolio
from tests.support.bond_oracle import Oracle

TODAY = date(2025, 6, 30)
RATES = {"USD": {"1Y": 3.9, "5Y": 3.45, "10Y": 3.7}, "EUR": {"2Y": 1.8, "7Y": 2.5}}
# One tier is bootstrapped and one is scaled.
SPREADS = {"1Y": 60, "5Y": 120, "10Y": 160, "3Y:SUBLT2": 220, "7Y:SUBLT2": 300, "5Y:PREFT1": 480}
RECOVERIES = {"SECDOM": 0.65, "SNRFOR": 0.4, "SUBLT2": 0.2, "JRSUBUT2": 0.15, "PREFT1": 0.05}
CURVE_OF = {"SUBLT2": "SUBLT2", "JRSUBUT2": "SUBLT2", "PREFT1": "PREFT1"}


def curve(rates=RATES, spreads=SPREADS, recovery_move=0.0):
    usd, eur = (DiscountCurve.from_quotes(TODAY, name, rates[name]) for name in RATES)
    recoveries = {tier: value + recovery_move for tier, value in RECOVERIES.items()}
    names = [(*name.split(":"), None) for name in spreads]
    quotes = [CdsQuote(n[0], s, tier=n[1]) for n, s in zip(names, spreads.values(), strict=True)]
    own = recoveries["SNRFOR"]
    return CreditCurve.bootstrap(usd, quotes, own, recoveries=recoveries, other_rates=[eur])


def random_terms(seed):
    random = Random(seed)
    month, day, last = random.choice([1, 3, 5, 8, 9]), random.randint(1, 27), 2030 + seed % 4

    def some(count, first, stop):
        return [date(year, month, day) for year in sorted(random.sample(range(first, stop), count))]

    terms = {
        "coupon_pct": random.uniform(1, 9),
        "accrual_start": date(2021, month, day),
        "maturity": date(last, month, day),
        "currency": random.choice(list(RATES)),
        "tier": random.choice(list(RECOVERIES)),
        "notional": random.uniform(-5e6, 5e6),
    }
    if random.random() < 0.5:
        last -= 2
        terms |= {"float_from": date(last, month, day), "margin_bp": random.uniform(50, 500)}
    if random.random() < 0.6:
        prices = zip(some(2, 2024, last + 1), (102.5, 100), strict=True)
        terms |= {"calls": list(prices), "call_style": random.choice(["american", "discrete"])}
    if random.random() < 0.3:
        terms["puts"] = [(date(2027, 11, 10), 98)]
    if random.random() < 0.5:
        terms["redemptions"] = [(when, random.uniform(5, 30)) for when in some(3, 2024, 2030)]
    if random.random() < 0.5:
        terms["coupon_steps"] = [(when, random.uniform(1, 9)) for when in some(2, 2024, last)]
    return terms


TERMS = [random_terms(seed) for seed in range(40)]
BONDS = [Bond(**terms) for terms in TERMS]
SWAPS = [Cds(maturity="2031-06-20", coupon_bp=100, notional=3e6, tier=tier) for tier in RECOVERIES]
BOOK = Portfolio([*BONDS, *SWAPS])
OAS_BP = np.linspace(-80, 250, len(BOOK))


@pytest.mark.parametrize("number", range(len(TERMS)))
def test_prices_agree_with_quadrature(number):
    terms, ours, oas_bp = TERMS[number], curve(), OAS_BP[number]
    tier = CURVE_OF.get(terms["tier"])
    discount = DiscountCurve.from_quotes(TODAY, terms["currency"], RATES[terms["currency"]])
    hazard = ours.tier_curves[tier].hazard if tier else ours.hazard
    oracle = Oracle(terms, discount, hazard, RECOVERIES[terms["tier"]])
    bond = replace(BONDS[number], volatility_bp=0)
    value, (dirty, workout) = ours.price(bond), oracle.dirty_price()
    assert (value.dirty_price, value.workout_date) == (pytest.approx(dirty, abs=1e-9), workout)
    assert value.pv == pytest.approx(terms["notional"] * oracle.factor * dirty / 100, abs=1e-4)
    assert value.curve_tier == (tier or "SNRFOR")
    clean = oracle.dirty_price(oas_bp / 1e4)[0] - value.accrued
    assert ours.bond_edge(bond, clean).oas_bp == pytest.approx(oas_bp, abs=1e-6)
    assert ours.measure([bond], oas_bp=oas_bp).mark[0] == pytest.approx(clean, abs=1e-9)


@pytest.mark.parametrize("number", range(len(TERMS)))
def test_the_lattice_with_next_to_no_volatility_gives_the_price_to_worst(number):
    bond = replace(BONDS[number], call_style="discrete")  # or it would try more dates
    worst, calm = (curve().price(replace(bond, volatility_bp=bp)) for bp in (0, 1e-3))
    # The lattice pays an exercise on its own date, even at a weekend.
    assert calm.dirty_price == pytest.approx(worst.dirty_price, abs=0.02)


def slope(moved, step=1e-3):
    """Of the value, and of the value at the mark, as `moved(size)` gives the curve."""
    up, down = (moved(size).measure(BOOK, oas_bp=OAS_BP) for size in (step, -step))
    return (up.pv - down.pv) / (2 * step), (up.mark_pv - down.mark_pv) / (2 * step)


def lowered(levels, names, size):
    return {name: level - size * (name in names) for name, level in levels.items()}


def test_spread_risk_agrees_with_central_differences():
    found = curve().measure(BOOK, oas_bp=OAS_BP)
    assert found.tenors == tuple(SPREADS)
    for column, name in enumerate(SPREADS):
        expected, _ = slope(lambda size, n=name: curve(spreads=lowered(SPREADS, [n], size)))
        assert_allclose(found.cs01_by_tenor[:, column], expected, atol=1e-3)
    cs01, at_mark = slope(lambda size: curve(spreads=lowered(SPREADS, SPREADS, size)))
    assert_allclose([found.cs01, found.mark_cs01], [cs01, at_mark], atol=1e-3)


@pytest.mark.parametrize("currency", RATES)
def test_rate_risk_is_to_an_instruments_own_currency(currency):
    found, levels = curve().measure(BOOK, oas_bp=OAS_BP), RATES[currency]
    own = np.array(found.currency) == currency

    def ir01(names):
        return slope(lambda size: curve(RATES | {currency: lowered(levels, names, size / 100)}))

    expected = np.array(ir01(levels))[:, own]
    assert_allclose([found.ir01[own], found.mark_ir01[own]], expected, atol=1e-3)
    total = found.other_totals.get(currency, found.total)
    buckets = {tenor: ir01([tenor])[0][own].sum() for tenor in levels}
    assert total.ir01_by_tenor == pytest.approx(buckets, abs=1e-2)
    assert total.at_mark["pv"] == pytest.approx(found.mark_pv[own].sum())


def test_recovery_risk_and_spread_duration_agree_with_central_differences():
    ours, bonds = curve(), slice(len(BONDS))
    found = ours.measure(BOOK)
    assert_allclose(found.rec01, slope(lambda s: curve(recovery_move=s / 100))[0], atol=1e-3)
    wider, tighter = (ours.measure(BOOK, oas_bp=size).mark for size in (1e-2, -1e-2))
    expected = (tighter - wider) / 2e-6 / found.dirty_price
    assert_allclose(found.spread_duration[bonds], expected[bonds], atol=1e-6)


def test_a_tier_can_be_scaled_from_a_fitted_curve():
    def fitted(level):
        quotes = [*(CdsQuote(f"{n}Y", 50 + 9 * n) for n in (1, 3, 5, 10))]
        return CreditCurve.fit(
            curve().discount, cds=[*quotes, CdsQuote("5Y", level, tier="SUBLT2")]
        )

    swap = SWAPS[2]
    expected = (fitted(199.99).price(swap).pv - fitted(200.01).price(swap).pv) / 0.02
    assert fitted(200).risk(swap).cs01_by_tenor["5Y:SUBLT2"] == pytest.approx(expected, abs=1e-3)


def test_a_yield_quote_gives_a_price_with_that_yield():
    found = curve().measure(BONDS, [BondQuote(6.5, "yield_pct")] * len(BONDS))
    assert_allclose(found.market_yield_pct, 6.5, atol=1e-9)


def test_redemptions_that_repay_it_all_end_the_bond_early():
    short = Bond(coupon_pct=5, maturity="2028-03-15", redemptions=[("2027-03-15", 40)])
    early = replace(short, maturity="2032-03-15", redemptions={"2027-03-01": 40, "2028-03-15": 60})
    assert curve().price(early) == curve().price(short)
