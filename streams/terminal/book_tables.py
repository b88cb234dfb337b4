"""An index and a book as text."""

from schemas.book_outputs import BookRisk, IndexValue
from schemas.issuer_view import as_row
from schemas.output_rows import index_table
from streams.terminal.fitted_table import Column, fitted_table
from streams.terminal.sections import INDENT, section
from streams.terminal.text import number

_TENORS = (
    Column("Tenor", "tenor"),
    Column("Maturity", "maturity", rank=2),
    Column("Intrinsic bp", "intrinsic_quoted_spread_bp", 2),
    Column("Market bp", "market_quoted_spread_bp", 2),
    Column("Skew", "skew_bp", 2, "+"),
    Column("Intrinsic price", "intrinsic_clean_price", 4, rank=1),
    Column("Market price", "market_clean_price", 4, rank=1),
)
_MONEY = (
    Column("PV", "pv", 0),
    Column("CS01", "cs01", 0),
    Column("IR01", "ir01", 0, rank=2),
    Column("JTD", "jtd", 0, rank=1),
)
_POSITIONS = (
    Column("Trade", "id"),
    Column("Book", "book", rank=1),
    Column("Tenor", "tenor"),
    Column("Position", "position", 0),
    *_MONEY,
)
_ISSUERS = (Column("Issuer", "issuer"), Column("Sector", "sector", rank=3), *_MONEY)
_SECTORS = (Column("Sector", "sector"), *_MONEY)
_BUCKETS = (Column("Tenor", "tenor"), Column("CS01", "cs01", 0))
_MOST_ISSUERS = 20


def _facts(output: IndexValue | BookRisk) -> list[str]:
    valued = [f"valued {output.valuation_date}"] if output.valuation_date else []
    return [output.status, output.currency, *valued]


def index_text(index: IndexValue, width: int) -> str:
    room = width - len(INDENT)
    shares = [f"factor {number(index.factor, 4)}", f"coverage {(index.coverage or 0):.1%}"]
    positions = [
        as_row(each) | {"position": -each.notional if each.side == "buy" else each.notional}
        for each in index.positions
    ]
    tables = [
        fitted_table(index_table([index]).rows, _TENORS, room),
        fitted_table(positions, _POSITIONS, room),
    ]
    return section(f"Index {index.index}", _facts(index) + shares, index.problems, tables, width)


def book_text(book: BookRisk, width: int) -> str:
    """An index spreads a book over a hundred issuers, so only the largest risks are listed."""
    room = width - len(INDENT)
    ranked = sorted(book.issuers, key=lambda each: -abs(each.cs01 or 0))
    issuers, rest = list(map(as_row, ranked[:_MOST_ISSUERS])), ranked[_MOST_ISSUERS:]
    if rest:
        sums = {c.field: sum(getattr(each, c.field) or 0 for each in rest) for c in _MONEY}
        issuers.append({"issuer": f"{len(rest):,} more"} | sums)
    issuers.append({"issuer": "Total", "pv": book.pv, "cs01": book.cs01, "ir01": book.ir01})
    buckets = [
        {"tenor": tenor, "cs01": cs01}
        for tenor, cs01 in zip(book.tenors, book.cs01_by_tenor, strict=True)
        if round(cs01 or 0)
    ]
    sectors = [as_row(each) | {"sector": each.sector or "Unknown"} for each in book.sectors]
    tables = [(issuers, _ISSUERS), (sectors, _SECTORS), (buckets, _BUCKETS)]
    texts = [fitted_table(rows, columns, room) for rows, columns in tables]
    return section(f"Book {book.book}", _facts(book), book.problems, texts, width)
