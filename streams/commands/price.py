"""`hazardline price`."""

from typing import TYPE_CHECKING

import click

from streams.commands.input_files import InputFiles, with_files
from streams.commands.options import with_settings
from streams.terminal.output_formats import FORMATS, print_latest

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option("--format", "output_format", type=click.Choice(FORMATS), default="table")
@click.option("--issuer", "issuers", multiple=True, help="Show only this one. May be repeated.")
@with_settings("timezone")
@with_files
def price(
    settings: "Settings", files: InputFiles, output_format: str, issuers: tuple[str, ...]
) -> None:
    """Price files, without a broker.

    Applies the files in the order given, and prints the final outputs of every issuer.
    """
    from streams.batch.offline import Offline

    offline = Offline(settings, files, print_rejected=output_format == "jsonl")
    for source, item in files.read():
        offline.take(source, item)
    print_latest(offline.final_outputs(issuers), output_format)
