"""Live updates over a WebSocket.

A browser says what it shows when it has drawn a frame, and gets one frame of what has changed
since. Nothing is queued for it, so a slow one skips states and a stalled one costs nothing more.
"""

import asyncio
from contextlib import suppress
from time import monotonic, time
from typing import Annotated, Any
from weakref import WeakSet

import orjson
from aiohttp import WSCloseCode, WSMsgType, web
from pydantic import BaseModel, Field, ValidationError

from schemas.outputs import Alert
from streams.web.intake import INTAKE, Intake
from streams.web.market import Market
from streams.web.summaries import largest_dislocations, risk_by_currency

_FRAME_SECONDS = 0.5
_PING_SECONDS = 60.0
_CLOSE_SECONDS = 1.0
_MAX_REQUEST_BYTES = 16_384
_MAX_ALERTS, _MAX_CHARTED_BONDS = 200, 8
_SOCKETS = web.AppKey("sockets", WeakSet[web.WebSocketResponse])


class _Showing(BaseModel):
    issuer: str | None = None
    bonds: Annotated[list[str], Field(max_length=_MAX_CHARTED_BONDS)] = []
    visit: int = 0


class _Viewer:
    """All that the server holds for one browser: what it shows, and how far it has got."""

    def __init__(self) -> None:
        self.showing: _Showing | None = None
        self._market: Market | None = None
        self._version = 0

    def frame(self, intake: Intake, showing: _Showing) -> bytes:
        market = intake.market
        since = self._version if market is self._market and showing == self.showing else 0
        self.showing, self._market, self._version = showing, market, market.version
        frame: dict[str, Any] = {
            "now_ms": round(1000 * time()),
            "feed": intake.state,
            "problem": intake.problem,
            "stale_after_seconds": intake.settings.stale_after_seconds,
        }
        if showing.issuer is not None:
            frame |= _issuer_changes(market, showing.issuer, showing.bonds, since)
        elif market.version > since:
            frame["market"] = _market_changes(market, since)
        return orjson.dumps(frame, option=orjson.OPT_UTC_Z)


def _market_changes(market: Market, since: int) -> dict[str, Any]:
    is_whole = since < market.last_removal
    alerts = market.alerts.newest_first()
    return {
        "is_whole": is_whole,
        "rows": [each.row for each in market.issuers.values() if is_whole or each.version > since],
        "alerts": alerts[:_MAX_ALERTS],
        "open_alerts": _count_open(alerts),
        "dislocations": largest_dislocations(market),
        "risk": risk_by_currency(market),
    }


def _count_open(alerts: list[Alert]) -> int:
    return sum(alert.state == "opened" for alert in alerts)


def _issuer_changes(market: Market, name: str, bonds: list[str], since: int) -> dict[str, Any]:
    issuer = market.issuers.get(name)
    if issuer is None:
        return {"issuer": {"name": name, "row": None}}
    if since and issuer.version <= since:
        return {}
    detail = {
        "name": name,
        "row": issuer.row,
        "alerts": market.alerts.newest_first(name)[:_MAX_ALERTS],
        "history": [{"id": bond, "points": issuer.history.of(bond)} for bond in bonds],
    }
    records = {kind: orjson.Fragment(record) for kind, record in issuer.readable_records().items()}
    return {"issuer": detail | records}


async def _serve(request: web.Request) -> web.WebSocketResponse:
    socket = web.WebSocketResponse(
        heartbeat=_PING_SECONDS, max_msg_size=_MAX_REQUEST_BYTES, compress=False
    )
    await socket.prepare(request)
    request.app[_SOCKETS].add(socket)
    viewer, next_frame = _Viewer(), 0.0
    with suppress(ConnectionError):
        async for message in socket:
            try:
                showing = _Showing.model_validate_json(message.data)
            except ValidationError:
                await socket.close(code=WSCloseCode.UNSUPPORTED_DATA)
                break
            if showing == viewer.showing:
                await asyncio.sleep(next_frame - monotonic())
            next_frame = monotonic() + _FRAME_SECONDS
            await socket.send_frame(viewer.frame(request.app[INTAKE], showing), WSMsgType.TEXT)
    return socket


async def _close_all(app: web.Application) -> None:
    closing = [socket.close(code=WSCloseCode.GOING_AWAY) for socket in app[_SOCKETS]]
    with suppress(TimeoutError):
        await asyncio.wait_for(asyncio.gather(*closing), _CLOSE_SECONDS)


def add_push(app: web.Application) -> None:
    app[_SOCKETS] = WeakSet()
    app.router.add_get("/live", _serve)
    app.on_shutdown.append(_close_all)
