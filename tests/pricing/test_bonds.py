import csv
import json
import math
from dataclasses import replace
from datetime import date
from itertools import pairwise

import pytest
import QuantLib as ql

from pricing import Bond, BondQuote, Call, Cds, CreditCurve, Floater, HazardCurve
from tests.support.market import TODAY, credit, discount
from tests.support.quadrature import DAY_COUNTS, bond_dirty_price, from_ql, to_ql

SIFMA = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
BONDS = {
    "plain": Bond(coupon_pct=3.5, maturity=date(2029, 5, 15)),
    "long": Bond(coupon_pct=7.125, maturity=date(2054, 12, 1), recovery=0.2),
    "zero": Bond(coupon_pct=0, maturity=date(2031, 3, 9)),
    "annual": Bond(coupon_pct=2, maturity=date(2033, 1, 31), frequency=1, day_count="30E/360"),
    "month end": Bond(coupon_pct=4.25, maturity=date(2031, 6, 30), day_count="ACT/ACT"),
    "act/360": Bond(coupon_pct=5, maturity=date(2027, 2, 11), frequency=4, day_count="ACT/360"),
    "act/365": Bond(coupon_pct=5, maturity=date(2030, 8, 5), day_count="ACT/365F", recovery=0.65),
    **{
        f"{name} first {count}": Bond(
            coupon_pct=6,
            maturity=date(2030, 3, 15),
            accrual_start=start,
            first_coupon=date(2025, 3, 15),
            day_count=count,
        )
        for name, start in [("short", date(2024, 11, 4)), ("long", date(2024, 7, 22))]
        for count in ("30/360", "ACT/ACT")
    },
    "odd last": Bond(
        coupon_pct=6,
        maturity=date(2030, 5, 2),
        accrual_start=date(2020, 1, 15),
        first_coupon=date(2020, 7, 15),
    ),
}


def quantlib_bond(bond):
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    forward = bond.first_coupon and bond.first_coupon.day != bond.maturity.day
    schedule = ql.Schedule(
        to_ql(bond.accrual_start or date(2020, 1, 1)),
        to_ql(bond.maturity),
        ql.Period(12 // bond.frequency, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Forward if forward else ql.DateGeneration.Backward,
        True,
        to_ql(bond.first_coupon) if bond.first_coupon else ql.Date(),
    )
    icma = ql.ActualActual(ql.ActualActual.ISMA, schedule)
    count = icma if bond.day_count == "ACT/ACT" else DAY_COUNTS[bond.day_count]
    coupons = [bond.coupon_pct / 100]
    return ql.FixedRateBond(1, 100, schedule, coupons, count, ql.Unadjusted), count


def flows_of(bond):
    flows = quantlib_bond(bond)[0].cashflows()
    settlement = to_ql(date(2024, 12, 16))
    return [
        (from_ql(flow.date()), from_ql(SIFMA.adjust(flow.date())), flow.amount())
        for flow in flows
        if flow.date() > settlement
    ]


@pytest.mark.parametrize("name", BONDS)
def test_prices_agree_with_quadrature(name):
    bond, curve = BONDS[name], credit()
    value = curve.price(bond)
    recovery = 0.4 if bond.recovery is None else bond.recovery
    expected = bond_dirty_price(curve, flows_of(bond), value.settlement_date, recovery)
    assert value.dirty_price == pytest.approx(expected, abs=1e-8)
    peer, count = quantlib_bond(bond)
    settlement = to_ql(value.settlement_date)
    assert value.accrued == pytest.approx(peer.accruedAmount(settlement), abs=1e-10)
    price = ql.BondPrice(value.clean_price, ql.BondPrice.Clean)
    street = peer.bondYield(price, count, ql.Compounded, bond.frequency, settlement, 1e-13)
    assert value.yield_pct == pytest.approx(100 * street, abs=1e-8)


@pytest.mark.parametrize("name", [name for name in BONDS if name != "zero"])
def test_prices_agree_with_quantlibs_risky_bond_engine(name):
    bond, curve = BONDS[name], credit()
    peer, _ = quantlib_bond(bond)
    times = sorted({0.0, *curve.discount.times, *curve.hazard.times, 40.0})
    dates = [to_ql(TODAY) + round(365 * time) for time in times]
    rates = ql.DiscountCurve(
        dates, [curve.discount.discount(t) for t in times], ql.Actual365Fixed()
    )
    hazards = ql.HazardRateCurve(
        dates, [curve.hazard.hazard(t) for t in times], ql.Actual365Fixed()
    )
    peer.setPricingEngine(
        ql.RiskyBondEngine(
            ql.DefaultProbabilityTermStructureHandle(hazards),
            0.4 if bond.recovery is None else bond.recovery,
            ql.YieldTermStructureHandle(rates),
        )
    )
    value = curve.price(bond)
    expected = peer.NPV() / curve.discount.discount(value.settlement_date)
    assert value.dirty_price == pytest.approx(expected, abs=0.03)


def test_each_spread_reprices_the_bond():
    bond, curve = BONDS["plain"], credit()
    value, edge = curve.price(bond), curve.bond_edge(bond, BondQuote(88.0, bid=87.5, ask=88.5))
    market, flows, settlement = 88.0 + value.accrued, flows_of(bond), value.settlement_date
    riskless = CreditCurve(curve.discount, HazardCurve.flat(TODAY, 0.0))
    for on, spread_bp in [(riskless, edge.z_spread_bp), (curve, edge.oas_bp)]:
        found = bond_dirty_price(on, flows, settlement, 0.4, spread_bp / 1e4)
        assert found == pytest.approx(market, abs=1e-9)
    assert edge.edge == pytest.approx(88.0 - value.clean_price)
    assert edge.executable_edge == pytest.approx(88.5 - value.clean_price)
    assert edge.z_basis_bp == pytest.approx(edge.cds_spread_bp - edge.z_spread_bp)


@pytest.mark.parametrize("name", ["plain", "long"])
def test_the_basis_undoes_a_parallel_hazard_shift(name):
    bond, curve = BONDS[name], credit()
    hazard = HazardCurve(TODAY, curve.hazard.times, curve.hazard.rates + 0.01)
    wider = CreditCurve(curve.discount, hazard)
    cds = Cds(maturity=bond.maturity, coupon_bp=100, recovery=bond.recovery)
    edge = curve.bond_edge(bond, wider.price(bond).clean_price)
    assert edge.par_equivalent_spread_bp == pytest.approx(wider.price(cds).par_spread_bp, abs=1e-7)
    assert edge.cds_spread_bp == pytest.approx(curve.price(cds).par_spread_bp, abs=1e-9)
    assert edge.basis_bp < 0
    assert edge.edge < 0


def test_a_price_below_recovery_has_no_par_equivalent_spread():
    edge = credit().bond_edge(BONDS["plain"], 20.0)
    assert edge.par_equivalent_spread_bp is edge.basis_bp is None
    assert edge.oas_bp > 0


def test_a_fair_price_inside_the_market_has_no_executable_edge():
    fair = credit().price(BONDS["plain"]).clean_price
    quote = BondQuote(fair + 0.1, bid=fair - 0.1, ask=fair + 0.3)
    assert credit().bond_edge(BONDS["plain"], quote).executable_edge == 0


@pytest.mark.parametrize(("coupon", "called"), [(9.0, True), (2.0, False)])
def test_without_volatility_a_callable_bond_is_priced_to_worst(coupon, called):
    bullet = Bond(coupon_pct=coupon, maturity=date(2034, 5, 15))
    calls = [Call(date(2023, 5, 15)), Call(date(2027, 5, 15)), Call(date(2029, 7, 1), 101)]
    expected = credit().price(replace(bullet, maturity=date(2027, 5, 15)) if called else bullet)
    found = credit().price(replace(bullet, calls=calls, call_style="discrete", volatility_bp=0))
    assert found.clean_price == pytest.approx(expected.clean_price, abs=1e-12)
    assert found.yield_pct == pytest.approx(expected.yield_pct, abs=1e-10)


def test_the_last_period_yields_simple_interest():
    bond = Bond(coupon_pct=5, maturity=date(2025, 3, 16))
    edge = credit().bond_edge(bond, 100.1)
    assert edge.market_yield_pct == pytest.approx(100 * (102.5 / 101.35 - 1) / 0.25)


@pytest.mark.parametrize("fixing", [None, 5.75])
def test_a_floater_agrees_with_quadrature_and_is_par_at_its_par_margin(fixing):
    curve = credit()
    floater = Floater(margin_bp=120, maturity=date(2028, 1, 25), current_coupon_pct=fixing)
    dates = [from_ql(ql.Date(25, 10, 2024) + ql.Period(3 * n, ql.Months)) for n in range(14)]
    flows = []
    for start, end in pairwise(dates):
        fraction = (end - start).days / 360
        forward = curve.discount.discount(start) / curve.discount.discount(end) - 1
        amount = fixing * fraction if fixing and not flows else 100 * forward + 1.2 * fraction
        flows.append((end, from_ql(SIFMA.adjust(to_ql(end))), amount))
    value = curve.price(floater)
    assert value.accrued == pytest.approx(flows[0][2] * 52 / 92, abs=1e-12)
    flows.append((*flows[-1][:2], 100.0))
    expected = bond_dirty_price(curve, flows, value.settlement_date, 0.4)
    assert value.dirty_price == pytest.approx(expected, abs=1e-8)
    at_par = curve.price(replace(floater, margin_bp=value.par_margin_bp))
    assert at_par.clean_price == pytest.approx(100, abs=1e-10)


def test_a_new_issue_that_settles_later_has_no_accrued():
    bond = Bond(coupon_pct=5, maturity=date(2030, 1, 10), accrual_start=date(2025, 1, 10))
    value = credit().price(bond)
    assert value.accrued == 0
    assert math.isfinite(value.yield_pct)


def vendor_rows(shared):
    def table(name):
        return list(
            csv.DictReader((shared / "market/vendor-layout" / name).read_text().splitlines())
        )

    terms = {row["isin"]: row for row in table("bond_symbology.csv")}
    return [terms[row["isin"]] | row for row in table("bond_market_prices_eod.csv")]


def test_vendor_accrued_and_yields(shared):
    """The vendor's accrued is a difference of prices rounded to 0.001, or for Treasuries 1/512."""
    lines = (shared / "market/2024-12-13.jsonl").read_text().splitlines()
    calls = {m["id"]: m.get("calls", []) for m in map(json.loads, lines) if m["type"] == "bond"}
    curve = CreditCurve(discount(), HazardCurve.flat(TODAY, 0.0))
    other_yields = []
    for row in vendor_rows(shared):
        bond = Bond(
            coupon_pct=float(row["coupon"]),
            maturity=date.fromisoformat(row["maturity"]),
            accrual_start=date.fromisoformat(row["acc_first"]),
            first_coupon=date.fromisoformat(row["cpn_first"]),
            day_count="ACT/ACT" if "ACT" in row["dcc"] else "30/360",
            end_of_month=False if "NON-EOM" in row["dcc"] else None,
            calls=[(date.fromisoformat(c["date"]), c["price"]) for c in calls.get(row["isin"], [])],
        )
        rounding = 1 / 1024 + 0.00005 if row["class"] == "Govt" else 0.001
        assert round(abs(curve.price(bond).accrued - float(row["accrued"])), 10) <= rounding
        for side in ("bid", "ask"):
            found = curve.bond_edge(bond, float(row[f"{side}Price"])).market_yield_pct
            if abs(found - float(row[f"{side}Yield"])) > 0.0015:
                other_yields.append((row["ticker"], row["mty_typ"], bond.calls, side))
    # Offered above par and callable at once, on dates that the data does not give.
    assert other_yields == [("VZ", "CALLABLE", (), "ask")] * 2
