"""`hazardline scenario`."""

from typing import TYPE_CHECKING, Any

import click

from streams.commands.input_files import InputFiles, with_files
from streams.commands.options import with_books, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option("--spreads", metavar="SHIFT", help="Move the CDS par spreads: +50bp, -10bp or x1.2.")
@click.option("--recovery", type=float, help="Set each issuer's recovery, such as 0.25.")
@click.option("--sector", "sectors", multiple=True, help="Limit those two. May be repeated.")
@click.option("--issuer", "issuers", multiple=True, help="Limit those two. May be repeated.")
@click.option("--rates", metavar="SHIFT", help="Move the rate quotes: -25bp.")
@click.option("--default", "defaults", multiple=True, metavar="ISSUER", help="Default it today.")
@with_books
@with_settings("timezone")
@with_files
def scenario(
    settings: "Settings",
    files: InputFiles,
    books: tuple[str, ...],
    output_format: str,
    **flags: Any,
) -> None:
    """Revalue books after a shift in spreads, rates or recovery, or after defaults.

    Everything is repriced in full. Bonds keep the OAS of their marks, and indices their skew.
    """
    from streams.batch.offline import Offline
    from streams.batch.what_if import snapshot
    from streams.books.what_if.scenario import run_scenario
    from streams.books.what_if.shifts import read_shifts
    from streams.terminal.what_if_tables import print_answers

    shifts = read_shifts(**flags)
    print_answers(run_scenario(snapshot(Offline(settings, files)), shifts, books), output_format)
