"""`/metrics`, `/healthz` and `/readyz`."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Protocol

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from streams.http_site import serving
from streams.settings import Settings

log = logging.getLogger(__name__)


class Observed(Protocol):
    def metrics_page(self) -> bytes: ...

    def not_healthy(self) -> str | None: ...

    def not_ready(self) -> str | None: ...


def _probe(problem: Callable[[], str | None]) -> Callable[[web.Request], Awaitable[web.Response]]:
    async def answer(_: web.Request) -> web.Response:
        text = problem()
        return web.Response(text=f"{text or 'ok'}\n", status=503 if text else 200)

    return answer


@asynccontextmanager
async def serve_http(settings: Settings, worker: Observed) -> AsyncIterator[None]:
    async def metrics(_: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_LATEST}
        return web.Response(body=worker.metrics_page(), headers=headers)

    app = web.Application()
    app.router.add_get("/metrics", metrics)
    app.router.add_get("/healthz", _probe(worker.not_healthy))
    app.router.add_get("/readyz", _probe(worker.not_ready))
    async with serving(app, settings.http_host, settings.http_port, "--http-port") as url:
        log.info("Metrics: %s/metrics", url)
        yield
