"""Errors as JSON."""

import logging

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler

from streams.web.market.selection import SortError

log = logging.getLogger(__name__)

_JSON = "application/json"


def refusal(kind: type[web.HTTPError], reason: str) -> web.HTTPError:
    return kind(text=_body(reason), content_type=_JSON)


def _body(reason: str) -> str:
    return orjson.dumps({"error": reason}).decode()


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Under /api, also those that aiohttp raises itself."""
    if not f"{request.path}/".startswith("/api/"):
        return await handler(request)
    try:
        return await handler(request)
    except SortError as error:
        raise refusal(web.HTTPBadRequest, str(error)) from None
    except web.HTTPError as error:
        if error.content_type != _JSON:
            methods = error.headers.get("Allow", "").replace(",HEAD", "")
            reasons = {404: "there is no such route", 405: f"this route only answers {methods}"}
            error.text = _body(reasons.get(error.status, error.reason))
            error.content_type = _JSON
        raise
    except Exception as error:
        # Once an answer has begun, only a broken connection can say that it is not whole.
        if isinstance(error, ConnectionError) or request.writer.output_size:
            raise
        log.exception("Failed to answer a request for %r", request.path)
        raise refusal(web.HTTPInternalServerError, "the dashboard failed: see its log") from None
