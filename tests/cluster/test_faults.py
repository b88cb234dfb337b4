"""After each fault, under a steady feed, the outputs equal `price` on the same ticks."""

import asyncio
import signal
import time
from random import Random

import pytest
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.coordinator.protocol import ConsumerProtocol

from schemas.topics import ISSUER_INPUTS, Topic
from streams.kafka.connection import client_options, connected
from streams.worker.state import decode_state
from tests.cluster.feed import ISSUERS
from tests.support.services import priced, wait_for

PARTITIONS = 6


def ask_admin(stack, question):
    async def ask():
        admin = AIOKafkaAdminClient(**client_options(stack.settings))
        async with connected(stack.settings, admin):
            return await question(admin)

    return asyncio.run(ask())


def assignments(stack):
    """As the broker has them: for each member, the partitions of each topic."""
    (reply,) = ask_admin(stack, lambda a: a.describe_consumer_groups([stack.settings.group_id]))
    members = reply.groups[0][5]
    return [dict(ConsumerProtocol.ASSIGNMENT.decode(member[4]).assignment) for member in members]


def committed(stack):
    found = ask_admin(stack, lambda a: a.list_consumer_group_offsets(stack.settings.group_id))
    return sum(each.offset for each in found.values())


def wait_until_shared(*workers):
    def is_shared():
        assert all(worker.is_running for worker in workers)
        counts = [worker.metric("assigned_partitions") for worker in workers]
        return all(counts) and sum(counts) == PARTITIONS and all(w.is_ready for w in workers)

    wait_for(is_shared, "the workers to share the partitions")


@pytest.fixture
def first(stack, feed):
    """A worker that has learned every bond's usual basis."""
    worker = stack.worker()
    feed.run_for(12)
    return worker


def test_workers_join_and_leave(stack, feed, first):
    workers = [first]
    for count in (2, 3, 1):
        feed.stir(6)
        while len(workers) < count:
            workers.append(stack.worker(ready=False))
        while len(workers) > count:
            assert workers.pop(0).stop() == 0
        wait_until_shared(*workers)
        feed.run_for(8)
        owned = []
        for member in assignments(stack):
            numbers = [sorted(member[stack.settings.topic(topic)]) for topic in ISSUER_INPUTS]
            assert numbers[0] == numbers[1] == numbers[2]
            owned += numbers[0]
        assert sorted(owned) == list(range(PARTITIONS))
        assert sum(worker.metric("issuers") for worker in workers) == len(ISSUERS)
    feed.finish_and_check()
    assert feed.steps_back() == []


def test_twenty_kills_at_random_moments(stack, feed, first):
    random, survivor, takeovers = Random(20), first, []
    for _ in range(20):
        feed.stir(1)
        newcomer = stack.worker(ready=False)
        newcomer.wait_until(lambda n=newcomer: n.get("/healthz")[0], "the worker to start")
        # From before it has joined, through the rebalance, to well into its work.
        time.sleep(random.uniform(0, 5))
        victim, survivor = random.sample([survivor, newcomer], 2)
        victim.kill()
        killed_at = time.monotonic()
        wait_until_shared(survivor)
        takeovers.append(time.monotonic() - killed_at)
    print("seconds to take over:", " ".join(f"{seconds:.1f}" for seconds in sorted(takeovers)))
    assert max(takeovers) < 15
    feed.finish_and_check()
    assert feed.steps_back() == []


def test_sigterm_drains_and_commits(stack, feed, first):
    feed.stir(12)
    feed.run_for(8)
    assert first.stop(seconds=10) == 0
    second = stack.worker()
    feed.finish_and_check()
    assert second.stop(seconds=10) == 0
    assert committed(stack) == len(feed.sent)
    assert first.output.count("without a commit") == second.output.count("without a commit") == 0
    assert feed.steps_back() == []


@pytest.mark.parametrize("is_quiet", [False, True], ids=["feed_goes_on", "feed_has_ended"])
def test_a_paused_worker_leaves_nothing_old_behind(stack, feed, first, is_quiet):
    second = stack.worker(ready=False)
    wait_until_shared(first, second)
    feed.stir(12)
    feed.run_for(5)
    first.send_signal(signal.SIGSTOP)
    wait_until_shared(second)
    if is_quiet:  # so that no later tick can cover up what the sleeper writes
        feed.finish_and_check()
    first.send_signal(signal.SIGCONT)
    wait_until_shared(first, second)
    assert "without a commit" in first.output
    if not is_quiet:
        feed.finish_and_check()
    assert first.stop() == second.stop() == 0
    expected = priced(feed.sent)
    assert stack.latest() == expected
    for key, value in {r.key: r.value for r in stack.records(Topic.STATE)}.items():
        newest = decode_state(value).inputs.newest.isoformat().replace("+00:00", "Z")
        assert newest == expected[key.decode(), "edges"]["as_of"]


def test_the_broker_is_killed_and_restarted(kafka, stack, feed, first):
    workers = [first, stack.worker(ready=False)]
    wait_until_shared(*workers)
    feed.stir(12)
    feed.run_for(5)
    kafka.process.kill()
    try:
        wait_for(lambda: all(w.get("/readyz")[0] == 503 for w in workers), "not ready", 20)
    finally:
        kafka.start()

    def supervise():
        for number, worker in enumerate(workers):
            if not worker.is_running:
                assert worker.popen.returncode in (2, 3)
                assert "Traceback" not in worker.output
                workers[number] = stack.worker(ready=False)
        return all(worker.is_ready for worker in workers)

    wait_for(supervise, "the workers to recover")
    feed.finish_and_check()
    assert feed.steps_back() == []


def test_state_outlives_the_inputs(kafka, stack, feed, first):
    feed.dislocate_the_rest()
    feed.stop()
    stack.wait_for_outputs(priced(feed.sent))
    assert first.stop() == 0
    for topic in ISSUER_INPUTS:
        kafka.configure("topics", stack.settings.topic(topic), "retention.ms=1")
    wait_for(lambda: not stack.records(*ISSUER_INPUTS), "retention to empty the inputs")
    for topic in ISSUER_INPUTS:
        kafka.configure("topics", stack.settings.topic(topic), "retention.ms=86400000")
    workers = [stack.worker(ready=False) for _ in range(2)]
    wait_until_shared(*workers)
    assert sum(worker.metric("open_alerts") for worker in workers) == len(ISSUERS)
    feed.resume()
    feed.finish_and_check()
