"""How a set of files is understood, for `hazardline inspect`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

from schemas.decoding import Refusal
from streams.files.errors import FileError
from streams.files.flags import column_key
from streams.files.formats.in_memory import Source
from streams.files.headers.columns import HAS_TERM, Column
from streams.files.headers.inference import NAMES_TERMS
from streams.files.headers.layout import Layout
from streams.files.headers.quote_columns import measures_to_try, quote_type_named
from streams.files.parsing.units import UNIT_WORDS
from streams.files.reader import Reader
from streams.files.records.table import Table
from streams.files.remarks import Remarks

_SHOWN_REJECTIONS = 5
_FIELD_WORDS = {NAMES_TERMS: "kind of bond", "issuer_symbol": "issuer"}


@dataclass(frozen=True, slots=True)
class ColumnUse:
    header: str
    fields: list[str]  # empty where it is not used
    unit: str
    example: str


@dataclass(slots=True)
class SourceReport:
    name: str
    error: str | None = None  # why it cannot be read at all
    kinds: list[str] = field(default_factory=list)  # of a table
    header_line: int | None = None
    rows: int = 0
    columns: list[ColumnUse] = field(default_factory=list)
    given: dict[str, str] = field(default_factory=dict)  # by --set, a title or the layout
    messages: dict[str, int] = field(default_factory=dict)  # by type
    left_out: int = 0
    rejected: int = 0
    first_rejections: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Join:
    source: str
    defined_in: str
    on: str  # ISIN, CUSIP, FIGI or id
    bonds: int


@dataclass(frozen=True, slots=True)
class Inspection:
    sources: list[SourceReport]
    joins: list[Join]
    issuers_with_instruments: int
    of_those_with_cds_quotes: int
    notes: list[str]
    warnings: list[str]


def inspect_files(
    sources: Sequence[Source], flags: Mapping[str, Sequence[str]], zone: tzinfo = UTC
) -> Inspection:
    """Reads everything and prices nothing. A file that cannot be read does not stop the others."""
    with closing(Reader(sources, flags, zone, is_logged=False)) as reader:
        reports: dict[str, SourceReport] = {}
        for file in reader.files:
            try:
                reader.open(file)
            except FileError as error:
                reports[file.name] = SourceReport(file.name, str(error))
            else:
                names = [table.name for table in file.tables] or [file.name]
                reports |= {name: SourceReport(name) for name in names}
        if not any(report.error for report in reports.values()):
            reader.check_flags()
        for source, found in reader.messages():
            report = reports[source.file]
            if not isinstance(found, Refusal):
                report.messages[found.type] = report.messages.get(found.type, 0) + 1
                continue
            report.rejected += 1
            if report.rejected <= _SHOWN_REJECTIONS:
                report.first_rejections.append(f"line {source.line}: {found.reason}")
        for file in reader.files:
            for table in file.tables if not reports.get(file.name, SourceReport("")).error else ():
                _describe(table, reports[table.name])
            report = reports.get(file.name) or reports[file.tables[0].name]
            report.notes += file.remarks.notes()
            report.warnings += file.remarks.warnings()
        return _inspection(reader, list(reports.values()), reader.remarks)


def _inspection(reader: Reader, reports: list[SourceReport], remarks: Remarks) -> Inspection:
    joins = reader.survey.bonds.joins
    return Inspection(
        reports,
        [Join(*key, count) for key, count in joins.items()],
        *reader.survey.names.coverage(),
        remarks.notes(),
        remarks.warnings(),
    )


def _describe(table: Table, report: SourceReport) -> None:
    header = table.header
    report.kinds, report.header_line = list(table.layouts), header.row.line
    report.rows, report.left_out = table.row_count, table.left_out.total()
    report.notes, report.warnings = table.remarks.notes(), table.remarks.warnings()
    report.given = {name: text for name, text in header.export.values.items() if name != "curve"}
    uses: dict[int, list[str]] = {index: ["shows a call"] for index in table.consulted()}
    uses |= {index: ["--skip"] for index, _ in table.skips}
    uses |= {table.type_column.index: ["type"]} if table.type_column else {}
    for layout in table.layouts.values():
        report.given |= {name: text for name, (_, text) in layout.given.items()}
        for column, use in _uses(layout):
            if use not in uses.setdefault(column.index, []):
                uses[column.index].append(use)
    multiples = {column.index: column.multiple for column in header.columns}
    for index, cell in enumerate(header.row.cells):
        if cell or index in uses:
            unit = " or ".join(sorted(UNIT_WORDS[each] for each in table.cells.units[index]))
            if any("price" in use for use in uses.get(index, ())):
                unit = unit.replace("percent", "per 100")
            if multiples.get(index, 1) != 1:
                unit = f"times {multiples[index]:,.0f}"
            is_ignored = table.flags.mapped.get(column_key(cell), True) is None
            fields = ["ignored"] if is_ignored else uses.get(index, [])
            example = next(iter(header.texts(index)), "")
            report.columns.append(ColumnUse(cell, fields, unit, example))


def _uses(layout: Layout) -> Iterator[tuple[Column, str]]:
    named = {column.index: name for name, column in reversed(layout.fields.items())}
    for name, column in layout.fields_by_column():
        if column.field == HAS_TERM:
            yield column, f"whether {column.which}"
        elif name == "id" and named.get(column.index) != "id":
            yield column, "other id"
        elif name == "issuer" and named.get(column.index) != "issuer":
            yield column, "issuer's other name"
        elif named.get(column.index, name) == name:
            yield column, _FIELD_WORDS.get(name, name)
    if layout.levels:
        yield from _quote_uses(layout)
        yield from ((each.dates, "ts") for each in layout.level_columns() if each.dates)


def _quote_uses(layout: Layout) -> Iterator[tuple[Column, str]]:
    stated = (
        quote_type_named(layout.given["quote_type"][1]) if "quote_type" in layout.given else None
    )
    by_row = "quote_type" in layout.fields
    tried = measures_to_try(layout.kind, stated)
    for (tenor, implied), measures in layout.levels.items():
        whose = [text for name, text in implied if name != "curve"]
        present = [(measure, kind) for measure, kind in tried if measure in measures]
        for position, (measure, quote_type) in enumerate(present):
            name = "quote" if by_row and not measure else quote_type
            for side, column in measures[measure].items():
                words = [*whose, tenor or "", name, side * (side != "mid")]
                yield column, " ".join(filter(None, words)) + " (fallback)" * (position > 0)
