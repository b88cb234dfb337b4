"""What an alert says of its cause, its episode and the trade."""

import re

import pytest

from tests.marks.market import BONDS, Desk, bond, cds, curve, quote, quotes, rate, rates


def minutes(first, last, each):
    return [message for n in range(first, last + 1) for message in each(60 * n)]


def calm(time):
    return [*curve(time), *quotes(time)]


def opened(*later, **settings):
    return [alert for alert in Desk(*later, **settings).alerts if alert.state == "opened"]


def test_a_move_of_rates_opens_nothing_on_a_quiet_bond():
    later = [*rates(660, 0.25), *minutes(11, 20, lambda time: [cds("5Y", 120, time)])]
    assert Desk(*minutes(1, 10, calm), *later).alerts == []


def test_a_few_cents_open_nothing():
    start = [*rates(), *curve(), bond("B25", maturity="2025-07-10")]
    feed = minutes(0, 10, lambda time: [cds("1Y", 60, time), quote("B25", 99.93, time)])
    assert opened(*feed, start=start) == []
    assert opened(*feed, start=start, alerts={"min_points": 0.05})


def test_a_cds_that_leads_is_one_episode():
    lead = minutes(11, 13, lambda time: [cds("5Y", 170, time), *quotes(time)])
    alerts = opened(*minutes(1, 10, calm), *lead)
    assert [(a.id, a.cause, a.direction) for a in alerts] == [
        (n, "cds", "bond_rich") for n in BONDS
    ]
    assert len({alert.episode for alert in alerts}) == 1
    assert "the CDS widened" in alerts[0].message


def test_bonds_that_fall_together_share_an_episode_and_one_that_falls_later_does_not():
    two = minutes(11, 20, lambda time: [*calm(time), *quotes(time, 0.25, ["B28", "B30"])])
    three = minutes(21, 23, lambda time: [*curve(time), *quotes(time, 0.25, ["B28", "B30", "B32"])])
    desk = Desk(*minutes(1, 10, calm), *two, *three, *minutes(24, 25, calm))
    first, second, third, *cleared = desk.alerts
    assert {alert.cause for alert in desk.alerts} == {"bond"}
    assert first.episode == second.episode != third.episode
    assert [alert.episode for alert in cleared] == [first.episode, first.episode, third.episode]


@pytest.mark.parametrize(("mid", "verb", "price"), [(98.4, "buy", 98.5), (102, "sell", 101.9)])
def test_the_advice_has_the_side_to_trade_at_and_a_hedge_that_works(mid, verb, price):
    sides = {"bid": mid - 0.1, "ask": mid + 0.1}
    moved = minutes(11, 13, lambda time: [*curve(time), quote("B30", mid, time, **sides)])
    desk = Desk(*minutes(1, 10, calm), *moved)
    (alert,) = desk.alerts
    assert f"{verb} the bond at {price:.2f}" in alert.message
    amount = re.search(rf"{verb} ([\d,]+) of CDS:5Y protection", alert.message)[1]
    risk = desk.rows("risk")
    hedge = float(amount.replace(",", "")) / 1e6 * risk["CDS:5Y"]["cs01"]
    assert hedge == pytest.approx(risk["B30"]["at_mark"]["cs01"], rel=1e-3)


@pytest.mark.parametrize(
    "typo", [quote("B30", 10.02, 610), cds("5Y", 1200, 610), rate("5Y", 34.5, 610)]
)
def test_a_suspect_tick_opens_nothing_however_long_it_stands(typo):
    time_passes = minutes(11, 20, lambda time: [rate("1Y", 3.9, time)])
    assert Desk(*minutes(1, 10, calm), typo, *time_passes).alerts == []


@pytest.mark.parametrize("terms", [{"features": ["pik"]}, {"currency": "EUR"}], ids=str)
def test_bonds_that_are_not_modelled_on_the_cds_raise_nothing(terms):
    euros = [each | {"currency": "EUR"} for each in rates()]
    fall = minutes(11, 13, lambda time: [*curve(time), *quotes(time, 0.25, ["B30", "B32"])])
    alerts = opened(*euros, bond("B30", **terms), *minutes(1, 10, calm), *fall)
    assert [alert.id for alert in alerts] == ["B32"]


def test_missing_rates_of_another_currency_suspend_only_its_bonds():
    fall = minutes(11, 13, lambda time: [*curve(time), *quotes(time, 0.25, ["B32"])])
    desk = Desk(bond("B30", currency="EUR"), *minutes(1, 10, calm), *fall)
    assert (desk.status, [alert.id for alert in desk.alerts]) == ("degraded", ["B32"])
