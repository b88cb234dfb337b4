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
        async with webhook.open_webhook(Settings(**settings), metrics.webhooks) as hook:
            for alert in alerts:
                hook.offer(alert)
            await hook.waiting.join()

    asyncio.run(run())
    sample = metrics.registry.get_sample_value
    return [sample("hazardline_webhook_deliveries_total", {"outcome": o}) for o in metrics.webhooks]


def test_it_retries_and_keeps_the_order(alerts):
    with receiver(503, 429) as (url, bodies):
        assert post(alerts, webhook_url=url) == [2, 0, 0]
    assert [body["state"] for body in bodies] == ["opened"] * 3 + ["cleared"]


def test_it_gives_up_without_logging_the_url(alerts, caplog):
    with receiver(404, 500, 500, 500) as (url, bodies):
        assert post(alerts, webhook_url=url) == [0, 2, 0]
    assert len(bodies) == 4
    assert post(alerts, webhook_url=url) == [0, 2, 0]
    assert "HTTP 404" in caplog.text
    assert "secret" not in caplog.text


def test_a_backlog_drops_the_oldest(alerts, monkeypatch):
    monkeypatch.setattr(webhook, "MAX_WAITING", 1)
    with receiver() as (url, bodies):
        assert post(alerts, webhook_url=url) == [1, 0, 1]
    assert [body["state"] for body in bodies] == ["cleared"]


def test_a_name_stays_text_in_slack(alerts):
    with receiver() as (url, bodies):
        post([replace(alerts[0], issuer="<!channel>")], webhook_url=url, webhook_format="slack")
    assert bodies[0]["text"].startswith("&lt;!channel&gt; basis alert opened: B29 has cheapened")


def test_a_worker_posts_what_it_publishes(stack):
    with receiver(500) as (url, bodies):
        stack.worker(webhook_url=url, alerts={"warm_up_seconds": 1, "hold_seconds": 0})
        stack.send(map(ticks.record, [*ticks.rates(), *ticks.small_book()]))
        wait_for(lambda: "B29" in str(stack.latest("edges").get(("ACME", "edges"))), "a basis")
        stack.send([ticks.record(ticks.bond_quote(mid=98, time=time)) for time in (10, 20)])
        wait_for(lambda: len(bodies) == 2, "the retry")
    assert bodies == stack.messages("alerts") * 2
