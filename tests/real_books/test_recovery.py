"""An assumed recovery gives way to the market, and a stated one stands."""

from random import Random

import pytest
from pytest import approx  # noqa: PT013

from tests.real_books.cases import Priced, case, explain, message, quote, rates, scenario, spread

CLOSE = "2025-06-30T20:00:00Z"


def test_a_secured_bond_under_its_usual_recovery_loses_on_a_widening_and_a_default():
    sent = case("first-lien")
    found = Priced(sent, "GRIDCO")
    at_mark = found.risk["GRID-52"]["at_mark"]
    assert [row["recovery"] for row in found.values.values()] == [0.8, 0.53, 0.8]
    assert 0.6 * 9_977 < at_mark["cs01"] < 9_977  # its DV01 in the Z-spread
    assert scenario(sent, "--default", "GRIDCO")["default"]["pnl"] == approx(at_mark["jtd"])
    assert at_mark["jtd"] < 0
    assert scenario(sent, "--spreads", "+1bp")["default"]["pnl"] == approx(
        -at_mark["cs01"], rel=0.01
    )
    assert scenario(sent, "--spreads", "+100bp")["default"]["pnl"] < -400_000
    assert scenario(sent)["default"]["pnl"] == 0


@pytest.mark.parametrize(
    "stated",
    [
        message("issuer", "GRIDCO", recoveries={"LIEN1": 0.8}),
        case("first-lien")[6] | {"recovery": 0.8},
    ],
    ids=["issuer", "bond"],
)
def test_a_stated_recovery_stands(stated):
    value = Priced([*case("first-lien"), stated], "GRIDCO").values["GRID-52"]
    assert (value["recovery"], value["flags"]) == (0.8, ["below_recovery"])


@pytest.mark.parametrize("stated", [[], [message("issuer", "DIST", recovery=0.4)]], ids=len)
def test_a_distressed_bond_is_marked_between_its_neighbours(stated):
    found = Priced([*case("distress"), *stated], "DIST")
    value = found.values["D-29"]
    assert (value["mark"], value["recovery"]) == (approx(21, abs=0.1), 0.4 if stated else 0.17)
    assert 1 < value["mark_error"] < 3
    assert found.status == ("degraded" if stated else "ok")


def test_a_high_upfront_is_met():
    found = Priced(case("high-upfront"), "BROKER")
    assert (found.status, found.values["P1"]["pv"]) == ("ok", approx(-6_484_722, abs=1))
    assert found.own["curve"]["recovery"] == found.values["P1"]["recovery"] < 0.35
    assert found.risk["P1"]["jtd"] < 0
    stated = message("issuer", "BROKER", recovery=0.4)
    assert Priced([*case("high-upfront"), stated], "BROKER").status == "degraded"


def test_a_low_coupon_does_not_move_the_recovery_of_the_cds():
    zero = message("bond", id="Z", coupon_pct=0, maturity="2055-06-15", notional=1e7)
    found = Priced([*rates(CLOSE), spread("5Y", 100, CLOSE), zero, quote("Z", 21, CLOSE)])
    assert [row["recovery"] for row in found.values.values()] == [0.17, 0.4]


def test_a_suspect_price_moves_no_recovery():
    assert {row["recovery"] for row in Priced(case("slip-twice")).values.values()} == {0.4}


@pytest.mark.parametrize("seed", range(12))
def test_a_long_position_never_gains_from_a_widening_or_a_default(seed):
    random, sent = Random(seed), rates(CLOSE)
    level, tier = random.choice([60, 200, 600]), random.choice(["LIEN1", "SECDOM", "SNRFOR"])
    sent += [spread("5Y", level, CLOSE)] * random.randint(0, 1)
    for n in range(6):
        terms = {"coupon_pct": random.choice([0, 1, 2.5, 6]), "tier": tier, "notional": 1e6}
        sent.append(
            message("bond", id=f"B{n}", maturity=f"{random.randint(2027, 2070)}-06-15", **terms)
        )
        if n < 4:
            yield_pct = 4 + level / 100 * random.uniform(0.8, 1.3)
            sent.append(quote(f"B{n}", yield_pct, CLOSE, quote_type="yield_pct"))
    for position in Priced(sent).own["risk"]["positions"]:
        assert position["at_mark"]["cs01"] > 0 > position["at_mark"]["jtd"], position["id"]
    assert scenario(sent, "--spreads", "+100bp")["default"]["pnl"] < 0


def test_prices_after_a_default_set_the_recovery_until_the_event_states_one():
    sent = case("after-default")
    values = Priced(sent, "BROKER").values
    assert (values["B32"]["mark"], values["P1"]["upfront_pct"]) == (10, 90)
    auction = sent[9] | {"recovery": 0.12, "ts": "2025-07-20T12:00:00Z"}
    values = Priced([*sent, auction], "BROKER").values
    assert (values["B32"]["mark"], values["P1"]["upfront_pct"]) == (12, 88)


def test_a_default_in_distress_pays_the_recovery_that_was_in_use():
    event = message("credit_event", "DIST", date="2025-07-01", ts="2025-07-01T12:00:00Z")
    values = Priced([*case("distress"), event], "DIST").values
    assert {row["mark"] for row in values.values()} == {17}


def test_the_fee_after_a_default_becomes_cash(tmp_path):
    sent = case("fee-after-default")
    assert Priced(sent, "BUST").values["P1"]["pv"] == approx(7_008_333, abs=1)
    answer = explain(tmp_path, sent[:7], sent)["default"]
    assert (answer["cash"], answer["total"]) == (approx(-130_556, abs=1), approx(0, abs=0.01))


def test_a_credit_event_waits_for_its_date_and_can_be_taken_back():
    sent = case("future-credit-event")
    found = Priced(sent)
    assert (found.status, found.values["A30"]["mark"]) == ("ok", 99.5)
    assert found.own["curve"]["default_date"] is None
    sent += [sent[-1] | {"date": "2025-07-01"}, *rates("2025-07-01T12:00:00Z")]
    assert Priced(sent).status == "defaulted"
    found = Priced([*sent, message("remove", credit_event=True)])
    assert (found.status, found.positions) == ("ok", {("A30", "default"): 1e7})
