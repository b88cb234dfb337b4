"""The CSV exports, one for each view. Each takes the filters and the sort of its page."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from dataclasses import replace

from aiohttp import web

from schemas.issuer_view import as_row, issuer_views
from schemas.output_rows import Table, instrument_table, with_bucket_columns
from schemas.outputs import Curve, FairValues, IssuerOutput
from schemas.spreadsheet import book_csv, index_csv, table_csv
from streams.web.api import (
    live_indices,
    live_market,
    named_issuer,
    selected_bonds,
    selected_books,
    selection_of,
)
from streams.web.market.bonds import BOND_COLUMNS
from streams.web.market.issuer import BOARD_COLUMNS, KINDS
from streams.web.market.selection import Match, book_lines, matches, ordered
from streams.web.streaming import batches, stream

routes = web.RouteTableDef()
_ISSUERS_A_WRITE, _BONDS_A_WRITE = 2, 100


async def _download(request: web.Request, name: str, parts: Iterable[bytes]) -> web.StreamResponse:
    file_name = re.sub(r"[^A-Za-z0-9]+", "-", f"hazardline {name}").strip("-")
    headers = {
        "Content-Type": "text/csv; charset=utf-8",
        "Content-Disposition": f'attachment; filename="{file_name}.csv"',
    }
    return await stream(request, headers, parts)


def _under_one_header(tables: Iterable[Table], is_ascii: bool) -> Iterator[bytes]:
    for number, table in enumerate(tables):
        header, *lines = (line.encode() for line in table_csv(*table))
        if number == 0:
            yield (b"" if is_ascii else BOM_UTF8) + header.removeprefix(BOM_UTF8)
        yield b"".join(lines)


def _selected_messages(match: Match, sort: str) -> Iterator[IssuerOutput]:
    """Where only some of its bonds pass the filters, an issuer's CDS are left out too."""
    bonds = ordered(match.bonds, sort, BOND_COLUMNS) if sort or not match.is_whole else []
    places = {bond.id: place for place, bond in enumerate(bonds)}
    for message in match.issuer.messages().values():
        if isinstance(message, Curve):
            yield message
            continue
        kept = [each for each in message.instruments if match.is_whole or each.id in places]
        if isinstance(message, FairValues):
            kept.sort(key=lambda each: places.get(each.id, len(places)))
        yield replace(message, instruments=kept)  # type: ignore[arg-type]


@routes.get("/api/export.csv")
async def instruments(request: web.Request) -> web.StreamResponse:
    selection = selection_of(request)
    if selection.issuer:
        named_issuer(request, selection.issuer)
    # One issuer's page sorts its bonds, and the market's sorts the issuers.
    of_issuers, of_bonds = ("", selection.sort) if selection.issuer else (selection.sort, "")
    ordered([], of_bonds, BOND_COLUMNS)  # a wrong sort is refused before the answer begins
    found = {m.issuer.row.issuer: m for m in matches(live_market(request).issuers, selection)}
    rows = ordered((match.issuer.row for match in found.values()), of_issuers, BOARD_COLUMNS)
    tenors = {tenor for match in found.values() for tenor in match.issuer.risk_tenors}
    records = (record for match in found.values() for record in match.issuer.records.values())

    def tables() -> Iterator[Table]:
        for some in batches(rows, _ISSUERS_A_WRITE):
            messages = (m for row in some for m in _selected_messages(found[row.issuer], of_bonds))
            yield with_bucket_columns(instrument_table(issuer_views(messages), [*KINDS]), tenors)

    parts = _under_one_header(tables(), all(record.isascii() for record in records))
    return await _download(request, selection.issuer or "market", parts)


@routes.get("/api/bonds.csv")
async def bonds(request: web.Request) -> web.StreamResponse:
    found = selected_bonds(request)
    tables = (
        Table(BOND_COLUMNS, [as_row(bond) | {"flags": list(bond.flags)} for bond in some])
        for some in batches(found, _BONDS_A_WRITE)
    )
    is_ascii = all(f"{bond.issuer}{bond.id}{bond.sector}".isascii() for bond in found)
    return await _download(request, "bonds", _under_one_header(tables, is_ascii))


@routes.get("/api/books.csv")
async def books(request: web.Request) -> web.StreamResponse:
    issuers, selection = live_market(request).issuers, selection_of(request)
    found = [replace(b, issuers=book_lines(b, issuers, selection)) for b in selected_books(request)]
    name = request.query.get("book", "books")
    return await _download(request, name, map(str.encode, book_csv(found)))


@routes.get("/api/indices.csv")
async def indices(request: web.Request) -> web.StreamResponse:
    return await _download(request, "indices", map(str.encode, index_csv(live_indices(request))))
