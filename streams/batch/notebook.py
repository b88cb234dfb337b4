"""`hazardline price` for a program or a notebook."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from schemas import output_rows as rows
from schemas import outputs as o
from schemas.book_outputs import BookRisk, IndexValue
from schemas.issuer_view import IssuerView, as_row, issuer_views
from schemas.output_rows import Table
from schemas.sector_curve import SectorCurve
from streams.batch.frames import DataFrame, data_frame, pandas
from streams.batch.offline import Offline
from streams.batch.sources import ProgramInputs
from streams.files.flag_help import FILE_FLAGS
from streams.settings import load_settings
from streams.suggestions import near_miss

FlagValues = str | Sequence[str] | Mapping[str, object]


@dataclass(frozen=True, repr=False, eq=False)
class Priced:
    """The final outputs as DataFrames, whose columns have the names of the messages' fields."""

    curves: DataFrame  # a row for each pillar, or one row for an issuer that has none
    bonds: DataFrame  # with the floaters
    cds: DataFrame
    totals: DataFrame  # of each issuer's positions, by currency
    indices: DataFrame
    index_positions: DataFrame
    books: DataFrame
    exposures: DataFrame  # of each book to each issuer
    rejected: DataFrame
    sectors: DataFrame  # the sector curves, with a row for each maturity

    def __repr__(self) -> str:
        sizes = (f"{each.name}: {len(getattr(self, each.name)):,}" for each in fields(self))
        return f"<Priced, rows in {', '.join(sizes)}>"


def price(
    *sources: object,
    issuers: str | Iterable[str] = (),
    timezone: str | None = None,
    config: str | os.PathLike[str] | None = None,
    **flags: FlagValues,
) -> Priced:
    """Reads paths, DataFrames or messages as `hazardline price` reads files, and prices them.

    `flags` are the command's flags about files, as in `set={"currency": "EUR"}` or
    `date_order="dmy"`. A row that cannot be used is listed in `rejected`. A source that cannot be
    used at all raises `HazardlineError`.
    """
    offline, inputs = open_sources(sources, timezone, config, flags)
    only = [issuers] if isinstance(issuers, str) else list(issuers)
    outputs = [o.parse_output(record) for _, record in offline.final_outputs(only)]
    views = issuer_views(each for each in outputs if isinstance(each, o.IssuerOutput))
    indices = [each for each in outputs if isinstance(each, IndexValue)]
    books = [each for each in outputs if isinstance(each, BookRisk)]
    notes, cds = _instruments(views)
    return Priced(
        curves=data_frame(rows.pillar_table(views)),
        bonds=data_frame(notes),
        cds=data_frame(cds),
        totals=data_frame(rows.total_table(views)),
        indices=data_frame(rows.index_table(indices)),
        index_positions=data_frame(rows.index_position_table(indices)),
        books=data_frame(rows.book_table(books)),
        exposures=data_frame(rows.exposure_table(books)),
        rejected=rejected_frame(inputs.rejected),
        sectors=data_frame(rows.sector_table(e for e in outputs if isinstance(e, SectorCurve))),
    )


def open_sources(
    sources: Iterable[object],
    timezone: str | None,
    config: str | os.PathLike[str] | None,
    flags: Mapping[str, FlagValues],
) -> tuple[Offline, ProgramInputs]:
    pandas()  # before the work, and not after it
    if unknown := [name for name in flags if name not in FILE_FLAGS]:
        hint = near_miss(unknown[0], [*FILE_FLAGS, "issuers", "timezone", "config"])
        raise TypeError(f"{unknown[0]!r} is not an argument{hint}")
    settings = load_settings(Path(config) if config else None, timezone=timezone)
    values = {name: _flag_values(given) for name, given in flags.items()}
    inputs = ProgramInputs(sources, settings.zone, values)
    return Offline(settings, inputs), inputs


def _flag_values(given: Any) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{name}={value}" for name, value in given.items()]
    return [given] if isinstance(given, str) else list(given or ())


def _instruments(views: list[IssuerView]) -> tuple[Table, Table]:
    found = [rows.heading(view) | row for view in views for row in view.instruments()]

    def table(kinds: tuple[str, ...], first: list[str], *models: type) -> Table:
        columns = [*first, "book", *rows.columns_of(*models, o.InstrumentRisk), *rows.HEADING]
        chosen = [row for row in found if row.get("kind") in kinds]
        return rows.with_bucket_columns(Table([*dict.fromkeys(columns), "problems"], chosen))

    notes = (o.BondValue, o.FloaterValue, o.BondEdge)
    return (
        table(("bond", "floater"), ["issuer", "id", "description", "kind"], *notes),
        table(("cds",), ["issuer", "id", "kind"], o.CdsValue, o.CdsEdge),
    )


def rejected_frame(rejected: Iterable[o.Rejected]) -> DataFrame:
    found = [as_row(each) | as_row(each.source) | {"source": str(each.source)} for each in rejected]
    return data_frame(Table(["source", "file", "line", "code", "reason", "payload"], found))
