"""One broker of three hangs or dies, with Kafka's default timeouts."""

import json
import os
import signal
import sys
import time

import pytest

from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.kafka.embedded import free_port
from streams.warm_up import warm_up
from tests.cluster.books import BOOKS, requoted, serve_books
from tests.cluster.feed import ALERT_SETTINGS, SteadyFeed, wait_until_shared
from tests.support import ticks
from tests.support.apache_kafka import ThreeBrokers
from tests.support.services import Process, Stack, environment, http_get, priced, wait_for

LONGEST_SILENCE_SECONDS = 30


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    warm_up()
    three = ThreeBrokers(tmp_path_factory.mktemp("three"))
    yield three
    three.close()


@pytest.fixture
def stack(brokers, tmp_path):
    own = Stack(brokers.address, tmp_path, alerts=ALERT_SETTINGS)
    yield own
    own.close()
    for node, process in brokers.nodes.items():
        process.send_signal(signal.SIGCONT) if process.is_running else brokers.start(node)
    brokers.wait_until_whole()


def followers(stack):
    """The dashboard, `tail` and the feed client, each with a way to count what it has shown."""
    port, example = free_port(), [sys.executable, "examples/follow_feed.py"]
    client = Process(example, stack.folder / "client.log", environment(**stack.values))
    stack.processes.append(client)
    tail, dashboard = stack.start("tail", "curves"), stack.start("dashboard", "--port", port)
    return {
        client: lambda: client.output,
        tail: lambda: tail.output,
        dashboard: lambda: http_get(port, "/api/issuers")[1],
    }


def test_no_issuer_is_long_silent_whichever_broker_hangs_or_dies(brokers, stack):
    feed = SteadyFeed(stack)
    try:
        workers, shown = [stack.worker(ready=False) for _ in range(2)], followers(stack)
        wait_until_shared(*workers)
        for process, show in shown.items():
            process.wait_until(lambda show=show: "N00" in show(), "a follower to start")
        feed.run_for(12)
        silences = {}
        for fault, is_coordinator in (("hung", False), ("hung", True), ("killed", True)):
            coordinator = brokers.group(stack.settings.group_id).coordinator.id
            node = coordinator if is_coordinator else coordinator % 3 + 1
            feed.stir(6)
            began = time.monotonic()
            brokers.nodes[node].send_signal(signal.SIGSTOP if fault == "hung" else signal.SIGKILL)
            feed.run_for(8)
            silence = feed.wait_until_all_speak(since=began)
            silences[f"{fault} {'coordinator' if is_coordinator else 'broker'}"] = silence
            if fault == "hung" and is_coordinator:
                workers.append(stack.worker(ready=False))
                wait_until_shared(*workers)
                assert workers.pop(0).stop() == 0
            wait_until_shared(*workers)
            assert [process.output for process in shown if not process.is_running] == []
            if fault == "hung":
                brokers.nodes[node].send_signal(signal.SIGCONT)
                brokers.wait_until_whole()
                brokers.restore_leaders()
        print(f"seconds of silence at a load of {os.getloadavg()[0]:.1f}: {silences}")
        assert max(silences.values()) < LONGEST_SILENCE_SECONDS, silences
        feed.finish_and_check(may_be_late=True)
    finally:
        feed.stop()
    stack.publish(ticks.small_book("LAST", time=feed.event_seconds))
    for process, show in shown.items():
        process.wait_until(lambda show=show: "LAST" in show(), "a follower to show the last issuer")
    assert sum(worker.metric("losses_total") for worker in workers) == 0


def test_commands_start_while_a_broker_is_hung_and_still_listed(brokers, stack):
    stack.feed(BOOKS)
    brokers.nodes[1].send_signal(signal.SIGSTOP)
    workers = [stack.worker(ready=False) for _ in range(2)]
    stack.publish(requoted(1))
    wait_until_shared(*workers)
    stack.wait_for_outputs(priced(BOOKS + requoted(1)))
    tailed = stack.run("tail", *ISSUER_OUTPUTS, "--once")
    assert list(map(json.loads, tailed.stdout.splitlines())), tailed.stderr

    # Topics that are made meanwhile have too few replicas.
    result = stack.run("topics", topic_prefix=stack.topic("late."))
    assert result.returncode == 0
    assert "a replication factor of 2, not 3" in result.stderr


def test_writes_that_the_brokers_refuse_are_named_and_waited_out(brokers, stack):
    edges, risk = stack.topic(Topic.EDGES), stack.topic(Topic.RISK)
    compact = {"cleanup.policy": "compact"}
    brokers.create(edges, 6, replica_assignment=[[3]] * 6, config=compact)
    brokers.create(risk, 6, replication_factor=3, config=compact | {"min.insync.replicas": "1"})
    worker = serve_books(stack)
    assert "risk has min.insync.replicas=1" in worker.output
    brokers.configure(risk, {"min.insync.replicas": 3})
    brokers.nodes[3].stop()
    stack.feed(requoted(1))

    def says(*words):
        return lambda: all(word in worker.get("/readyz")[1] for word in words)

    worker.wait_until(says(risk, "NotEnoughReplicas"), "too few replicas to be named", 30)
    worker.wait_until(lambda: "NotEnoughReplicas" in worker.output, "the same in the log", 30)
    # aiokafka would give up on a partition without a leader after 10 s.
    worker.wait_until(says(edges, "has no leader"), "the missing leader to be named")
    wait_for(lambda: any(says(f"for {n} s")() for n in range(13, 60)), "13 s without a leader")
    brokers.start(3)
    stack.wait_for_outputs(priced(BOOKS + requoted(1)))
    worker.wait_until_ready()
