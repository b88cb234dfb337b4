"""A currency's sector curves as a table."""

from schemas.sector_curve import SectorCurve
from streams.terminal.sections import section
from streams.terminal.text import aligned, counted, literal, number


def sector_text(fitted: SectorCurve, width: int) -> str:
    rows = [["Sector", "Rating", "Issuers", *(f"{years:g}Y" for years in fitted.years)]]
    for curve in fitted.curves:
        named = literal(curve.sector or "All"), curve.rating or "Unrated", f"{curve.issuers:,}"
        rows.append([*named, *(number(spread, 0) for spread in curve.spread_bp)])
    facts = [counted(fitted.issuers, "issuer"), counted(fitted.bonds, "bond"), "Z-spreads in bp"]
    table = aligned(rows, "<<>" + ">" * len(fitted.years))
    return section(f"{fitted.currency} sector curves", facts, (), [table], width)
