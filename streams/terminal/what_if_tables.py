"""A scenario, a hedge and a P&L explain as text."""

from collections.abc import Iterable, Sequence

from schemas.issuer_view import as_row
from schemas.what_if import Answer, CdsTrade, Explain, Hedge, Scenario, encode_answer
from streams.terminal.fitted_table import Column, fitted_table
from streams.terminal.output_formats import print_lines, print_text, terminal_width
from streams.terminal.sections import INDENT, paragraph, section

_MOST_ISSUERS = 20
_TRADES = (
    Column("Trade", "id", rank=2),
    Column("On", "name"),
    Column("Contract", "contract"),
    Column("Coupon bp", "coupon_bp", 0, rank=1),
    Column("Protection", "side"),
    Column("Notional", "notional", 0),
)
_BUCKETS = (
    Column("Tenor", "tenor"),
    Column("CS01 before", "before", 0),
    Column("After", "after", 0),
)
_PARTS = {
    "carry_and_roll": "Carry and roll",
    "defaults": "Defaults",
    "rates": "Rates",
    "recovery": "Recovery",
    "cds_spreads": "CDS spreads",
    "bond_basis": "Bond basis",
    "index_skew": "Index skew",
    "trades": "Trades",
}
_NOTES = {
    "scenario": "Values are at the marks, and an index counts as its legs. --format jsonl lists "
    "every issuer.",
    "hedge": "--format jsonl gives the trades as input messages, with unrounded notionals.",
    "explain": "Trades is the gain on the positions that changed, or their whole value where they "
    "have no cost_price.",
}


def _amounts(
    titles: tuple[str, str], rows: Iterable[tuple[str, float | None]], room: int, sign: str = ""
) -> list[str]:
    columns = Column(titles[0], "name"), Column(titles[1], "amount", 0, sign)
    cells = [{"name": name, "amount": round(amount or 0) or "0"} for name, amount in rows]
    return fitted_table(cells, columns, room)


def _scenario(answer: Scenario, room: int) -> list[list[str]]:
    ranked = sorted((each for each in answer.issuers if each.pnl), key=lambda e: -abs(e.pnl or 0))
    rows = [(each.issuer, each.pnl) for each in ranked[:_MOST_ISSUERS]]
    if rest := ranked[_MOST_ISSUERS:]:
        rows.append((f"{len(rest):,} more", sum(each.pnl or 0 for each in rest)))
    values = [("Now", answer.pv), ("In the scenario", answer.scenario_pv)]
    return [
        _amounts(("Value", "PV"), values, room),
        _amounts(("Issuer", "P&L"), [*rows, ("Total", answer.pnl)], room, "+"),
    ]


def _hedge(answer: Hedge, room: int) -> list[list[str]]:
    trades = [
        as_row(each)
        | (
            {"name": each.issuer, "contract": each.maturity}
            if isinstance(each, CdsTrade)
            else {"name": each.index, "contract": each.tenor}
        )
        for each in answer.trades
    ]
    buckets = list(zip(answer.tenors, answer.cs01_before, answer.cs01_after, strict=True))
    totals = (sum(filter(None, each)) for each in (answer.cs01_before, answer.cs01_after))
    shown = [each for each in buckets if round(each[1] or 0) or round(each[2] or 0)]
    fields = [column.field for column in _BUCKETS]
    rows = [dict(zip(fields, each, strict=True)) for each in (*shown, ("Total", *totals))]
    return [
        fitted_table(trades, _TRADES, room) or ["No trades."],
        fitted_table(rows, _BUCKETS, room),
    ]


def _explain(answer: Explain, room: int) -> list[list[str]]:
    values = [("PV before", answer.pv_from), ("PV after", answer.pv_to), ("Cash", answer.cash)]
    parts = [(title, getattr(answer.parts, name)) for name, title in _PARTS.items()]
    return [
        _amounts(("Value", "Amount"), values, room),
        _amounts(("Part", "P&L"), [*parts, ("Total", answer.total)], room, "+"),
    ]


def _text(answer: Answer, width: int) -> str:
    facts, room = [answer.status, answer.currency], width - len(INDENT)
    if isinstance(answer, Explain):
        facts.append(f"from {answer.from_} to {answer.to}")
        tables = _explain(answer, room)
    else:
        tables = _hedge(answer, room) if isinstance(answer, Hedge) else _scenario(answer, room)
    return section(f"Book {answer.book}", facts, answer.problems, tables, width)


def print_answers(answers: Sequence[Answer], output_format: str) -> None:
    if output_format == "jsonl":
        print_lines(map(encode_answer, answers))
        return
    width = terminal_width()
    note = (
        _NOTES[answers[0].type] if answers else "The files have no position: none has a notional."
    )
    print_text([*(_text(answer, width) for answer in answers), paragraph(note, width)])
