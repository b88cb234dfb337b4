"""An issuer's outputs as text for a trader: status, curves, CDS, bonds and positions."""

from collections.abc import Sequence

from schemas.book_outputs import DEFAULT_BOOK
from schemas.issuer_view import IssuerView, Row, as_row
from streams.terminal.curve_table import curve_tables
from streams.terminal.fitted_table import Column, fitted_table
from streams.terminal.legend import letters
from streams.terminal.sections import INDENT, section

_SOURCES = {
    "cds": "CDS",
    "bonds": "bonds",
    "both": "CDS and bonds",
    "sector": "its sector",
    "override": "hand marks",
}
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
    Column("Tier", "other_tier", rank=3),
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
    Column("Coupon", "coupon", 3),
    Column("Maturity", "end"),
    Column("Workout", "workout", rank=8),
    Column("Tier", "other_tier", rank=4),
    Column("Ccy", "other_currency", rank=6),
    Column("Position", "position", 0, rank=12),
    Column("Market", "market", 3, rank=1),
    Column("Mark", "mark", 3),
    Column("+/-", "mark_error", 2, rank=6),
    Column("From", "mark_source", rank=14),
    Column("By", "mark_by", rank=1),
    Column("Mark bid", "mark_bid", 3, rank=22),
    Column("Mark ask", "mark_ask", 3, rank=22),
    Column("Fair", "fair_price", 3, rank=2),
    Column("Edge", "edge", 3, "+", rank=5),
    Column("Yield%", "market_yield_pct", 3, rank=7),
    Column("Fair yield%", "yield_pct", 3, rank=24),
    Column("Z-spread", "z_spread_bp", 1, rank=9),
    Column("Screen Z", "screen_z_spread_bp", 1, rank=15),
    Column("I", "i_spread_bp", 1, rank=16),
    Column("G", "g_spread_bp", 1, rank=16),
    Column("ASW", "asw_spread_bp", 1, rank=17),
    Column("DM", "discount_margin_bp", 1, rank=10),
    Column("Basis", "basis_bp", 1, "+", rank=3),
    Column("Peer score", "peer_score", 1, "+", rank=11),
    Column("Vs sector", "sector_edge", 2, "+", rank=12),
    Column("PV", "pv", 0, rank=20),
    *(column._replace(rank=column.rank + 13) for column in _RISK),
    Column("Flags", "flags"),
)
_SECTIONS = (
    (("cds",), _CDS),
    (("bond", "floater"), _BONDS),
    ((None,), (Column("Instrument", "id"), *_RISK)),
)
_POSITIONS = (
    Column("At marks", "id"),
    Column("Book", "named_book", rank=3),
    Column("Ccy", "shown_currency"),
    Column("Position", "position", 0),
    Column("PV", "at_mark_pv", 0),
    Column("CS01", "at_mark_cs01", 0),
    Column("IR01", "at_mark_ir01", 0, rank=2),
    Column("JTD", "at_mark_jtd", 0, rank=1),
)
_TOTALS = (Column("At fair values", "id"), _POSITIONS[2], Column("PV", "pv", 0), *_RISK)


def issuer_table(view: IssuerView, width: int) -> str:
    room, latest, curve = width - len(INDENT), view.latest, view.curve
    tables = list(curve_tables(curve, room)) if curve else []
    rows = [row | _derived(row, view) for row in view.instruments()]
    rows.sort(key=lambda row: (not row["id"].startswith("CDS:"), *row["order"]))
    for kinds, columns in _SECTIONS:
        tables.append(
            fitted_table([row for row in rows if row.get("kind") in kinds], columns, room)
        )
    about = ", ".join(filter(None, (curve.name, curve.sector, curve.rating))) if curve else ""
    title = f"{latest.issuer}  {about}".rstrip()
    return section(title, _facts(view), latest.problems, tables + _held(view, rows, room), width)


def _facts(view: IssuerView) -> list[str]:
    latest, curve = view.latest, view.curve
    facts: list[str] = [latest.status, latest.currency]
    if latest.valuation_date:
        facts.append(f"valued {latest.valuation_date}")
    if curve and curve.model == "default_free":
        facts.append("free of default")
    elif curve:
        facts.append(f"{curve.tier} recovery {curve.recovery * 100:g}%")
        if curve.model:
            source = _SOURCES[curve.calibrated_to or "bonds"]
            facts.append(f"{curve.model} from {source}")
    return facts


def _derived(row: Row, view: IssuerView) -> Row:
    """Terms that a bond shares with its issuer are left blank, so that the others stand out."""

    def unless(value: object, usual: object) -> object:
        return None if value == usual else value

    notional, maturity = row.get("notional"), row.get("maturity")
    end = maturity or ("perpetual" if "maturity" in row else "")
    other_tier = unless(row.get("tier"), view.curve.tier if view.curve else "SNRFOR")
    is_contract = row["id"].startswith("CDS:")  # its id says its tier
    return {
        "order": (str(other_tier or "") * is_contract, str(end)),
        "position": -notional if notional and row.get("side") == "buy" else notional,
        "fair_bp": row.get("par_spread_bp", row.get("fair")),
        "fair_price": row.get("clean_price", row.get("fair")),
        "flags": letters(row.get("flags", ())),
        "coupon": "FRN" if row.get("kind") == "floater" else row.get("coupon_pct"),
        "end": end,
        "workout": unless(row.get("market_workout_date") or row.get("workout_date"), maturity),
        "other_tier": None if is_contract else other_tier,
        "other_currency": unless(row.get("currency"), view.latest.currency),
        "named_book": unless(row.get("book"), DEFAULT_BOOK),
    }


def _held(view: IssuerView, rows: Sequence[Row], width: int) -> list[list[str]]:
    """The positions at their marks, and their totals at marks and at fair values."""
    totals = [as_row(each) | {"id": "Total", "currency": ccy} for ccy, each in view.totals.items()]
    positions = [row for row in rows if row.get("book")] if totals else []
    if list(view.totals) != [view.latest.currency]:
        for row in (*positions, *totals):
            row["shown_currency"] = row["currency"]
    marked = positions + totals if any("at_mark_pv" in each for each in totals) else []
    return [fitted_table(marked, _POSITIONS, width), fitted_table(totals, _TOTALS, width)]
