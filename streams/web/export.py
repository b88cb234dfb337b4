"""The CSV export."""

import asyncio
import re

from aiohttp import web

from schemas.spreadsheet import issuer_csv
from streams.web.api import live_market, named_issuer
from streams.web.issuer import read_output

_TURN = web.AppKey("export", asyncio.Lock)


def _csv(issuers: list[dict[str, bytes]]) -> bytes:
    read = (read_output(kind, record) for each in issuers for kind, record in each.items())
    return "".join(issuer_csv(message for message in read if message)).encode()


async def _export(request: web.Request) -> web.Response:
    name = request.query.get("issuer")
    # A whole market takes seconds and much memory: so one at a time, and off the event loop.
    async with request.app[_TURN]:
        names = [name] if name else sorted(live_market(request).issuers)
        records = [dict(named_issuer(request, each).records) for each in names]
        body = await asyncio.to_thread(_csv, records)
    file_name = re.sub(r"[^A-Za-z0-9]+", "-", f"hazardline {name or 'market'}").strip("-")
    headers = {"Content-Disposition": f'attachment; filename="{file_name}.csv"'}
    return web.Response(body=body, content_type="text/csv", charset="utf-8", headers=headers)


def add_export(app: web.Application) -> None:
    app[_TURN] = asyncio.Lock()
    app.router.add_get("/api/export.csv", _export)
