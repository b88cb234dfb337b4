"""`hazardline record`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from streams.commands.options import BROKER, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--keep-days",
    type=click.IntRange(1),
    default=14,
    show_default=True,
    help="How many recorded days keep their minutes. Closes and alerts are kept for good.",
)
@with_settings(*BROKER, "timezone")
def record(settings: "Settings", folder: Path, keep_days: int) -> None:
    """Record the feed as a history, in Parquet.

    Follows prices, alerts, index-values and book-risk, and keeps the last value of each minute and
    of each day. Started again, it goes on from what is on disk.
    """
    import uvloop

    from streams.history.recorder import run_recorder

    uvloop.run(run_recorder(settings, folder, keep_days))
