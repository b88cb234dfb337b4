"""`hazardline topics`."""

from typing import TYPE_CHECKING

import click

from streams.commands.options import BROKER, with_settings
from streams.errors import HazardlineError

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option("--grow", is_flag=True, help="Raise the inputs to --partitions. Stop workers first.")
@click.option(
    "--accept-loss",
    is_flag=True,
    help="After Kafka lost data and you published it again: let the issuers be ok again.",
)
@with_settings(*BROKER, "partitions", "replication", "group")
def topics(settings: "Settings", grow: bool, accept_loss: bool) -> None:
    """Create the topics, and check those that exist."""
    import uvloop

    if grow and settings.partitions is None:
        raise HazardlineError("--grow needs --partitions")
    uvloop.run(_prepare(settings.model_copy(update={"create_topics": True}), grow, accept_loss))


async def _prepare(settings: "Settings", grow: bool, accept_loss: bool) -> None:
    from schemas.topics import Topic
    from streams.kafka import headers
    from streams.kafka.admin import open_admin
    from streams.kafka.producer import open_producer
    from streams.kafka.topic_config import cleanup_policy

    async with open_admin(settings) as admin:
        if grow and settings.partitions:
            await admin.add_partitions(settings.partitions)
        found = await admin.prepare()
    if grow:
        from streams.worker.state_topic import move_state

        moved = await move_state(settings, found[Topic.STATE].partitions)
        click.echo(f"Moved the state of {moved:,} issuers.", err=True)
    if accept_loss:
        async with open_producer(settings, [Topic.REFERENCE]) as producer:
            headers.tell_owners(producer, headers.ACCEPT_LOSS)
            await producer.flush()
        click.echo("The workers will take what they now hold as complete.", err=True)
    width = max(len(settings.topic(topic)) for topic in found)
    click.echo(f"{'topic':<{width}}  partitions  replication  cleanup")
    for topic, info in found.items():
        counts = f"{info.partitions:>10}  {info.replication:>11}"
        click.echo(f"{settings.topic(topic):<{width}}  {counts}  {cleanup_policy(topic)}")
