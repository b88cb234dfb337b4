import asyncio
import json
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from streams.alerts import webhook
from streams.settings import Settings
from streams.worker.metrics import Metrics
from tests.alerts.test_rules import Story
from tests.support import ticks
from tests.support.services import wait_for


@contextmanager
def receiver(*statuses):
    """Answers with the statuses in turn, and then with 200."""
    bodies, answers = [], iter(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(next(answers, 200))
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/secret-path", bodies
        finally:
            server.shutdown()


@pytest.fixture
def alerts(monkeypatch):
    monkeypatch.setattr(webhook, "RETRY_SECONDS", (0.001, 0.001))
    return Story().stay(98, 60).stay(100, 10).alerts


def post(alerts, **settings):
    metrics = Metrics()

    async def run():
        hook = webhook.Webhook(Settings(**settings), metrics.webhooks)
        for alert in alerts:
            while seconds := await hook.post(alert):  # noqa: ASYNC110
                await asyncio.sleep(seconds)

    asyncio.run(run())
    sample = metrics.registry.get_sample_value
    return [sample("hazardline_webhook_deliveries_total", {"outcome": o}) for o in metrics.webhooks]


def test_it_retries_and_keeps_the_order(alerts):
    with receiver(503, 429) as (url, bodies):
        assert post(alerts, webhook_url=url) == [2, 0]
    assert [body["state"] for body in bodies] == ["opened"] * 3 + ["cleared"]


def test_it_gives_up_without_logging_the_url(alerts, caplog):
    with receiver(404, 500, 500, 500) as (url, bodies):
        assert post(alerts, webhook_url=url) == [0, 2]
    assert len(bodies) == 4
    assert post(alerts, webhook_url=url) == [0, 2]
    assert "HTTP 404" in caplog.text
    assert "secret" not in caplog.text


def test_a_name_stays_text_in_slack(alerts):
    with receiver() as (url, bodies):
        post([replace(alerts[0], issuer="<!channel>")], webhook_url=url, webhook_format="slack")
    assert bodies[0]["text"].startswith("&lt;!channel&gt; basis alert opened: ACME 5 12/15/29 has")


def test_an_alert_that_waits_for_the_webhook_is_posted_once_after_a_restart(stack):
    stack.values["alerts"] = {"warm_up_seconds": 1, "hold_seconds": 0}
    with receiver(*[503] * 99) as (url, refused):
        worker = stack.worker(webhook_url=url)
        stack.send(map(ticks.record, [*ticks.rates(), *ticks.small_book()]))
        wait_for(lambda: "B29" in str(stack.latest("edges").get(("ACME", "edges"))), "a basis")
        stack.send([ticks.record(ticks.bond_quote(mid=98, time=time)) for time in (10, 20)])
        wait_for(lambda: len(refused) >= 3, "the retries")
        assert worker.metric("webhook_lag_records") == 1
        worker.kill()
    with receiver() as (url, bodies):
        worker = stack.worker(webhook_url=url)
        wait_for(lambda: bodies, "the alert")
        assert worker.stop() == 0
        assert stack.worker(webhook_url=url).stop() == 0
    assert bodies == stack.messages("alerts")
    assert bodies[0] == refused[0]
