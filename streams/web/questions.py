"""The routes that price something: an instrument on request, and a basis trade."""

import asyncio
from collections.abc import Callable
from functools import partial
from math import isclose
from time import monotonic
from typing import TypeVar

from aiohttp import web

from schemas.basis_trade import TradeRequest
from schemas.encoding import to_json
from schemas.inputs import Instrument
from schemas.outputs import Edges, FairValues, Risk
from streams.books.what_if.basis_trade import read_request, run_basis_trade
from streams.books.what_if.requested_price import requested_price, view_of
from streams.errors import HazardlineError, UnknownName, WorkerError
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.repricer import Repricer
from streams.web.api import live_market, live_store
from streams.web.intake import INTAKE
from streams.web.market.records import read_as
from streams.web.parameters import parameters
from streams.web.posted import decoded, posted_fields
from streams.web.refusals import refusal
from streams.web.turns import turn

T = TypeVar("T")
routes = web.RouteTableDef()
_PRICED_TYPES = ("bond", "floater", "cds")
_SAVE_SECONDS = 3.0  # a worker saves every second, unless it is overloaded
_LOOK_SECONDS = 0.02
_BEHIND = "The worker has not yet saved the issuer's newest inputs, so this is from earlier ones."
_NO_WORKERS = "Some workers are down, so the issuer's quotes may be old."


class _Behind(Exception):
    """The copy lacks what the dashboard already shows."""


@routes.post("/api/price")
async def price(request: web.Request) -> web.Response:
    fields = await posted_fields(request, _PRICED_TYPES)
    message = decoded(request, fields)
    assert isinstance(message, Instrument)
    return json_answer(
        await ask(request, message.issuer, partial(requested_price, message=message))
    )


@routes.get("/api/basis-trade")
@parameters(*TradeRequest.model_fields)
async def basis_trade(request: web.Request) -> web.Response:
    try:
        asked = read_request(**request.query)
    except HazardlineError as error:
        raise refusal(web.HTTPBadRequest, str(error)) from None
    if asked.issuer is None:
        raise refusal(web.HTTPBadRequest, "issuer: is missing")
    return json_answer(await ask(request, asked.issuer, partial(run_basis_trade, request=asked)))


def json_answer(answer: object, status: int = 200) -> web.Response:
    return web.Response(body=to_json(answer), status=status, content_type="application/json")


async def ask(request: web.Request, name: str, question: Callable[[Repricer], T]) -> T:
    """Puts a question to a copy of that issuer."""
    async with turn(request):
        try:
            return await _ask_a_fresh_copy(request, name, question)
        except UnknownName as error:
            raise refusal(web.HTTPNotFound, str(error)) from None
        except WorkerError as error:  # the state is unreadable, or of a later release
            raise refusal(web.HTTPServiceUnavailable, str(error)) from None
        except HazardlineError as error:
            raise refusal(web.HTTPUnprocessableEntity, str(error)) from None


async def _ask_a_fresh_copy(
    request: web.Request, name: str, question: Callable[[Repricer], T]
) -> T:
    """A worker publishes before it saves, so this waits until the copy has what is shown."""
    intake, issuer = request.app[INTAKE], live_market(request).issuers.get(name)
    if issuer is None:
        raise UnknownName(f"there is no issuer {name!r}")
    shown, tried, deadline = dict(issuer.records), None, monotonic() + _SAVE_SECONDS
    doubts = (_NO_WORKERS,) if intake.workers.status.workers == "down" else ()
    while True:
        copies, is_last = live_store(intake.copies), monotonic() > deadline
        if (saved := copies.saved(name)) and (saved is not tried or is_last):
            tried, checked = saved, partial(_checked, question, name, shown, doubts, is_last)
            try:
                return await copies.ask(saved, intake.quotes.store.of(name), checked)
            except _Behind:
                pass
        elif is_last:
            raise refusal(web.HTTPServiceUnavailable, f"no worker has saved {name!r} yet")
        await asyncio.sleep(_LOOK_SECONDS)


def _checked(
    question: Callable[[Repricer], T],
    name: str,
    shown: dict[str, bytes],
    doubts: tuple[str, ...],
    is_last: bool,
    copy: Repricer,
) -> T:
    issuer = copy.issuers[name]
    edges = read_as(Edges, shown["edges"]) if "edges" in shown else None
    risk = read_as(Risk, shown["risk"]) if "risk" in shown else None
    values = read_as(FairValues, shown["fair_values"]) if "fair_values" in shown else None
    if _lacks_some_of(edges, risk, issuer.inputs) or _lacks_a_hand_mark(values, issuer.inputs):
        if not is_last:
            raise _Behind
        doubts += (_BEHIND,)
    if not issuer.inputs.exists:
        raise UnknownName(f"there is no issuer {name!r}")
    if risk and risk.status == "degraded":
        # Only the worker knows what Kafka has lost.
        own = view_of(copy, name).latest.problems
        doubts += tuple(problem for problem in risk.problems if problem not in own)
    issuer.doubts = doubts
    return question(copy)


def _lacks_some_of(edges: Edges | None, risk: Risk | None, inputs: IssuerInputs) -> bool:
    """What has been removed since it was published does not count."""
    quotes, known = inputs.quotes, {*inputs.instruments, *inputs.quotes, *inputs.removals}
    for edge in edges.instruments if edges else ():
        if (
            quotes[edge.id].ts < edge.quote_ts
            if edge.id in quotes
            else edge.id not in inputs.removals
        ):
            return True
    if risk and risk.status == "defaulted" and not inputs.event:
        return True
    return any(row.id not in known for row in (risk.instruments if risk else ()))


def _lacks_a_hand_mark(values: FairValues | None, inputs: IssuerInputs) -> bool:
    prices = {id: each.price for id, each in inputs.overrides.items()}
    return any(
        row.id not in prices or not isclose(prices[row.id], row.mark or 0.0, abs_tol=1e-6)
        for row in (values.instruments if values else ())
        if row.kind != "cds" and row.mark_source == "override"
    )
