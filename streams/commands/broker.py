"""`hazardline broker`."""

import os
from pathlib import Path

import click

from streams.errors import HazardlineError


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=9092, show_default=True)
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default=".hazardline/broker",
    show_default=True,
    help="Where the topics are saved when it stops.",
)
def broker(port: int, data_dir: Path) -> None:
    """Run the embedded broker, on loopback.

    It is for trying and developing: it serves one worker, and holds its topics in memory.
    """
    from streams.kafka.embedded import HOST, broker_command, free_port

    found = free_port(port)
    if found is None:
        raise HazardlineError(f"the port {port} is taken: choose another with --port")
    command = broker_command(found, data_dir)
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        click.echo(f"Broker: {HOST}:{found}")
        os.execv(command[0], command)
    except OSError as error:
        raise HazardlineError(f"cannot use {error.filename}: {error.strerror}") from None
