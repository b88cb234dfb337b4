"""What the dashboard knows of the workers on Apache Kafka, and what ACLs hide from it."""

import json
from time import monotonic

from streams.kafka.embedded import free_port
from streams.web.market.issuers import Market
from tests.support import small_market as m
from tests.support.services import http_get, wait_for

NOTICE_SECONDS = 15


def test_the_workers_are_unknown_until_an_acl_shows_them_up_and_then_down(kafka, stack, security):
    worker, port = stack.worker(), free_port()
    stack.publish([*m.rates(), *m.issuer("ACME")])
    kafka.allow("limited", "Read", "TOPIC", [stack.settings.topic(each) for each in Market.topics])
    limited = security.client("SASL") | {"sasl_username": "limited"}
    dashboard = stack.start("dashboard", "--port", port, **limited)

    def workers():
        return json.loads(http_get(port, "/api/status")[1])["workers"]

    dashboard.wait_until(lambda: "B5" in http_get(port, "/api/bonds")[1], "the bonds")
    assert workers() == "unknown"
    assert http_get(port, "/api/books")[0] == 503

    kafka.allow("limited", "Describe", "TOPIC", [stack.settings.topic("reference")])
    kafka.allow("limited", "Describe", "GROUP", [stack.settings.group_id])
    wait_for(lambda: workers() == "up", "the workers to be up")
    worker.kill()
    killed_at = monotonic()
    wait_for(lambda: workers() == "down", "the workers to be down")
    assert monotonic() - killed_at < NOTICE_SECONDS
