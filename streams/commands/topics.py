"""`hazardline topics`."""

from typing import TYPE_CHECKING

import click

from streams.commands.options import BROKER, with_settings
from streams.errors import HazardlineError

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option("--grow", is_flag=True, help="Raise the inputs to --partitions. Stop workers first.")
@with_settings(*BROKER, "partitions", "replication", "group")
def topics(settings: "Settings", grow: bool) -> None:
    """Create the topics, and check those that exist."""
    import uvloop

    uvloop.run(_prepare(settings.model_copy(update={"create_topics": True}), grow))


async def _prepare(settings: "Settings", grow: bool) -> None:
    from streams.kafka.topics import cleanup_policy, open_topics

    async with open_topics(settings) as admin:
        if grow:
            if settings.partitions is None:
                raise HazardlineError("--grow needs --partitions")
            await admin.add_partitions(settings.partitions)
        found = await admin.prepare()
    if grow:
        from streams.worker.store import rehome

        click.echo(f"Moved the state of {await rehome(settings):,} issuers.", err=True)
    width = max(len(settings.topic(topic)) for topic in found)
    click.echo(f"{'topic':<{width}}  partitions  replication  cleanup")
    for topic, info in found.items():
        counts = f"{info.partitions:>10}  {info.replication:>11}"
        click.echo(f"{settings.topic(topic):<{width}}  {counts}  {cleanup_policy(topic)}")
