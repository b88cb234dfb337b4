"""A few issuers with positions, and ways to look at what a worker makes of them."""

import confluent_kafka

from schemas.topics import Topic
from tests.support import ticks
from tests.support.services import priced, wait_for

NAMES = [f"N{number}" for number in range(12)]
BOOKS = [*ticks.rates(), *(tick for name in NAMES for tick in ticks.small_book(name))]


def requoted(time, level=110):
    return [quote for name in NAMES for quote in ticks.cds_curve(name, level, time)]


def serve_books(stack, **settings):
    """A worker that has published and saved them."""
    stack.feed(BOOKS)
    worker = stack.worker(**settings)
    stack.wait_for_outputs(priced(BOOKS))
    wait_for(lambda: len(stack.states()) == len(NAMES), "the saved state")
    return worker


def risks_as_of(stack, time):
    """Every issuer's `risk`, once each has been published for that time."""

    def found():
        risks = list(stack.latest(Topic.RISK).values())
        return [risk["as_of"] for risk in risks] == [ticks.at(time)] * len(NAMES) and risks

    return wait_for(found, f"the risk as of {time} s", 45)


def assert_degraded(risks, words):
    assert {risk["status"] for risk in risks} == {"degraded"}
    assert all(words in " ".join(risk["problems"]) for risk in risks)


def producer(stack, **config):
    """librdkafka's, which places keys as we do."""
    own = {"bootstrap.servers": stack.settings.broker, "partitioner": "murmur2", "log_level": 0}
    return confluent_kafka.Producer(own | config)


def produce(stack, client, messages):
    for topic, key, value in map(ticks.record, messages):
        client.produce(stack.topic(topic), value, key)
    assert client.flush(30) == 0
