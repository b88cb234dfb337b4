"""`hazardline dashboard`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from streams.commands.options import BROKER, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.option("--port", "dashboard_port", type=int, help="0 picks a free one.  [default: 8050]")
@click.option(
    "--host",
    "dashboard_host",
    help="Beyond loopback, set HAZARDLINE_DASHBOARD_TOKEN.  [default: 127.0.0.1]",
)
@click.option("--no-token", is_flag=True, help="Serve beyond loopback to anyone who can connect.")
@click.option(
    "--allow-host",
    "allowed_hosts",
    metavar="NAME",
    multiple=True,
    help="A name by which browsers may reach a dashboard that has no token. Repeatable.",
)
@click.option(
    "--history",
    "dashboard_history",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="The folder of `hazardline record`, for changes since the close and each bond's past.",
)
@click.option(
    "--allow-writes",
    "dashboard_writes",
    is_flag=True,
    default=None,
    help="Let the page make hand marks, acknowledge alerts and mute them.",
)
@with_settings(
    *BROKER, also=("dashboard_host", "dashboard_port", "dashboard_history", "dashboard_writes")
)
def dashboard(settings: "Settings", no_token: bool, allowed_hosts: tuple[str, ...]) -> None:
    """Serve the live web dashboard and its JSON API."""
    import uvloop

    from streams.errors import HazardlineError
    from streams.web.access import is_loopback
    from streams.web.server import run_dashboard

    if no_token and settings.dashboard_token:
        raise HazardlineError("a dashboard token is set: drop either it or --no-token")
    is_private = is_loopback(settings.dashboard_host)
    if settings.dashboard_writes and not (is_private or settings.dashboard_token):
        raise HazardlineError(
            f"on {settings.dashboard_host!r} other machines could change your marks: "
            "set HAZARDLINE_DASHBOARD_TOKEN, or drop --allow-writes"
        )
    if not (is_private or settings.dashboard_token or no_token):
        raise HazardlineError(
            f"on {settings.dashboard_host!r} other machines could see your positions: "
            "set HAZARDLINE_DASHBOARD_TOKEN, or pass --no-token"
        )
    uvloop.run(run_dashboard(settings, allowed_hosts, lambda url: click.echo(f"Dashboard: {url}")))
