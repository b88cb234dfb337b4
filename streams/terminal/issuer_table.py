"""An issuer's outputs as text for a trader: status, curve, CDS, bonds and position totals."""

import textwrap
from collections.abc import Iterator, Sequence

from schemas.issuer_view import IssuerView, Row
from schemas.outputs import Pillar, TotalRisk
from streams.terminal.fitted_table import Column, fitted_table
from streams.terminal.text import aligned, literal, number, width_of

_LEGEND = (
    "Edge is market less fair: in bp for a CDS, in points for a bond. A bond with a negative edge "
    "or basis (bp) is cheap. CS01 is the gain when spreads fall 1 bp, per 1,000,000 where no "
    "position is shown. Bought protection is a negative position."
)
_FLAG_LETTERS = {"stale": "S", "callable": "C", "extrapolated": "X"}
_INDENT = "  "
_WIDEST_SENTENCE = 100

_RISK = (
    Column("CS01", "cs01", 0),
    Column("IR01", "ir01", 0, rank=6),
    Column("HR01", "hr01", 0, rank=11),
    Column("Rec01", "rec01", 0, rank=9),
    Column("JTD", "jtd", 0, rank=7),
)
_CDS = (
    Column("CDS", "id"),
    Column("Maturity", "maturity", rank=1),
    Column("Position", "position", 0),
    Column("Coupon", "coupon_bp", 0, rank=3),
    Column("Market", "market", 2, rank=2),
    Column("Fair", "fair_bp", 2),
    Column("Edge", "edge", 2, "+"),
    Column("Upfront%", "upfront_pct", 3, rank=4),
    Column("PV", "pv", 0, rank=8),
    *_RISK,
    Column("Flags", "flags"),
)
_BONDS = (
    Column("Bond", "id"),
    Column("Maturity", "maturity", rank=3),
    Column("Position", "position", 0),
    Column("Market", "market", 3, rank=2),
    Column("Fair", "fair_price", 3),
    Column("Edge", "edge", 3, "+"),
    Column("Yield%", "market_yield_pct", 3, rank=5),
    Column("Fair yield%", "yield_pct", 3, rank=10),
    Column("Z-spread", "z_spread_bp", 1, rank=4),
    Column("Basis", "basis_bp", 1, "+", rank=1),
    Column("PV", "pv", 0, rank=8),
    *_RISK,
    Column("Flags", "flags"),
)
_SECTIONS = (
    (("cds",), _CDS),
    (("bond", "floater"), _BONDS),
    ((None,), (Column("Instrument", "id"), *_RISK)),
)


def issuer_table(view: IssuerView, width: int) -> str:
    room = width - len(_INDENT)
    blocks = list(_curve_blocks(view.curve.pillars, room)) if view.curve else []
    rows = [row | _derived(row) for row in view.instruments()]
    rows.sort(key=lambda row: (not row["id"].startswith("CDS:"), str(row.get("maturity", ""))))
    for kinds, columns in _SECTIONS:
        if chosen := [row for row in rows if row.get("kind") in kinds]:
            blocks.append(fitted_table(chosen, columns, room))
    if total := view.positions:
        blocks.append(_totals(total))
    indented = (textwrap.indent("\n".join(block), _INDENT) for block in blocks)
    return "\n\n".join(["\n".join(_heading(view, width)), *indented]) + "\n\n"


def legend(views: Sequence[IssuerView], width: int) -> str:
    """The signs, and the letters of the flags that are in use."""
    if not any(view.edges or view.risk for view in views):
        return ""
    edges = (each for view in views if view.edges for each in view.edges.instruments)
    used = {flag for each in edges for flag in each.flags}
    letters = ", ".join(
        f"{letter} {flag}" for flag, letter in _FLAG_LETTERS.items() if flag in used
    )
    text = f"{_LEGEND} Flags: {letters}." if letters else _LEGEND
    return textwrap.fill(text, min(width, _WIDEST_SENTENCE)) + "\n"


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
            min(width, _WIDEST_SENTENCE),
            initial_indent=f"{_INDENT}! ",
            subsequent_indent=_INDENT * 2,
            break_long_words=False,
            break_on_hyphens=False,
        )


def _curve_blocks(pillars: Sequence[Pillar], width: int) -> Iterator[list[str]]:
    """The fewest blocks that fit, of even length."""
    for count in range(1, len(pillars) + 1):
        across = -(-len(pillars) // count)
        blocks = [_curve(pillars[at : at + across]) for at in range(0, len(pillars), across)]
        if across == 1 or all(width_of(block[0]) <= width for block in blocks):
            yield from blocks
            return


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
        "flags": "".join(_FLAG_LETTERS[flag] for flag in row.get("flags", ())),
    }


def _totals(total: TotalRisk) -> list[str]:
    values = (total.pv, total.cs01, total.ir01, total.rec01, total.jtd)
    titles = ["Positions", "PV", "CS01", "IR01", "Rec01", "JTD"]
    return aligned([titles, ["Total", *(number(value, 0) for value in values)]], "<>>>>>")
