"""A tick that leaps alone is shown and held back. A real move comes through."""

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

CALM = [60, 90, 120, 140, 155]


@pytest.mark.parametrize(
    "tick",
    [
        {"mid": 9.81},
        {"mid": 981},
        {"mid": 89.1},
        {"mid": 0.001},
        {"mid": 53, "quote_type": "yield_pct"},
    ],
    ids=str,
)
@pytest.mark.parametrize("has_cds", [True, False])
def test_a_wild_price_moves_nothing(tick, has_cds):
    start = [*rates(), *curve() * has_cds, *map(bond, [*BONDS, "B31"]), *quotes()]
    before, desk = Desk(start=start), Desk(quote("B32", 0, 60) | tick, start=start)
    assert desk.flagged("suspect") == {"B32"}
    assert desk.marks == approx(before.marks, abs=1e-3)
    assert desk.spreads == approx(before.spreads, abs=1e-3)
    assert desk.repricer.counts["suspect_bond"] == 1
    assert "quote_type" in tick or desk.edge("B32")["market"] == tick["mid"]


@pytest.mark.parametrize(
    ("prices", "mark"),
    [
        ([96.2], 96.2),
        ([60, 61], 61),
        ([60, 55], 55),
        ([60, 45], 98.1),
        ([60, 80], 80),
        ([9.81, 98], 98),
        ([9.81, 981], 98.1),
        ([9.81, 98, 9.8], 98),
        ([9.81, 98, 9.8, 98.2, 982], 98.2),
        ([60, 61, 6.1], 61),
    ],
)
def test_a_crash_comes_through_by_its_second_quote(prices, mark):
    desk = Desk(*(quote("B32", mid, 60 * n) for n, mid in enumerate(prices, 1)))
    assert desk.marks["B32"] == approx(mark)
    assert bool(desk.flagged("suspect")) == (mark != prices[-1])


def test_a_repeat_of_a_tick_is_no_second_quote():
    assert Desk(quote("B32", 9.81, 60), quote("B32", 9.82, 60)).flagged("suspect") == {"B32"}


def test_a_first_tenor_or_rate_is_never_suspect():
    desk = Desk(cds("2Y", 900, 60), rate("2Y", 9, 60))
    assert desk.flagged("suspect") == set()
    assert not desk.repricer.rates.held_back()


@pytest.mark.parametrize(
    "witness", [quotes(70, 3, ["B30"]), curve(70, 4), curve(30, 4)], ids=["bond", "cds", "earlier"]
)
def test_neighbours_bear_a_crash_out(witness):
    later = sorted([quote("B32", 77, 60), *witness], key=lambda each: each["ts"])
    assert Desk(*later).flagged("suspect") == set()


def test_a_price_that_follows_rates_is_not_suspect():
    assert Desk(*rates(DAY, 1), quote("B35", 87.3, DAY)).flagged("suspect") == set()


@pytest.mark.parametrize("tenor", ["1Y", "5Y", "10Y"])
@pytest.mark.parametrize("level", [34.5, 0.345, 4.5])
def test_a_mistyped_rate_is_held_back_and_named(tenor, level):
    before, desk = Desk(), Desk(rate(tenor, level, 60))
    assert desk.value("B30")["clean_price"] == before.value("B30")["clean_price"]
    assert (desk.status, desk.marks) == ("degraded", before.marks)
    assert f"USD {tenor} rate of {level}%" in desk.output("risk")["problems"][0]
    assert desk.repricer.rates.counts["suspect_rate"] == 1
    desk.send(*rates(120))
    assert (desk.status, desk.marks) == ("ok", before.marks)


@pytest.mark.parametrize(
    "later",
    [[rate("5Y", 3.95, 60)], rates(60, 0.75), [rate("5Y", 4.2, 60), rate("5Y", 4.25, 70)]],
    ids=["small", "together", "twice"],
)
def test_a_real_move_of_rates_comes_through(later):
    desk = Desk(*later)
    assert desk.status == "ok"
    assert desk.marks["B30"] < 98.5


def test_a_wrong_first_rate_gives_way_to_its_correction_at_once_and_carries_nothing():
    start = [rate("5Y", 34.5, 0) if each == rates()[1] else each for each in opening()]
    desk = Desk(start=start)
    desk.send(rate("5Y", 3.45, 60))
    assert (desk.status, desk.marks) == ("ok", Desk().marks)
    assert desk.value("B30")["clean_price"] == Desk().value("B30")["clean_price"]


def test_a_quote_during_a_mistyped_rate_rests_on_the_trusted_one():
    desk = Desk(rate("5Y", 34.5, 60), quote("B30", 100.1, 61), rate("5Y", 3.45, 120))
    assert desk.marks["B30"] == 100.1


@pytest.mark.parametrize(
    ("tenor", "mid"), [("5Y", 1200), ("5Y", 12), ("5Y", 240), ("5Y", 60), ("1Y", 600), ("10Y", 0)]
)
def test_a_mistyped_tenor_is_shown_and_moves_no_curve(tenor, mid):
    desk = Desk(cds(tenor, mid, 60))
    assert (desk.status, desk.spreads, desk.marks) == ("ok", CALM, Desk().marks)
    assert (desk.flagged("suspect"), desk.edge(f"CDS:{tenor}")["market"]) == ({f"CDS:{tenor}"}, mid)
    assert desk.repricer.counts["suspect_cds"] == 1


@pytest.mark.parametrize(
    ("later", "five_year"),
    [
        ([cds("5Y", 230, 60)], 230),
        ([cds("5Y", 590, 3601)], 590),
        (curve(60, 2.1), 252),
        ([cds("5Y", 1200, 60), cds("5Y", 1250, 70)], 1250),
        ([cds("5Y", 1200, 60), cds("5Y", 121, 70)], 121),
        (curve(60, 6), 720),
        (curve(60, 6)[::-1], 720),
    ],
)
def test_a_real_move_of_cds_comes_through(later, five_year):
    desk = Desk(*later)
    assert (desk.status, desk.spreads[2], desk.flagged("suspect")) == ("ok", five_year, set())
    assert desk.spreads[0] == approx(five_year / 2)
