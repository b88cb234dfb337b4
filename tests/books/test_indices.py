"""`index_value`, as `price` and `replay` give it."""

import json
from datetime import date
from random import Random

import numpy as np
import orjson
import pytest

import pricing
from pricing.indices import Constituent, CreditIndex, IndexPricer
from streams.books.movers import Contributions, Movers
from tests.books import desk
from tests.books.desk import NAMES, index, index_cds, index_quote, names, price
from tests.support import market, ticks
from tests.support.command_line import hazardline, priced
from tests.support.services import json_lines


def valued(*messages):
    return price(messages)["IG", "index_value"]


def five_years(value):
    return next(each for each in value["tenors"] if each["tenor"] == "5Y")


def test_cdx_ig_43_on_a_real_day(shared):
    outputs = priced(shared / "market/2024-12-13.jsonl", shared / "market/cdx-ig-43.jsonl")
    value = outputs["CDX-IG-43", "index_value"]
    assert (value["status"], value["coverage"]) == ("ok", 1)
    assert five_years(value)["intrinsic"]["clean_price"] == pytest.approx(102.2414, abs=5e-5)
    assert five_years(value)["intrinsic"]["quoted_spread_bp"] == pytest.approx(50.2345, abs=5e-5)


def test_an_index_is_the_sum_of_its_legs_held_as_single_names():
    weights = {name: 1 + number % 3 for number, name in enumerate(NAMES)}
    basket = [{"issuer": name, "weight": weight} for name, weight in weights.items()]
    share = 1e7 / sum(weights.values())
    legs = [desk.cds(name, "leg", "2029-12-20", share * w, book="L") for name, w in weights.items()]
    own = {"type": "issuer", "issuer": "N4", "recovery": 0.25}
    outputs = price(
        [*names(), own, desk.default("N9"), index(constituents=basket), index_cds(), *legs]
    )
    whole, apart = outputs["A:USD", "book_risk"], outputs["L:USD", "book_risk"]
    for name in ("pv", "cs01", "ir01", "cs01_by_tenor"):
        assert whole[name] == pytest.approx(apart[name], abs=0.002)
    for ours, theirs in zip(whole["issuers"], apart["issuers"], strict=True):
        assert ours == pytest.approx(theirs, abs=0.002)
    value = outputs["IG", "index_value"]
    assert value["factor"] == pytest.approx(1 - weights["N9"] / sum(weights.values()))
    assert value["positions"][0]["pv"] == pytest.approx(whole["pv"], abs=0.002)


def test_the_order_of_the_constituents_changes_no_digit():
    shuffled = Random(1).sample(NAMES, len(NAMES))
    rest = [*names(), index_quote(), index_cds()]
    assert price([index(), *rest]) == price([*rest, index(shuffled)])


@pytest.mark.parametrize("spread", [0.5, 60, 125, 400, 9_000])
def test_scaled_legs_are_worth_the_quote(spread):
    value = valued(*names(), index(), index_quote(spread), index_cds(side="buy"))
    tenor, position = five_years(value), value["positions"][0]
    cds = pricing.Cds(maturity=date(2029, 12, 20), coupon_bp=100, notional=1e7, side="buy")
    converted = pricing.convert(market.discount(), cds, quoted_spread_bp=spread)
    assert tenor["market"]["upfront_pct"] == pytest.approx(converted.upfront_pct, abs=1e-8)
    assert tenor["skew_bp"] == pytest.approx(
        spread - tenor["intrinsic"]["quoted_spread_bp"], abs=1e-6
    )
    for name in ("pv", "cash_amount", "accrued_amount"):
        assert position[name] == pytest.approx(getattr(converted, name), abs=0.001)


def test_the_three_kinds_of_quote_agree():
    level = five_years(valued(*names(), index(), index_quote()))["market"]
    for kind in ("clean_price", "upfront_pct"):
        quote = index_quote(level[kind], quote_type=kind)
        assert five_years(valued(*names(), index(), quote))["market"] == pytest.approx(
            level, abs=1e-6
        )


def test_ticks_in_any_order_give_what_a_new_pricer_does():
    random, rates = Random(2), market.discount()
    terms = CreditIndex(
        coupon_bp=100,
        maturities={"5Y": date(2029, 12, 20)},
        constituents=[Constituent(name) for name in NAMES],
    )

    def pricer(curves, quote):
        fresh = IndexPricer(terms)
        fresh.set_discount(rates)
        fresh.set_quote("5Y", quote)
        for name, curve in curves.items():
            fresh.set_curve(name, curve)
        return fresh

    curves = dict.fromkeys(NAMES, market.credit())
    running = pricer(curves, None)
    for _ in range(40):
        name, quote = random.choice(NAMES), random.choice([None, 20, 170, 2_000])
        tenors = random.sample(sorted(market.SPREADS), random.randint(1, 5))
        level = random.uniform(0.2, 5)
        curves[name] = market.credit({tenor: level * market.SPREADS[tenor] for tenor in tenors})
        running.set_curve(name, curves[name])
        running.set_quote("5Y", quote)
        cold = pricer(curves, quote)
        assert repr(running.values()) == repr(cold.values())
        np.testing.assert_array_equal(running.legs("5Y").cs01, cold.legs("5Y").cs01)


def test_a_missing_name_degrades_it_and_is_held_at_the_quote():
    quoted = [index_quote(), index_cds()]
    outputs = price([*names(), index([*NAMES, "NOBODY"]), *quoted])
    value, book = outputs["IG", "index_value"], outputs["A:USD", "book_risk"]
    assert (value["status"], value["missing"]) == ("degraded", ["NOBODY"])
    assert value["problems"] == ["NOBODY is not a known issuer."]
    assert value["coverage"] == pytest.approx(10 / 11)
    assert book["status"] == "degraded"
    assert book["pv"] == pytest.approx(
        valued(*names(), index(), *quoted)["positions"][0]["pv"], abs=0.002
    )
    assert book["issuers"][-1]["pv"] == pytest.approx(book["pv"] / 11, abs=0.002)


def test_nine_names_of_ten_are_enough_and_eight_are_not():
    foreign = {"type": "issuer", "issuer": "N1", "currency": "EUR"}
    nine = [*names(), *ticks.rates(currency="EUR"), foreign, index(), index_cds()]
    assert valued(*nine)["status"] == "degraded"
    assert valued(*nine)["problems"] == ["N1 has no curve in USD."]
    eight = [*nine, ticks.remove("N2")]
    assert price(eight)["A:USD", "book_risk"]["unpriced"] == [{"issuer": "IG", "id": "p"}]
    value = valued(*eight, index_quote())
    assert (value["status"], value["missing"]) == ("waiting", ["N1", "N2"])
    assert [five_years(value)[name] for name in ("intrinsic", "skew_bp", "scale")] == [None] * 3
    whole = valued(*names(), index(), index_cds(), index_quote())
    assert value["positions"][0]["pv"] == pytest.approx(whole["positions"][0]["pv"], abs=0.002)


def test_a_default_is_owed_until_it_is_paid():
    sent = [*names(), desk.default("N9", recovery=0.3), index_quote(), index_cds()]
    owed, paid = (valued(*sent, index(paid=each)) for each in ((), ["N9"]))
    assert owed["factor"] == paid["factor"] == 0.9
    assert (owed["status"], owed["tenors"]) == ("ok", paid["tenors"])
    fee = 1e6 * 0.01 * 85 / 360
    assert owed["positions"][0]["pv"] - paid["positions"][0]["pv"] == pytest.approx(
        fee - 7e5, abs=0.002
    )


def test_only_a_fault_in_a_names_own_curve_degrades_it():
    tier = [ticks.cds_quote("N1", t, mid, tier="SUBLT2") for t, mid in (("1Y", 900), ("5Y", 20))]
    outputs = price([*names(), index(), *tier])
    assert outputs["N1", "curve"]["status"] == "degraded"
    assert outputs["IG", "index_value"]["status"] == "ok"
    value = valued(*names(), index(), ticks.cds_quote("N1", "10Y", 15))
    assert (value["status"], value["problems"]) == ("degraded", ["N1 has a degraded curve."])


def test_a_fitted_name_counts_with_its_steps():
    fit = {"type": "issuer", "issuer": "N1", "curve_model": "nelson_siegel"}
    odd = {"5Y": "2029-06-20"}
    held = [index_cds(), desk.cds("N1", maturity=odd["5Y"], book="L")]
    outputs = price([*names(), fit, index(["N1"], maturities=odd), *held])
    for name in ("pv", "cs01_by_tenor"):
        assert outputs["A:USD", "book_risk"][name] == pytest.approx(
            outputs["L:USD", "book_risk"][name], abs=0.002
        )


def test_older_curves_keep_their_hazard_rates_by_date():
    later = desk.seconds_to("2025-01-31")
    outputs = price([*names(), index(["N5"]), *(index_quote(time=later + n) for n in (0, 1))])
    value, pillars = outputs["IG", "index_value"], outputs["N5", "curve"]["pillars"]
    assert value["valuation_date"] == "2025-01-31"
    today = date(2025, 1, 31)
    times = [(date.fromisoformat(each["maturity"]) - today).days / 365 for each in pillars]
    hazard = pricing.HazardCurve(today, times, [each["hazard"] for each in pillars])
    curve = pricing.CreditCurve(market.discount(today=today), hazard)
    expected = curve.price(pricing.Cds(maturity=date(2029, 12, 20), coupon_bp=100)).upfront_pct
    assert five_years(value)["intrinsic"]["upfront_pct"] == pytest.approx(expected, abs=1e-8)


def test_a_matured_tenor_drops_out_and_is_worth_nothing():
    value = valued(*names(), index(maturities={"1Y": "2024-06-20"}), index_cds(tenor="1Y"))
    assert (value["tenors"], value["positions"][0]["pv"]) == ([], 0)
    assert value["problems"] == ["Every tenor has matured."]


def test_quotes_and_positions_wait_for_their_index():
    outputs = price([*names(), index_quote(), index_cds()])
    value, book = outputs["IG", "index_value"], outputs["A:USD", "book_risk"]
    assert value["status"] == "waiting"
    assert "not defined yet" in value["problems"][0]
    assert (book["status"], book["unpriced"]) == ("degraded", [{"issuer": "IG", "id": "p"}])


@pytest.mark.parametrize(
    ("message", "problem"),
    [
        (index_quote(tenor="7Y"), "7Y is quoted or held, but is not a tenor of the index."),
        (index_cds(tenor="7Y"), "7Y is quoted or held, but is not a tenor of the index."),
        (index_quote(120, quote_type="clean_price"), "No flat curve at the index's recovery meets"),
        (index_quote(0), "No scale of the names' curves meets the 5Y quote"),
    ],
)
def test_what_cannot_be_valued_is_a_problem(message, problem):
    value = valued(*names(), index(), message)
    assert value["status"] == "degraded"
    assert value["problems"][0].startswith(problem)


def test_a_weight_of_zero_leaves_its_name_out_and_says_so():
    basket = [{"issuer": "N1"}, {"issuer": "NOBODY", "weight": 0}]
    value = valued(*names(), index(constituents=basket))
    assert value["problems"] == ["NOBODY has a weight of zero, and is left out."]
    assert value["tenors"] == valued(*names(), index(["N1"]))["tenors"]


@pytest.mark.parametrize(
    ("messages", "reason"),
    [
        ([index(constituents=[{"issuer": "A", "weight": 0}])], "every weight is zero"),
        ([index(constituents=[{"issuer": "A", "weight": -1}])], "constituents.0.weight"),
        ([index(["A", "B", "A"])], "'A' is listed 2 times"),
        ([index(map(str, range(1001)))], "at most 1000 items"),
        ([index(maturities={})], "maturities"),
        ([index_quote(bid=3, ask=2, mid=None)], "crossed"),
        ([{"type": "remove", "index": "IG", "issuer": "A"}], "give one of them"),
        ([{"type": "remove", "index": "IG", "id": None}], "to remove the whole index"),
        ([index_cds(str(n), book=str(n)) for n in range(201)], "limit of 200 books"),
    ],
)
def test_a_wrong_message_is_rejected_with_its_cause(messages, reason):
    result = hazardline("price", "-", "--format", "jsonl", stdin=json_lines(messages))
    first = json.loads(result.stdout.splitlines()[0])
    assert (result.exit_code, first["type"]) == (1, "rejected")
    assert reason in first["reason"]


def test_remove_takes_a_position_a_quote_or_the_index():
    sent, remove = (
        [*names(), index(), index_quote(), index_cds()],
        {"type": "remove", "index": "IG"},
    )
    assert valued(*sent, remove | {"id": "p"})["positions"] == []
    assert five_years(valued(*sent, remove | {"tenor": "5Y"}))["market"] is None
    assert price([*sent, remove]) == price(names())


def test_movers_are_the_largest_changes_since_the_day_before():
    day = desk.seconds_to("2024-12-16")
    moves = {"N1": 1.5, "N2": 0.5, "N3": 1.1}
    later = [m for n, x in moves.items() for m in desk.curve(n, x * (40 + 20 * int(n[1])), day)]
    sent = [index(), *names(), *ticks.rates(day), *later]
    before, *_, after = map(five_years, desk.replayed(sent, "index_value"))
    assert before["movers"] == five_years(valued(*sent))["movers"] == []
    assert [each["issuer"] for each in after["movers"]][:3] == ["N2", "N1", "N3"]
    assert len(after["movers"]) == 5
    first, second = (price(each)["N1", "fair_values"]["instruments"][2] for each in (names(), sent))
    change = (second["upfront_pct"] - first["upfront_pct"]) / 10
    assert after["movers"][1]["change_pct"] == pytest.approx(change, abs=1e-7)


def test_a_name_that_defaults_is_named_and_moves_the_index_by_its_loss():
    day = desk.seconds_to("2024-12-16")
    event = {"type": "credit_event", "issuer": "N9", "date": "2024-12-16", "recovery": 0.3}
    sent = [index(), *names(), *ticks.rates(day), *desk.curve("N1", 60, day), event]
    before, *_, after = desk.replayed(sent, "index_value")
    assert (before["defaulted"], after["defaulted"]) == ([], ["N9"])
    upfront = price(names())["N9", "fair_values"]["instruments"][2]["upfront_pct"]
    moved = {"issuer": "N9", "change_pct": pytest.approx((70 - upfront) / 10, abs=1e-7)}
    assert five_years(after)["movers"][0] == moved


def test_movers_that_are_kept_are_those_that_a_new_ranking_gives():
    random, running = np.random.default_rng(5), Movers()
    before = Contributions(date(2024, 12, 13), NAMES, ["3Y", "5Y"], random.normal(size=(10, 2)))
    running.follow(before)
    now = before._replace(day=date(2024, 12, 16))
    for _ in range(300):
        now, row = now._replace(values=now.values.copy()), random.integers(10)
        now.values[row] = before.values[row] + random.choice([0, np.nan, 1, 1]) * random.normal()
        fresh = Movers()
        fresh.follow(before)
        assert orjson.dumps(running.follow(now)) == orjson.dumps(fresh.follow(now))
