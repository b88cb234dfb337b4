"""The CSV exports, one for each view. Each takes the filters and the sort of its page."""

import asyncio
import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from aiohttp import web

from schemas.issuer_view import Row, as_row
from schemas.output_rows import instrument_table, with_bucket_columns, with_tenor_columns
from schemas.outputs import BondEdge, BondValue, CdsValue, Curve, FloaterValue, InstrumentRisk
from schemas.spreadsheet import book_csv, index_csv, table_csv
from streams.web import recorded
from streams.web.api import (
    live_indices,
    live_market,
    named_issuer,
    selected_bonds,
    selected_books,
    selection_of,
)
from streams.web.csv_lines import CsvLines
from streams.web.market.bonds import BOND_COLUMNS, BondRow
from streams.web.market.instrument_rows import instrument_rows
from streams.web.market.issuer import BOARD_COLUMNS, KINDS
from streams.web.market.selection import (
    FILTERS,
    Match,
    Selection,
    bonds_of,
    book_lines,
    matches,
    ordered,
)
from streams.web.parameters import parameters
from streams.web.streaming import batches, stream

routes = web.RouteTableDef()
_ROWS_A_WRITE = 100
_INSTRUMENT_MODELS = (Curve, BondValue, FloaterValue, CdsValue, BondEdge, InstrumentRisk)


async def _download(request: web.Request, name: str, parts: Iterable[bytes]) -> web.StreamResponse:
    file_name = re.sub(r"[^A-Za-z0-9]+", "-", f"hazardline {name}").strip("-")
    headers = {
        "Content-Type": "text/csv; charset=utf-8",
        "Content-Disposition": f'attachment; filename="{file_name}.csv"',
    }
    return await stream(request, headers, parts)


def _header(lines: CsvLines, is_ascii: bool) -> bytes:
    return (b"" if is_ascii else BOM_UTF8) + lines.header


def _selected_rows(match: Match, selection: Selection, blank: Row) -> list[Row]:
    """Where only some of its bonds pass the filters, an issuer's CDS are left out too."""
    heading, rows = instrument_rows(match.issuer, blank)
    if selection.sort or not match.is_whole:
        bonds = {b.id: rows.pop(b.id) for b in bonds_of([match], selection) if b.id in rows}
        rows = bonds | rows if match.is_whole else bonds
    return list(rows.values()) or [heading]


@routes.get("/api/export.csv")
@parameters(*FILTERS, "sort")
async def instruments(request: web.Request) -> web.StreamResponse:
    selection = selection_of(request)
    if selection.issuer:
        named_issuer(request, selection.issuer)
    # One issuer's page sorts its bonds, and the market's sorts the issuers.
    of_issuers = "" if selection.issuer else selection.sort
    of_bonds = selection if selection.issuer else selection.model_copy(update={"sort": ""})
    bonds_of([], of_bonds)  # a wrong sort is refused before the answer begins
    found = {m.issuer.row.issuer: m for m in matches(live_market(request).issuers, selection)}
    issuers = ordered((match.issuer.row for match in found.values()), of_issuers, BOARD_COLUMNS)
    tenors = {tenor for match in found.values() for tenor in match.issuer.risk_tenors}
    columns = with_bucket_columns(instrument_table([], [*KINDS]), tenors).columns
    records = (record for match in found.values() for record in match.issuer.records.values())

    lines = CsvLines(columns, *_INSTRUMENT_MODELS, texts=("description", "book"))

    def parts() -> Iterator[bytes]:
        yield _header(lines, all(record.isascii() for record in records))
        rows: list[Row] = []
        for each in issuers:
            rows += _selected_rows(found[each.issuer], of_bonds, lines.blank)
            if len(rows) >= _ROWS_A_WRITE or each is issuers[-1]:
                yield lines.of(rows)
                rows = []

    return await _download(request, selection.issuer or "market", parts())


@routes.get("/api/bonds.csv")
@parameters(*FILTERS, "sort", "as_of")
async def bonds(request: web.Request) -> web.StreamResponse:
    if "as_of" in request.query:
        table = await recorded.as_of(request, only_bonds=True)
        recorded_lines = await asyncio.to_thread(lambda: [*table_csv(*with_tenor_columns(table))])
        chunks = ("".join(some).encode() for some in batches(recorded_lines, _ROWS_A_WRITE))
        return await _download(request, "bonds", chunks)
    found, lines = selected_bonds(request), CsvLines(BOND_COLUMNS, BondRow)
    is_ascii = all(
        f"{bond.issuer}{bond.id}{bond.sector}{bond.mark_by}{bond.mark_reason}".isascii()
        for bond in found
    )
    parts = (lines.of(map(as_row, some)) for some in batches(found, _ROWS_A_WRITE))
    return await _download(request, "bonds", chain([_header(lines, is_ascii)], parts))


@routes.get("/api/books.csv")
@parameters("book", "currency", "search", "sector", "rating", "watch", "sort")
async def books(request: web.Request) -> web.StreamResponse:
    issuers, selection = live_market(request).issuers, selection_of(request)
    found = [replace(b, issuers=book_lines(b, issuers, selection)) for b in selected_books(request)]
    name = request.query.get("book", "books")
    return await _download(request, name, map(str.encode, book_csv(found)))


@routes.get("/api/indices.csv")
async def indices(request: web.Request) -> web.StreamResponse:
    return await _download(request, "indices", map(str.encode, index_csv(live_indices(request))))
