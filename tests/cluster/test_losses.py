"""Kafka loses something. Then the outputs are right, or the worker says what is wrong."""

import sys

import pytest

from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.kafka.producer import partition_of
from streams.worker import manifest
from tests.cluster.books import (
    BOOKS,
    NAMES,
    assert_degraded,
    produce,
    producer,
    requoted,
    risks_as_of,
    serve_books,
)
from tests.cluster.feed import PARTITIONS, wait_until_shared
from tests.support import ticks
from tests.support.services import priced, wait_for

MISSING = "Positions may be missing"


def make_anew(kafka, stack, *topics):
    kafka.delete(*map(stack.topic, topics))
    stack.create_topics()


def accept_loss(stack):
    assert stack.run("topics", "--accept-loss").returncode == 0


def test_lost_state_degrades_all_risk_until_the_loss_is_accepted(kafka, stack):
    assert serve_books(stack).stop() == 0
    kafka.delete(stack.topic(Topic.STATE))
    stack.feed(requoted(1))
    worker = stack.worker()
    assert_degraded(risks_as_of(stack, 1), MISSING)
    assert worker.metric("incomplete_partitions") == PARTITIONS
    assert "hazardline topics --accept-loss" in worker.output

    # Neither a restart, nor the loss of the commits, nor more partitions make it forget.
    assert worker.stop() == 0
    kafka.delete_group(stack.settings.group_id)
    assert stack.run("topics", "--grow", "--partitions", 7).returncode == 0
    stack.feed([*BOOKS, *requoted(2)])
    worker = stack.worker()
    assert_degraded(risks_as_of(stack, 2), MISSING)

    accept_loss(stack)
    stack.wait_for_outputs(priced(BOOKS + requoted(2)))
    assert worker.metric("incomplete_partitions") == 0
    assert worker.stop() == 0
    assert stack.worker().stop() == 0
    assert stack.latest() == priced(BOOKS + requoted(2))


def test_emptied_state_is_a_loss_too(kafka, stack):
    assert serve_books(stack).stop() == 0
    kafka.empty(stack.topic(Topic.STATE))
    stack.feed(requoted(1))
    stack.worker()
    assert_degraded(risks_as_of(stack, 1), MISSING)


_DIES_WITH_ITS_ISSUERS_SAVED = """
import os, sys
from streams.commands.main import main
from streams.worker.checkpoints import Checkpoints, delivered

def checkpoint(self):
    yield from self._save(self._issuers.unsaved)
    yield from delivered(self._producer)
    os._exit(9)

Checkpoints.checkpoint = checkpoint
main(sys.argv[4:])
"""


def test_a_crash_in_the_first_checkpoint_does_not_hide_a_loss(stack):
    assert serve_books(stack).stop() == 0
    # As if one record had expired: it is gone, and the manifest after it still counts it.
    number = partition_of(b"N0", PARTITIONS)
    manifests = {r.partition: r.value for r in stack.records(Topic.STATE) if r.key == manifest.KEY}
    stack.send([(Topic.STATE, b"N0", None), (Topic.STATE, manifest.KEY, manifests[number], number)])
    stack.feed(requoted(1))  # which brings the issuer back, without its position
    dying = stack.worker(ready=False, launcher=(sys.executable, "-c", _DIES_WITH_ITS_ISSUERS_SAVED))
    assert (dying.popen.wait(60), "N0" in stack.states()) == (9, True)

    stack.feed(requoted(2))
    stack.worker()
    assert_degraded([risk for risk in risks_as_of(stack, 2) if risk["issuer"] == "N0"], MISSING)


def test_a_running_worker_writes_lost_state_and_outputs_again(kafka, stack):
    worker = serve_books(stack)
    for lose in (
        lambda *topics: make_anew(kafka, stack, *topics),
        lambda *topics: [kafka.empty(stack.topic(topic)) for topic in topics],
    ):
        lose(Topic.STATE, Topic.RISK, Topic.CURVES)
        stack.wait_for_outputs(priced(BOOKS), 45)
        wait_for(lambda: len(stack.states()) == len(NAMES), "the state to be written again")
    assert worker.metric("losses_total", kind="outputs") >= 2
    assert worker.stop() == 0
    stack.feed(requoted(1))
    stack.worker()
    stack.wait_for_outputs(priced(BOOKS + requoted(1)))


def test_a_running_worker_writes_lost_rates_again(kafka, stack):
    worker, tick = serve_books(stack), ticks.rate("5Y", 4.0, time=1)
    make_anew(kafka, stack, Topic.RATES)
    stack.feed([tick])
    tenors = len(ticks.rates())
    wait_for(lambda: len({r.key for r in stack.records(Topic.RATES)}) == tenors, "the rates", 45)
    assert worker.metric("losses_total", kind="rates") >= 1
    assert worker.stop() == 0
    stack.feed(requoted(2))
    stack.worker()
    stack.wait_for_outputs(priced([*BOOKS, tick, *requoted(2)]))


def test_rates_lost_while_no_worker_ran_are_named(kafka, stack):
    assert serve_books(stack).stop() == 0
    make_anew(kafka, stack, Topic.RATES)
    stack.feed([ticks.rate("5Y", 4.0, time=1)])
    worker = stack.worker()
    assert_degraded(risks_as_of(stack, 1), "USD:10Y")
    assert worker.metric("lost_rates") == len(ticks.rates()) - 1
    stack.feed(ticks.rates(time=2))
    stack.wait_for_outputs(priced(BOOKS + ticks.rates(time=2)))


def test_a_position_that_expired_unread_degrades_every_partition(kafka, stack):
    """Its producer may have put it on any partition, so the loss is not only that partition's."""
    assert serve_books(stack).stop() == 0
    unread = ticks.bond("N0", "NEW", notional=9e6)
    stack.feed([unread])
    kafka.empty(stack.topic(Topic.REFERENCE))
    workers = [stack.worker(ready=False) for _ in range(2)]
    wait_until_shared(*workers)
    wait_for(lambda: sum(w.metric("issuers", status="degraded") for w in workers) == 12, seconds=30)
    stack.feed(requoted(1))
    assert_degraded(risks_as_of(stack, 1), "expired before they were read")
    stack.feed([unread])
    accept_loss(stack)
    stack.wait_for_outputs(priced([*BOOKS, unread, *requoted(1)]))


def test_reference_that_is_made_anew_under_a_running_worker_is_a_loss(kafka, stack):
    worker = serve_books(stack)
    kafka.delete(stack.topic(Topic.REFERENCE))
    worker.wait_until(
        lambda: "reference does not exist" in worker.get("/readyz")[1], "the probe", 30
    )
    stack.feed([*BOOKS, *requoted(1)])  # so that the new log is as long as the old one was
    assert_degraded(risks_as_of(stack, 1), "`reference` was made anew")
    accept_loss(stack)
    stack.wait_for_outputs(priced(BOOKS + requoted(1)))


def test_quotes_that_expire_under_a_running_worker_degrade_until_requoted(kafka, stack, proxy):
    worker, quotes = serve_books(stack, broker=proxy.address), stack.topic(Topic.CDS_QUOTES)
    proxy.unreadable = {(quotes, number) for number in range(PARTITIONS)}
    stack.feed(requoted(1))
    kafka.empty(quotes)
    proxy.unreadable = set()
    stack.feed([ticks.cds_quote(name, mid=105, time=2) for name in NAMES])
    assert_degraded(risks_as_of(stack, 2), "lost CDS quotes")
    assert worker.metric("losses_total", kind="quotes") >= 1
    assert "deleted before they were read" in worker.output
    stack.feed(requoted(3))
    wait_for(lambda: worker.metric("issuers", status="ok") == len(NAMES), "the doubt to end")


@pytest.mark.parametrize("cause", ["coordinator_moved", "commits_expired"])
def test_reference_is_not_replayed_over_a_newer_position(kafka, stack, proxy, cause):
    worker = serve_books(stack)
    old, new = (ticks.bond("N0", notional=notional) for notional in (1e6, 9e6))
    elsewhere = (partition_of(b"N0", PARTITIONS) + 1) % PARTITIONS
    stack.send([(*ticks.record(old), elsewhere)])
    stack.wait_for_outputs(priced([*BOOKS, old]))
    stack.feed([new])
    stack.wait_for_outputs(priced([*BOOKS, new]))
    assert worker.stop() == 0
    if cause == "commits_expired":
        kafka.delete_group(stack.settings.group_id)
    else:
        proxy.refusals = 3
    worker = stack.worker(broker=proxy.address)
    stack.feed([later := ticks.bond("N0", "LATER")])  # behind anything forwarded again
    stack.wait_for_outputs(priced([*BOOKS, new, later]), 30)
    assert (worker.metric("forwarded_total"), proxy.refusals) == (0, 0)
    assert ("has state and no commit" in worker.output) == (cause == "commits_expired")


def position(issuer, notional):
    return {"type": "position", "issuer": issuer, "id": "B29", "notional": notional}


def test_a_definition_that_is_forwarded_late_does_not_win(stack):
    stack.feed(BOOKS)
    misplaced = [ticks.bond("N0", notional=1e6), ticks.remove("N1")]
    misplaced += [ticks.bond("N2", notional=1e6), position("N3", 1e6), position("N4", 1e6)]
    for message in misplaced:
        elsewhere = (partition_of(message["issuer"].encode(), PARTITIONS) + 1) % PARTITIONS
        stack.send([(*ticks.record(message), elsewhere)])
    later = [ticks.bond("N0", notional=9e6), *ticks.small_book("N1", time=1)]
    later += [position("N2", 9e6), ticks.bond("N3", notional=9e6), ticks.remove("N4", id="B29")]
    stack.feed(later)
    worker = stack.worker()
    wait_for(lambda: worker.metric("ticks_total") == len(BOOKS + misplaced + later), "the forwards")
    stack.wait_for_outputs(priced(BOOKS + misplaced + later))  # the sector fit takes seconds
    assert worker.stop() == 0
    assert stack.latest() == priced(BOOKS + misplaced + later)


def test_a_deleted_topic_is_not_made_again_with_the_brokers_defaults(kafka, stack):
    worker, risk = serve_books(stack), stack.topic(Topic.RISK)
    kafka.delete(risk)
    produce(stack, producer(stack), requoted(1))
    wait_for(lambda: f"cannot write to {risk}" in worker.get("/readyz")[1], "the probe", 30)
    assert kafka.partitions(risk) == []
    stack.create_topics()
    stack.wait_for_outputs(priced(BOOKS + requoted(1)))
    worker.wait_until_ready()


def test_a_removed_issuer_leaves_the_state(stack):
    worker = serve_books(stack)
    stack.feed([ticks.remove("N0")])
    stack.wait_for_outputs(priced([*BOOKS, ticks.remove("N0")]))
    assert worker.stop() == 0
    assert "N0" in stack.states()
    worker = stack.worker(forget_removed_after_seconds=1)
    stack.feed([ticks.remove("N1")])
    wait_for(lambda: stack.states().keys() == set(NAMES[2:]), "the tombstones", 30)
    assert worker.stop() == 0
    stack.feed(back := ticks.small_book("N0", time=5))
    stack.worker()
    stack.wait_for_outputs(priced([*BOOKS, ticks.remove("N0"), ticks.remove("N1"), *back]))
    assert len(stack.latest()) == len(ISSUER_OUTPUTS) * (len(NAMES) - 1)
