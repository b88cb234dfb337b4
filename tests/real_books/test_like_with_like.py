"""A roll is no move, and no other tick makes a quiet bond rich."""

import json

import pytest
from pytest import approx  # noqa: PT013

import pricing
from tests.marks.market import BONDS, Desk, bond, cds, curve, opening, quote, quotes, rates
from tests.real_books import cases
from tests.real_books.cases import Priced, case
from tests.support import mark_accuracy

ROLL_DAY = "2025-03-20T13:00:00Z"


def test_a_lead_that_rolls_at_the_old_curves_spread_moves_no_other_contract():
    before, after = Priced(case("roll")[:-1]), Priced(case("roll"))
    for id in ("CDS:1Y", "CDS:3Y", "CDS:7Y", "CDS:10Y", "OLD5Y"):
        assert after.values[id]["par_spread_bp"] == approx(
            before.values[id]["par_spread_bp"], abs=0.1
        )
    assert after.values["A30"]["mark"] == approx(before.values["A30"]["mark"], abs=0.005)
    assert after.values["A30"]["mark_error"] == approx(
        before.values["A30"]["mark_error"], abs=0.005
    )


def test_a_move_on_the_day_of_the_roll_is_the_gap_to_the_old_curve():
    moved = Priced([*case("roll")[:-1], cases.spread("5Y", 152.99, ROLL_DAY)])
    assert moved.spreads["10Y"] == approx(210, abs=0.1)


@pytest.mark.parametrize("quote_type", ["upfront_pct", "quoted_spread_bp", "by maturity"])
def test_a_roll_moves_nothing_however_the_curve_is_quoted(quote_type):
    def requoted(sent):
        if sent["type"] != "cds_quote":
            return sent
        value = Priced([m for m in case("roll") if m.get("ts", "") <= sent["ts"]])
        row = value.values[f"CDS:{sent['tenor']}"]
        if quote_type == "by maturity":
            return sent | {"tenor": None, "maturity": row["maturity"]}
        contract = pricing.Cds(maturity=row["maturity"], coupon_bp=100)
        flat = pricing.DiscountCurve.flat(sent["ts"][:10], 0.04)
        level = getattr(pricing.convert(flat, contract, upfront_pct=row["upfront_pct"]), quote_type)
        return sent | {"quote_type": quote_type, "coupon_bp": 100, "mid": level}

    spreads = list(Priced(map(requoted, case("roll"))).spreads.values())
    assert spreads == approx([40, 80, 130, 142.99, 170, 200], abs=0.25)


def test_the_old_lead_goes_once_the_curve_is_quoted_again():
    levels = {"1Y": 50, "3Y": 93, "5Y": 143, "7Y": 176, "10Y": 203}
    again = [cases.spread(tenor, mid, "2025-03-20T14:00:00Z") for tenor, mid in levels.items()]
    assert Priced([*case("roll"), *again]).spreads == approx(levels)


def test_a_roll_in_high_yield_opens_no_alert_and_earns_only_carry(tmp_path):
    sent = case("roll-alert")
    assert cases.replayed(sent, "alert") == []
    eve = [each for each in sent if "03-20" not in each.get("ts", "")]
    assert abs(cases.explain(tmp_path, eve, sent)["default"]["total"]) < 2_000


def test_a_tenor_keeps_what_it_was_carried_by_when_it_gets_a_new_lead():
    start = [*rates(), cds("1Y", 60, 0), cds("4Y", 100, 0), cds("4Y", 150, 60), cds("5Y", 170, 120)]
    assert Desk(start=start).spreads == [90, 150, 170]


def test_a_move_of_the_cds_leaves_the_scores():
    before, after = Desk(), Desk(cds("5Y", 180, 300))
    for name in BONDS:
        assert after.edge(name)["peer_score"] == approx(before.edge(name)["peer_score"], abs=0.02)
        assert after.edge(name)["peer_edge"] == approx(
            after.marks[name] - after.edge(name)["peer_price"]
        )


def falling_alone(has_cds):
    start = [*rates(), *curve() * has_cds, *map(bond, BONDS), *quotes()]
    steps = ([quote("B32", 98.1 - 0.3 * n, 60 * n), *curve(60 * n) * has_cds] for n in range(1, 11))
    return Desk(start=start), Desk(*(each for step in steps for each in step), start=start)


@pytest.mark.parametrize(("has_cds", "share"), [(True, 0.15), (False, 0.33)])
def test_one_bond_that_falls_alone_drags_its_peers_a_little(has_cds, share):
    before, after = falling_alone(has_cds)
    assert after.edge("B32")["peer_score"] < -2
    for name in BONDS.keys() - {"B32"}:
        assert 0 < before.marks[name] - after.marks[name] < share * 3
        assert after.edge(name)["peer_score"] < 1.5
        assert after.value(name)["mark_error"] > before.marks[name] - after.marks[name]


def test_an_unquoted_bond_follows_a_lone_mover_no_further():
    before = Desk(start=[*opening(), bond("B33")])
    after = Desk(*(quote("B32", 98.1 - 0.3 * n, 60 * n) for n in range(1, 11)), bond("B33"))
    assert 0 < before.marks["B33"] - after.marks["B33"] < 1


@pytest.fixture
def real_day(shared):
    sent = map(json.loads, (shared / "market/2024-12-13.jsonl").read_text().splitlines())
    return mark_accuracy.priced([m for m in sent if m.get("issuer") in (None, "IBM", "VZ", "KR")])


def test_on_a_real_day_a_move_of_the_cds_makes_no_bond_rich(real_day):
    before = real_day.rows("edges", "IBM")
    real_day.send(cases.spread("5Y", 60, "2024-12-13T21:05:00Z", "IBM"))
    after = real_day.rows("edges", "IBM")
    assert after["CDS:5Y"]["fair"] == approx(60)
    for id in (id for id, row in before.items() if row["kind"] == "bond"):
        assert after[id]["peer_score"] == approx(before[id]["peer_score"], abs=0.01)


def test_on_a_real_day_one_bond_falls_alone(real_day):
    id, before, edges = (
        "US92343VEA89",
        real_day.rows("fair-values", "VZ"),
        real_day.rows("edges", "VZ"),
    )
    for n in range(1, 11):
        ts = f"2024-12-13T21:{n:02}:00Z"
        steady = cases.spread("5Y", edges["CDS:5Y"]["market"], ts, "VZ")
        real_day.send(steady, cases.quote(id, edges[id]["market"] - 0.3 * n, ts, "VZ"))
    after = real_day.rows("fair-values", "VZ")
    assert real_day.rows("edges", "VZ")[id]["peer_score"] <= -2
    falls = [
        row["mark"] - after[n]["mark"] for n, row in before.items() if "mark" in row and n != id
    ]
    assert max(falls) < 1


def test_on_a_real_day_bad_quotes_move_no_spread(real_day):
    id, before = "US92343VFF67", real_day.rows("edges", "VZ")
    real_day.send(cases.quote(id, 965.85, "2024-12-13T21:05:00Z", "VZ"))
    after = real_day.rows("edges", "VZ")[id]
    spreads = [name for name in after if name.endswith("_bp")]
    assert [after[n] for n in spreads] == approx([before[id][n] for n in spreads], abs=1e-5)
    assert real_day.rows("edges", "KR")["US501044DT58"]["flags"] == ["suspect"]
    assert real_day.rows("fair-values", "KR")["US501044DT58"]["mark"] == approx(99.7, abs=0.1)
