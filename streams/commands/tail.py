"""`hazardline tail`."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import click

from streams.commands.options import BROKER, output_topic, with_settings
from streams.terminal.output_formats import FORMATS, live_printer, print_latest

if TYPE_CHECKING:
    from schemas.topics import Topic
    from streams.kafka.reader import Record
    from streams.settings import Settings


@click.command()
@click.argument("names", metavar="TOPIC...", nargs=-1, required=True)
@click.option("--once", is_flag=True, help="Print the latest message of each key, and end.")
@click.option("--issuer", "issuers", multiple=True, help="Show only this one. May be repeated.")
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
    issuers: tuple[str, ...],
    output_format: str | None,
) -> None:
    """Follow output topics: the latest of each key, then what comes.

    TOPIC is curves, fair-values, edges, risk, alerts or rejected.
    """
    import sys

    import uvloop

    topics = {output_topic(name.removeprefix(settings.topic_prefix)) for name in names}
    output_format = output_format or ("table" if sys.stdout.isatty() else "jsonl")
    uvloop.run(_tail(settings, topics, once, set(issuers), output_format))


async def _tail(
    settings: "Settings",
    topics: "Collection[Topic]",
    once: bool,
    issuers: set[str],
    output_format: str,
) -> None:
    from schemas.topics import Topic
    from streams.kafka.following import live_batches
    from streams.kafka.reader import open_reader

    alerts, rejected = settings.topic(Topic.ALERTS), settings.topic(Topic.REJECTED)
    keys = {issuer.encode() for issuer in issuers}
    ranks = {settings.topic(topic): rank for rank, topic in enumerate(Topic)}

    def is_wanted(record: "Record") -> bool:
        if issuers and record.topic == alerts:
            return _issuer_of(record) in issuers
        return not issuers or record.key in keys

    def identity(record: "Record") -> tuple[bytes, str]:
        """A rejection's key is its issuer's, and one does not replace another."""
        return (record.value if record.topic == rejected else record.key) or b"", record.topic

    def order(record: "Record") -> tuple[int, bytes, int]:
        if record.topic in (alerts, rejected):
            return record.timestamp, b"", record.offset
        return 0, record.key or b"", ranks[record.topic]

    async with open_reader(settings, topics) as reader:
        latest: dict[tuple[bytes, str], Record] = {}
        async for records in reader.backlog():
            latest |= {identity(record): record for record in filter(is_wanted, records)}
        snapshot = [record.value for record in sorted(latest.values(), key=order) if record.value]
        if once:
            if snapshot:
                print_latest(snapshot, output_format)
            return
        show = live_printer(output_format)
        for value in snapshot:
            show(value)
        async for records in live_batches(reader, settings):
            for record in filter(is_wanted, records):
                if record.value:
                    show(record.value)


def _issuer_of(alert: "Record") -> object:
    import orjson

    try:
        return orjson.loads(alert.value or b"")["issuer"]
    except (ValueError, LookupError, TypeError):
        return None
