"""An old quote keeps its spread, and follows rates, CDS and peers."""

import pytest
from pytest import approx  # noqa: PT013

from tests.marks.market import (
    BONDS,
    DAY,
    Desk,
    bond,
    cds,
    curve,
    opening,
    quote,
    quotes,
    rate,
    rates,
)


def alone(name, mid, *later, **settings):
    return Desk(*later, start=[*rates(), *curve(), bond(name), quote(name, mid)], **settings)


def test_quotes_of_one_time_are_their_own_marks():
    desk = Desk()
    assert desk.marks == {name: mid for name, (_, mid) in BONDS.items()}
    assert {desk.value(name)["mark_source"] for name in BONDS} == {"quote"}
    assert all(desk.edge(name)["carried_market"] == desk.marks[name] for name in BONDS)
    assert desk.flagged("carried") == desk.flagged("suspect") == set()


def test_a_position_is_valued_and_hedged_at_its_mark():
    desk = Desk(start=[*rates(), *curve(), bond("B45", notional=1e7), quote("B45", 86.5)])
    expected = {"pv": 8_713_889, "jtd": -4_713_889, "cs01": 9_011, "ir01": 9_456}
    assert desk.rows("risk")["B45"]["at_mark"] == approx(expected, rel=1e-3)
    assert desk.output("risk")["total"]["at_mark"] == approx(expected, rel=1e-3)
    assert desk.value("B45")["pv"] == approx(9_409_109, abs=1)


@pytest.mark.parametrize("terms", [{}, {"calls": [{"date": "2030-05-15"}]}], ids=str)
def test_risk_at_the_mark_is_the_change_of_the_mark(terms):
    """Central differences through the feed itself: a later tick moves the mark, OAS held."""
    start = [*rates(), *curve(), bond("B45", notional=1e7, **terms), quote("B45", 86.5)]

    def pv(*later):
        return Desk(*later, start=start).output("risk")["total"]["at_mark"]["pv"]

    def spreads(shift):
        return [each | {"mid": each["mid"] + shift} for each in curve(60)]

    risk = Desk(start=start).output("risk")["total"]["at_mark"]
    assert risk["cs01"] == approx((pv(*spreads(-0.1)) - pv(*spreads(0.1))) / 0.2, rel=1e-5)
    assert risk["ir01"] == approx((pv(*rates(60, -1e-3)) - pv(*rates(60, 1e-3))) / 0.2, rel=1e-5)


def test_a_move_of_rates_overnight_leaves_the_basis():
    before, desk = alone("B35", 94), alone("B35", 94, *rates(DAY, 0.25), *curve(DAY))
    edge, value = desk.edge("B35"), desk.value("B35")
    assert edge["basis_bp"] == approx(-51, abs=1)
    assert (value["mark"], value["mark_source"]) == (approx(92.275, abs=0.02), "carried")
    assert (edge["market"], edge["carried_market"]) == (94, approx(value["mark"], abs=1e-6))
    assert value["mark_oas_bp"] == approx(before.edge("B35")["oas_bp"], abs=1e-6)
    assert desk.flagged("carried") == {"B35"}


def test_the_mark_follows_the_cds_and_the_carried_quote_does_not():
    before, desk = alone("B35", 94), alone("B35", 94, *curve(60, 1.5))
    assert desk.edge("B35")["carried_market"] == 94
    assert desk.value("B35")["mark_oas_bp"] == approx(before.edge("B35")["oas_bp"], abs=1e-6)
    assert desk.marks["B35"] < 90
    both = alone("B35", 94, *curve(60, 1.5), *rates(60, 0.25))
    rates_alone = alone("B35", 94, *rates(60, 0.25))
    fall = 94 - rates_alone.marks["B35"]
    assert 94 - both.edge("B35")["carried_market"] == approx(fall, rel=0.02)


def test_an_issuer_fitted_to_bonds_holds_z_spreads():
    start = [*rates(), *map(bond, BONDS), *quotes()]
    before, desk = Desk(start=start), Desk(*rates(600, 0.25), start=start)
    for name in BONDS:
        assert desk.edge(name)["z_spread_bp"] == approx(before.edge(name)["z_spread_bp"], abs=1e-6)
        assert desk.marks[name] == desk.edge(name)["carried_market"] < before.marks[name] - 0.5
    assert desk.spreads == approx(before.spreads, abs=3)


@pytest.mark.parametrize(("seconds", "is_carried"), [(5, False), (6, True)])
def test_ticks_within_five_seconds_are_of_the_quotes_time(seconds, is_carried):
    for later in (rates(seconds, 0.25), curve(seconds, 1.2)):
        assert (alone("B35", 94, *later).marks["B35"] != 94) == is_carried


def test_closing_files_with_different_stamps_are_one_market():
    closes = [*quotes(DAY, 0.1), *curve(DAY + 3600, 1.2), *rates(DAY + 7200, 0.25)]
    desk = Desk(*closes)
    assert desk.marks == {each["id"]: approx(each["mid"]) for each in closes[:4]}
    assert {desk.value(name)["mark_source"] for name in BONDS} == {"quote"}
    desk.send(*rates(DAY + 7300, 0.5))
    assert desk.flagged("carried") == set(BONDS)


def test_a_days_first_tenor_completes_a_market_that_has_since_moved():
    late = Desk(
        cds("5Y", 120, DAY),
        quote("B35", 94, DAY + 60),
        cds("5Y", 140, DAY + 600),
        cds("10Y", 195, DAY + 900),
    )
    early = Desk(
        cds("5Y", 120, DAY),
        cds("10Y", 175, DAY),
        quote("B35", 94, DAY + 60),
        cds("5Y", 140, DAY + 600),
    )
    assert late.spreads == early.spreads
    assert late.marks["B35"] == approx(early.marks["B35"], abs=1e-6)


@pytest.mark.parametrize(
    "change", [{"type": "issuer", "issuer": "ACME", "recovery": 0.25}, bond("B35", coupon_pct=5.5)]
)
def test_a_changed_definition_solves_the_spread_again(change):
    later = [*quotes(600, 0.1, ["B30"]), *curve(DAY, 1.3), *rates(DAY, 0.25)]
    desk = Desk(*later)
    desk.send(change)
    assert desk.latest == Desk(change, *later).latest


def test_a_quiet_bond_moves_as_its_peers_do_however_often_they_tick():
    peers, before = ["B28", "B30", "B35"], Desk()
    desk = Desk(*(each for n in range(1, 41) for each in quotes(60 * n, 0.005 * n, peers)))
    moves = {n: desk.value(n)["mark_oas_bp"] - before.value(n)["mark_oas_bp"] for n in BONDS}
    assert moves["B32"] == approx((moves["B30"] + moves["B35"]) / 2, rel=0.07)
    assert moves["B32"] > 20
    assert desk.edge("B32")["carried_market"] == 98.1


def test_a_peers_move_from_before_the_quote_is_not_counted_twice():
    peers = ["B28", "B30", "B35"]
    desk = Desk(*quotes(60, 0.1, peers), *quotes(120, 0.1, ["B32"]), *quotes(180, 0.1, peers))
    assert desk.marks["B32"] == approx(97.4, abs=1e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {"tier": "SUBLT2"},
        {"flat": True},
        {"features": ["convertible"]},
        {"calls": [{"date": "2026-05-15", "price": 80}], "volatility_bp": 0},
        {"type": "floater", "margin_bp": 100},
        {"recovery": 0.99},
    ],
    ids=str,
)
def test_some_bonds_are_no_peers(terms):
    start = [*opening(), bond("B31"), bond("B33", **terms), quote("B33", 92)]
    before, desk = Desk(start=start), Desk(quote("B33", 91, 60), start=start)
    assert desk.marks == before.marks | {"B33": 91}


def test_an_unquoted_bond_is_marked_off_its_peers_or_else_by_the_model():
    odd = [bond("B31"), bond("B50"), bond("B33", tier="SUBLT2"), bond("B34", features=["puts"])]
    desk = Desk(*odd)
    sources = [desk.value(each["id"])["mark_source"] for each in odd]
    assert sources == ["curve", "curve", "model", "model"]
    oas = [desk.value(name)["mark_oas_bp"] for name in ("B30", "B31", "B35")]
    assert oas == sorted(oas)
    assert desk.marks["B33"] == desk.value("B33")["clean_price"]
    errors = [desk.value(name)["mark_error"] for name in ("B30", "B31", "B50", "B33")]
    assert errors == sorted(errors)


def test_the_peer_price_is_the_mark_without_the_quote():
    hidden = Desk(start=[each for each in opening() if each != quote("B32", 98.1)])
    edge = Desk(quote("B32", 97, 1)).edge("B32")
    assert edge["peer_price"] == approx(hidden.marks["B32"], abs=0.15)
    assert edge["peer_edge"] == approx(97 - edge["peer_price"])
    assert edge["peer_score"] < -1.5


def test_the_error_grows_with_age():
    errors = [Desk(*rates(age)).value("B32")["mark_error"] for age in (0, 600, DAY, 4 * DAY)]
    assert errors == sorted(set(errors))


def test_the_other_tenors_follow_the_five_year():
    desk = Desk(cds("5Y", 220, 7200))
    assert (desk.status, desk.spreads) == ("ok", [110, 165, 220, 240, 255])
    assert desk.flagged("carried") == {"CDS:1Y", "CDS:3Y", "CDS:7Y", "CDS:10Y"}
    assert [pillar["residual_bp"] for pillar in desk.output("curves")["pillars"]] == [0] * 5
    assert desk.edge("CDS:7Y")["market"] == 140
    desk.send(cds("7Y", 230, 7300), cds("5Y", 210, 7400))
    assert desk.spreads == [105, 157.5, 210, 220, 245]
    assert Desk(cds("5Y", 130, 7200), carry_tenors=False).spreads == [60, 90, 130, 140, 155]


def test_each_tier_follows_its_own_lead_and_the_nearest_tenor_stands_in_for_the_five_year():
    sub = [cds(tenor, mid, 0, tier="SUBLT2") for tenor, mid in (("1Y", 100), ("4Y", 200))]
    desk = Desk(*sub, cds("4Y", 300, 60, tier="SUBLT2"))
    assert desk.value("CDS:1Y:SUBLT2")["par_spread_bp"] == approx(150)
    assert desk.spreads == [60, 90, 120, 140, 155]


def test_upfronts_are_carried_as_their_spreads_are():
    def in_upfronts(desk, tenors, time):
        terms = {"quote_type": "upfront_pct", "coupon_bp": 100}
        return [cds(t, desk.value(f"CDS:{t}")["upfront_pct"], time, **terms) for t in tenors]

    start = [*rates(), *curve(scale=4)]
    before, after = Desk(start=start), Desk(cds("5Y", 680, 60), start=start)
    quoted = in_upfronts(before, ["1Y", "3Y", "5Y", "7Y", "10Y"], 0) + in_upfronts(
        after, ["5Y"], 60
    )
    assert Desk(start=[*rates(), *quoted]).spreads == approx(after.spreads, rel=0.02)


def test_a_tenor_expires_a_month_after_its_lead():
    def tenors(days, **settings):
        later = [*rates(days * DAY), cds("5Y", 120, days * DAY), cds("3Y", 90, 0)]
        return len(Desk(*later, **settings).spreads)

    assert (tenors(29), tenors(31), tenors(31, carry_tenors=False)) == (5, 1, 5)


def test_old_rates_degrade_an_issuer_and_are_named():
    assert Desk(*curve(5 * DAY)).status == "ok"
    desk = Desk(*curve(6 * DAY))
    assert (desk.status, len(desk.output("risk")["problems"])) == ("degraded", 1)
    assert "2025-06-30" in desk.output("curves")["problems"][0]
    desk.send(*rates(6 * DAY)[:2])
    assert "rates for 10Y date from 2025-06-30" in desk.output("edges")["problems"][0]
    desk.send(rate("10Y", 3.7, 6 * DAY))
    assert desk.status == "ok"


def test_a_bond_far_before_the_first_cds_is_extrapolated():
    desk = Desk(start=[*rates(), cds("5Y", 300, 0), bond("B26"), quote("B26", 100.9)])
    assert desk.flagged("extrapolated") == {"B26"}


def test_after_a_default_the_mark_is_the_recovery_until_a_later_quote():
    desk = Desk({"type": "credit_event", "issuer": "ACME", "date": "2025-06-30", "recovery": 0.3})
    desk.send(quote("B30", 22, DAY), *rates(DAY, 0.25))
    assert desk.marks == {"B28": 30, "B30": 22, "B32": 30, "B35": 30}
    assert desk.flagged("carried") == desk.flagged("suspect") == set()
