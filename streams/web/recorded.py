"""Answering a request from the history."""

import re
from collections.abc import Callable
from operator import itemgetter

from aiohttp import web

from schemas.output_rows import Table
from streams.errors import HazardlineError
from streams.history.changes import CDS_ID, CHANGE_COLUMNS
from streams.history.reader import History
from streams.history.tables import PRICES
from streams.web.intake import INTAKE
from streams.web.market.selection import ordered
from streams.web.refusals import refusal
from streams.web.turns import turn

_SORTED_BY = [n for n, kind in (PRICES.columns | CHANGE_COLUMNS).items() if "[" not in kind]
_WITH_AS_OF = ("as_of", "issuer", "sort", "limit", "offset")
_MINUTES = {"": False, "0": False, "false": False, "1": True, "true": True}


async def _ask(request: web.Request, question: Callable[[History], Table]) -> Table:
    past = request.app[INTAKE].past
    if past is None:
        reason = "the past needs a history: start the dashboard with --history DIR"
        raise refusal(web.HTTPBadRequest, reason)
    async with turn(request):
        try:
            return await past.ask(question)
        except HazardlineError as error:
            raise refusal(web.HTTPBadRequest, str(error)) from None


def _issuers(request: web.Request) -> list[str]:
    return [name] if (name := request.query.get("issuer")) else []


async def as_of(request: web.Request, only_bonds: bool) -> Table:
    """Sectors, ratings and positions are not recorded, and today's would select the wrong rows."""
    if others := [name for name in request.query if name not in _WITH_AS_OF]:
        reason = f"{others[0]}: does not go with as_of, which takes {', '.join(_WITH_AS_OF[1:])}"
        raise refusal(web.HTTPBadRequest, reason)

    def question(history: History) -> Table:
        table = history.as_of(request.query.get("as_of"), _issuers(request), with_changes=True)
        columns, rows = table.columns, table.rows
        if only_bonds:
            rows = [row for row in rows if not re.match(CDS_ID, row["id"])]
        return Table(columns, ordered(rows, request.query.get("sort", ""), _SORTED_BY, itemgetter))

    return await _ask(request, question)


async def series(request: web.Request) -> Table:
    query = request.query
    if others := [name for name in ("as_of", "sort") if name in query]:
        raise refusal(web.HTTPBadRequest, f"{others[0]}: a series takes start and end instead")
    if (minutes := _MINUTES.get(query.get("minutes", "").lower())) is None:
        raise refusal(web.HTTPBadRequest, "minutes: should be 1 or 0")
    terms = _issuers(request), query["id"], query.get("start"), query.get("end"), minutes
    return await _ask(request, lambda history: history.series(*terms))
