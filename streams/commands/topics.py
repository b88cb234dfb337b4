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
    from streams.kafka.brokers import open_brokers
    from streams.kafka.publisher import publishing
    from streams.kafka.topic_config import cleanup_policy
    from streams.kafka.topics import Topics

    async with open_brokers(settings) as brokers:
        admin = Topics(brokers)
        if grow and settings.partitions:
            await admin.add_partitions(settings.partitions)
        await admin.keep_rates_history()
        found = await admin.prepare()
        if grow:
            from streams.worker.store import rehome

            click.echo(f"Moved the state of {await rehome(brokers):,} issuers.", err=True)
        if accept_loss:
            async with publishing(brokers, [Topic.REFERENCE]) as publisher:
                every = range(found[Topic.REFERENCE].partitions)
                headers.tell_owners(publisher, every, (headers.ACCEPT_LOSS, b""))
                await publisher.flush()
            click.echo("The workers will take what they now hold as complete.", err=True)
    width = max(len(settings.topic(topic)) for topic in found)
    click.echo(f"{'topic':<{width}}  partitions  replication  cleanup")
    for topic, info in found.items():
        counts = f"{info.partitions:>10}  {info.replication:>11}"
        click.echo(f"{settings.topic(topic):<{width}}  {counts}  {cleanup_policy(topic)}")
