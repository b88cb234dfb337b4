"""The JSON API."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import orjson
from aiohttp import web
from pydantic import ValidationError

from schemas.book_outputs import BookRisk, IndexValue
from schemas.decoding import explain
from streams.web import recorded
from streams.web.intake import INTAKE, Held, Intake, Source
from streams.web.market import summaries
from streams.web.market.bonds import BondRow
from streams.web.market.issuer import BOARD_COLUMNS, KINDS, Issuer
from streams.web.market.issuers import Market
from streams.web.market.search import needles
from streams.web.market.selection import FILTERS, Match, Selection, bonds_of, matches, ordered
from streams.web.parameters import parameters
from streams.web.refusals import refusal
from streams.web.streaming import batches, stream

routes = web.RouteTableDef()
_ROWS_A_WRITE = 200
_ISSUERS_SUGGESTED, _BONDS_SUGGESTED = 4, 8


def to_json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_UTC_Z)


def _json(value: object, status: int = 200) -> web.Response:
    return web.Response(body=to_json(value), status=status, content_type="application/json")


async def _json_list(request: web.Request, rows: Sequence[object]) -> web.StreamResponse:
    offset, limit = _count(request, "offset", 0), _count(request, "limit", len(rows))

    def parts() -> Iterator[bytes]:
        for number, some in enumerate(batches(rows[offset : offset + limit], _ROWS_A_WRITE)):
            yield (b"," if number else b"[") + to_json(some)[1:-1]
        yield b"]"

    headers = {"Content-Type": "application/json", "X-Total-Count": str(len(rows))}
    return await stream(request, headers, parts())


def _count(request: web.Request, name: str, default: int) -> int:
    text = request.query.get(name, str(default))
    if not (text.isascii() and text.isdecimal() and len(text) < 10):
        raise refusal(web.HTTPBadRequest, f"{name}: should be a whole number, such as 100")
    return int(text)


def live_store(source: Source[Held]) -> Held:
    """A program cannot see a warning banner, so it gets no values while they may be behind."""
    if source.state != "live":
        raise refusal(web.HTTPServiceUnavailable, source.problem or "still reading the topics")
    return source.store


def live_market(request: web.Request) -> Market:
    return live_store(request.app[INTAKE].market)


def named_issuer(request: web.Request, name: str) -> Issuer:
    issuer = live_market(request).issuers.get(name)
    if issuer is None:
        raise refusal(web.HTTPNotFound, f"there is no issuer {name!r}")
    return issuer


def selection_of(request: web.Request) -> Selection:
    try:
        watch = request.query.getall("watch", None)
        return Selection.model_validate({**request.query, "watch": watch})
    except ValidationError as error:
        raise refusal(web.HTTPBadRequest, explain(error)) from None


def _found(request: web.Request) -> list[Match]:
    return list(matches(live_market(request).issuers, selection_of(request)))


def selected_bonds(request: web.Request) -> list[BondRow]:
    return bonds_of(_found(request), selection_of(request))


def live_indices(request: web.Request) -> list[IndexValue]:
    held = live_store(request.app[INTAKE].indices_and_books).indices
    return [held[name].value for name in sorted(held)]


def selected_books(request: web.Request) -> list[BookRisk]:
    books = live_store(request.app[INTAKE].indices_and_books).books
    name, currency = request.query.get("book"), selection_of(request).currency.upper()
    named = [books[key] for key in sorted(books) if name in (None, books[key].book)]
    if name is not None and not named:
        raise refusal(web.HTTPNotFound, f"there is no book {name!r}")
    return [book for book in named if currency in ("", book.currency)]


def status_of(intake: Intake) -> dict[str, Any]:
    source = intake.market
    quoted = (issuer.row.quote_ts for issuer in source.store.issuers.values())
    return {
        "feed": source.state,
        "problem": source.problem,
        **asdict(intake.workers.status),
        "issuers": len(source.store.issuers),
        "newest_quote_ts": max(filter(None, quoted), default=None),
        "writes": intake.settings.dashboard_writes,
        "history": intake.past is not None,
        "history_problem": intake.past and intake.past.problem,
    }


@routes.get("/healthz")
async def health(request: web.Request) -> web.Response:
    return _json({"feed": request.app[INTAKE].market.state})


@routes.get("/readyz")
async def readiness(request: web.Request) -> web.Response:
    state = request.app[INTAKE].market.state
    return _json({"feed": state}, 200 if state == "live" else 503)


@routes.get("/api/status")
async def status(request: web.Request) -> web.Response:
    return _json(status_of(request.app[INTAKE]))


@routes.get("/api/issuers")
@parameters(*FILTERS, "sort", "limit", "offset")
async def board(request: web.Request) -> web.StreamResponse:
    rows = (match.issuer.row for match in _found(request))
    return await _json_list(request, ordered(rows, selection_of(request).sort, BOARD_COLUMNS))


@routes.get("/api/issuers/{issuer:[^/]+}")
async def outputs(request: web.Request) -> web.Response:
    issuer = named_issuer(request, request.match_info["issuer"])
    records = {kind: orjson.Fragment(issuer.records[kind]) for kind in issuer.messages()}
    return _json({kind: records.get(kind) for kind in KINDS})


@routes.get("/api/issuers/{issuer:[^/]+}/{kind}")
async def output(request: web.Request) -> web.Response:
    issuer, kind = named_issuer(request, request.match_info["issuer"]), request.match_info["kind"]
    if kind not in issuer.messages():
        raise refusal(web.HTTPNotFound, f"there is no {kind!r}: use one of {', '.join(KINDS)}")
    return _json(orjson.Fragment(issuer.records[kind]))


@routes.get("/api/bonds")
@parameters(*FILTERS, "sort", "limit", "offset", "as_of")
async def bonds(request: web.Request) -> web.StreamResponse:
    if "as_of" in request.query:
        return await _json_list(request, (await recorded.as_of(request, only_bonds=True)).rows)
    return await _json_list(request, selected_bonds(request))


@routes.get("/api/history")
@parameters("as_of", "issuer", "id", "start", "end", "minutes", "sort", "limit", "offset")
async def history(request: web.Request) -> web.StreamResponse:
    if "id" in request.query:
        return await _json_list(request, (await recorded.series(request)).rows)
    if request.query.keys() & {"start", "end", "minutes"}:
        raise refusal(web.HTTPBadRequest, "id: is missing, and a series needs it")
    return await _json_list(request, (await recorded.as_of(request, only_bonds=False)).rows)


@routes.get("/api/sector-curves")
@parameters("currency")
async def sector_curves(request: web.Request) -> web.Response:
    held = live_store(request.app[INTAKE].sectors).by_currency
    wanted = selection_of(request).currency.upper()
    return _json([held[currency] for currency in sorted(held) if wanted in ("", currency)])


@routes.get("/api/search")
@parameters("search")
async def suggestions(request: web.Request) -> web.Response:
    """For the list under the search box. It has no issuer that is found only for a bond."""
    selection, found = selection_of(request), _found(request)
    wanted, bonds = needles(selection.search), bonds_of(found, selection)
    named = [m.issuer.row for m in found if all(each in m.issuer.searched for each in wanted)]
    shown = {"issuers": named[:_ISSUERS_SUGGESTED], "bonds": bonds[:_BONDS_SUGGESTED]}
    return _json(shown | {"bond_count": len(bonds)})


@routes.get("/api/alerts")
@parameters(*FILTERS)
async def alerts(request: web.Request) -> web.Response:
    # An index, or an issuer that has been removed, has alerts and no row to match.
    named = live_market(request).alerts.newest_first(request.query.get("issuer"))
    others = selection_of(request).model_copy(update={"issuer": ""})
    with_acknowledgement = request.app[INTAKE].acknowledgements.store.row_of
    return _json(
        [*map(with_acknowledgement, summaries.alerts_about(named, _found(request), others))]
    )


@routes.get("/api/dislocations")
@parameters(*FILTERS)
async def dislocations(request: web.Request) -> web.Response:
    shown = ("issuer", "id", "description", "basis_bp", "market", "executable_edge", "quote_ts")
    return _json(
        [
            {name: getattr(bond, name) for name in shown} | {"fair": bond.clean_price}
            for bond in summaries.widest_bases(_found(request))
        ]
    )


@routes.get("/api/risk")
@parameters(*FILTERS)
async def risk(request: web.Request) -> web.Response:
    return _json(summaries.position_risk(_found(request), selection_of(request)))


@routes.get("/api/indices")
async def indices(request: web.Request) -> web.Response:
    return _json(live_indices(request))


@routes.get("/api/books")
@parameters("book", "currency")
async def books(request: web.Request) -> web.Response:
    return _json(selected_books(request))
