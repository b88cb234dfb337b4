"""Every kind of instrument in the stream, from its definition to its end."""

import json
from datetime import date

import pytest

import pricing
from schemas.decoding import Refusal
from schemas.outputs import parse_output
from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.repricer.valuation import Valuation
from tests.support import market, ticks
from tests.support.command_line import hazardline
from tests.support.rig import Rig

DAY = 86_400
BOOK = [*ticks.rates(), *ticks.small_book()]
SWAP = {"type": "cds", "issuer": "ACME", "id": "S", "maturity": "2028-03-07", "coupon_bp": 100}
FLOATER = {
    "type": "floater",
    "issuer": "ACME",
    "id": "F",
    "maturity": "2028-01-10",
    "margin_bp": 90,
}


def test_the_stream_gives_the_librarys_numbers():
    terms = {"side": "buy", "notional": 1e7, "settle_at": "next_coupon", "frequency": 2}
    swap = SWAP | terms | {"effective": "2025-06-01", "accrued_on_default": False}
    swap["amortization"] = [{"date": "2026-06-01", "notional": 4e6}]
    rig = Rig([*BOOK, swap, FLOATER, ticks.bond(name="SUB", tier="Subordinated")])
    curve = market.credit({"1Y": 60, "5Y": 100, "10Y": 120})
    note = {"coupon_pct": 5, "maturity": date(2029, 12, 15)}
    instruments = {
        "B29": pricing.Bond(**note, notional=5e6),
        "SUB": pricing.Bond(**note, recovery=0.2),
        "F": pricing.Floater(maturity=date(2028, 1, 10), margin_bp=90),
        "S": pricing.Cds(
            maturity=date(2028, 3, 7),
            coupon_bp=100,
            effective=date(2025, 6, 1),
            accrued_on_default=False,
            amortization=[(date(2026, 6, 1), 4e6)],
            **terms,
        ),
    }
    values, risks = rig.rows(Topic.FAIR_VALUES), rig.rows(Topic.RISK)
    for name, instrument in instruments.items():
        assert values[name]["pv"] == pytest.approx(curve.price(instrument).pv, abs=1e-4)
        assert risks[name]["cs01"] == pytest.approx(curve.risk(instrument).cs01, abs=1e-4)
    assert values["F"]["par_margin_bp"] == pytest.approx(90, abs=10)
    total = rig.output(Topic.RISK)["total"]
    assert total["cs01"] == pytest.approx(risks["B29"]["cs01"] + risks["S"]["cs01"], abs=2e-4)
    assert sum(total["ir01_by_tenor"].values()) == pytest.approx(total["ir01"], abs=1e-3)


def test_another_tier_gets_a_curve_that_meets_its_quote():
    rig = Rig(BOOK)
    pillars = rig.output(Topic.CURVES)["pillars"]
    rig.send(ticks.cds_quote(mid=150, tier="SUBLT2"))
    assert rig.output(Topic.CURVES)["pillars"] == pillars
    edge = rig.rows(Topic.EDGES)["CDS:5Y:SUBLT2"]
    assert (edge["fair"], edge["edge"]) == pytest.approx((150, 0), abs=1e-6)


@pytest.mark.parametrize("field", [{"currency": "EUR"}, {"doc_clause": "MM14"}])
def test_another_curve_is_refused(field):
    rig = Rig([*BOOK, ticks.cds_quote(doc_clause="XR14")])
    with pytest.raises(Refusal, match="is another curve"):
        rig.send(ticks.cds_quote(time=1, **field))


def test_a_quote_waits_for_its_bond():
    rig = Rig([*BOOK, ticks.bond_quote(name="NEW", mid=98)])
    assert "NEW" not in rig.rows(Topic.EDGES)
    rig.send(ticks.bond(name="NEW"))
    assert rig.rows(Topic.EDGES)["NEW"]["market"] == 98


def test_a_desks_curve_stands_in_for_rate_quotes():
    curve = {"type": "discount_curve", "ts": ticks.at(0), "currency": "SEK"}
    curve |= {"dates": ["2025-12-13", "2035-12-13"], "discount_factors": [0.97, 0.75]}
    rig = Rig([curve, {"type": "issuer", "issuer": "ACME", "currency": "SEK"}, *ticks.small_book()])
    assert rig.output(Topic.RISK)["status"] == "ok"
    assert rig.output(Topic.RISK)["total"]["ir01"] > 0
    with pytest.raises(Refusal, match="for SEK send a discount_curve"):
        rig.send(ticks.rate("5Y", 2, currency="SEK"))


def test_remove_takes_an_instrument_a_tenor_or_the_issuer():
    rig = Rig(BOOK)
    rig.send(ticks.remove(id="B29"), ticks.remove(tenor="10Y"))
    assert list(rig.rows(Topic.FAIR_VALUES)) == ["CDS:1Y", "CDS:5Y"]
    rig.send(ticks.remove())
    assert [rig.output(topic) for topic in ISSUER_OUTPUTS] == [None] * 4
    assert rig.send(*ticks.cds_curve()[:2]) == []
    rig.send(ticks.cds_quote(time=1))
    assert list(rig.rows(Topic.FAIR_VALUES)) == ["CDS:5Y"]


@pytest.mark.parametrize("order", ["abc", "acb", "bac", "bca", "cab", "cba"])
def test_a_remove_falls_between_quotes_by_the_records_timestamps(order):
    records = {
        "a": (ticks.cds_quote(tenor="1Y"), 1),
        "b": (ticks.remove(), 2),
        "c": (ticks.cds_quote(tenor="5Y"), 3),
    }
    rig = Rig(ticks.rates())
    for name in order:
        rig.take(*records[name])
    rig.send()
    assert list(rig.rows(Topic.FAIR_VALUES)) == ["CDS:5Y"]


def test_a_credit_event_values_everything_at_recovery():
    event = {"type": "credit_event", "issuer": "ACME", "date": "2024-12-13", "recovery": 0.3}
    rig = Rig([*BOOK, SWAP | {"side": "buy", "notional": 1e6, "coupon_bp": 0}, event])
    values = rig.rows(Topic.FAIR_VALUES)
    assert rig.output(Topic.CURVES)["status"] == "defaulted"
    assert (values["B29"]["clean_price"], values["B29"]["pv"]) == (30, 1.5e6)
    assert values["S"]["pv"] == 7e5
    assert rig.output(Topic.RISK)["total"]["cs01"] == 0


def test_what_has_matured_drops_out():
    short = ticks.cds_quote(tenor=None, maturity="2024-12-20", mid=30)
    rig = Rig([*BOOK, short, ticks.bond(name="SOON", maturity="2024-12-18")])
    assert {"SOON", "CDS:2024-12-20"} < set(rig.rows(Topic.FAIR_VALUES))
    rig.send(ticks.rate("5Y", 4, time=10 * DAY))
    assert set(rig.rows(Topic.FAIR_VALUES)) == {"B29", "CDS:1Y", "CDS:5Y", "CDS:10Y"}


@pytest.mark.parametrize(
    "messages",
    [
        [ticks.bond(), ticks.bond_quote(mid=95)],
        [ticks.bond(), ticks.bond_quote(mid=5)],
        [ticks.bond(), ticks.bond_quote(mid=900)],
        [ticks.cds_quote(tenor="1Y", mid=5000), ticks.cds_quote(mid=10), ticks.bond()],
        [ticks.cds_quote(quote_type="upfront_pct", coupon_bp=100, mid=99), ticks.bond()],
        [{"type": "issuer", "issuer": "ACME", "recovery": 0.999999}, *ticks.small_book()],
        [ticks.bond()],
    ],
)
def test_hard_books_give_a_result_or_say_why(messages):
    rig = Rig([*ticks.rates(), *messages])
    for topic in ISSUER_OUTPUTS:
        output = parse_output(rig.latest["ACME", topic])
        assert (output.status == "ok") == (output.problems == [])
        assert not any("Pricing failed" in problem for problem in output.problems)
    assert output.problems or all(row["pv"] for row in rig.rows(Topic.FAIR_VALUES).values())


def test_a_failure_to_price_stays_with_its_issuer(monkeypatch):
    rig = Rig(BOOK)
    with monkeypatch.context() as patch:
        patch.setattr(Valuation, "run", lambda *_: 1 / 0)
        rig.send(ticks.cds_quote(time=1))
    assert rig.output(Topic.CURVES)["problems"] == ["Pricing failed: division by zero."]
    rig.send(ticks.cds_quote(time=2))
    assert rig.output(Topic.CURVES)["status"] == "ok"


def test_the_real_day_is_priced_whole(shared):
    result = hazardline("price", shared / "market/2024-12-13.jsonl", "--format", "jsonl")
    outputs = [json.loads(line) for line in result.stdout.splitlines()]
    assert (result.exit_code, {each["status"] for each in outputs}) == (0, {"ok"})
    assert sum(each.get("calibrated_to") == "cds" for each in outputs) == 125
    edges = [row for each in outputs if each["type"] == "edges" for row in each["instruments"]]
    bonds = [row for row in edges if row["kind"] == "bond" and row["edge"] is not None]
    unmeasured = [row["flags"] for row in bonds if row["oas_bp"] is None]
    assert (len(bonds), unmeasured) == (905, [["suspect"]] * 2)  # two markets 99 points wide


def test_a_year_replays_across_both_rolls(shared):
    result = hazardline("replay", shared / "market/ibm-2024-daily.jsonl", "--only", "curve")
    curves = [json.loads(line) for line in result.stdout.splitlines()]
    priced = [curve for curve in curves if curve["status"] != "waiting"]
    old = "The USD rates date from 2024-02-23, over 5 days before the issuer's newest quote."
    faults = {each["valuation_date"]: each["problems"] for each in priced if each["status"] != "ok"}
    assert (result.exit_code, faults) == (0, {"2024-02-29": [old], "2024-03-01": [old]})
    first_days = {}
    for curve in priced:
        five_year = next(pillar for pillar in curve["pillars"] if pillar["tenor"] == "5Y")
        first_days.setdefault(five_year["maturity"], curve["valuation_date"])
    assert list(first_days.items())[1:] == [
        ("2029-06-20", "2024-03-20"),
        ("2029-12-20", "2024-09-20"),
    ]


def test_more_coupons_than_the_limit_are_not_laid_out():
    endless = [ticks.bond(name=f"B{n}", maturity="2199-01-01", frequency=12) for n in range(300)]
    curve = Rig([*BOOK, *endless]).output(Topic.CURVES)
    assert curve["status"] == "waiting"
    assert "limit of 600,000" in curve["problems"][0]
