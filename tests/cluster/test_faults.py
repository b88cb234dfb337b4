"""After each fault, under a steady feed, the outputs equal `price` on the same ticks."""

import signal
import time
from random import Random

import pytest

from schemas.topics import ISSUER_INPUTS, Topic
from streams.worker.state import decode_state
from tests.cluster.feed import ISSUERS, PARTITIONS, wait_until_shared
from tests.support.services import priced, wait_for


def committed(kafka, stack):
    inputs = list(map(stack.topic, (*ISSUER_INPUTS, Topic.RATES)))
    commits = kafka.commits(stack.settings.group_id)
    return sum(offset for (topic, _), offset in commits.items() if topic in inputs)


@pytest.fixture
def first(stack, feed):
    """A worker that has learned every bond's usual basis."""
    worker = stack.worker()
    feed.run_for(12)
    return worker


def test_workers_join_and_leave(kafka, stack, feed, first):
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
        for member in kafka.group(stack.settings.group_id).members:
            places = [(each.topic, each.partition) for each in member.assignment.topic_partitions]
            numbers = [
                sorted(n for t, n in places if t == stack.topic(each)) for each in ISSUER_INPUTS
            ]
            assert numbers[0] == numbers[1] == numbers[2]
            owned += numbers[0]
        assert sorted(owned) == list(range(PARTITIONS))
        assert sum(worker.metric("issuers") for worker in workers) == len(ISSUERS)
    feed.finish_and_check()
    assert feed.steps_back() == []


def test_kills_at_random_moments(stack, feed, first):
    random, survivor, takeovers = Random(20), first, []
    for _ in range(4):  # `make chaos` does this at length
        feed.stir(4)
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
    assert max(takeovers) < 30
    feed.finish_and_check()
    stack.wait_for_prices(feed.sent)
    assert feed.steps_back() == []


def test_sigterm_drains_and_commits(kafka, stack, feed, first):
    feed.stir(12)
    feed.run_for(8)
    assert first.stop(seconds=10) == 0
    second = stack.worker()
    feed.finish_and_check()
    assert second.stop(seconds=10) == 0
    assert committed(kafka, stack) == len(feed.sent)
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
    for name, value in stack.states().items():
        newest = decode_state(value).inputs.newest.isoformat().replace("+00:00", "Z")
        assert newest == expected[name, "edges"]["as_of"]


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
    wait_until_shared(*workers)
    feed.finish_and_check(may_be_late=True)
    assert feed.steps_back() == []


def test_state_outlives_the_inputs(kafka, stack, feed, first):
    feed.dislocate_the_rest()
    feed.stop()
    stack.wait_for_outputs(priced(feed.sent))
    assert first.stop() == 0
    for topic in ISSUER_INPUTS:
        kafka.empty(stack.topic(topic))
    assert stack.records(*ISSUER_INPUTS) == []
    workers = [stack.worker(ready=False) for _ in range(2)]
    wait_until_shared(*workers)
    assert sum(worker.metric("open_alerts") for worker in workers) == len(ISSUERS)
    feed.resume()
    feed.finish_and_check()
