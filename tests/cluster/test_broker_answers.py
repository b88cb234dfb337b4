"""Answers that Kafka gives under a quota, in a failover, or to a record that is too large."""

import json
from random import Random

from schemas.topics import Topic
from streams.kafka.producer import partition_of
from tests.cluster.books import BOOKS, NAMES, requoted, serve_books
from tests.cluster.feed import PARTITIONS
from tests.support import ticks
from tests.support.services import priced, wait_for


def test_partitions_that_a_topic_gains_are_read(kafka, stack):
    worker, tail = serve_books(stack), stack.start("tail", "curves")
    tail.wait_until(lambda: "N0" in tail.output, "the snapshot")
    kafka.grow(stack.topic(Topic.RATES), 3)
    rates = ticks.rates(time=1, shift=0.05)
    stack.send((*ticks.record(rate), 2) for rate in rates)
    stack.wait_for_outputs(priced(BOOKS + rates))
    assert worker.stop() == 0

    kafka.grow(stack.topic(Topic.CURVES), PARTITIONS + 1)
    curve = priced(BOOKS)["N0", "curve"] | {"issuer": "MOVED"}
    stack.send([(Topic.CURVES, b"MOVED", json.dumps(curve).encode(), PARTITIONS)])
    tail.wait_until(lambda: "MOVED" in tail.output, "the new partition")


def test_empty_answers_under_a_quota_do_not_pass_for_being_up_to_date(stack, proxy):
    worker = serve_books(stack, broker=proxy.address)
    stack.feed(newer := requoted(20))
    stack.wait_for_outputs(priced(BOOKS + newer))
    proxy.is_throttling = True
    stack.feed(older := [ticks.bond_quote(name, mid=99.9, time=10) for name in NAMES])
    wait_for(lambda: "cannot read" in worker.get("/readyz")[1], "the probe to fail", 30)
    proxy.is_throttling = False
    stack.wait_for_outputs(priced(BOOKS + older + newer))
    assert worker.metric("late_ticks_total") == 0


def test_one_short_answer_from_a_stale_leader_is_no_loss(stack, proxy):
    worker = serve_books(stack, broker=proxy.address)
    proxy.stale = {(stack.topic(Topic.REFERENCE), partition_of(b"N0", PARTITIONS))}
    wait_for(lambda: not proxy.stale, "the stale answer")
    stack.feed(later := [ticks.bond("N0", "NEW", notional=1e6)])
    stack.wait_for_outputs(priced(BOOKS + later))
    assert worker.metric("losses_total") == 0


def test_writes_are_retried_after_every_error_that_kafka_calls_retriable(stack, proxy):
    worker = serve_books(stack, broker=proxy.address)
    proxy.write_errors = [2, 9, 13, 72, 74, 75, 78, 89]
    stack.feed(requoted(1))
    wait_for(lambda: not proxy.write_errors, "every error to be given")
    stack.feed(requoted(2))
    stack.wait_for_outputs(priced(BOOKS + requoted(1) + requoted(2)))
    assert worker.stop() == 0


def large_issuer():
    random = Random(1)
    return [
        *ticks.cds_curve("BIG"),
        *(ticks.bond("BIG", random.randbytes(50).hex(), notional=1e6) for _ in range(600)),
    ]


def test_an_output_over_its_topics_limit_says_so_and_the_rest_go_on(kafka, stack):
    worker, risk = serve_books(stack), stack.topic(Topic.RISK)
    kafka.configure(risk, {"max.message.bytes": 20_000})
    stack.feed(later := [*large_issuer(), *requoted(1)])
    expected = priced(BOOKS + later)
    problem = f"Its rows are left out, since they are over max.message.bytes of the topic {risk}."
    expected["BIG", "risk"] |= {"status": "degraded", "problems": [problem]}
    expected["BIG", "risk"] |= {"tenors": [], "instruments": [], "positions": []}
    stack.wait_for_outputs(expected)
    assert worker.stop() == 0


def test_state_over_its_topics_limit_says_so_and_loses_nothing(kafka, stack):
    worker, state = serve_books(stack), stack.topic(Topic.STATE)
    kafka.configure(state, {"max.message.bytes": 20_000})
    stack.feed(later := [*large_issuer(), *requoted(1)])

    def problems():
        return " ".join(stack.latest(Topic.RISK).get(("BIG", "risk"), {}).get("problems", ()))

    worker.wait_until(lambda: "Its state is not saved" in problems(), "the issuer to say so")
    assert worker.metric("issuers", status="ok") == len(NAMES)
    assert worker.stop() == 0
    kafka.configure(state, {"max.message.bytes": 16_000_000})
    stack.worker()
    stack.wait_for_outputs(priced(BOOKS + later))


def test_a_worker_that_is_far_behind_is_not_ready(stack, proxy):
    worker = serve_books(stack, broker=proxy.address)
    proxy.withholds_records = True
    stack.send(ticks.record(ticks.cds_quote("N0", time=1 + n / 1000)) for n in range(12_000))
    wait_for(lambda: "behind, by 12,000 records" in worker.get("/readyz")[1], "the probe", 30)
    assert worker.get("/healthz")[0] == 200
    proxy.withholds_records = False
    worker.wait_until_ready()
