"""The latest outputs of many keys, as one text or one CSV table."""

import logging
from collections.abc import Iterable, Iterator

from schemas.book_outputs import BookRisk, IndexValue
from schemas.issuer_view import issuer_views
from schemas.output_rows import sector_table
from schemas.outputs import Alert, IssuerOutput, Prices, Rejected, parse_output
from schemas.sector_curve import SectorCurve
from schemas.spreadsheet import book_csv, event_csv, index_csv, issuer_csv, prices_csv, table_csv
from streams.terminal.book_tables import book_text, index_text
from streams.terminal.feed_lines import feed_line
from streams.terminal.issuer_board import board_table, issuer_board, tally
from streams.terminal.issuer_table import issuer_table
from streams.terminal.legend import legend
from streams.terminal.prices_table import prices_text
from streams.terminal.sector_table import sector_text

log = logging.getLogger(__name__)


class Snapshot:
    def __init__(self, records: Iterable[bytes]) -> None:
        outputs = [parse_output(record) for record in records]
        self._events = [each for each in outputs if isinstance(each, Alert | Rejected)]
        self._issuers = [each for each in outputs if isinstance(each, IssuerOutput)]
        self._prices = [each for each in outputs if isinstance(each, Prices)]
        self._indices = [each for each in outputs if isinstance(each, IndexValue)]
        self._books = [each for each in outputs if isinstance(each, BookRisk)]
        self._sectors = [each for each in outputs if isinstance(each, SectorCurve)]

    def text(self, width: int) -> Iterator[str]:
        for event in self._events:
            yield feed_line(event, "%Y-%m-%d %H:%M:%S") + "\n"
        yield from map(prices_text, self._prices)
        views = issuer_views(self._issuers)
        yield from (issuer_table(view, width) for view in views)
        if len(views) > 1:
            yield issuer_board(views, width)
        yield from (index_text(index, width) for index in self._indices)
        yield from (book_text(book, width) for book in self._books)
        yield from (sector_text(each, width) for each in self._sectors)
        if views:
            yield tally(views) + legend(views, width)

    def summary_text(self, width: int) -> Iterator[str]:
        if views := issuer_views(self._issuers):
            yield issuer_board(views, width) + tally(views)

    def summary_csv(self) -> Iterator[str]:
        return table_csv(*board_table(issuer_views(self._issuers)))

    def csv(self) -> Iterator[str]:
        """CSV has one header, so only the first kind of table is written."""
        kinds = self._events, self._prices, self._issuers, self._indices, self._books, self._sectors
        if sum(map(bool, kinds)) > 1:
            log.info("CSV holds one table. Ask for another output alone to get its own.")
        if self._sectors and not any(kinds[:-1]):
            return table_csv(*sector_table(self._sectors))
        if self._events:
            return event_csv(self._events)
        if self._prices and not self._issuers:
            return prices_csv(self._prices)
        if self._issuers or not (self._indices or self._books):
            return issuer_csv(self._issuers)
        return index_csv(self._indices) if self._indices else book_csv(self._books)
