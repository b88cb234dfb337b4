"""Posting an alert to a webhook, and deciding when to try again."""

import logging
from collections.abc import Mapping
from html import escape

import aiohttp
from prometheus_client import Counter

from schemas.encoding import to_json
from schemas.outputs import Alert
from streams.settings import Settings

log = logging.getLogger(__name__)

RETRY_SECONDS = (0.5, 1, 2, 4, 8, 15, 30)
_REQUEST_SECONDS = 10
_LONGEST_RETRY_SECONDS = 60  # that a Retry-After header can ask for
_WORTH_RETRYING = (408, 425, 429)


def slack_body(alert: Alert) -> bytes:
    """Escaped, so that an issuer's name cannot mention a channel or pose as a link."""
    text = escape(f"{alert.issuer} basis alert {alert.state}: {alert.message}", quote=False)
    return to_json({"text": text, "mrkdwn": False})


class Webhook:
    def __init__(self, settings: Settings, outcomes: Mapping[str, Counter]) -> None:
        assert settings.webhook_url is not None
        self._url, self._outcomes = settings.webhook_url, outcomes
        self._body = slack_body if settings.webhook_format == "slack" else to_json
        self._pauses = iter(RETRY_SECONDS)

    async def post(self, alert: Alert) -> float:
        """Returns the seconds after which to post it again, or 0 once it is delivered or failed."""
        try:
            async with aiohttp.request(
                "POST",
                self._url.get_secret_value(),
                data=self._body(alert),
                headers={"Content-Type": "application/json"},
                allow_redirects=False,
                timeout=aiohttp.ClientTimeout(_REQUEST_SECONDS),
            ) as response:
                status, asked = response.status, response.headers.get("Retry-After", "")
        except (aiohttp.ClientError, TimeoutError, ValueError) as error:
            # Not its text, which has the URL, and that is often the secret.
            failure, may_pass, asked = type(error).__name__, True, ""
        else:
            failure = "" if status < 300 else f"HTTP {status}"
            may_pass = status >= 500 or status in _WORTH_RETRYING
        if may_pass and (pause := next(self._pauses, 0)):
            return min(asked.isdecimal() and int(asked[:9]), _LONGEST_RETRY_SECONDS) or pause
        if failure:
            log.warning("The webhook did not take the alert %s: %s", alert.alert_id, failure)
        self._outcomes["failed" if failure else "delivered"].inc()
        self._pauses = iter(RETRY_SECONDS)
        return 0
