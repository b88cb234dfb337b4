"""How files were understood, as text."""

import textwrap
from collections.abc import Iterator

from streams.files.inspection import ColumnUse, Inspection, SourceReport
from streams.terminal.text import aligned, counted, literal

_WIDEST_HEADER, _WIDEST_EXAMPLE = 48, 24


def inspection_lines(inspection: Inspection, width: int) -> Iterator[str]:
    for report in inspection.sources:
        yield from _source(report, width)
        yield ""
    yield "Together"
    for join in inspection.joins:
        shared = f"{counted(join.bonds, 'bond')} of {join.defined_in}"
        yield from _wrapped(f"{join.source} joins {shared}, on {join.on}.", width)
    held, quoted = inspection.issuers_with_instruments, inspection.of_those_with_cds_quotes
    if held:
        yield f"  Issuers with bonds or positions: {held:,}. Of those, with CDS quotes: {quoted:,}."
    elif not inspection.joins:
        yield "  There are no bonds or positions."
    yield from _remarks(inspection.notes, inspection.warnings, width)


def _source(report: SourceReport, width: int) -> Iterator[str]:
    name = literal(report.name)
    if report.error:
        yield f"{name}: cannot be read"
        yield from _wrapped(report.error, width)
        return
    if report.header_line is None:
        yield f"{name}: messages"
    else:
        rows = f"{counted(report.rows, 'row')} below the header on line {report.header_line}"
        yield f"{name}: a table of {' and '.join(report.kinds)}, {rows}"
        yield from _columns([column for column in report.columns if column.fields])
    if unused := [column.header for column in report.columns if not column.fields]:
        yield from _wrapped(f"Not used: {', '.join(unused)}", width)
    if report.given:
        given = ", ".join(f"{field} = {text}" for field, text in report.given.items())
        yield from _wrapped(f"For every row: {given}", width)
    made = ", ".join(f"{count:,} {kind}" for kind, count in report.messages.items())
    if "bond_details" in report.kinds:
        made = ", ".join(filter(None, ("more fields for the bonds that it joins", made)))
    yield from _wrapped(f"Gives: {made or 'nothing'}", width)
    if report.rejected:
        yield f"  Rejected: {report.rejected:,}"
        for reason in report.first_rejections:
            yield from _wrapped(reason, width, "    ")
    yield from _remarks(report.notes, report.warnings, width)


def _columns(columns: list[ColumnUse]) -> Iterator[str]:
    rows = [("Column", "Field", "Unit", "First value")]
    for column in columns:
        header, example = _cut(column.header, _WIDEST_HEADER), _cut(column.example, _WIDEST_EXAMPLE)
        rows.append((header, literal(", ".join(column.fields)), column.unit, example))
    yield from (f"  {line}" for line in aligned(rows, "<<<<"))


def _cut(text: str, width: int) -> str:
    return literal(text if len(text) <= width else text[: width - 1] + "…")


def _remarks(notes: list[str], warnings: list[str], width: int) -> Iterator[str]:
    for label, texts in (("Note", notes), ("Warning", warnings)):
        for text in texts:
            yield from _wrapped(f"{label}: {text}", width)


def _wrapped(text: str, width: int, indent: str = "  ") -> list[str]:
    """A flag is never split, so that it can be copied."""
    return textwrap.wrap(
        literal(text),
        width,
        initial_indent=indent,
        subsequent_indent=indent + "  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
