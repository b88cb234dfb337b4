"""`hazardline worker`."""

from typing import TYPE_CHECKING

import click

from streams.commands.options import BROKER, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings

_TOPICS = ("create_topics", "partitions", "replication")


@click.command()
@with_settings(*BROKER, *_TOPICS, "group", "timezone", "http_host", "http_port")
def worker(settings: "Settings") -> None:
    """Run a repricing worker.

    Workers on one broker share the issuers between them. SIGTERM drains and commits.
    """
    import uvloop

    from streams.worker.worker import run_worker

    uvloop.run(run_worker(settings))
