"""`hazardline hedge`."""

from typing import TYPE_CHECKING

import click

from streams.commands.input_files import InputFiles, with_files
from streams.commands.options import with_books, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option(
    "--with",
    "hedges",
    required=True,
    multiple=True,
    metavar="TENOR,...",
    help="Each issuer's own CDS, as 3Y,5Y. Or tenors of indices, as IG:5Y, for the whole book.",
)
@with_books
@with_settings("timezone")
@with_files
def hedge(
    settings: "Settings",
    files: InputFiles,
    hedges: tuple[str, ...],
    books: tuple[str, ...],
    output_format: str,
) -> None:
    """Find the CDS or index trades that hedge a book's CS01.

    They make the total CS01 zero and, given that, leave the least in the tenors' buckets.
    """
    from streams.batch.offline import Offline
    from streams.batch.what_if import snapshot
    from streams.books.what_if.hedge import read_hedges, run_hedge
    from streams.terminal.what_if_tables import print_answers

    contracts = read_hedges(hedges)
    print_answers(run_hedge(snapshot(Offline(settings, files)), contracts, books), output_format)
