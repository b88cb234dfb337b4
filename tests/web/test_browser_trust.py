"""What the page says, in headless Chromium, as each thing behind it fails."""

import signal
from datetime import UTC, datetime
from time import monotonic

from playwright.sync_api import expect

from streams.kafka.embedded import free_port
from tests.support import small_market as m
from tests.support.services import EmbeddedBroker, Stack
from tests.web.pages import column, send, serve, stays_red_as_the_broker_goes

NOTICE_SECONDS = 15


def test_a_quiet_market_a_dead_worker_old_data_and_a_lost_server_all_differ(page, stack):
    port, worker = free_port(), stack.worker()
    send(stack, *m.rates(), *m.issuer("ACME"))
    dashboard = serve(stack, port, stale_after_seconds=86_400)
    pill, banner = page.locator("#feed"), page.locator("#banner")

    def workers():
        return page.request.get(f"{dashboard.url}/api/status").json()["workers"]

    page.goto(dashboard.url)
    expect(pill).to_contain_text("Quiet for")
    expect(page.locator("#workers-unknown")).to_be_hidden()
    expect(banner).to_be_hidden()
    assert workers() == "up"

    send(stack, m.cds_quote("ACME", 101.0) | {"ts": datetime.now(UTC).isoformat()})
    expect(pill).to_have_text("Live")
    worker.kill()
    killed_at = monotonic()
    expect(pill).to_have_text("No workers")
    assert monotonic() - killed_at < NOTICE_SECONDS
    expect(banner).to_contain_text("No worker is pricing")
    expect(column(page, "board", "5Y")).to_have_text(["101.0"])
    assert workers() == "down"

    stack.worker()
    expect(banner).to_be_hidden()
    assert workers() == "up"

    assert dashboard.stop() == 0
    expect(pill).to_have_text("Disconnected")
    expect(banner).to_contain_text("Nothing here is updating")
    serve(stack, port, stale_after_seconds=1)
    expect(banner).to_contain_text("These are not live prices")


def test_a_lost_broker_is_plain_and_the_feed_comes_back(page, tmp_path):
    broker = EmbeddedBroker(tmp_path)
    stack = Stack(broker.address, tmp_path, connect_timeout_seconds=2)
    stack.processes.append(broker)
    try:
        assert stack.run("topics").returncode == 0
        page.goto(serve(stack).url)
        stays_red_as_the_broker_goes(page, lambda: broker.send_signal(signal.SIGSTOP))
        expect(page.locator("#banner")).to_contain_text(broker.address)
        broker.send_signal(signal.SIGCONT)
        stays_red_as_the_broker_goes(page, broker.kill)
    finally:
        stack.close()
