"""`hazardline basis-trade`."""

from typing import TYPE_CHECKING, Any

import click

from streams.commands.input_files import InputFiles, with_files
from streams.commands.options import with_settings

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command("basis-trade")
@click.option("--id", "--bond", "id", required=True, help="The bond or floater.")
@click.option("--issuer", help="Its issuer, where several have that id.")
@click.option(
    "--size", required=True, type=float, help="Its face amount, as 10e6. Negative: short."
)
@click.option(
    "--funding-pct",
    "--funding",
    "funding_pct",
    required=True,
    type=float,
    help="The rate at which cash is borrowed and lent, in percent, as 5.5.",
)
@click.option(
    "--hedge",
    type=click.Choice(["cs01", "jtd", "notional"], case_sensitive=False),
    help="What the CDS offsets.  [default: cs01]",
)
@click.option("--tenor", help="The quoted CDS to hedge with.  [default: the nearest to the bond]")
@click.option("--coupon-bp", type=float, help="Its running coupon.  [default: that of its quote]")
@click.option("--days", type=int, help="How long the trade is held, up to 366.  [default: 7]")
@click.option("--format", "output_format", type=click.Choice(["table", "jsonl"]), default="table")
@with_settings("timezone")
@with_files
def basis_trade(settings: "Settings", files: InputFiles, output_format: str, **asked: Any) -> None:
    """Hedge a bond with its CDS, and see whether that pays after funding.

    It gives the hedge, the risk that is left, the carry, the break-even move and the result of a
    default. The bond is valued at its mark.
    """
    from streams.batch.offline import Offline
    from streams.books.what_if.basis_trade import read_request, run_basis_trade
    from streams.terminal.basis_trade_table import print_basis_trade

    request, offline = read_request(**asked), Offline(settings, files)
    offline.load()
    print_basis_trade(run_basis_trade(offline.repricer, request), output_format)
