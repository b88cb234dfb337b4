"""The numbers of an issuer after its credit event, which need no curve."""

from collections.abc import Sequence

import numpy as np

from pricing.credit_event import value_after_default
from pricing.engine import blank_table
from pricing.kernels import tables
from schemas.inputs import BondQuote
from streams.repricer.book import Book
from streams.repricer.plan import Line, tier_recovery
from streams.repricer.sheet import Numbers


def final_recovery(book: Book) -> float:
    if book.event and book.event.recovery is not None:
        return book.event.recovery
    return tier_recovery(book.terms, book.terms.tier)


def _recovery(book: Book, line: Line) -> float:
    """The event's is that of the issuer's own tier. An instrument's own recovery stands."""
    defined = book.instruments.get(line.id)
    if line.tier == book.terms.tier and (defined is None or defined.recovery is None):
        return final_recovery(book)
    return line.terms.recovery or 0.0


def _fill_edge(row: tables.Row, quote: BondQuote) -> None:
    fair, mid = row["clean_price"], quote.level
    row["market"], row["fair"], row["edge"] = mid, fair, mid - fair
    row["executable_edge"] = max((quote.bid or mid) - fair, 0) + min((quote.ask or mid) - fair, 0)


def defaulted_numbers(book: Book, lines: Sequence[Line]) -> Numbers:
    assert book.event is not None
    rows, total = blank_table(len(lines), tables.RESULT), np.zeros(1, tables.TOTAL)
    for row, line in zip(rows, lines, strict=True):
        recovery = _recovery(book, line)
        values = value_after_default(line.terms, book.event.date, book.terms.currency, recovery)
        for name, value in (dict.fromkeys(tables.RISK_COLUMNS.split(), 0.0) | values).items():
            row[name] = value
        if isinstance(line.quote, BondQuote) and line.quote.quote_type == "clean_price":
            _fill_edge(row, line.quote)
        if line.terms.notional is not None:
            total["pv"] += values["pv"]
    return Numbers(
        pillars=np.zeros((0, 0)),
        rows=rows.view(np.float64).reshape(len(lines), len(tables.RESULT.names or ())),
        cs01_by_tenor=np.zeros((len(lines), 0)),
        total=total.view(np.float64).reshape(1, -1),
        total_by_tenor=np.zeros((1, 0)),
    )
