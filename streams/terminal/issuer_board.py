"""Many issuers at a glance: one line each, and the positions' totals by currency."""

from collections.abc import Sequence
from statistics import median

from schemas.issuer_view import IssuerView, Row
from streams.terminal.fitted_table import Column, fitted_table

_SUMMED = ("pv", "cs01", "ir01", "jtd")
_COLUMNS = (
    Column("Issuer", "issuer"),
    Column("Name", "name", rank=5),
    Column("Status", "status"),
    Column("Ccy", "currency"),
    Column("5Y bp", "spread_bp", 1),
    Column("Bonds", "bonds", 0, rank=3),
    Column("Basis", "basis_bp", 1, "+"),
    Column("PV", "pv", 0, rank=2),
    Column("CS01", "cs01", 0),
    Column("IR01", "ir01", 0, rank=4),
    Column("JTD", "jtd", 0, rank=1),
)


def issuer_board(views: Sequence[IssuerView], width: int) -> str:
    rows = [_row(view) for view in views]
    totals: dict[str, Row] = {}
    for row in rows:
        if "pv" in row:
            currency = row["currency"]
            total = totals.setdefault(currency, {"issuer": "Total", "currency": currency})
            for name in _SUMMED:
                total[name] = total.get(name, 0.0) + (row[name] or 0.0)
    rows += [totals[currency] for currency in sorted(totals)]
    return "\n".join(fitted_table(rows, _COLUMNS, width)) + "\n\n"


def _row(view: IssuerView) -> Row:
    """The basis is the median of the issuer's bonds."""
    row: Row = {name: getattr(view.latest, name) for name in ("issuer", "status", "currency")}
    if view.curve:
        spreads = {pillar.tenor: pillar.par_spread_bp for pillar in view.curve.pillars}
        row |= {"name": view.curve.name, "spread_bp": spreads.get("5Y")}
    if listing := view.fair_values or view.edges:
        row["bonds"] = sum(each.kind != "cds" for each in listing.instruments) or None
    if view.edges:
        bonds = [each for each in view.edges.instruments if each.kind != "cds"]
        bases = [each.basis_bp for each in bonds if each.basis_bp is not None]
        row["basis_bp"] = median(bases) if bases else None
    if total := view.positions:
        row |= {name: getattr(total, name) for name in _SUMMED}
    return row
