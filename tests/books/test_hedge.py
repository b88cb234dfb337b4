"""`hazardline hedge`."""

import json
from random import Random

import numpy as np
import pytest

from pricing.books import hedge_notionals
from tests.books import desk
from tests.books.desk import ask, price
from tests.support import ticks
from tests.support.command_line import hazardline
from tests.support.services import json_lines

QUOTED = [*desk.swaps_only(), desk.index_quote(), ticks.bond_quote("N2", mid=98.0)]


def hedge(messages, contracts):
    return ask("hedge", messages, "--with", contracts)


def test_stratas_hedge_ratios(shared):
    data = json.loads((shared / "reference/index_hedge_ratios.json").read_text())
    when, kinds = {"ts": data["trade_date"]}, {"M": "deposit", "S": "swap"}
    sent = [{"type": "issuer", "issuer": "X", "currency": "EUR"}]
    for each in data["curve"]["quotes"]:
        rate = ticks.rate(each["tenor"], 100 * each["rate"], currency="EUR")
        sent.append(rate | when | {"instrument": kinds[each["type"]]})
    sent += [ticks.cds_quote("X", t, mid) | when for t, mid in data["par_spreads_bp"].items()]
    sent.append(desk.cds("X", notional=1e6, **data["position"]))
    trades = hedge(sent, ",".join(data["expected_ratios"]))["A:EUR"]["trades"]
    bought = dict.fromkeys(data["expected_ratios"], 0.0)
    for trade in trades:
        sign = 1 if trade["side"] == "buy" else -1
        bought[trade["id"].removeprefix("hedge:A:")] = sign * trade["notional"] / 1e6
    assert bought == pytest.approx(data["expected_ratios"], abs=1e-8)


@pytest.mark.parametrize("contracts", ["5Y", "3Y,5Y", "IG:5Y", "IG:3Y,IG:5Y"])
def test_with_its_trades_the_book_has_no_cs01(contracts):
    answer = hedge(QUOTED, contracts)["A:USD"]
    before, after = (price(QUOTED + more)["A:USD", "book_risk"] for more in ([], answer["trades"]))
    assert answer["status"] == "ok"
    assert abs(before["cs01"]) > 5_000
    assert after["cs01"] == pytest.approx(0, abs=0.002)
    assert (answer["tenors"], answer["cs01_before"]) == (before["tenors"], before["cs01_by_tenor"])
    assert answer["cs01_after"] == pytest.approx(after["cs01_by_tenor"], abs=0.002)
    if ":" not in contracts:
        assert [each["cs01"] for each in after["issuers"]] == pytest.approx([0] * 12, abs=0.002)


def test_no_other_notionals_leave_less():
    random = Random(4)
    for count in (1, 2, 3, 5):
        held, *units = ([random.uniform(-1, 3) for _ in range(6)] for _ in range(count + 1))
        units = np.array(units)
        left = held + hedge_notionals(held, units) @ units
        assert left.sum() == pytest.approx(0, abs=1e-12)
        # At the least, the gradient in the notionals is parallel to that of the constraint.
        gradient, totals = units @ left, units.sum(axis=1)
        assert gradient == pytest.approx(totals * gradient[0] / totals[0], abs=1e-10)


def test_hedges_that_are_alike_share_the_notional():
    assert hedge_notionals([3, 7], [[1, 4], [1, 4]]) == pytest.approx([-1, -1])


def test_ids_are_unused_and_a_hedged_book_needs_no_more():
    sent = [*desk.names(), desk.cds("N1", "hedge:A:5Y")]
    (trade,) = hedge(sent, "5y")["A:USD"]["trades"]
    assert trade["id"] == "hedge:A:5Y:2"
    assert hedge([*sent, trade], "5Y")["A:USD"]["trades"] == []


def test_what_is_left_unhedged_is_named():
    answers = hedge(desk.everything(), "1Y,5Y")
    assert {key: each["problems"] for key, each in answers.items()} == {
        "A:EUR": ["N2 is left unhedged, since these are other_currency positions."],
        "A:USD": ["HY has no quote for CDS:1Y or CDS:5Y, and is left unhedged."],
        "B:USD": [
            "5Y:SUBLT2 of N3 is a tier's bucket, and is left unhedged.",
            "FIT has no quote for CDS:1Y or CDS:5Y, and is left unhedged.",
        ],
    }
    assert {each["status"] for each in answers.values()} == {"degraded"}
    assert answers["B:USD"]["cs01_after"][-1] == answers["B:USD"]["cs01_before"][-1] < -1_000
    euros = hedge(desk.everything(), "IG:5Y")["A:EUR"]
    assert (euros["trades"], euros["problems"][-1]) == ([], "IG is in USD, and is no hedge here.")


@pytest.mark.parametrize(
    ("contracts", "cause"),
    [
        ("HY:5Y", "no index 'HY'"),
        ("IG:7Y", "IG has no 7Y, but 3Y and 5Y"),
        ("3Y,IG:5Y", "give issuers' tenors"),
        ("soon", "not a tenor"),
    ],
)
def test_a_wrong_call_exits_2(contracts, cause):
    result = hazardline("hedge", "-", "--with", contracts, stdin=json_lines(QUOTED))
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_the_table():
    sent = json_lines([*desk.names(), desk.cds("N1", maturity="2029-12-20")])
    lines = [
        each.split()
        for each in hazardline("hedge", "-", "--with", "5Y", stdin=sent).stdout.splitlines()
    ]
    assert ["hedge:A:5Y", "N1", "2029-12-20", "100", "buy", "10,000,000"] in lines
