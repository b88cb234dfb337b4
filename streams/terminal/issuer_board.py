"""Many issuers at a glance: one line each, and the positions' totals by currency."""

from collections import Counter
from collections.abc import Sequence
from statistics import median

from schemas.issuer_view import IssuerView, Row
from schemas.output_rows import Table, heading
from streams.terminal.fitted_table import Column, fitted_table
from streams.terminal.text import counted

_SUMMED = ("pv", "cs01", "ir01", "jtd")
_COLUMNS = (
    Column("Issuer", "issuer"),
    Column("Name", "name", rank=5),
    Column("Status", "status"),
    Column("Ccy", "currency"),
    Column("5Y bp", "spread_5y_bp", 1),
    Column("Bonds", "bonds", 0, rank=3),
    Column("Basis", "basis_bp", 1, "+"),
    Column("PV", "pv", 0, rank=2),
    Column("CS01", "cs01", 0),
    Column("IR01", "ir01", 0, rank=4),
    Column("JTD", "jtd", 0, rank=1),
)


def board_table(views: Sequence[IssuerView]) -> Table:
    """Money is at marks, and in the issuer's own currency."""
    return Table([*(column.field for column in _COLUMNS), "problems"], list(map(_row, views)))


def issuer_board(views: Sequence[IssuerView], width: int) -> str:
    totals: dict[str, Row] = {}
    for view in views:
        for currency, money in _money(view).items():
            total = totals.setdefault(currency, {"issuer": "Total", "currency": currency})
            for name, value in money.items():
                total[name] = total.get(name, 0.0) + (value or 0.0)
    rows = board_table(views).rows + [totals[currency] for currency in sorted(totals)]
    return "\n".join(fitted_table(rows, _COLUMNS, width)) + "\n\n"


def tally(views: Sequence[IssuerView]) -> str:
    statuses = Counter(view.latest.status for view in views).most_common()
    counts = ", ".join(f"{count:,} {status}" for status, count in statuses)
    return f"{counted(len(views), 'issuer')}: {counts}.\n"


def _money(view: IssuerView) -> dict[str, Row]:
    return {
        currency: {name: getattr(total.at_mark or total, name) for name in _SUMMED}
        for currency, total in view.totals.items()
    }


def _row(view: IssuerView) -> Row:
    row = heading(view) | _money(view).get(view.latest.currency, {})
    if view.curve:
        spreads = {pillar.tenor: pillar.par_spread_bp for pillar in view.curve.pillars}
        row["spread_5y_bp"] = spreads.get("5Y")
    if listing := view.fair_values or view.edges:
        row["bonds"] = sum(each.kind != "cds" for each in listing.instruments) or None
    if view.edges:
        # A flagged bond is far from its CDS for other reasons. Being carried is not one.
        bonds = [each for each in view.edges.instruments if each.kind != "cds"]
        plain = [each.basis_bp for each in bonds if set(each.flags) <= {"carried"}]
        bases = [basis for basis in plain if basis is not None]
        row["basis_bp"] = median(bases) if bases else None
    return row
