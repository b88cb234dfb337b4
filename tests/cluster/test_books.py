"""The books stage on Apache Kafka: after each fault, indices and books end equal to `price`."""

import signal
from itertools import count
from random import Random

import pytest

from schemas.topics import BOOK_OUTPUTS, Topic
from tests.books import desk, live
from tests.support import ticks
from tests.support.services import wait_for

INDICES = ("IG", "HY", "XO", "EM")


class Desk:
    """Each round moves the market, and adds, moves and removes positions that no tick repeats."""

    def __init__(self, stack):
        self._stack, self._random, self._rounds = stack, Random(7), count(1)
        self.sent = []
        stack.create_topics()
        self.baskets = [desk.index(desk.NAMES[n:], index=name) for n, name in enumerate(INDICES)]
        self.send(*desk.names(), *self.baskets)
        self.trade()

    def send(self, *messages):
        self.sent += messages
        self._stack.feed(messages)

    def _round(self, number):
        random, time = self._random, 60 * number
        yield from desk.names(time, random.uniform(0, 5))
        for place, index in enumerate(INDICES):
            book = f"B{(number + place) % 7}"
            yield desk.index_quote(random.uniform(120, 150), time, index=index)
            yield desk.index_cds(f"p{number}", 1e6 * number, index=index, book=book)
            yield ticks.remove(desk.NAMES[place], id="moving")
            yield desk.cds(desk.NAMES[place], "moving", book=book)
            yield desk.cds(desk.NAMES[place + 4], f"c{number}", book=f"ROUND {number}")
            yield {"type": "remove", "index": index, "id": f"p{number - 2}"}
            yield ticks.remove(desk.NAMES[place + 4], id=f"c{number - 2}")

    def trade(self):
        self.send(*self._round(next(self._rounds)))

    def check(self):
        return live.wait_until_priced(self._stack, self.sent)


@pytest.fixture
def trading(stack):
    stack.values["session_timeout_seconds"] = 6
    return Desk(stack)


def wait_until_shared(kafka, stack, *workers):
    def is_shared():
        assert all(worker.is_running for worker in workers)
        if not all(worker.metric("books_running") for worker in workers):
            return False
        members = kafka.group(stack.settings.group_id).members
        return len(members) == len(workers) and all(m.assignment.topic_partitions for m in members)

    wait_for(is_shared, "the workers to share the partitions", pause=0.25)


def test_workers_join_are_killed_and_are_paused(kafka, stack, trading):
    first, second = stack.worker(ready=False), stack.worker(ready=False)
    wait_until_shared(kafka, stack, first, second)
    trading.trade()
    assert ("ROUND 1:USD", "book_risk") in trading.check()
    assert first.metric("indices") + second.metric("indices") == len(INDICES)
    assert min(worker.metric("books") for worker in (first, second)) > 0

    # What leaves a book while its owner is dead must still be taken out of it.
    trading.trade()
    first.kill()
    trading.trade()
    third = stack.worker(ready=False)
    trading.send({"type": "remove", "index": "EM"}, ticks.remove("N9"))
    found = trading.check()
    assert {("ROUND 1:USD", "book_risk"), ("EM", "index_value")}.isdisjoint(found)

    wait_until_shared(kafka, stack, second, third)
    trading.trade()
    second.send_signal(signal.SIGSTOP)
    trading.trade()
    trading.check()
    second.send_signal(signal.SIGCONT)
    trading.trade()
    wait_until_shared(kafka, stack, second, third)
    trading.check()
    assert third.stop() == 0
    trading.trade()
    trading.check()
    assert stack.records(Topic.REJECTED) == []


def test_indices_outlive_their_input_and_losses_are_not_passed_over(kafka, stack, trading):
    worker = stack.worker()
    trading.check()
    assert worker.stop() == 0
    kafka.empty(stack.topic(Topic.INDICES))
    kafka.delete(*map(stack.topic, (Topic.REGROUPED, *BOOK_OUTPUTS)))
    trading.send(*desk.curve("N5", 150, 600))
    worker = stack.worker()
    trading.check()
    assert worker.stop() == 0

    # A position expires unread. The index says so, until it is published again.
    lost = desk.index_cds("lost")
    stack.feed([lost])
    kafka.empty(stack.topic(Topic.INDICES))
    worker = stack.worker()
    wait_for(lambda: live.latest(stack)["IG", "index_value"]["problems"], "the loss to show")
    trading.send(lost, *trading.baskets)
    trading.check()
    assert worker.stop() == 0

    # Without their state and their messages the indices are gone, which every book has to say.
    kafka.delete(stack.topic(Topic.INDEX_STATE))
    worker = stack.worker()
    worker.wait_until(lambda: "the saved indices were lost" in worker.output, "the loss to show")

    def statuses():
        return {m["status"] for (_, kind), m in live.latest(stack).items() if kind == "book_risk"}

    wait_for(lambda: statuses() == {"degraded"}, "every book to say so")
    stack.feed(message for message in trading.sent if "index" in message)
    assert stack.run("topics", "--accept-loss").returncode == 0
    trading.check()


def test_a_running_worker_writes_lost_books_and_indices_again(kafka, stack, trading):
    worker = stack.worker()
    trading.check()
    for topic in (Topic.INDEX_STATE, Topic.REGROUPED, *BOOK_OUTPUTS):
        kafka.empty(stack.topic(topic))
    trading.check()
    wait_for(lambda: stack.records(Topic.INDEX_STATE), "the indices to be saved again")
    assert worker.stop() == 0
    kafka.empty(stack.topic(Topic.INDICES))
    stack.worker()
    trading.trade()
    trading.check()
