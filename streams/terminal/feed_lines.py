"""Any output message as one short line."""

from datetime import datetime

from schemas.book_outputs import BookOutput, BookRisk, IndexTenor, IndexValue
from schemas.outputs import Alert, Curve, Edges, IssuerOutput, Output, Prices, Rejected, Risk
from schemas.sector_curve import SectorCurve
from streams.terminal.text import counted, literal, number

_SHOWN_PILLARS, _SHOWN_INSTRUMENTS = 5, 2


def feed_line(output: Output, time_format: str = "%H:%M:%S") -> str:
    """Times are event time, in UTC."""
    if isinstance(output, Rejected):
        return literal(f"{output.source}: rejected: {output.reason}")
    if isinstance(output, Alert):
        when: datetime | None = output.ts
        summary = f"{output.state}: {output.message}"
    elif isinstance(output, SectorCurve):
        when, summary = output.as_of, _sector_curve(output)
    else:
        when = output.as_of
        parts = [_summary(output)]
        if output.status != "ok":
            parts.append(f"[{': '.join([output.status, *output.problems[:1]])}]")
        summary = "  ".join(filter(None, parts))
    time = when.strftime(time_format) if when else "--:--:--"
    return literal(f"{time}  {_subject(output):<8}  {output.type:<6}  {summary}".rstrip())


def _subject(output: Alert | Prices | IssuerOutput | BookOutput | SectorCurve) -> str:
    if isinstance(output, SectorCurve):
        return output.currency
    if isinstance(output, IndexValue):
        return output.index
    return output.book if isinstance(output, BookRisk) else output.issuer


def _summary(output: Prices | IssuerOutput | BookOutput) -> str:
    if isinstance(output, Prices):
        rows = output.rows()[:_SHOWN_INSTRUMENTS]
        first = ", ".join(f"{row.id} {number(row.mark or row.fair, 3)}" for row in rows)
        return f"{len(output.id):,} priced: {first}" if rows else ""
    if isinstance(output, IndexValue):
        shown = [each for each in output.tenors if each.tenor == "5Y"] or output.tenors
        return _index_tenor(shown[0]) if shown else ""
    if isinstance(output, BookRisk):
        return f"{output.currency}  {_money(output, 'pv', 'cs01', 'ir01')}"
    if isinstance(output, Curve):
        pillars = output.pillars
        if len(pillars) > _SHOWN_PILLARS:
            usual = [each for each in pillars if each.tenor in ("1Y", "3Y", "5Y", "7Y", "10Y")]
            pillars = usual or pillars[:_SHOWN_PILLARS]
        spreads = [f"{each.tenor} {number(each.par_spread_bp, 1)}" for each in pillars]
        return "  ".join(spreads) + " bp" if spreads else ""
    if isinstance(output, Risk):
        return _risk(output)
    if not output.instruments:
        return ""
    if isinstance(output, Edges):
        return _edges(output)
    values = [
        f"{each.id} {number(each.par_spread_bp, 1)} bp"
        if each.kind == "cds"
        else f"{each.id} {number(each.mark or each.clean_price, 3)}"
        for each in sorted(output.instruments, key=lambda each: each.kind == "cds")
    ]
    return f"{len(values):,} priced: {', '.join(values[:_SHOWN_INSTRUMENTS])}"


def _sector_curve(fitted: SectorCurve) -> str:
    five, market = fitted.years.index(5), [each for each in fitted.curves if each.sector is None]
    spreads = [f"{each.rating or 'unrated'} {number(each.spread_bp[five], 0)}" for each in market]
    return f"{counted(fitted.issuers, 'issuer')}, 5Y {'  '.join(spreads)} bp"


def _edges(edges: Edges) -> str:
    """Points and bp do not compare, so a CDS is named only where no bond is quoted."""
    bonds = [each for each in edges.instruments if each.kind != "cds"]
    widest = max(bonds or edges.instruments, key=lambda each: abs(each.edge or 0))
    text = f"{len(edges.instruments):,} quoted"
    if widest.edge is None:
        return text
    text += f", widest {widest.id} {number(widest.edge, 2, '+')} {'pts' if bonds else 'bp'}"
    if widest.kind != "cds" and widest.basis_bp is not None:
        text += f", basis {number(widest.basis_bp, 0, '+')} bp"
    return text


def _risk(risk: Risk) -> str:
    total = risk.total
    if total is None:
        return ""
    if not (total.pv or total.cs01):
        return f"{counted(len(risk.instruments), 'instrument')}, no positions"
    return _money(total.at_mark or total, "pv", "cs01", "ir01", "jtd")


def _money(holder: object, *names: str) -> str:
    return "  ".join(f"{name.upper()} {number(getattr(holder, name), 0)}" for name in names)


def _index_tenor(tenor: IndexTenor) -> str:
    if tenor.intrinsic is None:
        return ""
    text = f"{tenor.tenor} intrinsic {number(tenor.intrinsic.quoted_spread_bp, 2)} bp"
    return text if tenor.skew_bp is None else f"{text}, skew {number(tenor.skew_bp, 2, '+')}"
