"""`hazardline tail`."""

import sys
from collections.abc import Collection
from typing import TYPE_CHECKING

import click

from streams.commands.options import BROKER, output_topic, with_settings
from streams.terminal.output_formats import FORMATS, live_printer, print_latest

if TYPE_CHECKING:
    from schemas.topics import Topic
    from streams.settings import Settings


@click.command()
@click.argument("names", metavar="TOPIC...", nargs=-1, required=True)
@click.option("--once", is_flag=True, help="Print the latest message of each key, and end.")
@click.option(
    "--issuer",
    "--index",
    "--book",
    "chosen",
    metavar="NAME",
    multiple=True,
    help="Show only this one. May be repeated.",
)
@click.option(
    "--format",
    "output_format",
    type=click.Choice(FORMATS),
    help="[default: table on a terminal, otherwise jsonl]",
)
@with_settings(*BROKER)
def tail(
    settings: "Settings",
    names: tuple[str, ...],
    once: bool,
    chosen: tuple[str, ...],
    output_format: str | None,
) -> None:
    """Follow output topics: the latest of each key, then what comes.

    TOPIC is prices, curves, fair-values, edges, risk, alerts, rejected, index-values or
    book-risk.
    """
    import uvloop

    topics = {output_topic(name.removeprefix(settings.topic_prefix)) for name in names}
    output_format = output_format or ("table" if sys.stdout.isatty() else "jsonl")
    uvloop.run(_tail(settings, topics, once, chosen, output_format))


async def _tail(
    settings: "Settings",
    topics: "Collection[Topic]",
    once: bool,
    chosen: Collection[str],
    output_format: str,
) -> None:
    from streams.kafka.consumer import open_consumer
    from streams.kafka.selection import Selection

    selection = Selection(settings, chosen)
    async with open_consumer(settings, topics) as consumer:
        snapshot = await selection.latest(consumer)
        if once:
            if snapshot:
                print_latest(snapshot, output_format)
            return
        show = live_printer(output_format)
        for value in snapshot:
            show(value)
        async for records in consumer.updates():
            for record in filter(selection.wants, records):
                if record.value:
                    show(record.value)
