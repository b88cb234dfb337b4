"""Positions are apart from terms, and government bonds hedge rates alone."""

import pytest
from pytest import approx  # noqa: PT013

from tests.real_books.cases import Priced, answers, case, explain, message, rates, scenario
from tests.support.command_line import hazardline
from tests.support.services import json_lines

HELD = case("terms-again")[:-1]  # 10 million of A30, in the book core
NEXT_DAY = "2025-07-01T20:00:00Z"


def position(notional, book="core", id="A30", **more):
    return message("position", id=id, notional=notional, book=book, **more)


def test_terms_that_are_sent_again_leave_the_position():
    assert Priced(case("terms-again")).positions == {("A30", "core"): 1e7}


def test_a_definition_for_a_second_book_is_refused_with_the_two_ways():
    result = hazardline("price", "-", stdin=json_lines(case("second-book")))
    assert result.exit_code == 1
    assert "send a position message" in result.stderr
    assert "position of 0" in result.stderr
    moved = [*HELD, position(0), case("second-book")[-1]]
    assert Priced(moved).positions == {("A30", "basis"): 3e6}


@pytest.mark.parametrize("notional", [3e6, -1e7, -2.5e7])
def test_a_bond_is_in_any_number_of_books(notional):
    sent, share = [*HELD, position(notional, "basis")], notional / 1e7
    found, alone = Priced(sent), Priced(HELD).book("core")
    for name in ("pv", "cs01", "ir01"):
        assert found.book("core")[name] == approx(alone[name], abs=0.01)
        assert found.book("basis")[name] == approx(share * alone[name], abs=0.01)
        assert found.own["risk"]["total"]["at_mark"][name] == approx(
            (1 + share) * alone[name], abs=0.01
        )
    wider = scenario(sent, "--spreads", "+50bp")
    assert wider["basis"]["pnl"] == approx(share * wider["core"]["pnl"])
    hedges = answers("hedge", "-", "--with", "5Y", stdin=json_lines(sent))
    core, basis = (hedges[book]["trades"][0]["notional"] for book in ("core", "basis"))
    assert basis == approx(abs(share) * core)


def test_a_cds_is_held_on_its_side_and_in_proportion_to_its_steps():
    steps = [{"date": "2027-06-20", "notional": 4e6}]
    swap = message("cds", id="S", maturity="2030-06-20", coupon_bp=500, side="buy")
    sent = [*HELD, swap | {"notional": 1e7, "book": "a", "amortization": steps}]
    whole, found = (
        Priced(sent).book("a"),
        Priced([*sent, position(-5e6, "b", "S"), position(0, "a", "S")]),
    )
    assert found.book("b")["pv"] == approx(-whole["pv"] / 2, abs=0.01)
    assert (found.values["S"]["side"], found.values["S"]["notional"]) == ("sell", 5e6)


def test_the_newest_position_counts_and_a_closed_one_stays_closed():
    sent = [*HELD, position(0, ts=NEXT_DAY), position(5e6, ts="2025-07-01T10:00:00Z")]
    assert Priced(sent).positions == {}


def test_a_position_waits_for_its_terms_and_is_unpriced_until_then():
    sent = [*HELD, position(2e6, id="NEW")]
    found = Priced(sent)
    assert (found.status, found.book("core")["unpriced"]) == (
        "degraded",
        [{"issuer": "ACME", "id": "NEW"}],
    )
    found = Priced([*sent, message("bond", id="NEW", coupon_pct=5, maturity="2031-06-15")])
    assert (found.book("core")["status"], found.positions["NEW", "core"]) == ("ok", 2e6)
    assert Priced([*sent, message("remove", id="NEW")]).status == "ok"


@pytest.mark.parametrize(
    ("before", "after", "bought", "price"),
    [
        ([position(0)], position(1e7, cost_price=98.5), 1e7, 98.5),
        ([position(1e7, cost_price=97)], position(2e7, cost_price=98), 1e7, 99),
        ([position(1e7, cost_price=97)], position(0, cost_price=100), -1e7, 100),
    ],
    ids=["bought", "added to", "sold"],
)
def test_explain_takes_a_trade_at_its_cost(tmp_path, before, after, bought, price):
    first = [
        *HELD,
        position(1, "core", "A30"),
        *before,
        message("cds", id="S", maturity="2030-06-20", coupon_bp=100, notional=1, book="core"),
    ]
    second = [*first, *rates(NEXT_DAY), after | {"ts": NEXT_DAY}]
    mark, answer = Priced(second).values["A30"]["mark"], explain(tmp_path, first, second)["core"]
    assert answer["parts"]["trades"] == approx(bought * (mark - price) / 100, abs=0.01)
    assert (answer["status"], answer["total"]) == ("ok", approx(sum(answer["parts"].values())))


def test_explain_leaves_the_cost_of_an_earlier_trade(tmp_path):
    first = [*HELD, position(1e7, cost_price=80, ts="2025-06-02")]
    assert explain(tmp_path, first, [*first, *rates(NEXT_DAY)])["core"]["parts"]["trades"] == 0


def test_a_convertible_without_a_quote_has_no_mark():
    sent = [m | {"book": "b"} if "notional" in m else m for m in case("unquoted-convertible")]
    found = Priced(sent)
    assert found.values["CV-30"]["mark"] is None
    assert found.book("b")["unpriced"] == [{"issuer": "ACME", "id": "CV-30"}]
    assert scenario(sent, "--default", "ACME")["b"]["pnl"] == 0


@pytest.mark.parametrize(
    ("id", "stated"),
    [
        ("US91282CNG23", []),
        ("91282CNG2", []),
        ("T30", [message("issuer", "UST", default_free=True)]),
    ],
)
def test_a_treasury_hedges_rates_and_no_credit(id, stated):
    sent = [
        m | {"id": id} if m.get("issuer") == "UST" else m for m in case("treasury-hedge")
    ] + stated
    book = Priced(sent).book("b")
    assert (book["status"], book["cs01"]) == ("ok", approx(4_430, abs=1))
    assert abs(book["ir01"]) < 150
    assert [each["jtd"] for each in book["issuers"]][1] == 0
    assert scenario(sent, "--spreads", "+100bp")["b"]["pnl"] == approx(-425_831, abs=1)
    assert scenario(sent, "--default", "UST")["b"]["pnl"] == 0
    assert scenario(sent, "--rates", "-1bp")["b"]["pnl"] == approx(book["ir01"], abs=1)
    hedge = answers("hedge", "-", "--with", "5Y", stdin=json_lines(sent))["b"]
    assert (hedge["status"], [each["issuer"] for each in hedge["trades"]]) == ("ok", ["ACME"])


def test_explain_finds_no_credit_in_a_treasury(tmp_path):
    first = [m for m in case("treasury-hedge") if m.get("issuer") != "ACME"]
    second = [*first, *(each | {"rate_pct": 4.1} for each in rates(NEXT_DAY))]
    parts = explain(tmp_path, first, second)["b"]["parts"]
    assert (parts["cds_spreads"], parts["rates"]) == (0, approx(43_600, rel=0.01))


def test_a_treasury_among_a_companys_bonds_is_a_problem():
    sent = [m | {"issuer": "ACME"} if "issuer" in m else m for m in case("treasury-hedge")]
    found = Priced(sent)
    assert (found.status, "is a US Treasury" in found.problems) == ("degraded", True)
