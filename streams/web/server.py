"""Putting the dashboard together, and running it until a signal."""

import asyncio
import os
import signal
from collections.abc import Callable, Collection
from importlib.util import find_spec
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from streams.errors import HazardlineError
from streams.kafka.reader import open_reader
from streams.settings import Settings
from streams.web import access, api
from streams.web.export import add_export
from streams.web.intake import INTAKE, Intake
from streams.web.push import add_push

_STATIC = Path(__file__).with_name("static")
_SHUTDOWN_SECONDS = 1.0
_HEADERS = {
    # Plotly writes its styles inline. Scripts come from our files alone.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def create_app(intake: Intake, allowed_hosts: Collection[str] = ()) -> web.Application:
    token = intake.settings.dashboard_token
    guard = (
        access.token_holders(token.get_secret_value())
        if token
        else access.known_hosts([intake.settings.dashboard_host, *allowed_hosts])
    )
    app = web.Application(middlewares=[access.same_origin, guard])
    app[INTAKE] = intake
    app.add_routes(api.routes)
    add_export(app)
    add_push(app)
    app.router.add_get("/", _file(_STATIC / "index.html"))
    app.router.add_get("/plotly.min.js", _file(_plotly_script()))
    app.router.add_static("/static", _STATIC)
    app.on_response_prepare.append(_add_headers)
    return app


def _plotly_script() -> Path:
    """Found without importing plotly, of which we need only this file."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise HazardlineError("the dashboard draws with plotly, which is not installed")
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"


def _file(path: Path) -> Handler:
    async def send(request: web.Request) -> web.StreamResponse:
        return web.FileResponse(path)

    return send


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    is_file = isinstance(response, web.FileResponse)
    response.headers["Cache-Control"] = "no-cache" if is_file else "no-store"


async def run_dashboard(
    settings: Settings, allowed_hosts: Collection[str], announce: Callable[[str], None]
) -> None:
    serving = asyncio.create_task(_serve(settings, allowed_hosts, announce))
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
    await asyncio.wait([serving])
    if not serving.cancelled():
        serving.result()


async def _serve(
    settings: Settings, allowed_hosts: Collection[str], announce: Callable[[str], None]
) -> None:
    # A wrong address ends the command. Topics that are not there yet, or a later loss, do not.
    async with open_reader(settings, ()):
        pass
    intake = Intake(settings)
    app = create_app(intake, allowed_hosts)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_SECONDS)
    await runner.setup()
    try:
        announce(await _listen(runner, settings.dashboard_host, settings.dashboard_port))
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(intake.follow())
            tasks.create_task(intake.keep_digesting())
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, host: str, port: int) -> str:
    try:
        await web.TCPSite(runner, host, port).start()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise HazardlineError(
            f"cannot listen on {host}:{port} ({cause}): choose another --port or --host"
        ) from None
    address, port = runner.addresses[0][:2]
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
