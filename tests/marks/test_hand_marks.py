"""Hand marks, mutes and acknowledgements."""

import json

import pytest

from schemas.decoding import Refusal
from tests.real_books.cases import Priced, case, message, quote, rates, replayed, scenario, spread
from tests.support.command_line import hazardline
from tests.support.rig import Rig
from tests.support.services import priced, wait_for
from tests.support.worker_rig import WorkerRig


def at(minute):
    return f"2025-06-30T14:{minute:02}:00Z"


def hand(price=80.0, minute=1, id="B30", **more):
    return message(
        "mark_override", id=id, ts=at(minute), price=price, by="Kim", reason="Fire", **more
    )


BONDS = [
    message("bond", id=f"B{year}", coupon_pct=5, maturity=f"20{year}-06-15", notional=1e6, book="A")
    for year in (28, 30, 32)
]
QUOTES = [quote("B28", 100, at(0)), quote("B30", 100, at(0))]
BOOK = [*rates(at(0)), *BONDS, *QUOTES]


@pytest.mark.parametrize("cds", [[], [spread("5Y", 90, at(0))]])
def test_it_outlasts_ticks_values_the_position_and_moves_no_peer(cds):
    ticks = [quote("B30", mid, at(minute)) for minute, mid in ((2, 100.2), (3, 100.4), (4, 90))]
    plain, marked = (Priced([*BOOK, *cds, *more, *ticks]) for more in ([], [hand()]))
    row = marked.values["B30"]
    assert (row["mark"], row["mark_source"], row["mark_error"]) == (80, "override", None)
    assert (row["mark_by"], row["mark_reason"], marked.status) == ("Kim", "Fire", "ok")
    assert row["mark_pv"] == pytest.approx(1e4 * (80 + row["accrued"]))
    lost = row["mark_pv"] - plain.values["B30"]["mark_pv"]
    assert marked.book("A")["pv"] - plain.book("A")["pv"] == pytest.approx(lost, abs=0.01)
    assert [marked.values[id] for id in ("B28", "B32")] == [
        plain.values[id] for id in ("B28", "B32")
    ]


def test_it_is_in_prices_with_its_author():
    prices = replayed([*BOOK, hand()], "prices")[-1]
    assert (prices["mark"][1], prices["mark_by"]) == (80, [None, "Kim", None])


@pytest.mark.parametrize(
    ("then", "mark"),
    [
        (rates(at(9)), 80),
        (rates(at(10)), 100),
        ([message("remove", id="B30", mark_override=True)], 100),
        ([message("remove", id="B30", mark_override=True, ts=at(0))], 80),
        ([message("remove", id="B30", mark_override=True, ts=at(3)), hand(70, 2)], 100),
        ([hand(70, 0)], 80),
        ([hand(70, 2)], 70),
        ([message("remove", id="B30", ts=at(2)), BONDS[1], quote("B30", 99, at(3))], 99),
    ],
)
def test_it_stands_until_it_lapses_or_a_later_message_ends_it(then, mark):
    messages = [*BOOK, hand(until=at(10)), *then]
    for row in (Rig(messages).rows("fair-values")["B30"], Priced(messages).values["B30"]):
        assert (row["mark"], row["notional"]) == (pytest.approx(mark), 1e6)


@pytest.mark.parametrize("flag", [False, None])
def test_a_slip_in_removing_it_does_not_remove_the_bond(flag):
    with pytest.raises(Refusal, match="mark_override"):
        Rig([*BOOK, message("remove", id="B30", mark_override=flag)])


def test_it_values_a_bond_of_an_issuer_without_quotes():
    messages = [*rates(at(0)), *BONDS, hand()]
    found = Priced(messages)
    assert (found.status, list(found.values), found.values["B30"]["mark"]) == (
        "degraded",
        ["B30"],
        80,
    )
    assert found.values["B30"]["clean_price"] == pytest.approx(80)
    assert [each["pv"] is None for each in found.own["risk"]["positions"]] == [False, True, True]
    pnl = scenario(messages, "--spreads", "+1bp")["A"]["pnl"]
    assert pnl == pytest.approx(-found.own["risk"]["total"]["at_mark"]["cs01"], rel=0.01)


def test_it_values_a_convertible_and_a_defaulted_bond():
    convertible = BONDS[2] | {"features": ["convertible"]}
    assert Priced([*BOOK, convertible, hand(130, id="B32")]).values["B32"]["mark"] == 130
    row = Priced([*BOOK, message("credit_event", date="2025-06-30"), hand(25)]).values["B30"]
    assert (row["mark"], row["mark_source"], row["mark_pv"]) == (25, "override", 250_000)


def test_one_for_an_unknown_bond_is_named_and_one_for_a_cds_is_refused():
    assert "B99 has a hand mark, but no terms" in Priced([*BOOK, hand(id="B99")]).problems
    with pytest.raises(Refusal, match="is a CDS"):
        Rig([message("cds", id="S", maturity="2030-06-20", coupon_bp=100), hand(id="S")])


@pytest.mark.parametrize(
    "table",
    [
        "issuer,id,ts,price,by,reason\nACME,B30,2025-06-30,80,Kim,Fire\n",
        "type,issuer,id,mark_override\nremove,ACME,B30,true\n",
    ],
)
def test_a_table_of_them_is_not_taken_for_something_else(tmp_path, table):
    (tmp_path / "marks.csv").write_text(table)
    assert "only as JSON" in hazardline("price", tmp_path / "marks.csv").stderr


def test_hand_marks_and_mutes_outlast_a_crash():
    worker, mute = WorkerRig(), message("mute", ts=at(1), until=at(30), by="Kim")
    worker.send(*BOOK, hand(), mute)
    worker.finish().checkpoint()
    worker.latest = {}
    worker.crash()
    assert worker.finish().rows("fair-values")["B30"]["mark"] == 80
    assert worker.output("edges")["muted"] == [
        {"id": None, "until": at(30), "by": "Kim", "reason": None}
    ]


def test_a_mute_holds_an_alert_back_until_it_lapses():
    messages = case("alert-no-cds")
    [alert] = replayed(messages, "alert")
    start, end = (each(m["ts"] for m in messages if "ts" in m) for each in (min, max))

    def alerts(until, **more):
        mute = message("mute", alert["issuer"], ts=start, until=until, by="Kim", **more)
        return replayed([mute, *messages], "alert")

    assert alerts("2030-01-01") == alerts("2030-01-01", id=alert["id"]) == []
    assert alerts("2030-01-01", id="ANOTHER") == alerts(start) == [alert]
    [later] = alerts(alert["ts"])
    assert alert["ts"] < later["ts"] <= end


def test_a_worker_marks_from_the_market_and_passes_an_acknowledgement_on(stack):
    ack = message("alert_ack", alert_id="abc", ts=at(1), by="Kim")
    signed = message(
        "mark_override", "OILA", id="OILA-30", ts=at(1), price=50, by="Kim", reason="Fire"
    )
    messages = [*case("quiet-issuer"), *case("new-issuer")[4:6], signed]
    stack.feed(messages)
    stack.send([("reference", b"ACME", json.dumps(ack).encode())])
    stack.worker()
    stack.wait_for_outputs(priced(messages))
    wait_for(lambda: stack.messages("acknowledgements") == [ack], "the acknowledgement")
    assert stack.messages("sector-curves")[-1] == replayed(messages, "sector_curve")[-1]
