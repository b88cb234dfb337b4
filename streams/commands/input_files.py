"""The files that `price`, `replay` and `publish` read, and what they say of rejected input."""

from collections.abc import Iterator, Sequence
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


class InputFiles:
    def __init__(self, paths: Sequence[str], zone: tzinfo) -> None:
        self._paths, self._zone = paths, zone
        self._rejected = 0

    def read(self) -> Iterator[tuple["FileSource", "Message | Refusal"]]:
        """Every message in the order given. A refusal carries its payload."""
        from schemas.decoding import Decoder, Refusal
        from schemas.outputs import FileSource

        decoder = Decoder(self._zone)
        for path in self._paths:
            try:
                with click.open_file(path, "rb") as lines:
                    for number, line in enumerate(lines, 1):
                        for item in decoder.decode(line) if line.strip() else ():
                            if isinstance(item, Refusal):
                                item.payload = item.payload or line.strip()
                            yield FileSource(file=path, line=number), item
            except OSError as error:
                raise HazardlineError(f"cannot read {path}: {error.strerror}") from None

    def report(self, rejected: "Rejected") -> None:
        self._rejected += 1
        click.echo(f"{rejected.source}: rejected: {rejected.reason}", err=True)

    def finish(self) -> int:
        """Sums up the rejections, and returns the exit status."""
        return 1 if self._rejected else 0


def with_files(command: Command) -> Command:
    """Adds FILE… and its flags, and passes the command `files`. Goes under `with_settings`."""

    @click.argument("paths", metavar="FILE...", nargs=-1, required=True)
    @wraps(command)
    def run(paths: tuple[str, ...], **arguments: Any) -> None:
        files = InputFiles(paths, arguments["settings"].zone)
        command(files=files, **arguments)
        click.get_current_context().exit(files.finish())

    return run
