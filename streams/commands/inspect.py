"""`hazardline inspect`."""

import shutil
from typing import TYPE_CHECKING, Any

import click

from streams.commands.input_files import with_file_flags
from streams.commands.options import with_settings
from streams.errors import HazardlineError

if TYPE_CHECKING:
    from streams.settings import Settings


@click.command()
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@click.option("--format", "output_format", type=click.Choice(["table", "json"]), default="table")
@with_settings("timezone")
@with_file_flags
def inspect(
    settings: "Settings", paths: tuple[str, ...], file_flags: dict[str, Any], output_format: str
) -> None:
    """Show how files are understood, without pricing them.

    For each table: its kind, each column's field and unit, and what was unused, left out or
    rejected. Then which tables join. Takes the flags about files that price takes.
    """
    import orjson

    from streams.files.errors import FileError
    from streams.files.inspection import inspect_files
    from streams.terminal.inspection_report import inspection_lines
    from streams.terminal.text import literal

    try:
        found = inspect_files(paths, file_flags, settings.zone)
    except FileError as error:
        raise HazardlineError(literal(str(error))) from None
    if output_format == "json":
        click.echo(orjson.dumps(found))
    else:
        click.echo("\n".join(inspection_lines(found, shutil.get_terminal_size().columns)))
    unread = any(report.error for report in found.sources)
    click.get_current_context().exit(2 if unread else any(r.rejected for r in found.sources) * 1)
