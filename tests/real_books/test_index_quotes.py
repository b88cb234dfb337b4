"""An old index quote keeps its skew, and a lone leap is held back."""

import pytest
from pytest import approx  # noqa: PT013

from tests.real_books.cases import Priced, case, rates, replayed, spread

OPENING = case("index-slip")[:-1]


def index_quote(mid, ts, **more):
    return case("index-slip")[-1] | {"mid": mid, "ts": ts, **more}


def names(mid, ts):
    return [spread("5Y", mid, ts, f"N{n}") for n in range(5)]


def valued(sent):
    """Its one tenor, and its position's value, on which `price` and `replay` agree."""
    value, last = Priced(sent, "IX").own["index_value"], replayed(sent, "index_value")[-1]
    (tenor,) = value["tenors"]
    assert (last["positions"], last["problems"]) == (value["positions"], value["problems"])
    return tenor["market"]["quoted_spread_bp"], tenor["flags"], value


def test_a_month_old_quote_follows_the_names():
    level, flags, value = valued(case("old-index-quote"))
    assert (level, flags, value["status"]) == (approx(90), ["carried"], "ok")
    assert value["positions"][0]["pv"] == approx(-547_000, abs=100)


@pytest.mark.parametrize("ts", ["2025-06-30T21:00:00Z", "2025-07-02T20:00:00Z"])
def test_it_keeps_the_skew_of_its_own_time(ts):
    sent = [*OPENING, index_quote(57, "2025-06-30T20:01:00Z"), *names(70, "2025-06-30T20:05:00Z")]
    assert valued(sent)[:2] == (57, [])
    assert valued([*sent, *names(90, ts)])[:2] == (approx(87), ["carried"])


def test_closing_files_with_different_stamps_are_one_market():
    sent = [*OPENING, index_quote(68, "2025-07-01T16:00:00Z"), *names(70, "2025-07-01T21:00:00Z")]
    assert valued(sent)[:2] == (68, [])
    assert valued([*sent, *names(75, "2025-07-02T21:00:00Z")])[0] == approx(73)


def test_a_quote_from_before_any_curve_has_no_skew_to_keep():
    sent = [
        m | {"ts": "2025-06-02", "mid": 40} if m["type"] == "index_quote" else m for m in OPENING
    ]
    level, _, value = valued(sent)
    assert (level, value["status"]) == (approx(60), "degraded")


def test_a_lone_leap_is_held_back_until_something_confirms_it():
    sent, later = case("index-slip"), "2025-06-30T20:02:00Z"
    level, flags, value = valued(sent)
    assert (level, flags, value["positions"]) == (60, ["suspect"], valued(OPENING)[2]["positions"])
    assert valued([*sent, index_quote(61, later)])[:2] == (61, [])
    assert valued([*sent, index_quote(610, later)])[:2] == (610, [])
    assert valued([*sent, *rates("2025-06-30T20:16:00Z")])[:2] == (600, [])
    assert valued([*sent, *names(60, later), *rates("2025-06-30T20:16:00Z")])[0] == 60
    assert valued([*OPENING, index_quote(90, later, quote_type="clean_price")])[0] == 60
    assert valued([*OPENING, index_quote(150, "2025-07-01T20:00:00Z")])[0] == 150


def test_a_lone_quote_does_not_move_the_date_by_a_year():
    level, _, value = valued([*OPENING, index_quote(65, "2026-06-30T20:00:00Z")])
    assert (level, value["valuation_date"], value["status"]) == (60, "2025-06-30", "degraded")
