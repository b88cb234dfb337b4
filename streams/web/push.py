"""Live updates over a WebSocket.

A browser says what it shows when it has drawn a frame, and gets one frame with the parts that have
changed since. Nothing is queued for it, so a slow one skips states and a stalled one costs no more.
"""

import asyncio
from contextlib import suppress
from time import monotonic, time
from weakref import WeakSet

import orjson
from aiohttp import WSCloseCode, WSMsgType, web
from pydantic import ValidationError

from streams.web.api import status_of, to_json
from streams.web.intake import INTAKE, Intake
from streams.web.market.selection import SortError
from streams.web.views import Showing, Views

_SHORTEST_FRAME_SECONDS, _REPEATED_FRAME_SECONDS = 0.03, 0.4
_PING_SECONDS = 60.0
_CLOSE_SECONDS = 1.0
_MAX_REQUEST_BYTES = 262_144
_SOCKETS = web.AppKey("sockets", WeakSet[web.WebSocketResponse])


class _Viewer:
    """All that the server holds for one browser: what it shows, and a hash of each part sent."""

    def __init__(self, intake: Intake) -> None:
        self.showing: Showing | None = None
        self._intake, self._views = intake, Views(intake)
        self._version: object = None
        self._sent: dict[str, int] = {}

    def frame(self, showing: Showing) -> bytes:
        intake, changed = self._intake, {}
        if self.showing is None or showing.visit != self.showing.visit:
            self._sent.clear()
        if intake.past and showing.view in ("issuer", "bond"):
            intake.past.note_shown(showing.selection.issuer)
        if (showing, intake.version) != (self.showing, self._version) or self._views.is_behind:
            for name, part in self._views.parts(showing).items():
                text = to_json(part)
                if self._sent.get(name) != hash(text):
                    self._sent[name], changed[name] = hash(text), orjson.Fragment(text)
        self.showing, self._version = showing, intake.version
        return to_json(
            {
                "now_ms": round(1000 * time()),
                "stale_after_seconds": intake.settings.stale_after_seconds,
                "status": status_of(intake),
                "visit": showing.visit,
                "parts": changed,
            }
        )


async def _serve(request: web.Request) -> web.WebSocketResponse:
    socket = web.WebSocketResponse(
        heartbeat=_PING_SECONDS, max_msg_size=_MAX_REQUEST_BYTES, compress=False
    )
    await socket.prepare(request)
    request.app[_SOCKETS].add(socket)
    viewer, sent_at = _Viewer(request.app[INTAKE]), 0.0
    try:
        with suppress(ConnectionError):
            async for message in socket:
                showing = Showing.model_validate_json(message.data)
                is_repeat = showing == viewer.showing
                pause = _REPEATED_FRAME_SECONDS if is_repeat else _SHORTEST_FRAME_SECONDS
                await asyncio.sleep(sent_at + pause - monotonic())
                sent_at = monotonic()
                await socket.send_frame(viewer.frame(showing), WSMsgType.TEXT)
    except (ValidationError, SortError):
        await socket.close(code=WSCloseCode.UNSUPPORTED_DATA)
    return socket


async def _close_all(app: web.Application) -> None:
    closing = [socket.close(code=WSCloseCode.GOING_AWAY) for socket in app[_SOCKETS]]
    with suppress(TimeoutError):
        await asyncio.wait_for(asyncio.gather(*closing), _CLOSE_SECONDS)


def add_push(app: web.Application) -> None:
    app[_SOCKETS] = WeakSet()
    app.router.add_get("/live", _serve)
    app.on_shutdown.append(_close_all)
