"""`hazardline explain`."""

import pytest

from tests.books import desk
from tests.books.desk import by_book, everything, price, seconds_to, swaps_only
from tests.support import ticks
from tests.support.command_line import hazardline
from tests.support.small_market import write_lines

BASE, FEE = swaps_only(), 0.01 / 360
# Of the swaps in `swaps_only`: the index, N1 and QS are sold, and HY is bought at five times it.
NET_NOTIONAL = 1e7 + 1e7 + 3e6 - 5 * 4e6


@pytest.fixture
def explain(tmp_path):
    def run(first, second):
        """Also checks what must always hold."""
        paths = [
            write_lines(tmp_path / f"{n}.jsonl", each) for n, each in enumerate((first, second))
        ]
        answers = by_book(
            hazardline("explain", "--from", paths[0], "--to", paths[1], "--format=jsonl")
        )
        before, after = price(first), price(second)
        for key, each in answers.items():
            assert each["pv_from"] == before.get((key, "book_risk"), {"pv": 0})["pv"]
            assert each["pv_to"] == after.get((key, "book_risk"), {"pv": 0})["pv"]
            assert each["total"] == pytest.approx(
                each["pv_to"] - each["pv_from"] + each["cash"], abs=1e-6
            )
            assert sum(each["parts"].values()) == pytest.approx(each["total"], abs=1e-6)
            assert not any("does not account" in problem for problem in each["problems"])
        return answers

    return run


def causes(answer):
    return [name for name, amount in answer["parts"].items() if amount]


def test_the_same_snapshot_explains_nothing(explain):
    for answer in explain(everything(), everything()).values():
        assert (answer["status"], answer["total"], causes(answer)) == ("ok", 0, [])


@pytest.mark.parametrize(
    ("first", "more", "part"),
    [
        (BASE, ticks.rates(shift=0.2), "rates"),
        (
            BASE,
            [{"type": "issuer", "issuer": n, "recovery": 0.2} for n in ("N2", "QS")],
            "recovery",
        ),
        (BASE, [desk.cds("N1", recovery=0.1)], "recovery"),
        (BASE, desk.curve("N1", 90), "cds_spreads"),
        (BASE, [desk.default("N1", recovery=0.2), desk.default("N2")], "defaults"),
        ([*BASE, desk.default("N1")], [desk.default("N1", recovery=0.2)], "recovery"),
        (everything(), [ticks.bond_quote("N2", mid=102.0)], "bond_basis"),
        (everything(), [desk.index_quote(131)], "index_skew"),
        (BASE, [desk.index_quote(131)], "index_skew"),
        (
            everything(),
            [desk.cds("N5"), ticks.remove("N2", id="B29"), desk.index_cds(notional=2e6)],
            "trades",
        ),
    ],
)
def test_one_input_shows_in_its_own_part(explain, first, more, part):
    answer = explain(first, first + more)["A:USD"]
    assert (causes(answer), answer["cash"], answer["status"]) == ([part], 0, "ok")


def test_old_bond_quotes_keep_their_spread_as_rates_move(explain):
    first = [*BASE, ticks.bond_quote("N2", mid=103.0)]
    assert causes(explain(first, first + ticks.rates(600, 0.2))["A:USD"]) == ["rates"]


@pytest.mark.parametrize(
    ("day", "cash"),
    [
        ("2024-12-18", 150_000),
        ("2024-12-19", 150_000 + NET_NOTIONAL * FEE * 91),
        ("2025-03-24", 150_000 + NET_NOTIONAL * FEE * (91 + 90)),  # past the roll
    ],
)
def test_time_alone_is_carry_across_coupon_dates_and_a_roll(explain, day, cash):
    bond = ticks.bond("N2", coupon_pct=6, maturity="2029-12-18", notional=5e6, book="A")
    answer = explain([*BASE, bond], [*swaps_only(seconds_to(day)), bond])["A:USD"]
    assert (causes(answer), answer["from"], answer["to"]) == (["carry_and_roll"], "2024-12-13", day)
    assert answer["cash"] == pytest.approx(cash, abs=0.001)


def test_what_matures_is_cash(explain):
    held = [
        ticks.bond("N1", maturity="2024-12-18", notional=1e6, book="A"),
        desk.cds("N1", maturity="2024-12-20", notional=1e6),
    ]
    answer = explain([*desk.names(), *held], [*desk.names(seconds_to("2024-12-23")), *held])[
        "A:USD"
    ]
    assert (causes(answer), answer["pv_to"]) == (["carry_and_roll"], 0)
    assert answer["cash"] == pytest.approx(1_025_000 + 1e6 * FEE * 92, abs=0.001)
    assert 0 < answer["total"] < 500


def test_a_coupon_leaves_when_its_bond_goes_ex_dividend(explain):
    gilt = ticks.bond("N1", maturity="2029-12-30", ex_dividend_days=7, notional=1e6, book="A")
    snapshots = [[*desk.names(seconds_to(f"2024-12-{day}")), gilt] for day in (13, 23, 31)]
    answers = [explain(*snapshots[n : n + 2])["A:USD"] for n in (0, 1)]
    assert [each["cash"] for each in answers] == [25_000, 0]
    assert all(0 < each["total"] < 2_500 for each in answers)


def test_a_floaters_coupon_is_cash_and_its_new_fixing_is_rates(explain):
    floater = {"type": "floater", "issuer": "N1", "id": "F", "maturity": "2027-12-18", "book": "A"}
    floater |= {"margin_bp": 90, "notional": 1e6}
    first = [*desk.names(), floater | {"current_coupon_pct": 5.4, "fixing_date": "2024-09-18"}]
    later = desk.names(seconds_to("2024-12-23"))
    answer = explain(
        first, [*later, floater | {"current_coupon_pct": 5, "fixing_date": "2024-12-18"}]
    )["A:USD"]
    assert (causes(answer), answer["cash"]) == (
        ["carry_and_roll", "rates"],
        pytest.approx(54_000 * 91 / 360),
    )
    projected = explain([*desk.names(), floater], [*later, floater])["A:USD"]
    assert projected["cash"] == pytest.approx((44_000 + 9_000) * 91 / 360, rel=0.01)
    assert 0 < projected["total"] < 2_000


def test_a_name_that_defaults_before_a_coupon_date_pays_it_and_is_owed_the_rest(explain):
    later = swaps_only(seconds_to("2024-12-23"))
    healthy = explain(BASE, later)["A:USD"]
    answer = explain(BASE, [*later, desk.default("N1", "2024-12-16")])["A:USD"]
    assert causes(answer) == ["carry_and_roll", "defaults"]
    assert answer["parts"]["carry_and_roll"] == pytest.approx(healthy["total"], abs=0.01)
    assert answer["cash"] == pytest.approx(healthy["cash"], abs=0.001)
    defaulted = [*swaps_only(seconds_to("2024-12-17")), desk.default("N1", "2024-12-16")]
    since = explain(defaulted, [*later, desk.default("N1", "2024-12-16")])["A:USD"]
    assert since["cash"] == pytest.approx(healthy["cash"], abs=0.001)
    assert causes(since) == ["carry_and_roll"]


def test_a_paid_default_is_cash_and_no_profit(explain):
    event, paid = desk.default("N9", recovery=0.3), desk.index(paid=["N9"])
    loss = 1e6 * (FEE * 85 - 0.7)
    settled = explain([*BASE, event], [*BASE, event, paid])["A:USD"]
    assert (settled["total"], settled["cash"]) == (
        pytest.approx(0, abs=0.001),
        pytest.approx(loss, abs=0.001),
    )
    at_once = explain(BASE, [*BASE, event, paid])["A:USD"]
    assert (causes(at_once), at_once["cash"]) == (["defaults"], pytest.approx(loss, abs=0.001))
    guessed = explain(BASE, [*BASE, paid])["A:USD"]
    assert (causes(guessed), guessed["status"]) == (["defaults"], "degraded")


def test_everything_at_once(explain):
    time = seconds_to("2025-03-24")
    second = [*everything(time), *ticks.rates(time, 0.3), *desk.curve("N2", 150, time)]
    second += [
        desk.default("N7", "2025-02-03"),
        {"type": "issuer", "issuer": "N1", "recovery": 0.3},
    ]
    second += [ticks.remove("QS"), desk.cds("N6", book="NEW"), desk.index_quote(140, time)]
    answers = explain(everything(), second)
    assert len(causes(answers["A:USD"])) == 8
    assert causes(answers["NEW:USD"]) == ["trades"]


def test_a_position_that_gains_or_loses_its_value_is_a_problem(explain):
    unpriced = [*BASE, desk.cds("NEW")]
    priced = [*unpriced, *desk.curve("NEW", 500)]
    for snapshots, which in (((unpriced, priced), "first"), ((priced, unpriced), "second")):
        answer = explain(*snapshots)["A:USD"]
        assert (answer["status"], causes(answer)) == ("degraded", ["trades"])
        assert answer["problems"][0] == f"In the {which} snapshot: NEW is waiting."


def test_each_snapshot_may_be_many_files(tmp_path):
    held = write_lines(tmp_path / "held.jsonl", [desk.cds("N1")])
    one, two = (write_lines(tmp_path / f"{n}.jsonl", desk.names(n * 86_400, n)) for n in (0, 3))
    result = hazardline("explain", f"--from={one}", held, "--book", "A", "--to", two, held)
    assert result.stdout.startswith("Book A\n  ok, USD, from 2024-12-13 to 2024-12-16\n")
    assert "CDS spreads" in result.stdout
    for flags, cause in (
        (("--from", two, held, "--to", one, held), "before --from"),
        (("--from", held, "--to", one), "no valuation date"),
        (("--from", one, held, "--to", one, "--book", "B"), "no book 'B'"),
    ):
        result = hazardline("explain", *flags)
        assert (result.exit_code, cause in result.stderr) == (2, True)
