"""The Python client and its example, behind a real broker and worker."""

import asyncio
import signal
import sys

import pytest

from schemas.outputs import Alert, Curve
from schemas.topics import Topic
from streams.client import BrokerError, Removed, open_feed
from tests.support import small_market as m
from tests.support.services import EmbeddedBroker, Process, Stack, environment, wait_for

TYPES = ["curve", "edges", "fair_values", "risk"]


def run(coroutine):
    return asyncio.run(asyncio.wait_for(coroutine, 90))


def five_years(curve):
    return round(next(p.par_spread_bp for p in curve.pillars if p.tenor == "5Y"), 4)


def snapshot(stack, **selection):
    async def read():
        async with open_feed(stack.settings, **selection) as feed:
            return feed.snapshot

    return run(read())


@pytest.fixture(scope="module")
def market(broker, tmp_path_factory):
    """Shared by the tests, so each that changes an issuer has one of its own."""
    stack = Stack(broker.address, tmp_path_factory.mktemp("market"))
    names = ("STILL", "TWICE", "LIVE", "OTHER", "MOVE", "SHOWN")
    try:
        stack.worker(alerts={"warm_up_seconds": 0, "hold_seconds": 0})
        stack.publish([*m.rates(), *(message for name in names for message in m.issuer(name))])

        def priced():
            latest = stack.latest()
            edges = [latest.get((name, "edges"), {}).get("instruments", []) for name in names]
            return len(latest) == 4 * len(names) and all(len(each) == 5 for each in edges)

        wait_for(priced)
        yield stack
    finally:
        stack.close()


def test_the_snapshot_has_only_the_latest_of_each_type(market):
    market.publish([m.cds_quote("TWICE", 103, seconds=1)])
    wait_for(lambda: five_years(snapshot(market, issuers=["TWICE"], types=["curve"])[0]) == 103)
    curves = [each for each in market.messages(Topic.CURVES) if each["issuer"] == "TWICE"]
    assert len(curves) > 1
    found = snapshot(market, issuers=["TWICE", "STILL"])
    expected = [(issuer, kind) for issuer in ("STILL", "TWICE") for kind in TYPES]
    assert [(each.issuer, each.type) for each in found] == expected


def test_updates_and_removals_follow_the_snapshot_for_the_chosen_issuer(market):
    async def follow():
        async with open_feed(market.settings, issuers=["LIVE"], types=["curve"]) as feed:
            updates = aiter(feed)
            seen = [await anext(updates)]
            for messages in (
                [m.cds_quote("OTHER", 90, seconds=1), m.cds_quote("LIVE", 102, seconds=1)],
                [{"type": "remove", "issuer": "LIVE"}],
            ):
                await asyncio.to_thread(market.publish, messages)
                seen.append(await anext(updates))
            return seen

    first, second, last = run(follow())
    assert isinstance(first, Curve)
    assert [(c.issuer, five_years(c)) for c in (first, second)] == [("LIVE", 100), ("LIVE", 102)]
    assert last == Removed(issuer="LIVE", of="curve")
    assert snapshot(market, issuers=["LIVE"], types=["curve"]) == ()


def test_an_alert_is_in_the_snapshot_while_it_is_open(market):
    market.publish([m.bond_quote("MOVE", "B5", 97.0, seconds) for seconds in (60, 70, 80)])
    [alert] = wait_for(lambda: snapshot(market, issuers=["MOVE"], types=["alert"]))
    assert isinstance(alert, Alert)
    assert (alert.id, alert.direction) == ("B5", "bond_cheap")
    assert snapshot(market, issuers=["STILL"], types=["alert"]) == ()
    market.publish([m.bond_quote("MOVE", "B5", 100.0, seconds) for seconds in (120, 130, 140)])
    wait_for(lambda: not snapshot(market, issuers=["MOVE"], types=["alert"]))


def test_the_example_prints_the_cheapest_bond_as_it_changes(market, tmp_path):
    command = [sys.executable, "examples/follow_feed.py", "SHOWN"]
    example = Process(command, tmp_path / "example.log", environment(**market.values))
    market.processes.append(example)
    example.wait_until(lambda: "SHOWN: B5 is cheapest" in example.output, "the snapshot")
    market.publish([{"type": "remove", "issuer": "SHOWN"}])
    example.wait_until(lambda: "SHOWN: removed" in example.output, "the removal")
    assert {line.split(":")[0] for line in example.output.splitlines()} == {"SHOWN"}


@pytest.mark.parametrize(
    ("selection", "error", "cause"),
    [({"issuers": "ACME"}, TypeError, "lists"), ({"types": ["curves"]}, ValueError, "some of")],
)
def test_a_wrong_selection_is_refused(stack, selection, error, cause):
    with pytest.raises(error, match=cause):
        snapshot(stack, **selection)


def test_missing_topics_are_named(stack):
    with pytest.raises(BrokerError, match=r"curves does not exist"):
        snapshot(stack, types=["curve"])


def test_a_lost_broker_is_an_error_and_not_a_quiet_market(tmp_path):
    async def follow(stack):
        async with open_feed(stack.settings) as feed:
            broker.send_signal(signal.SIGKILL)
            await anext(aiter(feed))

    broker = EmbeddedBroker(tmp_path)
    try:
        stack = Stack(broker.address, tmp_path, connect_timeout_seconds=2)
        stack.create_topics()
        with pytest.raises(BrokerError, match=broker.address):
            run(follow(stack))
    finally:
        broker.kill()
