"""`price`, `replay` and a worker agree, whatever the order, the crashes and the backlog."""

import tracemalloc
from itertools import islice
from random import Random

import pytest

from streams.repricer import repricer as repricer_module
from streams.repricer.marks import stored
from streams.repricer.past_market import PastMarkets
from streams.repricer.repricer import Repricer
from streams.simulator.market import Habits, Market
from tests.marks import market
from tests.marks.market import BONDS, DAY, OPEN, RATES, SPREADS, Desk
from tests.support import ticks
from tests.support.rig import Rig
from tests.support.worker_rig import WorkerRig

# So that a short random feed opens and clears alerts.
ALERTS = {
    "warm_up_seconds": 10,
    "hold_seconds": 5,
    "unconfirmed_hold_seconds": 20,
    "move_sigmas": 0,
}


def random_feed(seed, count=150):
    """Days of ticks with leaps among them, and now and then a new definition."""
    random, time = Random(seed), 0
    source = random.choice([None, None, None, "bonds", "both"])
    issuer = {"type": "issuer", "issuer": "ACME", "calibrate_to": source}
    feed = [issuer, market.bond("B31"), *market.opening()]
    for _ in range(count):
        time += random.choices([0.5, 3, 20, 400, 0.7 * DAY], [8, 8, 8, 1, 0.3])[0]
        typo, kind = random.choices([1, 0.1, 8], [30, 1, 1])[0], random.random()
        name, tenor, node = (random.choice(list(each)) for each in (BONDS, SPREADS, RATES))
        if kind < 0.45:
            feed.append(market.quote(name, typo * random.gauss(BONDS[name][1], 0.8), time))
        elif kind < 0.75:
            feed.append(market.cds(tenor, typo * random.gauss(SPREADS[tenor], 3), time))
        elif kind < 0.96:
            feed.append(market.rate(node, typo * random.gauss(RATES[node], 0.1), time))
        else:
            changes = [
                issuer | {"recovery": 0.3},
                market.bond(name, notional=2e6),
                ticks.remove(id=name),
                ticks.remove(tenor=tenor),
            ]
            feed.append(random.choice(changes) | {"ts": ticks.at(OPEN + time)})
    return feed


def replayed(feed, **settings):
    rig = Rig(**settings)
    for message in feed:
        rig.send(message)
    return rig


def priced(feed):
    rig = Rig()
    rig.repricer = Repricer(rig.settings, judges=False)
    rig.send(*feed)
    return rig


def as_a_worker(feed, random, a_second, **settings):
    """Each message is up to `lateness_seconds` late. Definitions keep their order, on one topic."""
    worker, arrivals, defined = WorkerRig(**settings), [], 0.0
    for place, message in enumerate(map(worker.decoded, feed)):
        arrival = place / a_second + random.uniform(0, 1.9)
        if not message.type.endswith("quote"):
            arrival = defined = max(defined, place / a_second)
        arrivals.append((arrival, place, message))
    for arrival, _, message in sorted(arrivals):
        worker.wait(arrival - worker.clock)
        worker.take(message)
        actions = [worker.send, worker.checkpoint, worker.crash, lambda: None]
        random.choices(actions, [200, 20, 10, len(feed)])[0]()
    return worker.finish()


def by_issuer(alerts):
    return sorted(alerts, key=lambda alert: alert.issuer)


@pytest.mark.parametrize("seed", range(8))
def test_all_agree_on_a_random_feed(seed):
    feed = random_feed(seed)
    replay = replayed(feed, alerts=ALERTS)
    assert priced(feed).latest == replay.latest
    for a_second in (1, 10, 10_000):  # live, and a burst that all comes within the lateness
        worker = as_a_worker(feed, Random(seed), a_second, alerts=ALERTS)
        assert worker.latest == replay.latest
        assert worker.alerts == replay.alerts


def test_the_random_feeds_have_what_they_are_for():
    rigs = [replayed(random_feed(seed), alerts=ALERTS) for seed in range(3)]
    assert sum(len(rig.alerts) for rig in rigs) > 10
    assert all(rig.repricer.counts["suspect_bond"] for rig in rigs)


@pytest.mark.parametrize(
    ("news", "solved"),
    [
        (market.rates(DAY, 0.1), 0),
        ([market.bond("B30", notional=3e6)], 0),
        ([market.bond("B30", coupon_pct=5.25)], 1),
        ([{"type": "issuer", "issuer": "ACME", "recovery": 0.3}], len(BONDS)),
    ],
)
def test_an_old_quote_is_solved_again_only_if_its_spreads_may_differ(monkeypatch, news, solved):
    feed, asked, spreads = [*market.opening(), *market.rates(60, 0.05)], [], PastMarkets.spreads
    rig = replayed(feed)
    monkeypatch.setattr(PastMarkets, "spreads", lambda *a: asked.extend(a[-1]) or spreads(*a))
    rig.send(*news)
    assert len(asked) == solved
    assert rig.latest == priced([*feed, *news]).latest


@pytest.fixture(scope="module")
def simulated():
    habits = Habits(mistyped_share=0.002, jump_gap_seconds=600)
    source = Market(issuers=6, seed=5, start=ticks.OPEN, habits=habits)
    feed = [*source.opening(), *islice(source.ticks(4, 360), 5000)]
    replay = Rig(feed)
    assert len(replay.alerts) > 10
    return feed, replay


def test_a_worker_with_crashes_gives_the_alerts_of_a_simulated_market(simulated):
    feed, replay = simulated
    worker = as_a_worker(feed, Random(1), a_second=100)
    assert by_issuer(worker.alerts) == by_issuer(replay.alerts)
    assert worker.latest == replay.latest


def test_a_backlog_that_is_read_a_topic_at_a_time_gives_the_same(simulated):
    (feed, replay), worker = simulated, WorkerRig()
    order = ["rate_quote", "bond_quote", "cds_quote"]
    for place, message in sorted(
        enumerate(feed), key=lambda each: order.index(each[1].type) if each[1].type in order else -1
    ):
        worker.take(message, sent=place)
    worker.finish()
    assert by_issuer(worker.alerts) == by_issuer(replay.alerts)
    assert worker.latest == replay.latest
    assert (worker.repricer.unsettled, worker.repricer.counts["late"]) == (0, 0)


@pytest.mark.parametrize("stored_points", [100_000, 2])
def test_a_desks_own_curves_carry_a_quote_through_a_crash(monkeypatch, stored_points):
    def desk_curve(time, rate):
        factors = {
            "dates": ["2026-06-30", "2035-06-30"],
            "discount_factors": [1 - rate, (1 - rate) ** 10],
        }
        return {"type": "discount_curve", "ts": ticks.at(OPEN + time), "currency": "USD", **factors}

    monkeypatch.setattr(stored, "_MOST_RATE_POINTS", stored_points)
    feed = [desk_curve(0, 0.035), *market.opening()[len(RATES) :], desk_curve(60, 0.036)]
    feed += [market.quote("B30", 100, 70), desk_curve(120, 0.04)]
    worker = WorkerRig()
    worker.send(*feed)
    worker.finish().checkpoint()
    worker.crash()
    assert worker.finish().latest == priced(feed).latest
    assert worker.rows("fair-values")["B30"]["mark"] == pytest.approx(98.2, abs=0.1)


def test_a_value_waits_for_nothing_and_an_alert_only_for_the_lateness():
    worker = WorkerRig(alerts=ALERTS)
    worker.send(*market.opening(), *market.curve(20), market.quote("B30", 98.5, 30))
    assert worker.rows("fair-values")["B30"]["mark"] == 98.5
    worker.send(market.quote("B30", 98.4, 40), market.rate("5Y", 3.45, 50))
    worker.wait(1.9)
    assert worker.alerts == []
    worker.wait(0.1)
    assert [alert.state for alert in worker.alerts] == ["opened"]


def test_a_tick_that_is_later_still_counts_and_its_difference_ends():
    late, moves = market.quote("B30", 99.9, 60), [*market.curve(600, 1.2), *market.rates(600, 0.1)]
    worker = WorkerRig()
    worker.send(*market.opening(), *moves)
    worker.finish().send(late)
    assert worker.rows("edges")["B30"]["market"] == 99.9
    assert worker.repricer.counts["late"] == 1
    assert worker.latest != Desk(late, *moves).latest
    again = [
        each for t in (700, 800) for each in market.rates(t) + market.curve(t) + market.quotes(t)
    ]
    worker.send(*again)
    assert worker.finish().latest == Desk(late, *moves, *again).latest


def test_memory_does_not_grow_with_the_feed_and_a_quiet_bond_keeps_its_anchor(monkeypatch):
    def feed(start, count):
        for n in range(start, start + count):
            yield market.rate("5Y", 3.45 + n % 7 / 100, 10 * n)
            yield market.cds("5Y", 120 + n % 5, 10 * n)
            yield market.quote(["B28", "B30", "B35"][n % 3], 97 + n % 11 / 10, 10 * n + 1)

    def size_after(messages):
        desk.send(*messages)
        kept = [tracemalloc.Filter(True, "*/streams/*")]
        return sum(
            s.size for s in tracemalloc.take_snapshot().filter_traces(kept).statistics("filename")
        )

    whole = Desk(*feed(1, 900))
    monkeypatch.setattr(repricer_module, "_KEPT_RATE_TICKS", 50)
    desk = Desk()
    tracemalloc.start()
    try:
        sizes = [size_after(feed(start, 300)) for start in (1, 301, 601)]
    finally:
        tracemalloc.stop()
    assert desk.repricer.rates.history("USD").size <= 100
    assert sizes[2] < sizes[1] + 10_000
    assert desk.latest == whole.latest
