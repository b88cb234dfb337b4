"""The basis trade: against `explain`, `scenario` and `price`, and by hand."""

import json
from datetime import date

import pytest
from jsonschema import Draft202012Validator

from pricing import Bond, Cds, CreditCurve, DiscountCurve, PricingError
from pricing.books import basis_trade
from streams import batch
from tests.books import desk
from tests.support import ticks
from tests.support.command_line import hazardline
from tests.support.services import ROOT, json_lines

CALLS = [{"date": "2026-12-15", "price": 102}, {"date": "2027-12-15", "price": 100}]
SINKS = [{"date": "2023-12-15", "amount_pct": 40}]
BONDS = {
    "plain": (ticks.bond(maturity="2029-11-01"), 97.0),
    "pays a coupon": (ticks.bond(maturity="2031-12-18"), 96.0),
    "callable": (ticks.bond(coupon_pct=7, calls=CALLS), 101.0),
    "assumed calls": (ticks.bond(coupon_pct=7, features=["callable"], rating="B"), 101.0),
    "sinking": (ticks.bond(redemptions=SINKS), 98.0),
    "junior": (ticks.bond(tier="SUBLT2"), 93.0),
    "floater": (
        {"type": "floater", "issuer": "ACME", "id": "B29", "maturity": "2027-12-18"}
        | {"margin_bp": 150, "current_coupon_pct": 6.1, "fixing_date": "2024-09-18"},
        99.5,
    ),
}


def market(kind="plain", time=0, **terms):
    bond, mid = BONDS[kind]
    junior = ticks.cds_quote(mid=220, time=time, tier="SUBLT2")
    quotes = [*desk.curve("ACME", 120, time), junior, ticks.bond_quote(mid=mid)]
    return [*ticks.rates(time), {"type": "issuer", "issuer": "ACME", **terms}, bond, *quotes]


def run(messages, *flags, size=1e7):
    asked = ("--id", "B29", "--size", size, "--funding", 5.5, *flags)
    return hazardline("basis-trade", "-", *asked, stdin=json_lines(messages))


def ask(messages, *flags, size=1e7):
    result = run(messages, "--format", "jsonl", *flags, size=size)
    assert result.exit_code == 0, result.stderr
    answer = json.loads(result.stdout)
    schema = json.loads((ROOT / "docs/schemas/basis_trade.json").read_text())
    Draft202012Validator(schema).validate(answer)
    return answer


def booked(answer):
    held = {"type": "position", "issuer": "ACME", "id": "B29", "notional": answer["size"]}
    return [held, answer["trade"]]


def scenario(messages, *flags):
    return desk.ask("scenario", messages, *flags)["default:USD"]["pnl"]


@pytest.mark.parametrize(
    ("kind", "size", "terms"),
    [
        *((kind, 1e7, {}) for kind in BONDS),
        ("plain", -4e6, {}),
        ("plain", 1e7, {"curve_model": "nelson_siegel"}),
    ],
)
def test_its_carry_is_that_of_explain_over_an_unchanged_week(kind, size, terms):
    """The week has a CDS coupon."""
    start, week = desk.seconds_to("2024-12-13"), desk.seconds_to("2024-12-20")
    answer = ask(market(kind, start, **terms), size=size)
    first, second = (market(kind, time, **terms) + booked(answer) for time in (start, week))
    [book] = batch.explain(first, second).books.to_dict("records")
    assert (answer["status"], answer["until"]) == ("ok", "2024-12-20")
    assert answer["total"]["carry"] == pytest.approx(book["carry_and_roll"], abs=0.01)
    assert answer["total"]["pv"] == pytest.approx(book["pv_from"], abs=0.01)


@pytest.mark.parametrize(("day", "until"), [("2024-09-16", "09-23"), ("2024-12-02", "12-09")])
def test_in_unchanged_markets_the_carry_is_all_that_explain_finds(day, until):
    """The bond's old quote is carried at its spread. The first week has the September roll."""
    start, end = desk.seconds_to(day), desk.seconds_to(f"2024-{until}")
    quote = ticks.bond_quote(mid=97.0, time=start)
    answer = ask([*market(time=start)[:-1], quote])
    first, second = ([*market(time=t)[:-1], quote, *booked(answer)] for t in (start, end))
    [book] = batch.explain(first, first + second).books.to_dict("records")
    assert answer["total"]["carry"] == pytest.approx(book["carry_and_roll"], abs=0.01)
    assert answer["total"]["carry"] == pytest.approx(book["total"], abs=0.5)


@pytest.mark.parametrize("kind", ["plain", "callable", "junior"])
@pytest.mark.parametrize("size", [1e7, -1e7])
def test_its_risk_is_that_of_bumps(kind, size):
    answer = ask(market(kind), size=size)
    held = market(kind) + booked(answer)

    def per_bp(flag):
        return (scenario(held, f"{flag}=-0.1bp") - scenario(held, f"{flag}=+0.1bp")) / 0.2

    assert answer["trade"]["side"] == ("buy" if size > 0 else "sell")
    assert answer["total"]["cs01"] == 0
    assert sum(answer["cs01_by_tenor"].values()) == pytest.approx(0, abs=0.01)
    assert abs(per_bp("--spreads")) < 1e-3 * abs(answer["bond"]["cs01"])
    assert answer["total"]["ir01"] == pytest.approx(per_bp("--rates"), rel=1e-3)
    assert answer["total"]["jtd"] == pytest.approx(scenario(held, "--default", "ACME"), abs=0.01)


def test_a_hedge_by_jump_to_default_loses_nothing_on_a_default():
    answer = ask(market(), "--hedge", "jtd")
    held = market() + booked(answer)
    assert scenario(held, "--default", "ACME") == pytest.approx(0, abs=0.01)
    assert answer["trade"]["notional"] < 1e7  # since the bond is under par


def test_a_hedge_by_notional_is_of_the_outstanding_face():
    assert ask(market("sinking"), "--hedge", "notional")["trade"]["notional"] == pytest.approx(6e6)


def test_by_hand():
    """Bought on 13 December. The bond settles on the 16th, with 45 days of interest."""
    answer = ask(market(), "--hedge", "notional", "--coupon-bp", 500, "--days", 4)
    bond, cds = answer["bond"], answer["cds"]
    fee = 1e7 * 0.05 * 85 / 360  # from 20 September to the step-in
    assert (answer["tenor"], answer["trade"]["maturity"]) == ("5Y", "2029-12-20")
    assert bond["pv"] == pytest.approx(1e7 * (0.97 + 0.05 * 45 / 360))
    assert cds["pv"] == pytest.approx(1e5 * answer["cds_upfront_pct"] - fee, abs=0.01)
    assert cds["pv"] < -1.5e6  # the buyer is paid for so high a coupon, and earns interest on it
    assert bond["funding"] == pytest.approx(-bond["pv"] * 0.055 * 2 / 360)  # to the 18th
    assert cds["funding"] == pytest.approx(-cds["pv"] * 0.055 * 2 / 360)  # the 18th to the 20th
    assert answer["total"]["jtd"] == pytest.approx(1e7 - fee - bond["pv"] - cds["pv"], abs=0.01)
    assert answer["total"]["net_carry"] == pytest.approx(
        bond["carry"] + cds["carry"] + bond["funding"] + cds["funding"], abs=1e-3
    )


def test_a_coupon_repays_some_of_the_loan():
    """The coupon of 18 December leaves the bond's value on the 17th, three days before the end."""
    bond = ask(market("pays a coupon"))["bond"]
    assert bond["funding"] == pytest.approx(-(7 * bond["pv"] - 3 * 250_000) * 0.055 / 360)


@pytest.mark.parametrize("size", [1e7, -1e7])
def test_at_the_break_even_price_the_trade_makes_nothing(size):
    answer, week = ask(market(), size=size), desk.seconds_to("2024-12-20")
    quote = ticks.bond_quote(mid=answer["break_even_price"], time=week)
    later = [*market(time=week), quote, *booked(answer)]
    [book] = batch.explain(market() + booked(answer), later).books.to_dict("records")
    assert book["total"] + answer["total"]["funding"] == pytest.approx(0, abs=0.01)
    moved = batch.price(later).bonds["mark_oas_bp"][0] - answer["mark_oas_bp"]
    assert answer["break_even_bp"] == pytest.approx(moved, abs=1e-5)


def test_an_old_quote_is_valued_at_its_mark():
    moved = market() + desk.curve("ACME", 150, time=7200)
    answer = ask(moved)
    assert answer["mark"] == batch.price(moved).bonds["mark"][0] < 96.5
    assert answer["mark_source"] == "carried"


def test_the_contract_is_the_nearest_of_the_bonds_tier_unless_one_is_named():
    assert [ask(market(kind))["tenor"] for kind in ("plain", "floater")] == ["5Y", "3Y"]
    assert ask(market("junior"))["trade"]["tier"] == "SUBLT2"
    assert ask(market(), "--tenor", "120m")["trade"]["maturity"] == "2034-12-20"


@pytest.mark.parametrize(
    ("messages", "problem"),
    [
        (market()[:-1], "No quote stands behind the mark"),
        ([*market(), ticks.bond(tier="PREFT1")], "may not trigger the CDS"),
        ([*market(), ticks.bond(features=["convertible"])], "not modelled"),
    ],
)
def test_a_doubtful_trade_is_degraded(messages, problem):
    answer = ask(messages)
    assert answer["status"] == "degraded"
    assert problem in " ".join(answer["problems"])


@pytest.mark.parametrize(
    ("messages", "flags", "reason"),
    [
        ([*ticks.rates(), ticks.bond(), ticks.bond_quote()], (), "ACME has no CDS curve"),
        ([*ticks.rates(), ticks.bond()], (), "ACME has no CDS curve"),
        (market()[len(ticks.rates()) :], (), "There are no USD rates yet"),
        ([*market(), desk.default("ACME")], (), "ACME has defaulted"),
        ([*market()[:-1], ticks.bond(features=["convertible"])], (), "B29 has no mark"),
        ([*market(), ticks.bond(maturity="2024-12-01")], (), "B29 has matured"),
        ([*market(), ticks.bond(maturity="2024-12-19")], (), "it matures first"),
        ([*market(), ticks.bond(currency="EUR")], (), "B29 is in EUR"),
        ([*market(), ticks.bond("OTHER")], (), "ACME and OTHER each have a bond 'B29'"),
        ([*market(), desk.cds("ACME")], ("--id", "c"), "c is a CDS"),
        (market(), ("--id", "b29"), "no bond 'b29'; did you mean 'B29'?"),
        (market(), ("--issuer", "ACNE"), "did you mean 'ACME'?"),
        (market(), ("--tenor", "7Y"), "those quoted are 1Y, 3Y, 5Y, 10Y"),
        (market(), ("--size", 0), "size: should be a face amount"),
        (market(), ("--size", "nan"), "size: should be a finite number"),
        (market(), ("--funding", 550), "funding_pct: should be less than"),
        (market(), ("--days", 0), "days: should be greater than"),
    ],
)
def test_what_cannot_be_traded_is_refused(messages, flags, reason):
    result = run(messages, *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert reason in result.stderr


def test_the_frames_and_the_table_have_the_same_figures():
    answer = ask(market())
    frames = batch.basis_trade(market(), id="B29", size=1e7, funding_pct=5.5)
    assert frames.legs.loc["total"].to_dict() == answer["total"]
    assert frames.trade["trade_notional"][0] == answer["trade"]["notional"]
    assert dict(frames.buckets.to_numpy().tolist()) == answer["cs01_by_tenor"]
    assert f"{answer['total']['net_carry']:,.0f}" in run(market()).stdout


def test_the_library_refuses_a_hedge_on_the_wrong_side():
    days = date(2024, 12, 6), date(2024, 12, 13)
    curves = [CreditCurve.bootstrap(DiscountCurve.flat(day, 0.04), {"5Y": 900}) for day in days]
    bond, cds = Bond(coupon_pct=1, maturity="2054-12-01"), Cds(maturity="2029-12-20", coupon_bp=500)
    with pytest.raises(PricingError, match="hedge by notional"):
        basis_trade(*curves, bond, 30, cds, funding_pct=5, hedge="jtd")
    with pytest.raises(PricingError, match="later must be"):
        basis_trade(*curves[::-1], bond, 30, cds, funding_pct=5)
