"""`hazardline price`."""

from typing import TYPE_CHECKING

import click

from streams.commands.input_files import InputFiles, with_files
from streams.commands.options import output_topics, with_only, with_settings
from streams.terminal.output_formats import FORMATS, print_latest

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option("--format", "output_format", type=click.Choice(FORMATS), default="table")
@click.option("--issuer", "issuers", multiple=True, help="Show only this one. May be repeated.")
@click.option("--summary", is_flag=True, help="One line for each issuer, as a table or CSV.")
@with_only
@with_settings("timezone")
@with_files
def price(
    settings: "Settings",
    files: InputFiles,
    output_format: str,
    issuers: tuple[str, ...],
    summary: bool,
    only: str | None,
) -> None:
    """Price files, without a broker.

    Takes the quotes in the order of their times, and prints the final outputs of every issuer,
    index and book.
    """
    from schemas.topics import Topic
    from streams.batch.offline import Offline

    if summary and output_format == "jsonl":
        raise click.UsageError("--summary is a table or CSV, and not JSON lines.")
    topics = output_topics(only)
    files.prints_rejected = output_format == "jsonl" and Topic.REJECTED in topics
    outputs = Offline(settings, files, wanted=topics).final_outputs(issuers)
    print_latest((record for topic, record in outputs if topic in topics), output_format, summary)
