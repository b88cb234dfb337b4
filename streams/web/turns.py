"""Requests that are answered one after another, and the limit on how many may wait."""

import asyncio

from aiohttp import web

from streams.web.refusals import refusal

WAITING = web.AppKey("waiting", asyncio.Semaphore)
MOST_WAITING = 64


def turn(request: web.Request) -> asyncio.Semaphore:
    """To be held while the request is being answered."""
    if request.app[WAITING].locked():
        raise refusal(web.HTTPTooManyRequests, f"{MOST_WAITING} questions are waiting already")
    return request.app[WAITING]
