"""The JSON API."""

import orjson
from aiohttp import web

from streams.web.intake import INTAKE
from streams.web.issuer import Issuer
from streams.web.market import KINDS, Market
from streams.web.summaries import largest_dislocations, risk_by_currency

routes = web.RouteTableDef()


def refusal(kind: type[web.HTTPError], reason: str) -> web.HTTPError:
    return kind(text=orjson.dumps({"error": reason}).decode(), content_type="application/json")


def _json(value: object, status: int = 200) -> web.Response:
    body = orjson.dumps(value, option=orjson.OPT_UTC_Z)
    return web.Response(body=body, status=status, content_type="application/json")


def live_market(request: web.Request) -> Market:
    """A program cannot see a warning banner, so it gets no values while they may be behind."""
    intake = request.app[INTAKE]
    if intake.state != "live":
        raise refusal(web.HTTPServiceUnavailable, intake.problem or "still reading the topics")
    return intake.market


def named_issuer(request: web.Request, name: str) -> Issuer:
    issuer = live_market(request).issuers.get(name)
    if issuer is None:
        raise refusal(web.HTTPNotFound, f"there is no issuer {name!r}")
    return issuer


@routes.get("/healthz")
async def health(request: web.Request) -> web.Response:
    return _json({"feed": request.app[INTAKE].state})


@routes.get("/readyz")
async def readiness(request: web.Request) -> web.Response:
    state = request.app[INTAKE].state
    return _json({"feed": state}, 200 if state == "live" else 503)


@routes.get("/api/issuers")
async def board(request: web.Request) -> web.Response:
    issuers = live_market(request).issuers
    return _json([issuers[name].row for name in sorted(issuers)])


@routes.get("/api/issuers/{issuer:[^/]+}")
async def outputs(request: web.Request) -> web.Response:
    records = named_issuer(request, request.match_info["issuer"]).readable_records()
    return _json({kind: orjson.Fragment(records.get(kind, b"null")) for kind in KINDS})


@routes.get("/api/issuers/{issuer:[^/]+}/{kind}")
async def output(request: web.Request) -> web.Response:
    issuer, kind = named_issuer(request, request.match_info["issuer"]), request.match_info["kind"]
    if not issuer.message(kind):
        raise refusal(web.HTTPNotFound, f"there is no {kind!r}: use one of {', '.join(KINDS)}")
    return _json(orjson.Fragment(issuer.records[kind]))


@routes.get("/api/alerts")
async def alerts(request: web.Request) -> web.Response:
    return _json(live_market(request).alerts.newest_first(request.query.get("issuer")))


@routes.get("/api/dislocations")
async def dislocations(request: web.Request) -> web.Response:
    return _json(largest_dislocations(live_market(request)))


@routes.get("/api/risk")
async def risk(request: web.Request) -> web.Response:
    return _json(risk_by_currency(live_market(request)))
