"""`hazardline demo`."""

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

    Starts the embedded broker, a worker, the simulator and the dashboard, on loopback.
    """
    import uvloop

    from streams.demo.run import run_demo
    from streams.kafka.embedded import broker_program
    from streams.warm_up import warm_up

    broker_program()  # before anyone waits for the kernels
    warm_up()
    market = ["--issuers", str(issuers), "--rate", str(rate), "--seed", str(seed)]
    uvloop.run(run_demo(settings, market, duration))
