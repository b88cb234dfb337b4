from pathlib import Path

import pytest

from streams.books.warm_up import warm_up_indices
from streams.warm_up import warm_up
from tests.cluster.feed import ALERT_SETTINGS, SteadyFeed
from tests.cluster.security import PASSWORD, Security
from tests.support.apache_kafka import ApacheKafka
from tests.support.kafka_proxy import Proxy
from tests.support.services import Stack
from tests.web.conftest import browser, page  # noqa: F401, fixtures

_QUICK_CLEANING = {
    "log.retention.check.interval.ms": 500,
    "log.initial.task.delay.ms": 500,
    "log.cleaner.backoff.ms": 500,
    "auto.create.topics.enable": "true",  # Kafka's own default
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.cluster)


@pytest.fixture(scope="package")
def security(tmp_path_factory):
    return Security(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="package")
def kafka(tmp_path_factory, security):
    warm_up()
    warm_up_indices()
    folder = tmp_path_factory.mktemp("kafka")
    cluster = ApacheKafka(
        folder, lambda *at: security.broker_properties(*at) | _QUICK_CLEANING, small=True
    )
    try:
        cluster.add_user("desk", PASSWORD)
        yield cluster
    finally:
        cluster.process.kill()


@pytest.fixture
def stack(kafka, tmp_path):
    own = Stack(kafka.address, tmp_path, alerts=ALERT_SETTINGS)
    yield own
    own.close()
    # So that a broker's work does not grow from test to test.
    if names := [name for name, _ in kafka.topics() if name.startswith(own.topic(""))]:
        kafka.delete(*names)


@pytest.fixture
def feed(stack):
    steady = SteadyFeed(stack)
    yield steady
    steady.stop()


@pytest.fixture
def proxy(kafka):
    own = Proxy(kafka.port)
    yield own
    own.close()
