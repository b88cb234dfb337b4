"""Putting the dashboard together, and running it until a signal."""

import asyncio
from collections.abc import Callable, Collection
from importlib.util import find_spec
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from streams.errors import HazardlineError
from streams.http_site import serving
from streams.kafka.consumer import open_consumer
from streams.settings import Settings
from streams.tasks import stop_signal, until
from streams.web import access, actions, api, export, questions
from streams.web.intake import INTAKE, Intake
from streams.web.issuer_copies import load_kernels
from streams.web.parameters import known_parameters
from streams.web.push import add_push
from streams.web.refusals import errors_as_json
from streams.web.turns import MOST_WAITING, WAITING

_STATIC = Path(__file__).with_name("static")
_MAX_URL_BYTES = 65_536  # an export names the whole watchlist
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
    app = web.Application(
        middlewares=[errors_as_json, access.same_origin, guard, known_parameters],
        handler_args={"max_line_size": _MAX_URL_BYTES},
    )
    app[INTAKE], app[WAITING] = intake, asyncio.Semaphore(MOST_WAITING)
    app.add_routes(api.routes)
    app.add_routes(export.routes)
    app.add_routes(questions.routes)
    app.add_routes(actions.routes)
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
    await until(stop_signal(), _serve(settings, allowed_hosts, announce))


async def _serve(
    settings: Settings, allowed_hosts: Collection[str], announce: Callable[[str], None]
) -> None:
    intake = Intake(settings)
    # A wrong address ends the command. Topics that are not there yet, or a later loss, do not.
    async with open_consumer(settings):
        pass
    load_kernels()
    app = create_app(intake, allowed_hosts)
    place = settings.dashboard_host, settings.dashboard_port
    async with serving(app, *place, "--port or --host") as url:
        announce(url)
        await intake.run()
