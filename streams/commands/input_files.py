"""The files that a command reads, the flags about them, and what is said of rejected input."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import tzinfo
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from streams.commands.options import Command
from streams.errors import HazardlineError

if TYPE_CHECKING:
    from schemas.decoding import Refusal
    from schemas.inputs import Message
    from schemas.outputs import FileSource, Rejected

FILE_FLAGS = {
    "type": (
        "KIND",
        "What a table holds: cds_quote, bond, bond_quote, rate_quote, floater, cds, issuer or "
        "discount_curve. This flag and the next nine are for every file, or for one when "
        "written FILE:VALUE.",
    ),
    "map": ("COLUMN=FIELD", "Read a column as a field, or not at all with COLUMN=ignore."),
    "set": ("FIELD=VALUE", "A value for the rows that have none."),
    "skip": ("COLUMN=VALUE", "Leave out the rows with this value."),
    "rename": ("ISSUER=NAME", "Join an issuer that two tables call by different names."),
    "unit": ("COLUMN=UNIT", "A column's unit: bp, pct or decimal."),
    "date_order": ("ORDER", "How to read 03/04/2025: dmy or mdy; ymd for 25-04-03."),
    "decimal_mark": ("MARK", "How to read 1,234: point or comma."),
    "encoding": ("NAME", "Of text that is not Unicode, such as cp1250."),
    "sheet": ("NAME", "The one sheet of a workbook to read."),
}
_BYTES_WORTH_A_BAR = 2_000_000


class InputFiles:
    def __init__(
        self, paths: Sequence[str], zone: tzinfo, flags: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        from streams.terminal.rejections import RejectionReport

        self.paths, self._zone, self._flags = paths, zone, flags
        self._rejections = RejectionReport()

    def read(self) -> Iterator[tuple["FileSource", "Message | Refusal"]]:
        """Every message in the order given. A refusal carries its payload."""
        from schemas.files.errors import FileError
        from schemas.files.reader import read_files
        from streams.terminal.text import literal

        try:
            with _progress_bar(self.paths) as advance:
                yield from read_files(self.paths, self._flags, self._zone, advance)
        except FileError as error:
            raise HazardlineError(literal(str(error))) from None

    def report(self, rejected: "Rejected") -> None:
        self._rejections.add(rejected)

    def finish(self) -> int:
        """Sums up the rejections, and returns the exit status."""
        self._rejections.sum_up()
        return 1 if self._rejections.total else 0


@contextmanager
def _progress_bar(paths: Sequence[str]) -> Iterator[Callable[[int], None]]:
    total = sum(os.path.getsize(path) for path in paths if os.path.isfile(path))
    if total < _BYTES_WORTH_A_BAR or not sys.stderr.isatty():
        yield lambda size: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("Reading", total=total)
        yield lambda size: progress.advance(task, size)


def with_file_flags(command: Command) -> Command:
    """Adds the flags about files, and passes the command their values as `file_flags`."""

    @wraps(command)
    def run(**arguments: Any) -> Any:
        flags = {name: arguments.pop(f"file_{name}") for name in FILE_FLAGS}
        return command(file_flags=flags, **arguments)

    flagged: Command = run
    for name, (metavar, text) in reversed(FILE_FLAGS.items()):
        flag = "--" + name.replace("_", "-")
        option = click.option(flag, f"file_{name}", multiple=True, metavar=metavar, help=text)
        flagged = option(flagged)
    return flagged


def with_files(command: Command) -> Command:
    """Adds FILE… and its flags, and passes the command `files`. Goes under `with_settings`."""

    @click.argument("paths", metavar="FILE...", nargs=-1, required=True)
    @with_file_flags
    @wraps(command)
    def run(paths: tuple[str, ...], file_flags: dict[str, Any], **arguments: Any) -> None:
        files = InputFiles(paths, arguments["settings"].zone, file_flags)
        command(files=files, **arguments)
        click.get_current_context().exit(files.finish())

    return run
