"""Each route names its query parameters. Any other is an error, and never silently ignored."""

from collections.abc import Callable, Collection

from aiohttp import web
from aiohttp.typedefs import Handler

from streams.suggestions import near_miss
from streams.web.refusals import refusal

_REPEATABLE = ("watch",)
_LONGEST_SHOWN = 60  # characters of a wrong name
_known: dict[Handler, Collection[str]] = {}


def parameters(*names: str) -> Callable[[Handler], Handler]:
    """A route without this takes none."""

    def declare(handler: Handler) -> Handler:
        _known[handler] = names
        return handler

    return declare


@web.middleware
async def known_parameters(request: web.Request, handler: Handler) -> web.StreamResponse:
    """The page's own URL is for the browser to read, and a path with no route has its own error."""
    if request.path != "/" and request.match_info.http_exception is None:
        known = _known.get(request.match_info.handler, ())
        for name in request.query:
            if name not in known:
                shown = name[:_LONGEST_SHOWN]
                advice = near_miss(shown, known) or f"; it takes {', '.join(known) or 'none'}"
                if name == "as_of":
                    advice = "; the past is at /api/bonds, /api/bonds.csv and /api/history"
                reason = f"{shown}: is no parameter of this route{advice}"
                raise refusal(web.HTTPBadRequest, reason)
            if name not in _REPEATABLE and len(request.query.getall(name)) > 1:
                raise refusal(web.HTTPBadRequest, f"{name}: is given twice")
    return await handler(request)
