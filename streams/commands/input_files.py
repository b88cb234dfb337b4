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
from streams.files.flag_help import FILE_FLAGS

if TYPE_CHECKING:
    from schemas.decoding import Refusal
    from schemas.inputs import Message
    from schemas.outputs import FileSource, Rejected

_BYTES_WORTH_A_BAR = 2_000_000


class InputFiles:
    def __init__(
        self, paths: Sequence[str], zone: tzinfo, flags: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        from streams.terminal.rejections import RejectionReport

        self.paths, self._zone, self._flags = paths, zone, flags
        self._rejections = RejectionReport()
        self.prints_rejected = False  # as JSON lines, among the outputs
        self.is_whole = True  # False where a broker may hold the terms and rates that they lack

    def read(self) -> Iterator[tuple["FileSource", "Message | Refusal"]]:
        """Every message in the order given. A refusal carries its payload."""
        from streams.batch.sources import read_sources

        with _progress_bar(self.paths) as advance:
            flags, zone = self._flags, self._zone
            yield from read_sources(self.paths, flags, zone, advance, is_whole=self.is_whole)

    def report(self, rejected: "Rejected") -> None:
        self._rejections.add(rejected)
        if self.prints_rejected:
            from schemas.encoding import to_json

            sys.stdout.buffer.write(to_json(rejected) + b"\n")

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
