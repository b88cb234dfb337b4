"""Dirty prices, 32nds, spreads, compounding and settlement dates, in messages and the library."""

from itertools import permutations

import pytest

import pricing
from schemas.decoding import Refusal
from schemas.topics import Topic
from streams.worker.state import Notes, decode_state, encode_state
from tests.support.rig import Rig

MONDAY, TUESDAY = "2025-06-30T20:00:00Z", "2025-07-01T20:00:00Z"
TERMS = {"coupon_pct": 4, "maturity": "2030-05-15"}
BOND = {"type": "bond", "issuer": "ACME", "id": "B", **TERMS}
CDS = {"type": "cds_quote", "ts": MONDAY, "issuer": "ACME", "tenor": "5Y", "mid": 90}
CDS |= {"quote_type": "par_spread_bp"}
AT_4_75 = 96.767341  # discounted by hand
QUOTES = [
    ({"mid": "99-16"}, 99.5),
    ({"mid": "99-16+"}, 99 + 16.5 / 32),
    ({"mid": "99-162"}, 99 + 16.25 / 32),
    ({"mid": 99.5, "quote_type": "dirty_price"}, 99.5 - 4 * 46 / 360),
    ({"mid": 95, "quote_type": "benchmark_spread_bp", "benchmark_yield_pct": 3.8}, AT_4_75),
    ({"mid": 95, "quote_type": "g_spread_bp"}, AT_4_75),
    ({"mid": 100 * (1.02375**2 - 1), "quote_type": "yield_pct", "compounding": 1}, AT_4_75),
    ({"mid": 99.5, "settlement_date": "2025-07-01"}, 99.5),
    ({"mid": 4.75, "quote_type": "yield_pct", "settlement_date": "2025-07-08"}, AT_4_75),
]


def rates(rate_pct, instrument="ois", ts=MONDAY):
    own = {"type": "rate_quote", "ts": ts, "currency": "USD", "instrument": instrument}
    return [own | {"tenor": tenor, "rate_pct": rate_pct} for tenor in ("1Y", "10Y")]


def quote(**fields):
    return {"type": "bond_quote", "ts": MONDAY, "issuer": "ACME", "id": "B"} | fields


def edge(rig):
    return rig.rows(Topic.EDGES)["B"]


MARKET = [*rates(3.5), *rates(3.8, "government"), CDS]


@pytest.mark.parametrize(("fields", "price"), QUOTES)
def test_a_quote_gives_its_clean_price_whichever_comes_first(fields, price):
    for parts in permutations([MARKET, [BOND], [quote(**fields)]]):
        rig = Rig()
        for part in parts:
            rig.send(*part)
        assert edge(rig)["market"] == pytest.approx(price, abs=1e-6)
        assert rig.output(Topic.EDGES)["status"] == "ok"


@pytest.mark.parametrize(("fields", "price"), QUOTES)
def test_the_library_takes_the_same_quotes(fields, price):
    discount = pricing.DiscountCurve.from_quotes("2025-06-30", "USD", {"5Y": 3.5})
    discount = discount.with_government({"5Y": 3.8})
    bond, given = pricing.Bond(**TERMS), pricing.BondQuote(**fields)
    curve = pricing.CreditCurve.fit(discount, bonds=[(bond, given)])
    assert curve.bond_edge(bond, given).market == pytest.approx(price, abs=1e-6)
    assert curve.price(bond).clean_price == pytest.approx(price, abs=0.01)


@pytest.mark.parametrize(("fields", "price"), QUOTES)
def test_an_old_quote_is_carried_from_the_market_of_its_own_time(fields, price):
    later = [*rates(3.7, ts=TUESDAY), *rates(4.1, "government", TUESDAY)]
    as_sent, as_clean = (Rig([*MARKET, BOND, quote(**f), *later]) for f in (fields, {"mid": price}))
    for name in ("market", "carried_market", "z_spread_bp"):
        assert edge(as_sent)[name] == pytest.approx(edge(as_clean)[name], abs=1e-4)
    assert edge(as_sent)["carried_market"] < price - 0.5


def test_a_price_for_later_settlement_keeps_the_yield_of_that_date():
    stated = Rig([*MARKET, BOND, quote(mid=90, settlement_date="2025-07-08")])
    regular = Rig([*MARKET, BOND | {"settlement_days": 5}, quote(mid=90)])
    assert edge(stated)["market_yield_pct"] == pytest.approx(edge(regular)["market_yield_pct"])
    assert edge(stated)["market"] < 90


def test_a_monthly_bond_is_at_par_at_its_half_yearly_yield():
    bond = BOND | {"coupon_pct": 6, "maturity": "2045-07-01", "frequency": 12}
    rig = Rig([*MARKET, bond, quote(mid=6.0755, quote_type="yield_pct", compounding=2)])
    assert edge(rig)["market"] == pytest.approx(100, abs=5e-4)


def test_a_callable_bonds_g_spread_comes_back():
    steep = [rates(2.0, "government")[0], rates(5.0, "government")[1]]
    bond = BOND | {"coupon_pct": 7, "calls": [{"date": "2027-05-15"}]}
    rig = Rig([*rates(3.5), *steep, CDS, bond, quote(bid=125, ask=115, quote_type="g_spread_bp")])
    assert edge(rig)["g_spread_bp"] == pytest.approx(120, abs=1e-3)


def test_a_spread_that_leaps_alone_is_held_back():
    spread = {"quote_type": "g_spread_bp"}
    rig = Rig([*MARKET, BOND, quote(mid=95, **spread)])
    rig.send(quote(mid=950, ts="2025-06-30T20:01:00Z", **spread))
    assert "suspect" in edge(rig)["flags"]
    assert edge(rig)["carried_market"] == pytest.approx(AT_4_75, abs=1e-5)


def test_spreads_over_a_moving_benchmark_are_marked_as_their_yields_are():
    as_spreads, as_yields = (Rig([*MARKET, BOND]) for _ in range(2))
    ticks = [(3.8, 95), (3.81, 96), (3.79, 950), (3.8, 94), (3.82, 95), (3.8, 190), (3.81, 192)]
    for minute, (benchmark, spread) in enumerate(ticks):
        ts = f"2025-06-30T20:0{minute}:00Z"
        over = {"quote_type": "benchmark_spread_bp", "benchmark_yield_pct": benchmark}
        as_spreads.send(quote(ts=ts, mid=spread, **over))
        as_yields.send(quote(ts=ts, mid=benchmark + spread / 100, quote_type="yield_pct"))
        found, expected = edge(as_spreads), edge(as_yields)
        assert found["flags"] == expected["flags"]
        assert found["carried_market"] == pytest.approx(expected["carried_market"], abs=1e-6)


def test_terms_that_are_corrected_restate_the_quote():
    rig = Rig([*MARKET, BOND | {"coupon_pct": 8}, quote(mid=99.5, quote_type="dirty_price")])
    rig.send(BOND)
    assert edge(rig)["market"] == pytest.approx(99.5 - 4 * 46 / 360, abs=1e-6)


def test_a_g_spread_waits_for_government_yields():
    rig = Rig([*rates(3.5), CDS, BOND, quote(mid=95, quote_type="g_spread_bp")])
    found = rig.output(Topic.FAIR_VALUES)
    assert found["status"] == "degraded"
    assert "needs USD government yields" in found["problems"][0]
    rig.send(*rates(3.8, "government"))
    assert edge(rig)["market"] == pytest.approx(AT_4_75, abs=1e-6)


@pytest.mark.parametrize("fields", [fields for fields, _ in QUOTES[3:]])
def test_stored_state_keeps_a_quote_and_its_market(fields):
    later = [*rates(3.7, ts=TUESDAY), *rates(4.1, "government", TUESDAY)]
    original, copy = Rig([*MARKET, BOND, quote(**fields), *later]), Rig(later)
    stored = encode_state(original.repricer.issuers["ACME"], Notes([], (1, 1)), epoch=1)
    decode_state(stored, copy.repricer.rules).resume_in(copy.repricer)
    for rig in (original, copy):
        rig.send(CDS | {"ts": TUESDAY})
    assert edge(copy) == edge(original)


def test_a_dirty_price_after_a_default_is_flat():
    event = {"type": "credit_event", "issuer": "ACME", "date": "2025-06-20", "recovery": 0.3}
    rig = Rig([*MARKET, BOND, event, quote(mid=31, quote_type="dirty_price")])
    assert rig.rows(Topic.FAIR_VALUES)["B"]["mark"] == 31


def test_government_yields_stand_in_until_there_are_ois_rates():
    rig = Rig([*rates(3.8, "government"), CDS, BOND, quote(mid=99)])
    assert rig.output(Topic.EDGES)["status"] == "degraded"
    assert "government yields stand in" in rig.output(Topic.EDGES)["problems"][0]
    rig.send(*rates(3.5))
    assert rig.output(Topic.EDGES) == Rig([*MARKET, BOND, quote(mid=99)]).output(Topic.EDGES)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"mid": "99-32"}, "mid"),
        ({"mid": "4-16", "quote_type": "yield_pct"}, "mid"),
        ({"mid": 95, "quote_type": "benchmark_spread_bp"}, "benchmark_yield_pct"),
        ({"mid": 99, "compounding": 2}, "compounding"),
        ({"mid": 99, "settlement_date": "2025-06-20"}, "settlement_date"),
        ({"bid": 90, "ask": 95, "quote_type": "g_spread_bp"}, "bid"),
    ],
)
def test_a_quote_that_makes_no_sense_is_refused_by_its_field(fields, field):
    with pytest.raises(Refusal, match=f"^{field}: "):
        Rig([quote(**fields)])
