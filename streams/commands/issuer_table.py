"""An issuer's outputs as text for a trader: status, curve, CDS, bonds and position totals."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from schemas.issuer_view import IssuerView, Row
from schemas.outputs import Pillar, TotalRisk
from streams.commands.terminal_text import aligned, literal, number

LEGEND = (
    "Edge is market less fair: in bp for a CDS, in points for a bond. A bond with a negative edge "
    "or basis is cheap. CS01 is the gain when spreads fall 1 bp, per 1,000,000 where no notional "
    "is shown."
)
_INDENT = "  "
_PILLARS_ACROSS = 6


class _Column(NamedTuple):
    title: str
    field: str
    decimals: int | None = None  # None: text
    sign: str = ""
    # Shown only when this output is not given, and so leaves room.
    without: str | None = None


_RISK = (
    _Column("CS01", "cs01", 0),
    _Column("IR01", "ir01", 0, without="fair_values"),
    _Column("HR01", "hr01", 0, without="fair_values"),
    _Column("Rec01", "rec01", 0, without="fair_values"),
    _Column("JTD", "jtd", 0, without="fair_values"),
)
_CDS = (
    _Column("CDS", "id"),
    _Column("Maturity", "maturity"),
    _Column("Position", "position", 0),
    _Column("Coupon", "coupon_bp", 0),
    _Column("Market", "market", 2),
    _Column("Fair", "fair_bp", 2),
    _Column("Edge", "edge", 2, "+"),
    _Column("Upfront%", "upfront_pct", 3),
    _Column("PV", "pv", 0, without="risk"),
    *_RISK,
    _Column("Flags", "flags"),
)
_BONDS = (
    _Column("Bond", "id"),
    _Column("Maturity", "maturity"),
    _Column("Position", "position", 0),
    _Column("Market", "market", 3),
    _Column("Fair", "fair_price", 3),
    _Column("Edge", "edge", 3, "+"),
    _Column("Yield%", "yield_pct", 3, without="edges"),
    _Column("Z-spread", "z_spread_bp", 1, without="fair_values"),
    _Column("Basis", "basis_bp", 1, "+"),
    _Column("PV", "pv", 0, without="risk"),
    *_RISK,
    _Column("Flags", "flags"),
)
_SECTIONS = (
    (("cds",), _CDS),
    (("bond", "floater"), _BONDS),
    ((None,), (_Column("Instrument", "id"), *_RISK)),
)


def issuer_table(view: IssuerView, width: int) -> str:
    """Sentences wrap at `width`. Columns are never cut short."""
    blocks = []
    if view.curve:
        pillars = view.curve.pillars
        for start in range(0, len(pillars), _PILLARS_ACROSS):
            blocks.append(_curve(pillars[start : start + _PILLARS_ACROSS]))
    rows = [row | _derived(row) for row in view.instruments()]
    rows.sort(key=lambda row: str(row.get("maturity", "")))
    for kinds, columns in _SECTIONS:
        if chosen := [row for row in rows if row.get("kind") in kinds]:
            shown = [c for c in columns if not (c.without and getattr(view, c.without))]
            blocks.append(_instruments(chosen, shown))
    total = view.risk.total if view.risk else None
    if total and (total.pv or total.cs01 or any(row["position"] for row in rows)):
        blocks.append(_totals(total))
    indented = (textwrap.indent("\n".join(block), _INDENT) for block in blocks)
    return "\n\n".join(["\n".join(_heading(view, width)), *indented]) + "\n\n"


def _heading(view: IssuerView, width: int) -> Iterator[str]:
    latest, curve = view.latest, view.curve
    about = ", ".join(filter(None, (curve.name, curve.sector))) if curve else ""
    yield literal(f"{latest.issuer}  {about}".rstrip())
    facts: list[str] = [latest.status, latest.currency]
    if latest.valuation_date:
        facts.append(f"valued {latest.valuation_date}")
    if curve:
        facts.append(f"{curve.tier} recovery {curve.recovery * 100:g}%")
        if curve.model:
            source = {"cds": "CDS", "both": "CDS and bonds"}.get(curve.calibrated_to or "", "bonds")
            facts.append(f"{curve.model} from {source}")
    yield _INDENT + ", ".join(facts)
    for problem in latest.problems:
        yield from textwrap.wrap(
            literal(problem),
            width,
            initial_indent=f"{_INDENT}! ",
            subsequent_indent=_INDENT * 2,
            break_long_words=False,
            break_on_hyphens=False,
        )


def _curve(pillars: Sequence[Pillar]) -> list[str]:
    def percent(value: float | None) -> str:
        return number(None if value is None else value * 100, 2)

    rows = [
        ["Curve", *(pillar.tenor for pillar in pillars)],
        ["Spread bp", *(number(pillar.par_spread_bp, 2) for pillar in pillars)],
        ["Hazard %", *(percent(pillar.hazard) for pillar in pillars)],
        ["Survival %", *(percent(pillar.survival) for pillar in pillars)],
    ]
    if any(round(pillar.residual_bp or 0, 2) for pillar in pillars):
        rows.append(["Residual bp", *(number(pillar.residual_bp, 2, "+") for pillar in pillars)])
    return aligned(rows, "<" + ">" * len(pillars))


def _derived(row: Row) -> Row:
    """Bought protection is short credit, and shows as a negative position."""
    notional = row.get("notional")
    return {
        "position": -notional if notional and row.get("side") == "buy" else notional,
        "fair_bp": row.get("par_spread_bp", row.get("fair")),
        "fair_price": row.get("clean_price", row.get("fair")),
        "flags": ",".join(row.get("flags", ())),
    }


def _instruments(rows: Sequence[Row], columns: Sequence[_Column]) -> list[str]:
    filled, alignments = [], ""
    for title, field, decimals, sign, _ in columns:
        if decimals is None:
            cells = [literal(str(row.get(field, ""))) for row in rows]
        else:
            cells = [number(row.get(field), decimals, sign) for row in rows]
        if any(cells):
            filled.append([title, *cells])
            alignments += "<" if decimals is None else ">"
    return aligned(list(zip(*filled, strict=True)), alignments)


def _totals(total: TotalRisk) -> list[str]:
    values = (total.pv, total.cs01, total.ir01, total.rec01, total.jtd)
    titles = ["Positions", "PV", "CS01", "IR01", "Rec01", "JTD"]
    return aligned([titles, ["Total", *(number(value, 0) for value in values)]], "<>>>>>")
