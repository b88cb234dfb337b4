"""`hazardline scenario`, against the risk measures and against pricing the shifted files."""

import pytest

from tests.books import desk
from tests.books.desk import ask, price
from tests.support import ticks
from tests.support.command_line import hazardline
from tests.support.services import json_lines

ALL = desk.everything()


@pytest.fixture(scope="module")
def books():
    return {key: each for (key, kind), each in price(ALL).items() if kind == "book_risk"}


def scenario(messages, *flags):
    return ask("scenario", messages, *flags)


def by_issuer(answer, name="pnl"):
    return {each["issuer"]: each[name] for each in answer["issuers"]}


@pytest.mark.parametrize(
    "flags", [(), ("--spreads", "+0bp", "--rates", "0bp"), ("--spreads", "x1")]
)
def test_no_shift_gives_zero(books, flags):
    answers = scenario(ALL, *flags)
    assert answers.keys() == books.keys()
    for key, answer in answers.items():
        assert answer["pv"] == answer["scenario_pv"] == books[key]["pv"]
        assert {answer["pnl"], *by_issuer(answer).values()} == {0}


def test_the_recovery_that_it_has_already_gives_zero():
    for answer in scenario(ALL, "--recovery", 0.4).values():
        assert answer["pnl"] == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize(("flag", "measure"), [("--spreads", "cs01"), ("--rates", "ir01")])
def test_a_small_shift_agrees_with_the_risk(flag, measure):
    """Without its quote, since a held skew moves an index's legs a little apart from their own."""
    sent = [each for each in ALL if each["type"] != "index_quote"]
    outputs = price(sent)
    down, up = (scenario(sent, flag, shift) for shift in ("-0.5bp", "+0.5bp"))
    for key in down:
        moves = {name: pnl - by_issuer(up[key])[name] for name, pnl in by_issuer(down[key]).items()}
        # A euro bond's ir01 leaves out that its issuer's curve moves with the dollar's rates.
        share = 0.005 if (key, measure) == ("A:EUR", "ir01") else 1e-6
        assert moves == pytest.approx(
            by_issuer(outputs[key, "book_risk"], measure), abs=0.002, rel=share
        )


def test_a_quoted_index_keeps_its_skew():
    held = [desk.index(), desk.index_cds()]
    before = price([*desk.names(), *held, desk.index_quote(125)])
    wider = [q | {"mid": q["mid"] + 30} if q["type"] == "cds_quote" else q for q in desk.names()]
    intrinsic = price([*wider, *held])["IG", "index_value"]["tenors"][1]["intrinsic"]
    level = intrinsic["quoted_spread_bp"] + before["IG", "index_value"]["tenors"][1]["skew_bp"]
    after = price([*wider, *held, desk.index_quote(level)])["A:USD", "book_risk"]
    sent = [*desk.names(), *held, desk.index_quote(125)]
    assert scenario(sent, "--spreads", "+30bp")["A:USD"]["scenario_pv"] == pytest.approx(
        after["pv"], abs=0.01
    )
    small = scenario(sent, "--spreads", "-1bp")["A:USD"]["pnl"]
    assert small == pytest.approx(before["A:USD", "book_risk"]["cs01"], rel=0.005)


def test_an_index_without_curves_moves_with_its_quote():
    held = [*ticks.rates(), desk.index(), desk.index_cds()]
    before, after = (
        price([*held, desk.index_quote(mid)])["A:USD", "book_risk"] for mid in (100, 120)
    )
    sent = [*held, desk.index_quote(100)]
    whole = scenario(sent, "--spreads", "x1.2")["A:USD"]
    assert (whole["status"], whole["pnl"]) == (
        "degraded",
        pytest.approx(after["pv"] - before["pv"], abs=0.01),
    )
    one = scenario(sent, "--spreads", "x1.2", "--issuer", "N1")["A:USD"]
    assert one["pnl"] == pytest.approx(whole["pnl"] / 10, abs=0.01)


def test_rates_and_recovery_hold_each_quote_in_its_own_form():
    sent = desk.swaps_only()
    moved = [m | {"rate_pct": m["rate_pct"] - 0.25} if "rate_pct" in m else m for m in sent]
    moved += [{"type": "issuer", "issuer": n, "recovery": 0.25} for n in (*desk.NAMES, "HY", "QS")]
    answer = scenario(sent, "--rates", "-25bp", "--recovery", 0.25)["A:USD"]
    assert answer["scenario_pv"] == pytest.approx(
        price(moved)["A:USD", "book_risk"]["pv"], abs=0.01
    )


def test_spreads_stop_at_zero():
    sent = [*desk.names(), desk.cds("N1")]
    riskless = [*ticks.rates(), *desk.curve("N1", 0), desk.cds("N1")]
    answer = scenario(sent, "--spreads", "-500bp")["A:USD"]
    assert answer["scenario_pv"] == pytest.approx(
        price(riskless)["A:USD", "book_risk"]["pv"], abs=0.001
    )


def test_a_shift_that_no_curve_meets_is_a_problem():
    answer = scenario([*desk.names(), desk.cds("N9")], "--spreads", "x100")["A:USD"]
    assert answer["status"] == "degraded"
    assert answer["problems"][0].startswith("N9 has shifted quotes that no curve meets")


def test_sectors_and_issuers_limit_the_shift():
    flags = ("--spreads", "+50bp", "--sector", "Autos", "--issuer", "HY", "--book", "A")
    (answer,) = scenario(desk.swaps_only(), *flags).values()
    moved = {name for name, pnl in by_issuer(answer).items() if abs(pnl) > 0.001}
    assert moved == {"HY", "N1", "N3", "N5", "N7", "N9"}


def test_a_default_is_the_jump_to_default(books):
    names = ("N2", "N3", "FIT")
    answers = scenario(ALL, *(word for name in names for word in ("--default", name)))
    for key, answer in answers.items():
        jumps = by_issuer(books[key], "jtd")
        for name in jumps.keys() & names:
            assert by_issuer(answer)[name] == pytest.approx(jumps[name], abs=0.002)


def test_a_default_is_at_the_scenarios_recovery():
    sent, flags = desk.swaps_only(), ("--default", "N1", "--recovery", 0.1, "--issuer", "N1")
    after = price([*sent, desk.default("N1", recovery=0.1)])["A:USD", "book_risk"]
    assert scenario(sent, *flags)["A:USD"]["scenario_pv"] == pytest.approx(after["pv"], abs=0.002)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--book", "a"), "no book 'a'; did you mean 'A'?"),
        (("--sector", "Auto"), "no sector 'Auto'"),
        (("--issuer", "X"), "--issuer: the files have no issuer 'X'"),
        (("--default", "X"), "--default: the files have no issuer 'X'"),
        (("--spreads", "50"), "is not a shift such as +50bp or x1.2"),
        (("--rates", "x2"), "is not a shift such as -25bp"),
        (("--rates", "9999bp"), "past the limit"),
        (("--recovery", "25"), "not a decimal"),
        (("--recovery", "nan"), "not a decimal"),
    ],
)
def test_a_wrong_call_exits_2(flags, cause):
    result = hazardline("scenario", "-", *flags, stdin=json_lines([*desk.names(), desk.cds("N1")]))
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_the_table():
    sent = [*desk.names(), desk.cds("N1")]
    text = hazardline("scenario", "-", "--spreads", "+50bp", stdin=json_lines(sent)).stdout
    pnl = scenario(sent, "--spreads", "+50bp")["A:USD"]["pnl"]
    assert text.startswith("Book A\n  ok, USD\n")
    assert ["Total", f"{pnl:+,.0f}"] in [line.split() for line in text.splitlines()]
