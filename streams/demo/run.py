"""Starting the demo's parts in order, and stopping them in reverse."""

import asyncio
import os
from collections.abc import Sequence
from contextlib import AsyncExitStack
from pathlib import Path

import click

from streams.demo.children import child
from streams.demo.ticker import Ticker
from streams.kafka.admin import open_admin
from streams.kafka.embedded import HOST, free_port, is_listening
from streams.settings import Settings
from streams.tasks import stop_signal, until

_BROKER_PORT = 19092  # not Kafka's own, where other commands would find it by default
# A bond's usual basis is learned in seconds, so that the first alert need not wait minutes.
_QUICK_ALERTS = {"HAZARDLINE_ALERTS__WARM_UP_SECONDS": "20"}
_CALM_SECONDS = 35
_KEPT_DAYS = 100  # so that any time in the invented past can be asked for


def _environment(broker: str) -> dict[str, str]:
    """Without the user's own settings: invented ticks must not reach a real broker or webhook."""
    kept = {name: text for name, text in os.environ.items() if "HAZARDLINE_" not in name.upper()}
    return kept | _QUICK_ALERTS | {"HAZARDLINE_BROKER": broker}


async def _until_listening(port: int) -> None:
    while not is_listening(port):  # noqa: ASYNC110, a port has no event
        await asyncio.sleep(0.05)


async def _run(own: Settings, market: Sequence[str], history: Path, duration: float | None) -> None:
    wanted = (_BROKER_PORT, own.http_port, own.dashboard_port)
    broker, metrics, dashboard = (free_port(port) or free_port() or 0 for port in wanted)
    settings = Settings.model_construct(broker=f"{HOST}:{broker}")
    environment = _environment(settings.broker)
    async with AsyncExitStack() as stack:

        async def start(*arguments: object) -> None:
            await stack.enter_async_context(child(list(map(str, arguments)), environment))

        await start("broker", "--port", broker, "--empty")
        await _until_listening(broker)
        async with open_admin(settings) as admin:
            await admin.prepare()
        await start("worker", "--http-port", metrics)
        await start("dashboard", "--port", dashboard, "--history", history, "--allow-writes")
        await start("record", history, "--keep-days", _KEPT_DAYS)
        await start("simulate", "--books", "--calm", _CALM_SECONDS, *market)
        await _until_listening(dashboard)
        click.echo(f"Dashboard: http://{HOST}:{dashboard}/")
        click.echo(f"Metrics:   http://{HOST}:{metrics}/metrics")
        click.echo(f"Broker:    {settings.broker}")
        click.echo(f"History:   hazardline history {history}")
        click.echo("A sample of the feed follows. Ctrl-C stops everything.\n")
        await Ticker(f"http://{HOST}:{dashboard}/").show(settings, duration)


async def run_demo(
    own: Settings, market: Sequence[str], history: Path, duration: float | None
) -> None:
    await until(stop_signal(), _run(own, market, history, duration))
