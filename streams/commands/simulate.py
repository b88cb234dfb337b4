"""`hazardline simulate`."""

from typing import TYPE_CHECKING, Any

import click

from streams.commands.options import BROKER, POSITIVE, with_market_flags, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@with_market_flags
@click.option(
    "--ticks",
    type=click.IntRange(0),
    help="How many follow the opening quotes.  [default: 10,000 to a file, no end to a broker]",
)
@click.option(
    "--calm",
    "calm_seconds",
    type=POSITIVE,
    default=360,
    metavar="SECONDS",
    help="Before the first dislocation.  [default: 360, which is past the alerts' warm-up]",
)
@click.option("--books", "has_books", is_flag=True, help="Add an index and two books.")
@click.option("--output", metavar="FILE", help="Write JSON lines there, or with - to the output.")
@with_settings(*BROKER, "create_topics", "partitions", "replication")
def simulate(settings: "Settings", output: str | None, **scenario: Any) -> None:
    """Make a seeded market of invented issuers.

    To a broker it runs in real time. A file starts on 2025-01-06.
    """
    import uvloop

    from streams.simulator.output import Scenario, stream_market, write_market

    if output is None:
        uvloop.run(stream_market(settings, Scenario(**scenario)))
    else:
        write_market(output, Scenario(**scenario))
