"""Topics, compaction, state that cannot be used, and probes."""

import json
import re
import signal

import pytest

from schemas.topics import ISSUER_INPUTS, Topic
from tests.support import ticks
from tests.support.services import priced, wait_for

BOOKS = [*ticks.rates(), *(tick for n in range(12) for tick in ticks.small_book(f"N{n}"))]

ONE_PARTITION = ("rates", "index-state", "sector-quotes", "sector-curves", "acknowledgements")


def test_topics_sets_partitions_replication_and_cleanup(kafka, stack):
    assert "needs more brokers" in stack.run("topics", "--replication", 2).stderr
    assert stack.run("topics", "--partitions", 4).returncode == 0
    for topic in Topic:
        partitions, config = kafka.partitions(stack.topic(topic)), kafka.config(stack.topic(topic))
        assert len(partitions) == (1 if topic in ONE_PARTITION else 4)
        assert len(partitions[0].replicas) == 1
        is_a_log = topic in (*ISSUER_INPUTS, "indices", "acknowledgements", "alerts", "rejected")
        assert config["cleanup.policy"] == ("delete" if is_a_log else "compact")
    assert "have 4 partitions, not 8" in stack.run("topics", "--partitions", 8).stderr


@pytest.mark.parametrize("command", [("topics",), ("worker", "--http-port", 0)])
def test_partition_counts_that_disagree_are_refused(kafka, stack, command):
    kafka.create(stack.topic(Topic.CDS_QUOTES), 3)
    kafka.create(stack.topic(Topic.BOND_QUOTES), 5)
    result = stack.run(*command)
    assert result.returncode == 2
    assert "cds-quotes has 3" in result.stderr
    assert "bond-quotes has 5" in result.stderr


def test_a_cleanup_that_would_lose_state_is_refused(kafka, stack):
    kafka.create(stack.topic(Topic.STATE), config={"cleanup.policy": "delete"})
    result = stack.run("topics")
    assert result.returncode == 2
    assert "state has cleanup.policy=delete" in result.stderr


def test_partitions_are_added_without_loss(stack):
    worker = stack.worker(partitions=2)
    stack.feed(BOOKS)
    stack.wait_for_outputs(priced(BOOKS))
    assert "stop the workers first" in stack.run("topics", "--grow", "--partitions", 5).stderr
    assert worker.stop() == 0
    unread = [ticks.cds_quote(f"N{n}", mid=130, time=1) for n in range(12)]
    stack.feed(unread)
    assert stack.run("topics", "--grow", "--partitions", 5).returncode == 0
    later = [ticks.bond(f"N{n}", "NEW", notional=1e6) for n in range(12)]
    stack.feed(later)
    assert stack.worker().metric("assigned_partitions") == 5
    stack.wait_for_outputs(priced(BOOKS + unread + later))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda value: value[: len(value) // 2], "is unreadable"),
        (lambda value: re.sub(rb'"version":\d+', b'"version":99', value), "has version 99"),
    ],
    ids=["unreadable", "newer"],
)
def test_unusable_state_stops_the_worker_and_stays(stack, spoil, cause):
    worker = stack.worker()
    stack.feed(BOOKS)
    stack.wait_for_outputs(priced(BOOKS))
    assert worker.stop() == 0
    good = [record.value for record in stack.records(Topic.STATE) if record.key == b"N3"][-1]
    stack.send([(Topic.STATE, b"N3", spoil(good))])
    later = [ticks.cds_quote("N3", mid=150, time=1)]
    stack.feed(later)
    held = len(stack.records(Topic.STATE))
    result = stack.run("worker", "--http-port", 0)
    assert result.returncode == 3
    assert "the state record of 'N3'" in result.stderr
    assert cause in result.stderr
    assert "Traceback" not in result.stderr
    assert len(stack.records(Topic.STATE)) == held
    stack.send([(Topic.STATE, b"N3", good)])
    stack.worker()
    stack.wait_for_outputs(priced(BOOKS + later))


def test_a_late_or_broken_rate_does_not_win_by_compaction(kafka, stack):
    worker, sent = stack.worker(), [*ticks.rates(time=10), *ticks.small_book()]
    kafka.configure(stack.topic(Topic.RATES), {"segment.ms": 100, "min.compaction.lag.ms": 0})
    stack.feed(sent)
    stack.send([ticks.record(ticks.rate("5Y", 9.0)), (Topic.RATES, b"USD:2Y", b"broken")])
    stack.rejections(1)

    def is_compacted():
        stack.send([ticks.record(ticks.rate("1Y", 2.0, currency="EUR"))])  # closes the segment
        return sum(r.key.startswith(b"USD") for r in stack.records(Topic.RATES)) == len(
            ticks.rates()
        )

    wait_for(lambda: sum(bool(r.headers) for r in stack.records(Topic.RATES)) == 2, "repairs")
    wait_for(is_compacted, "compaction")
    # Its quotes have been judged, on the late rate alone, which must not stay their market.
    wait_for(lambda: b'"queue":[]' in stack.states().get("ACME", b""), "the judged state")
    assert worker.metric("losses_total") == 0
    assert worker.stop() == 0
    assert stack.worker().stop() == 0
    assert stack.latest() == priced(sent)


def test_a_failed_delivery_ends_the_worker_and_loses_nothing(kafka, stack):
    worker, risk = stack.worker(), stack.settings.topic(Topic.RISK)
    kafka.configure(risk, {"max.message.bytes": 100})
    stack.feed(BOOKS)
    assert worker.popen.wait(60) == 3
    assert f"cannot write to {risk}" in worker.output
    assert "Traceback" not in worker.output
    kafka.configure(risk, {"max.message.bytes": 16_000_000})
    stack.worker()
    stack.wait_for_outputs(priced(BOOKS))


def test_only_readiness_minds_a_broker_that_is_away_and_logs_are_json(kafka, stack):
    worker = stack.worker(stall_seconds=3, log_format="json")
    kafka.process.send_signal(signal.SIGSTOP)
    try:
        wait_for(lambda: worker.metric("fetch_age_seconds") > 8, "the broker to be missed", 30)
        assert [worker.get(probe)[0] for probe in ("/healthz", "/readyz")] == [200, 503]
    finally:
        kafka.process.send_signal(signal.SIGCONT)
    worker.wait_until_ready()
    assert worker.stop() == 0
    assert [json.loads(line)["message"] for line in worker.output.splitlines()][-1] == "Stopped"


def test_sigterm_does_not_wait_for_a_broker_that_hangs(kafka, stack):
    worker = stack.worker()
    kafka.process.send_signal(signal.SIGSTOP)
    try:
        worker.stop(seconds=10)
    finally:
        kafka.process.send_signal(signal.SIGCONT)
    assert "without a commit" in worker.output
    assert "Traceback" not in worker.output


def test_a_worker_without_partitions_stands_by(stack):
    workers = [stack.worker(partitions=1, stall_seconds=3) for _ in range(2)]
    stack.feed(BOOKS)
    stack.wait_for_outputs(priced(BOOKS))
    standby, owner = sorted(workers, key=lambda worker: worker.metric("assigned_partitions"))
    assert (standby.metric("issuers"), standby.get("/healthz")[0]) == (0, 200)
    assert owner.stop() == 0
    later = [ticks.cds_quote("N3", mid=150, time=1)]
    stack.feed(later)
    stack.wait_for_outputs(priced(BOOKS + later))
