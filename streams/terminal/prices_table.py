"""An issuer's `prices` as a table."""

from schemas.outputs import Prices
from streams.terminal.text import aligned, literal, number

# Each field's heading and decimals.
_COLUMNS = {
    "mark": ("Mark", 3),
    "mark_error": ("+/-", 2),
    "fair": ("Fair", 3),
    "edge": ("Edge", 3),
    "yield_pct": ("Yield%", 3),
    "spread_bp": ("Spread", 1),
    "basis_bp": ("Basis", 1),
    "cs01": ("CS01", 0),
}


def prices_text(prices: Prices) -> str:
    rows = [["Instrument", *(heading for heading, _ in _COLUMNS.values()), "Flags"]]
    for row in prices.rows():
        figures = (number(getattr(row, name), digits) for name, (_, digits) in _COLUMNS.items())
        rows.append([literal(row.id), *figures, " ".join(row.flags)])
    lines = aligned(rows, "<" + ">" * len(_COLUMNS) + "<") if prices.id else []
    lines = [*map(literal, prices.problems), *lines]
    heading = literal(f"{prices.issuer}  {prices.status}, {prices.currency}")
    return "\n  ".join([heading, *lines]) + "\n\n"
