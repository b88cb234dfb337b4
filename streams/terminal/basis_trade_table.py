"""A basis trade as text."""

from schemas.basis_trade import BasisTrade
from schemas.encoding import to_json
from streams.terminal.fitted_table import Column, fitted_table
from streams.terminal.output_formats import print_lines, print_text, terminal_width
from streams.terminal.sections import INDENT, paragraph, section

_LEGS = (
    Column("Leg", "leg"),
    Column("Notional", "notional", 0),
    Column("Price", "price", 3),
    Column("Recovery", "recovery", 2, rank=3),
    Column("Notes", "notes", rank=1),
)
_AMOUNTS = {
    "pv": "Cost",
    "cs01": "CS01",
    "ir01": "IR01",
    "jtd": "On a default",
    "carry": "Carry and roll",
    "funding": "Funding",
    "net_carry": "Net carry",
}
_PARTS = {"bond": "Bond", "cds": "CDS", "total": "Total"}


def _legs(answer: BasisTrade, room: int) -> list[str]:
    cds = answer.trade
    bond_row = {
        "leg": f"{'Long' if answer.size > 0 else 'Short'} {answer.id}",
        "notional": abs(answer.size),
        "price": answer.mark,
        "recovery": answer.recovery,
        "notes": ", ".join(dict.fromkeys([answer.mark_source or "", *answer.flags])),
    }
    cds_row = {
        "leg": f"{cds.side.title()} {answer.tenor} protection",
        "notional": cds.notional,
        "price": 100 - (answer.cds_upfront_pct or 0),
        "recovery": answer.cds_recovery,
        "notes": f"{cds.maturity}, coupon {cds.coupon_bp:g}",
    }
    return fitted_table([bond_row, cds_row], _LEGS, room)


def _amounts(answer: BasisTrade, room: int) -> list[str]:
    rows = [
        {"name": title}
        | {part: round(getattr(getattr(answer, part), name) or 0) or "0" for part in _PARTS}
        for name, title in _AMOUNTS.items()
    ]
    columns = [
        Column("Amount", "name"),
        *(Column(title, part, 0) for part, title in _PARTS.items()),
    ]
    return fitted_table(rows, columns, room)


def _break_even(answer: BasisTrade) -> str:
    move, price = answer.break_even_bp, answer.break_even_price
    if move is None:
        return f"No price of the bond on {answer.until} makes the trade break even."
    return (
        f"It breaks even on {answer.until} with the bond at {price:.3f}, which is {abs(move):.2f} "
        f"bp {'wider' if move > 0 else 'tighter'} against its CDS."
    )


def print_basis_trade(answer: BasisTrade, output_format: str) -> None:
    if output_format == "jsonl":
        print_lines([to_json(answer)])
        return
    width = terminal_width()
    facts = [
        answer.status,
        answer.currency,
        f"from {answer.valuation_date} to {answer.until}",
        f"hedged by {answer.hedge}",
        f"funded at {answer.funding_pct:g}%",
    ]
    tables = [each(answer, width - len(INDENT)) for each in (_legs, _amounts)]
    text = section(f"Basis trade in {answer.issuer}", facts, answer.problems, tables, width)
    print_text([text, paragraph(_break_even(answer), width)])
