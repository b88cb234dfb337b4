"""`hazardline replay`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from streams.commands.input_files import InputFiles, with_files
from streams.commands.options import output_topics, with_only, with_settings
from streams.terminal.output_formats import print_groups

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option(
    "--record",
    "folder",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Add the outputs to the history in DIR, in place of printing them.",
)
@with_only
@with_settings("timezone")
@with_files
def replay(settings: "Settings", files: InputFiles, only: str | None, folder: Path | None) -> None:
    """Replay files in time order, without a broker.

    Reprices after each distinct ts and prints every output as JSON lines: what a worker that kept
    up with every tick would have published.
    """
    from schemas.topics import Topic
    from streams.batch.offline import Offline

    if folder is not None:
        if only:
            raise click.UsageError("--record prints nothing, so it does not go with --only.")
        _record(settings, files, folder)
        return
    topics = output_topics(only)
    files.prints_rejected = Topic.REJECTED in topics
    groups = Offline(settings, files, is_replay=True, wanted=topics).replay_in_groups()
    print_groups([record for topic, record in group if topic in topics] for group in groups)


def _record(settings: "Settings", files: InputFiles, folder: Path) -> None:
    from streams.batch.offline import Offline
    from streams.history.tables import TABLES
    from streams.history.writer import open_writer
    from streams.terminal.text import counted

    with open_writer(folder, settings.timezone) as writer:
        offline = Offline(settings, files, is_replay=True, wanted=TABLES)
        days = writer.add_all(offline.replay_with_keys())
    span = f", from {min(days)} to {max(days)}" if days else ""
    click.echo(f"Recorded {counted(len(days), 'day')} in {folder}{span}.", err=True)
