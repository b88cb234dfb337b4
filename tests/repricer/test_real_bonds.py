"""One small market for each kind of term. The right values come from a separate pricer, which
takes its dates from QuantLib and integrates numerically, or from QuantLib itself."""

import pytest

from schemas.decoding import Refusal
from schemas.outputs import parse_output
from schemas.topics import Topic
from tests.support.rig import Rig

approx = pytest.approx
DAY = "2025-06-30"
USD = {"1Y": 3.9, "5Y": 3.45, "10Y": 3.7}
EUR = {"1Y": 1.8, "5Y": 2.15, "10Y": 2.5}
FLAT = {"1Y": 4, "10Y": 4}
SPREADS = {"1Y": 40, "5Y": 90, "10Y": 130}
SENIOR = {"1Y": 25, "3Y": 40, "5Y": 55, "10Y": 80}
SUB = {"1Y": 60, "3Y": 95, "5Y": 125, "10Y": 170}


def message(kind, **fields):
    return {"type": kind, "issuer": "ACME", **fields}


def rates(levels=USD, currency="USD", day=DAY, **more):
    shared = {"type": "rate_quote", "ts": f"{day}T15:00:00Z", "currency": currency, **more}
    return [shared | {"tenor": tenor, "rate_pct": level} for tenor, level in levels.items()]


def cds(levels=SPREADS, day=DAY, **more):
    shared = message("cds_quote", ts=f"{day}T15:00:00Z", quote_type="par_spread_bp") | more
    return [shared | {"tenor": tenor, "mid": level} for tenor, level in levels.items()]


def bond(coupon, maturity, name="B", **terms):
    return message("bond", id=name, coupon_pct=coupon, maturity=maturity, **terms)


def floater(margin, maturity, **terms):
    return message("floater", id="B", margin_bp=margin, maturity=maturity, **terms)


def quote(mid, name="B", day=DAY, **more):
    return message("bond_quote", ts=f"{day}T15:00:00Z", id=name, mid=mid, **more)


def dated(field, steps):
    return [{"date": day, field: value} for day, value in steps.items()]


def priced(*messages, market=None):
    rig = Rig([*(market or [*rates(), *cds()]), *messages])
    for record in rig.latest.values():
        parse_output(record)
    return rig


def row(rig, name="B"):
    topics = (Topic.FAIR_VALUES, Topic.RISK, Topic.EDGES)
    return {key: value for t in topics for key, value in rig.rows(t).get(name, {}).items()}


CALLS = dated("price", {"2023-03-15": 103.75, "2024-03-15": 101.875, "2025-03-15": 100})
RESET = {"float_from": "2030-01-22", "calls": [{"date": "2030-01-22"}]}
SINKS = dated("amount_pct", {f"{year}-03-15": 20 for year in (2024, 2026, 2028, 2030)})
STEPS = dated("coupon_pct", {"2025-03-15": 4, "2028-03-15": 6.5})
PERPETUAL = {"perpetual": True, "first_coupon": "2021-03-15", "tier": "JRSUBUT2"}
GILT = {"frequency": 2, "settlement_days": 1, "ex_dividend_days": 7}
LONG_LAST = {"accrual_start": "2021-03-15", "first_coupon": "2021-09-15"}
STATED = {"type": "issuer", "issuer": "ACME", "recovery": 0.4}
GOVERNMENT = rates({"2Y": 3.72, "7Y": 3.98, "30Y": 4.78}, instrument="government")


def market(day, levels, currency="USD", rate_levels=FLAT):
    issuer = message("issuer", currency=currency)
    return [issuer, *rates(rate_levels, currency, day), *cds(levels, day)]


CASES = {
    "callable now": (
        [bond(7.5, "2030-03-15", calls=CALLS, volatility_bp=0), quote(100.2)],
        {"clean_price": (100.253, 2e-3), "market_yield_pct": (4.899, 2e-3)}
        | {"workout_date": "2025-07-30", "flags": ["callable"]},
    ),
    "discrete calls that are past": (
        [bond(7.5, "2030-03-15", calls=CALLS, call_style="discrete")],
        {"clean_price": (112.832, 2e-3), "workout_date": "2030-03-15", "flags": []},
    ),
    "put": (
        [bond(2, "2035-03-15", puts=[{"date": "2027-03-15"}], volatility_bp=0)],
        {"clean_price": (96.146, 2e-3), "workout_date": "2027-03-15"},
    ),
    "sinking fund": (
        [bond(7, "2032-03-15", notional=1e6, redemptions=SINKS)],
        {"clean_price": (107.928, 2e-3), "factor": (0.8, 1e-12), "pv": (879_914, 20)},
    ),
    "step-up": (
        [bond(3, "2032-03-15", coupon_steps=STEPS)],
        {"clean_price": (103.555, 2e-3), "accrued": (1.17778, 1e-5), "coupon_pct": 4},
    ),
    "fixed to float, called": (
        [bond(2.5, "2031-01-22", margin_bp=175, **RESET)],
        {"clean_price": (92.285, 5e-3), "workout_date": "2030-01-22"},
    ),
    "fixed to float, extended": (
        [bond(2.5, "2031-01-22", margin_bp=50, **RESET)],
        {"clean_price": (91.488, 5e-3), "workout_date": "2031-01-22"},
    ),
    "perpetual": (
        [bond(4, None, calls=[{"date": "2026-03-15"}], volatility_bp=0, **PERPETUAL)],
        {"clean_price": (69.049, 0.01), "workout_date": "2125-03-15", "maturity": None},
    ),
    "convertible": (
        [bond(0.5, "2029-06-01", features=["convertible"]), quote(131)],
        {"flags": ["unmodelled"]},
    ),
    "old fixing": (
        [floater(100, "2028-04-15", current_coupon_pct=6.35, fixing_date="2024-07-11")],
        {"accrued": (1.03595, 1e-4), "clean_price": (100.474, 2e-3), "flags": ["old_fixing"]},
    ),
    "old fixing by its message's time": (
        [floater(100, "2028-04-15", current_coupon_pct=6.35, ts="2025-04-11")],
        {"accrued": (1.03595, 1e-4), "flags": ["old_fixing"]},
    ),
    "fresh fixing by its message's time": (
        [floater(100, "2028-04-15", current_coupon_pct=5.3, ts="2025-04-14")],
        {"accrued": (1.13361, 1e-5), "flags": []},
    ),
    "the next period's fixing": (
        [floater(100, "2028-04-15", current_coupon_pct=6.35, fixing_date="2025-07-11")],
        {"accrued": (1.03595, 1e-4), "flags": ["no_fixing"]},
    ),
    "fresh fixing": (
        [floater(100, "2028-04-15", current_coupon_pct=5.3, fixing_date="2025-04-11")],
        {"accrued": (1.13361, 1e-5), "clean_price": (100.491, 2e-3), "flags": []},
    ),
    "spread duration": (
        [floater(100, "2030-04-15", current_coupon_pct=5.3, fixing_date="2025-04-11")],
        {"spread_duration": (4.2295, 2e-3), "duration": (4.295, 1e-3)},
    ),
    "discount margin": (
        [floater(160, "2030-07-01", accrual_start="2025-07-01"), quote(100)],
        {"discount_margin_bp": (160, 1e-6), "z_spread_bp": (160.46, 0.01)},
    ),
}
OWN_MARKETS = {
    "flat": (
        [*rates(), *cds({"1Y": 3000, "5Y": 2500}), bond(9, "2029-08-01", flat=True), quote(62)],
        {"clean_price": (65.662, 2e-3), "accrued": 0, "edge": (-3.662, 2e-3)},
    ),
    "below recovery": (
        [*rates(), STATED, *cds({"1Y": 6000, "5Y": 4500}), bond(6, "2029-12-15"), quote(31)],
        {"implied_recovery": (0.2185, 1e-4), "flags": ["below_recovery"], "basis_bp": None},
    ),
    "screen spreads": (
        [*rates(), *GOVERNMENT, *cds({"5Y": 450}), bond(8, "2031-05-15"), quote(97.5)],
        {"z_spread_bp": (485.22, 0.01), "screen_z_spread_bp": (499.85, 0.01)}
        | {"i_spread_bp": (508.33, 0.1), "g_spread_bp": (462.56, 0.1)}
        | {"asw_spread_bp": (490.19, 0.01), "discount_margin_bp": None},
    ),
    "euro conventions": (
        [*market(DAY, SPREADS, "EUR", EUR), bond(4, "2031-10-20"), quote(103)],
        {"accrued": (2.79452, 1e-5), "market_yield_pct": (3.4594, 1e-4), "currency": "EUR"},
    ),
    "ex-dividend": (  # Bloomberg, in question 75003 of quant.stackexchange.com
        [*market("2023-07-13", {"5Y": 30}, "GBP"), bond(4, "2060-01-22", **GILT)],
        {"accrued": (-0.0884, 1e-5)},
    ),
    "new issue": (
        [
            *market("2025-03-03", {"5Y": 400}),
            bond(8, "2028-03-17", accrual_start="2025-03-17"),
            quote(100, day="2025-03-03"),
        ],
        {"market_yield_pct": (8, 1e-8), "clean_price": (99.254, 1e-4), "basis_bp": (27.5, 0.05)},
    ),
    "long last coupon": (
        [
            *market("2026-04-14", {"5Y": 100}),
            bond(5, "2026-06-15", last_coupon="2025-09-15", **LONG_LAST),
            quote(100, day="2026-04-14"),
        ],
        {"accrued": (2.916667, 1e-6), "market_yield_pct": (4.8583, 1e-6)},
    ),
}


@pytest.mark.parametrize("case", [*CASES, *OWN_MARKETS])
def test_each_kind_of_term_has_its_right_value(case):
    messages, expected = (CASES | OWN_MARKETS)[case]
    rig = priced(*messages) if case in CASES else priced(market=messages)
    found = row(rig)
    assert rig.output(Topic.CURVES)["status"] == "ok"
    assert {name: found[name] for name in expected} == {
        name: approx(value[0], abs=value[1]) if isinstance(value, tuple) else value
        for name, value in expected.items()
    }


def bank(sub_quotes, *more):
    return priced(*cds(sub_quotes, tier="SUBLT2"), *more, market=[*rates(), *cds(SENIOR)])


def protection(maturity):
    terms = {"coupon_bp": 100, "side": "buy", "notional": 1e7, "tier": "SUBLT2"}
    return message("cds", id="S", maturity=maturity, **terms)


def test_a_tier_with_quotes_has_its_own_curve_and_buckets():
    junior = bond(5.5, "2033-09-15", "J", tier="JRSUBUT2")
    rig = bank(SUB, protection("2030-06-20"), bond(5.5, "2033-09-15", tier="SUBLT2"), junior)
    swap, tenors = row(rig, "S"), rig.output(Topic.RISK)["tenors"]
    assert swap["pv"] == approx(108_582, abs=1)
    buckets = dict(zip(tenors, swap["cs01_by_tenor"], strict=True))
    assert buckets["5Y:SUBLT2"] == approx(-4452, abs=1)
    assert [buckets[tenor] for tenor in SENIOR] == [0] * 4
    assert row(rig)["clean_price"] == approx(101.156, abs=2e-3)
    assert row(rig, "J")["curve_tier"] == "SUBLT2"
    (curve,) = rig.output(Topic.CURVES)["tier_curves"]
    assert (curve["tier"], curve["model"], curve["recovery"]) == ("SUBLT2", "bootstrap", 0.2)
    assert [pillar["par_spread_bp"] for pillar in curve["pillars"]] == list(SUB.values())


def test_a_tier_with_one_quote_scales_the_issuers_curve():
    rig = bank({"5Y": 125}, protection("2035-06-20"))
    assert row(rig, "S")["pv"] == approx(622_285, abs=1)
    assert row(rig, "S")["par_spread_bp"] == approx(180.52, abs=0.01)
    curve = rig.output(Topic.CURVES)
    (scaled,) = curve["tier_curves"]
    pairs = zip(scaled["pillars"], curve["pillars"], strict=True)
    assert [sub["hazard"] / own["hazard"] for sub, own in pairs] == approx([1.71038] * 4, abs=1e-5)
    assert (scaled["model"], rig.output(Topic.RISK)["tenors"][4:]) == ("scaled", ["5Y:SUBLT2"])


def test_a_fault_in_another_tier_leaves_the_issuers_own_curve_sound():
    curve = bank({"1Y": 900, "3Y": 100}).output(Topic.CURVES)
    assert (curve["status"], curve["curve_status"]) == ("degraded", "ok")
    assert "3Y SUBLT2 quote" in curve["problems"][0]


def ladder_of_tiers():
    return [bond(6, "2030-03-15", t, tier=t) for t in ("SECDOM", "SNRFOR", "SNRLAC", "SUBLT2")]


def test_a_usual_recovery_is_no_higher_than_a_senior_one_that_is_stated():
    distressed = [message("issuer", recovery=0.15), *rates(), *cds({"1Y": 1500, "5Y": 1200})]
    rig = priced(*ladder_of_tiers(), market=distressed)
    prices = [row(rig, tier)["clean_price"] for tier in ("SNRFOR", "SUBLT2")]
    assert prices == approx([68.829] * 2, abs=2e-3)


@pytest.mark.parametrize(
    ("stated", "prices"),
    [
        ({"recovery": 0.08}, [65, 8, 8, 8, 30]),
        ({"recoveries": {"SUBLT2": 0.7}}, [70, 70, 70, 70, 30]),
        ({"recovery": 0.5, "recoveries": {"SECDOM": 1}}, [100, 50, 40, 20, 30]),
    ],
)
def test_what_an_event_states_clips_the_other_tiers(stated, prices):
    own = bond(6, "2031-03-15", tier="SUBLT2", recovery=0.3)
    rig = priced(*ladder_of_tiers(), own, message("credit_event", date=DAY, **stated))
    bonds = [each for each in rig.rows(Topic.FAIR_VALUES).values() if each["kind"] == "bond"]
    assert [each["clean_price"] for each in bonds] == prices
    assert rig.output(Topic.CURVES)["default_date"] == DAY


def test_a_sinker_recovers_on_what_is_outstanding_and_is_marked_at_a_later_price():
    sinker = bond(7, "2032-03-15", notional=1e6, redemptions=SINKS)
    rig = priced(sinker, quote(90), message("credit_event", date=DAY, recovery=0.25))
    assert (row(rig)["pv"], row(rig)["mark"]) == (200_000, 25)
    rig.send(quote(30, day="2025-07-01"))
    assert (row(rig)["mark"], row(rig)["mark_source"]) == (30, "quote")
    assert rig.output(Topic.RISK)["total"]["at_mark"]["pv"] == 240_000


def test_a_bond_in_another_currency_waits_for_its_rates_and_has_its_own_total():
    euros = bond(3.25, "2032-02-10", currency="EUR", notional=2e6)
    rig = priced(euros, quote(98), bond(4.5, "2030-05-15", "D", notional=1e6))
    risk = rig.output(Topic.RISK)
    assert (risk["status"], row(rig)["pv"], row(rig)["edge"]) == ("degraded", None, None)
    assert "no EUR rates" in risk["problems"][0]
    assert risk["total"]["pv"] == approx(1_009_637, abs=20)
    rig.send(*rates(EUR, "EUR"))
    risk = rig.output(Topic.RISK)
    assert (risk["status"], row(rig)["flags"]) == ("ok", ["other_currency"])
    assert row(rig)["clean_price"] == approx(98.477, abs=2e-3)
    assert risk["total"]["pv"] == approx(1_009_637, abs=20)
    total = risk["other_totals"]["EUR"]
    assert total["pv"] == approx(1_994_828, abs=20)
    assert sum(total["ir01_by_tenor"].values()) == approx(total["ir01"], abs=1e-3)
    assert [(p["id"], p["currency"]) for p in risk["positions"]] == [("D", "USD"), ("B", "EUR")]


def test_an_upfront_past_a_stated_recovery_names_the_ceiling():
    upfronts = cds({"1Y": 45, "5Y": 68}, quote_type="upfront_pct", coupon_bp=500)
    (problem,) = priced(market=[*rates(), STATED, *upfronts]).output(Topic.CURVES)["problems"]
    assert all(words in problem for words in ("5Y", "40%", "32%"))


def test_a_0m_contract_is_alive_for_half_of_the_year():
    rig = priced(market=market("2025-04-07", {"0M": 900, "6M": 700, "5Y": 500}))
    first = rig.output(Topic.CURVES)["pillars"][0]
    assert (first["maturity"], first["hazard"]) == ("2025-06-20", approx(0.151204, abs=1e-6))
    with pytest.raises(Refusal, match="tenor: no 0M contract is alive on 2025-06-30"):
        rig.send(*cds({"0M": 900}))


def test_a_fit_takes_unmodelled_bonds_only_while_no_other_is_quoted():
    odd = [bond(6, "2030-03-15", "U", features=["pik"]), quote(90, "U")]
    left_out = [bond(6, "2031-03-15", "E", currency="EUR"), quote(50, "E"), *rates(EUR, "EUR")]
    rig = priced(*odd, *left_out, bond(6, "2029-03-15"), market=rates())
    assert "unmodelled" in rig.output(Topic.CURVES)["problems"][0]
    assert row(rig, "U")["edge"] == approx(0, abs=1e-5)
    rig.send(quote(102))
    curve = rig.output(Topic.CURVES)
    assert (curve["problems"], row(rig)["edge"]) == ([], approx(0, abs=1e-5))
    assert curve["steps"][0]["hazard"] == curve["pillars"][0]["hazard"]


def test_a_waiting_issuer_lists_its_positions():
    rig = priced(bond(5, "2030-03-15", notional=-2e6, book="A"), market=rates())
    held = {"id": "B", "book": "A", "currency": "USD", "notional": -2e6, "pv": None}
    unknown = dict.fromkeys(("pv", "cs01", "ir01", "jtd"))
    assert rig.output(Topic.RISK)["positions"] == [held | {"cost_price": None, "at_mark": unknown}]


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"maturity": None}, "maturity"),
        ({"perpetual": True, "first_coupon": "2021-03-15"}, "maturity"),
        ({"perpetual": True, "maturity": None}, "first_coupon"),
        ({"margin_bp": 100}, "float_from"),
        ({"float_from": "2028-03-15"}, "margin_bp"),
        ({"float_from": "2030-03-15", "margin_bp": 100}, "float_from"),
        ({"float_from": "2028-03-15", "margin_bp": 1, "coupon_steps": STEPS}, "coupon_steps"),
        ({"last_coupon": "2030-03-15"}, "last_coupon"),
        ({"last_coupon": "2026-03-15", "first_coupon": "2026-09-15"}, "last_coupon"),
        ({"redemptions": dated("amount_pct", {"2026-03-15": 60, "2027-03-15": 41})}, "redemptions"),
        ({"redemptions": dated("amount_pct", {"2031-03-15": 10})}, "redemptions"),
        ({"puts": [{"date": "2031-03-15"}]}, "puts"),
        ({"puts": [{"date": "2025-03-15", "price": 101}], "calls": CALLS}, "puts"),
        ({"fixing_date": "2025-03-15"}, "fixing_date"),
    ],
)
def test_terms_that_contradict_each_other_are_refused_by_name(terms, field):
    rig = priced(bond(5, "2030-03-15"))
    with pytest.raises(Refusal, match=f"^{field}: "):
        rig.send(bond(5, "2030-03-15", "X") | terms)
    assert list(rig.rows(Topic.FAIR_VALUES))[:2] == ["B", "CDS:1Y"]
