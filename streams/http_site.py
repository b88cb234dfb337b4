"""Serving an aiohttp application for as long as a block lasts."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from streams.errors import HazardlineError

_SHUTDOWN_SECONDS = 0.5


@asynccontextmanager
async def serving(app: web.Application, host: str, port: int, flags: str) -> AsyncIterator[str]:
    """Gives the site's URL. `flags` names the flags with which the user picks another address."""
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_SECONDS)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise HazardlineError(
                f"cannot listen on {host}:{port} ({cause}): choose another {flags}"
            ) from None
        address, port = runner.addresses[0][:2]
        yield f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
    finally:
        await runner.cleanup()
