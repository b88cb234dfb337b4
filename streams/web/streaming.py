"""Long answers, made a little at a time so that neither size nor a slow reader takes memory."""

import asyncio
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

from aiohttp import web

Row = TypeVar("Row")


def batches(rows: Sequence[Row], size: int) -> Iterator[Sequence[Row]]:
    """No rows give one empty batch, for the sake of a header."""
    return (rows[start : start + size] for start in range(0, len(rows) or 1, size))


async def stream(
    request: web.Request, headers: Mapping[str, str], parts: Iterable[bytes]
) -> web.StreamResponse:
    response = web.StreamResponse(headers=headers)
    await response.prepare(request)
    with suppress(ConnectionError):
        for part in parts if request.method != "HEAD" else ():
            await response.write(part)
            await asyncio.sleep(0)  # a quick reader must not hold up the feed and the pages
    return response
