"""Doubt needs evidence, and ends."""

import pytest
from pytest import approx  # noqa: PT013

from tests.real_books.cases import Priced, case, message, quote, rates, spread

CLOSE, LATER = "2025-06-30T20:00:00Z", "2025-06-30T20:30:00Z"


def at(minutes):
    return f"2025-06-30T20:{minutes:02}:00Z"


def test_a_first_quote_is_suspect_beside_three_peers_and_not_beside_two():
    sent = case("junk-first-quote")
    found = Priced([*sent, *rates("2025-07-08T20:00:00Z")])
    assert (found.suspects, found.values["A30"]["mark"]) == ({"A30"}, approx(99.5, abs=0.1))
    assert Priced(sent[:-1]).suspects == {"A30"}
    assert Priced(sent[:-2]).suspects == set()


@pytest.mark.parametrize("has_cds", [True, False])
def test_a_junk_first_quote_is_as_none_and_its_correction_counts_at_once(has_cds):
    sent = [each for each in case("junk-first-quote") if has_cds or each["type"] != "cds_quote"]
    without = [each for each in sent if each.get("mid") != 9.95]
    assert Priced(sent).values == Priced(without).values
    corrected = Priced([*sent, quote("A30", 99.4, at(1))])
    assert (corrected.suspects, corrected.values["A30"]["mark"]) == (set(), 99.4)
    assert Priced([*sent, *(quote("A30", 9.95, at(n)) for n in (1, 2, 3))]).suspects == {"A30"}


def test_a_second_quote_confirms_a_first_that_is_only_far():
    sent = [m | {"mid": 80} if m.get("mid") == 9.95 else m for m in case("junk-first-quote")]
    assert Priced(sent).suspects == {"A30"}
    assert Priced([*sent, quote("A30", 80.1, at(1))]).values["A30"]["mark"] == 80.1


@pytest.mark.parametrize("repeats", [0, 1, 8])
def test_a_slip_cannot_confirm_itself_beside_fresh_peers(repeats):
    again = [quote("A30", 9.95 + 2.5 * (n % 2), at(2 + n)) for n in range(repeats)]
    found = Priced([*case("slip-twice"), *again])
    assert (found.suspects, found.values["A30"]["mark"]) == ({"A30"}, approx(99.5))


def test_a_real_crash_comes_through():
    sent = case("slip-twice")
    assert Priced([*sent, quote("A30", 9.9, LATER)]).values["A30"]["mark"] == 9.9
    assert Priced([*sent, quote("A32", 10, at(2))]).suspects == set()


def test_a_held_back_quote_is_accepted_once_stale_and_is_within_the_error_until_then():
    sent = case("crash")
    value = Priced(sent[:11], "HYCO").values["HY-30"]
    assert value["mark"] == approx(95, abs=0.1)
    assert value["mark"] - value["mark_error"] <= 70
    found = Priced([*sent[:11], *rates("2025-07-01T20:15:00Z")], "HYCO")
    assert (found.suspects, found.values["HY-30"]["mark"]) == (set(), 70)
    assert Priced(sent, "HYCO").values["HY-30"]["mark"] == approx(70, abs=0.2)


@pytest.mark.parametrize("witness", [quote("A28", 99.5, at(2)), spread("5Y", 100, at(2))], ids=str)
def test_a_leap_that_is_contradicted_stays_held_back(witness):
    sent = [*case("slip-twice")[:-2], quote("A30", 90, at(1)), *rates(LATER)]
    assert Priced(sent).suspects == set()
    assert Priced([*sent, witness]).suspects == {"A30"}


@pytest.mark.parametrize("is_first", [True, False])
def test_a_market_too_wide_to_mean_anything_is_suspect_however_often_it_comes(is_first):
    sent = [m for m in case("slip-twice")[:-2] if not (is_first and m == quote("A30", 99.5, CLOSE))]
    wide = [quote("A30", None, ts, bid=60, ask=110) for ts in (at(1), at(2), LATER)]
    found = Priced([*sent, *wide])
    assert (found.suspects, found.values["A30"]["mark"]) == ({"A30"}, approx(99.5, abs=0.1))


@pytest.mark.parametrize("has_cds", [True, False])
def test_a_suspect_tick_moves_no_figure(has_cds):
    calls = [{"date": "2027-06-15"}]
    sent = [m for m in case("slip-twice")[:-2] if has_cds or m["type"] != "cds_quote"]
    sent += [message("bond", id="A30", coupon_pct=5, maturity="2030-06-15", calls=calls)]
    sent += [quote("A30", None, CLOSE, bid=99, ask=100), *rates(at(1))]
    before, after = Priced(sent), Priced([*sent, quote("A30", 995, at(1))])
    as_sent = {"quote_ts", "flags", "market", "bid", "ask", "edge", "executable_edge"}
    as_sent |= {"market_yield_pct", "market_workout_date", "mark_source"}
    assert after.suspects == {"A30"}
    for kind in ("values", "edges", "risk"):
        for id, row in getattr(before, kind).items():
            for name in row.keys() - as_sent:
                new, old = getattr(after, kind)[id][name], row[name]
                assert new == (old if name == "flags" else approx(old, abs=2e-4)), (id, name)


def test_a_cds_tenor_that_doubles_alone_waits_for_a_second_quote():
    sent = case("cds-slip")
    found = Priced(sent)
    assert (found.suspects, found.values["A35"]["mark"]) == ({"CDS:5Y"}, 99.5)
    assert Priced([*sent, spread("5Y", 410, at(2))]).spreads["5Y"] == approx(410)
    assert Priced([*sent, *rates(LATER)]).spreads["5Y"] == approx(400)
    for steady in (spread("3Y", 70, at(5)), quote("A30", 99.5, at(5))):
        assert Priced([*sent, steady, *rates(LATER)]).spreads["5Y"] == approx(100)


def test_a_bond_that_fell_while_the_cds_was_held_back_does_not_fall_twice():
    fallen = [quote("A30", 88, at(2)), quote("A30", 88, at(3)), spread("5Y", 400, at(4))]
    assert Priced([*case("cds-slip"), *fallen]).values["A30"]["mark"] == approx(88)


def test_daily_jumps_come_through():
    sent, closes = case("cds-slip")[:-1], [(1, 290), (2, 900), (3, 3500), (4, 1400)]
    for day, level in closes:
        ts = f"2025-07-0{day}T20:00:00Z"
        sent += [*rates(ts), spread("5Y", level, ts)]
        assert Priced(sent).spreads["5Y"] == approx(level)


def test_a_lone_rate_does_not_move_the_date_by_a_year():
    sent = case("wrong-year")
    found = Priced(sent)
    assert (found.status, found.own["curve"]["valuation_date"]) == ("degraded", "2025-06-30")
    assert "USD 5Y rate is dated 2026-06-30" in found.problems
    assert found.values == Priced(sent[:-1]).values
    for second in (rates("2026-06-30T20:00:09Z")[0], spread("5Y", 100, "2026-06-29T20:00:00Z")):
        assert Priced([*sent, second]).own["curve"]["valuation_date"] == "2026-06-30"


@pytest.mark.parametrize(
    "tick", [quote("A30", 90, "2026-06-30"), spread("5Y", 150, "2025-07-12")], ids=str
)
def test_nor_does_a_lone_quote(tick):
    sent = case("wrong-year")[:-1]
    found = Priced([*sent, tick])
    assert (found.status, found.values) == ("degraded", Priced(sent).values)
    assert f"is dated {tick['ts']}" in found.problems
    assert Priced([*sent, tick, *rates(tick["ts"])]).own["curve"]["valuation_date"] == tick["ts"]


def test_a_curve_on_expired_quotes_is_degraded():
    found = Priced(case("old-curve"))
    assert (found.status, "2025-01-02" in found.problems) == ("degraded", True)
    assert Priced([m for m in case("old-curve") if m["type"] != "cds_quote"]).status == "degraded"
    assert Priced([*case("old-curve"), spread("5Y", 100, CLOSE)]).status == "ok"


def test_a_projected_running_coupon_is_flagged():
    sent = case("no-fixing")
    assert Priced(sent).values["F"]["flags"] == ["no_fixing"]
    assert Priced([*sent, sent[5] | {"current_coupon_pct": 5}]).values["F"]["flags"] == []
