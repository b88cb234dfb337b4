"""What the dashboard knows of the workers on Apache Kafka, and what ACLs hide from it."""

import json
from datetime import UTC, datetime
from time import monotonic

from playwright.sync_api import expect

from streams.kafka.embedded import free_port
from streams.web.market.issuers import Market
from tests.support import small_market as m
from tests.support.services import http_get, wait_for
from tests.web.pages import send, serve, stays_red_as_the_broker_goes

NOTICE_SECONDS = 15
RED = ["No workers", "No feed"]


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


def test_the_page_stays_red_when_the_broker_stops_after_the_worker(kafka, stack, page):
    """The other tests need this broker, so it is started again."""
    worker = stack.worker()
    page.goto(serve(stack).url)
    now = {"ts": datetime.now(UTC).isoformat()}
    send(stack, *m.rates(), *m.issuer("ACME"), m.cds_quote("ACME", 101.0) | now)
    expect(page.locator("#feed")).to_have_text("Live")
    worker.stop()
    try:
        stays_red_as_the_broker_goes(page, kafka.process.stop)
    finally:
        kafka.process.kill()
        kafka.start()
    expect(page.locator("#feed")).to_have_text("No workers")
    assert page.evaluate("[...said]") in (RED, [*RED, "Loading"])
