"""Who may see the dashboard. It shows positions, so no other web site may reach it either."""

import hmac
from collections.abc import Collection
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from streams.settings import Settings
from streams.web.refusals import refusal

_OPEN_PATHS = ("/healthz", "/readyz", "/static/theme.css", "/static/icon.svg")
_SIGN_IN_PAGE = Path(__file__).with_name("static") / "sign-in.html"


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def _split(url: str) -> tuple[str, str]:
    """The host with its port, and without."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "", ""
    return parts.netloc.lower(), parts.hostname or ""


@web.middleware
async def same_origin(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Browsers let any page open a WebSocket to any server, so the server has to refuse."""
    origin = request.headers.get("Origin")
    if origin is not None and _split(origin)[0] != request.host.lower():
        raise refusal(web.HTTPForbidden, "requests from other sites are refused")
    return await handler(request)


def check_may_write(request: web.Request, settings: Settings) -> None:
    """On top of the checks that every request passes."""
    if not settings.dashboard_writes:
        reason = "this dashboard is read-only: start it with --allow-writes"
        raise refusal(web.HTTPForbidden, reason)
    if request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
        raise refusal(web.HTTPForbidden, "requests from other sites are refused")
    # No form can post this type, and a script of another site must first get our consent.
    if request.content_type != "application/json":
        raise refusal(web.HTTPUnsupportedMediaType, "send Content-Type: application/json")
    is_local = is_loopback(request.remote or "") and is_loopback(_split(f"//{request.host}")[1])
    is_proxied = any(name in request.headers for name in ("Forwarded", "X-Forwarded-For"))
    if not settings.dashboard_token and (is_proxied or not is_local):
        reason = "writing from another machine needs HAZARDLINE_DASHBOARD_TOKEN to be set"
        raise refusal(web.HTTPForbidden, reason)


def known_hosts(names: Collection[str]) -> Middleware:
    """Stops DNS rebinding, in which another site points its own name at this machine."""
    allowed = {"localhost", *(name.lower() for name in names)}

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = _split(f"//{request.host}")[1]
        if not (host in allowed or _is_address(host) or request.path in _OPEN_PATHS):
            reason = "this host name is not allowed: pass it to --allow-host, or set a token"
            raise refusal(web.HTTPForbidden, reason)
        return await handler(request)

    return check


def token_holders(token: str) -> Middleware:
    """Programs send the token as a bearer. A browser trades it for a cookie, never in a URL."""
    cookie = hmac.new(token.encode(), b"dashboard cookie", "sha256").hexdigest()
    # Cookies are shared by every port of a host, so each token needs a name of its own.
    name = "hazardline-" + hmac.new(token.encode(), b"cookie name", "sha256").hexdigest()[:12]
    sign_in_page = _SIGN_IN_PAGE.read_text()

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path == "/" and request.method == "POST":
            if not _matches((await request.post()).get("token"), token):
                return _ask(sign_in_page.replace(" hidden>", ">"))
            same_view = f"./?{request.rel_url.raw_query_string}".removesuffix("?")
            response = web.Response(status=303, headers={"Location": same_view})
            is_https = request.headers.get("Origin", "").startswith("https:")
            response.set_cookie(name, cookie, httponly=True, samesite="Lax", secure=is_https)
            return response
        if (
            request.path in _OPEN_PATHS
            or _matches(_bearer(request), token)
            or _matches(request.cookies.get(name), cookie)
        ):
            return await handler(request)
        if request.path == "/":
            return _ask(sign_in_page)
        error = refusal(web.HTTPUnauthorized, "send the header Authorization: Bearer TOKEN")
        error.headers["WWW-Authenticate"] = "Bearer"
        raise error

    return check


def _bearer(request: web.Request) -> str | None:
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    return credentials.lstrip(" ") if scheme.lower() == "bearer" else None


def _matches(given: object, secret: str) -> bool:
    return isinstance(given, str) and hmac.compare_digest(
        given.encode(errors="replace"), secret.encode()
    )


def _ask(page: str) -> web.Response:
    headers = {"WWW-Authenticate": "Bearer"}
    return web.Response(status=401, text=page, content_type="text/html", headers=headers)
