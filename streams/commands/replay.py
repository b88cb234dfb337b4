"""`hazardline replay`."""

import sys
from typing import TYPE_CHECKING

import click

from streams.commands.input_files import InputFiles, with_files
from streams.commands.options import output_topic, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option(
    "--only",
    metavar="TYPE,...",
    help="Print only these: curve, fair_values, edges, risk, alert, rejected.",
)
@with_settings("timezone")
@with_files
def replay(settings: "Settings", files: InputFiles, only: str | None) -> None:
    """Replay files in time order, without a broker.

    Reprices after each distinct ts and prints every output as JSON lines: what a worker that kept
    up with every tick would have published.
    """
    from schemas.encoding import to_json
    from schemas.topics import OUTPUT_TOPICS, Topic
    from streams.batch.offline import Offline
    from streams.batch.time_order import moments

    topics = set(map(output_topic, only.split(",")) if only else OUTPUT_TOPICS.values())
    offline = Offline(settings, files, print_rejected=Topic.REJECTED in topics)
    write = sys.stdout.buffer.write
    for moment in moments(offline.usable(files.read())):
        for source, message in moment:
            offline.take(source, message)
        for _, publications, alerts in offline.reprice():
            records = [record for topic, record in publications if record and topic in topics]
            if alerts and Topic.ALERTS in topics:
                records += map(to_json, alerts)
            if records:
                write(b"\n".join([*records, b""]))
    sys.stdout.buffer.flush()
