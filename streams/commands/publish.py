"""`hazardline publish`."""

from typing import TYPE_CHECKING

import click

from streams.commands.input_files import InputFiles, with_files
from streams.commands.options import BROKER, POSITIVE, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option(
    "--speed",
    type=POSITIVE,
    help="Send in time order, paced by ts: 1 is real time, 60 a minute a second.",
)
@with_settings(*BROKER, "create_topics", "partitions", "replication", "timezone")
@with_files
def publish(settings: "Settings", files: InputFiles, speed: float | None) -> None:
    """Send files to the input topics.

    What cannot be used is listed, and also goes to the topic `rejected`.
    """
    import uvloop

    from streams.batch.publishing import publish_files
    from streams.terminal.text import counted

    files.is_whole = False
    sent = uvloop.run(publish_files(settings, files, speed))
    click.echo(f"Published {counted(sent, 'message')} to {settings.broker}.", err=True)
