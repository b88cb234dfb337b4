"""`hazardline replay`."""

from typing import TYPE_CHECKING

import click

from streams.commands.input_files import InputFiles, with_files
from streams.commands.options import output_topics, with_only, with_settings
from streams.terminal.output_formats import print_groups

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@with_only
@with_settings("timezone")
@with_files
def replay(settings: "Settings", files: InputFiles, only: str | None) -> None:
    """Replay files in time order, without a broker.

    Reprices after each distinct ts and prints every output as JSON lines: what a worker that kept
    up with every tick would have published.
    """
    from schemas.topics import Topic
    from streams.batch.offline import Offline

    topics = output_topics(only)
    files.prints_rejected = Topic.REJECTED in topics
    groups = Offline(settings, files, is_replay=True, wanted=topics).replay_in_groups()
    print_groups([record for topic, record in group if topic in topics] for group in groups)
