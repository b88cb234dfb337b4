"""`hazardline demo`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import click

from streams.commands.options import POSITIVE, with_market_flags, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option("--duration", type=POSITIVE, metavar="SECONDS", help="End then, with a summary.")
@with_market_flags
@with_settings()
def demo(
    settings: "Settings", duration: float | None, issuers: int, rate: float, seed: int
) -> None:
    """Run everything on a simulated market.

    Starts the embedded broker, a worker, the simulator, a recorder and the dashboard, on loopback.
    Its history starts with three invented months, and is deleted at the end.
    """
    import uvloop

    from streams.demo.past import write_past
    from streams.demo.run import run_demo
    from streams.kafka.embedded import broker_program
    from streams.warm_up import warm_up

    broker_program()  # before anyone waits for the kernels
    warm_up()
    market = ["--issuers", str(issuers), "--rate", str(rate), "--seed", str(seed)]
    with TemporaryDirectory(prefix="hazardline-demo-") as folder:
        write_past(Path(folder), issuers, seed)
        uvloop.run(run_demo(settings, market, Path(folder), duration))
