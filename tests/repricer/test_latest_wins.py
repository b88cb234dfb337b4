"""Values are a function of the inputs alone, and a tick causes only its own work."""

from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.simulator.market import Market
from tests.support import ticks
from tests.support.rig import Rig
from tests.support.worker_rig import WorkerRig

DAY = 86_400
BOOK = [*ticks.rates(), *ticks.small_book()]
_TICKS = st.one_of(
    st.builds(ticks.cds_quote, tenor=st.sampled_from(["1Y", "3Y", "5Y"]), mid=st.floats(20, 900)),
    st.builds(ticks.bond_quote, name=st.sampled_from(["B29", "B35"]), mid=st.floats(70, 110)),
    st.builds(ticks.rate, st.sampled_from(["1Y", "5Y"]), st.floats(0, 7)),
)


@given(
    quotes=st.lists(_TICKS, max_size=15),
    seconds=st.sampled_from([1, 400, DAY // 3]),
    source=st.sampled_from([None, "cds", "bonds", "both"]),
    random=st.randoms(use_true_random=False),
)
def test_order_and_repetition_do_not_matter(quotes, seconds, source, random):
    quotes = [quote | {"ts": ticks.at(seconds * n)} for n, quote in enumerate(quotes, 1)]
    issuer = {"type": "issuer", "issuer": "ACME", "calibrate_to": source}
    messages = [issuer, *BOOK, ticks.bond(name="B35", maturity="2035-03-01"), *quotes]
    shuffled = messages + random.choices(messages, k=5)
    random.shuffle(shuffled)
    one_by_one = WorkerRig()
    for message in shuffled:
        one_by_one.send(message)
    assert one_by_one.latest == Rig(messages).latest


def test_a_simulated_market_tick_by_tick_ends_as_it_does_at_once():
    market = Market(issuers=13, seed=3, start=ticks.OPEN)
    messages = [*market.opening(), *islice(market.ticks(2, 60), 3000)]
    one_by_one = Rig()
    for message in messages:
        one_by_one.send(message)
    assert one_by_one.latest == Rig(messages).latest


def test_on_a_tie_the_later_record_wins():
    rig = Rig([*BOOK, ticks.cds_quote(mid=111)])
    assert rig.rows(Topic.FAIR_VALUES)["CDS:5Y"]["par_spread_bp"] == pytest.approx(111)


def test_a_tick_publishes_only_what_it_changes():
    rig = Rig([*BOOK, *ticks.rates(currency="EUR")])
    assert rig.send(ticks.bond_quote(mid=99, time=1)) == list(ISSUER_OUTPUTS[1:])
    rig.send(ticks.bond(name="SUB", tier="SUBLT2"))
    assert rig.send(ticks.bond_quote(name="SUB", time=2)) == [Topic.FAIR_VALUES, Topic.EDGES]
    assert rig.send(ticks.cds_quote(mid=101, time=2)) == list(ISSUER_OUTPUTS)
    assert rig.send(ticks.cds_quote(mid=101, time=2), ticks.bond(notional=5e6)) == []
    assert rig.send(ticks.cds_quote(mid=500, time=1)) == []
    assert rig.send(ticks.rate("5Y", 2, time=3, currency="EUR")) == []
    assert rig.send(ticks.rate("5Y", 4, time=3)) == list(ISSUER_OUTPUTS)


def test_a_quote_goes_stale_by_event_time():
    rig = Rig(BOOK)
    rig.send(ticks.cds_quote(time=900))
    assert rig.rows(Topic.EDGES)["B29"]["flags"] == []
    rig.send(ticks.cds_quote(time=901))
    assert rig.rows(Topic.EDGES)["B29"]["flags"] == ["stale"]


def test_the_valuation_date_turns_in_the_configured_zone():
    late = [*BOOK, ticks.cds_quote(time=11 * 3600)]
    assert Rig(late).output(Topic.CURVES)["valuation_date"] == "2024-12-14"
    new_york = Rig(late, timezone="America/New_York")
    assert new_york.output(Topic.CURVES)["valuation_date"] == "2024-12-13"
