"""Posting alerts to a webhook, in order, with retries, and without holding anything up."""

import asyncio
import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from html import escape

import aiohttp
from prometheus_client import Counter

from schemas.encoding import to_json
from schemas.outputs import Alert
from streams.settings import Settings
from streams.tasks import beside

log = logging.getLogger(__name__)

MAX_WAITING = 1_000
RETRY_SECONDS = (0.5, 1, 2, 4, 8, 15, 30)
_REQUEST_SECONDS, _LONGEST_RETRY_SECONDS, _DRAIN_SECONDS = 10, 60, 1.0
_WORTH_RETRYING = (408, 425, 429)


def slack_body(alert: Alert) -> bytes:
    """Escaped, so that an issuer's name cannot mention a channel or pose as a link."""
    text = escape(f"{alert.issuer} basis alert {alert.state}: {alert.message}", quote=False)
    return to_json({"text": text, "mrkdwn": False})


class Webhook:
    def __init__(self, settings: Settings, outcomes: Mapping[str, Counter]) -> None:
        self._url, self._outcomes = settings.webhook_url, outcomes
        self._body = slack_body if settings.webhook_format == "slack" else to_json
        self.waiting: asyncio.Queue[Alert] = asyncio.Queue(MAX_WAITING)

    def offer(self, alert: Alert) -> None:
        if self._url is None:
            return
        if self.waiting.full():
            log.warning("The webhook is behind: dropped %s", self.waiting.get_nowait().alert_id)
            self.waiting.task_done()
            self._outcomes["dropped"].inc()
        self.waiting.put_nowait(alert)

    async def deliver_forever(self, session: aiohttp.ClientSession) -> None:
        while True:
            alert = await self.waiting.get()
            failure = await self._deliver(session, self._body(alert))
            if failure:
                log.warning("The webhook did not take the alert %s: %s", alert.alert_id, failure)
            self._outcomes["failed" if failure else "delivered"].inc()
            self.waiting.task_done()

    async def _deliver(self, session: aiohttp.ClientSession, body: bytes) -> str | None:
        """Returns why it failed, without the URL, which is often the secret."""
        assert self._url is not None
        url, failure = self._url.get_secret_value(), None
        for pause in (*RETRY_SECONDS, 0):
            try:
                async with session.post(url, data=body, allow_redirects=False) as response:
                    status, asked = response.status, response.headers.get("Retry-After", "")
            except (aiohttp.ClientError, TimeoutError, ValueError) as error:
                failure, asked = type(error).__name__, ""
            else:
                failure = None if status < 300 else f"HTTP {status}"
                if status < 500 and status not in _WORTH_RETRYING:
                    break
            if pause:
                wait = min(int(asked[:9]), _LONGEST_RETRY_SECONDS) if asked.isdecimal() else pause
                await asyncio.sleep(wait)
        return failure


@asynccontextmanager
async def open_webhook(
    settings: Settings, outcomes: Mapping[str, Counter]
) -> AsyncIterator[Webhook]:
    webhook = Webhook(settings, outcomes)
    session = aiohttp.ClientSession(
        timeout=aiohttp.ClientTimeout(_REQUEST_SECONDS),
        headers={"Content-Type": "application/json"},
    )
    async with session, beside(webhook.deliver_forever(session)):
        yield webhook
        with suppress(TimeoutError):
            await asyncio.wait_for(webhook.waiting.join(), _DRAIN_SECONDS)
