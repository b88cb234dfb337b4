"""The entry point."""

import errno
import gc
import os
import sys
from importlib import import_module
from typing import Any

import click

from streams.errors import DiskFull, HazardlineError
from streams.suggestions import near_miss

_COMMANDS = (
    "demo",
    "price",
    "replay",
    "inspect",
    "scenario",
    "hedge",
    "explain",
    "basis-trade",
    "convert",
    "broker",
    "worker",
    "topics",
    "publish",
    "simulate",
    "tail",
    "record",
    "history",
    "dashboard",
    "schema",
)
_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # Python's 700 slow down imports and large books


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f"streams.commands.{name}"), name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name = args[0]
        if name not in _COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            ctx.fail(f"No such command {name!r}{near_miss(name, _COMMANDS) or '.'}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()  # so that a failure shows here, and not as Python ends
        except HazardlineError as error:
            click.echo(f"hazardline: {error}", err=True)
            ctx.exit(error.exit_status)
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            # The reader, such as `head`, has all that it wants.
            _discard_output()
            ctx.exit(0)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            _discard_output()
            click.echo(f"hazardline: {error.strerror}, so the output is incomplete", err=True)
            ctx.exit(DiskFull.exit_status)


def _discard_output() -> None:
    """Python would try to write what is left in the buffer again as it ends."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hazardline")
def main() -> None:
    """A streaming credit repricer: hazard curves, fair values, basis and risk.

    Settings come from flags, then HAZARDLINE_* variables, then a TOML file (--config).
    """
    # Our matrices are tiny, and a pool of BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
