"""`hazardline broker`."""

from pathlib import Path
from tempfile import mkdtemp

import click
from click.core import ParameterSource

from streams.errors import HazardlineError


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=9092, show_default=True)
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default=".hazardline/broker",
    show_default=True,
    help="Where the topics are saved, whole and every 1.5 s, and found at its next start.",
)
@click.option("--empty", is_flag=True, help="Start with no topics, and write nothing to disk.")
def broker(port: int, data_dir: Path, empty: bool) -> None:
    """Run the embedded broker, on loopback.

    It is for trying and developing: it serves one worker, and holds its topics in memory.
    """
    from streams.kafka.embedded import HOST, become_broker, broker_program, free_port

    folder_source = click.get_current_context().get_parameter_source("data_dir")
    if empty and folder_source is not ParameterSource.DEFAULT:
        raise click.UsageError("Give --empty or --data-dir, not both.")
    found = free_port(port)
    if found is None:
        raise HazardlineError(f"the port {port} is taken: choose another with --port")
    program = broker_program()
    try:
        folder = Path(mkdtemp(prefix="hazardline-broker-")) if empty else data_dir
        folder.mkdir(parents=True, exist_ok=True)
        click.echo(f"Broker: {HOST}:{found}")
        if any(folder.iterdir()):
            click.echo(f"It has the topics saved in {folder}. --empty starts without.", err=True)
        become_broker(program, found, folder, discards=empty)
    except OSError as error:
        raise HazardlineError(f"cannot use {error.filename}: {error.strerror}") from None
