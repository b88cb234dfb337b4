"""`hazardline explain`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from streams.commands.input_files import InputFiles, with_file_flags
from streams.commands.options import with_books, with_settings

if TYPE_CHECKING:
    from streams.settings import Settings

_SNAPSHOTS = ("--from", "--to")


def _one_file_a_flag(arguments: list[str]) -> Iterator[str]:
    """Click's options take a fixed number of values, so `--to a b` becomes `--to a --to b`."""
    flag, needs_flag = None, False
    for word in arguments:
        if word.startswith("-") and word != "-":
            name, has_value, _ = word.partition("=")
            flag, needs_flag = name if name in _SNAPSHOTS else None, bool(has_value)
        elif flag:
            yield from [flag] * needs_flag
            needs_flag = True
        yield word


class _Explain(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, list(_one_file_a_flag(args)))


_FILES: dict[str, Any] = {"required": True, "multiple": True, "metavar": "FILE..."}


@click.command(cls=_Explain)
@click.option("--from", "earlier", help="All the files of the first snapshot.", **_FILES)
@click.option("--to", "later", help="All the files of the second snapshot.", **_FILES)
@with_books
@with_settings("timezone")
@with_file_flags
def explain(
    settings: "Settings",
    earlier: tuple[str, ...],
    later: tuple[str, ...],
    books: tuple[str, ...],
    output_format: str,
    file_flags: dict[str, Any],
) -> None:
    """Explain a book's change in value between two snapshots.

    Each snapshot is complete: rates, quotes and positions. The first is turned into the second one
    input at a time, and everything is repriced in full at each step.
    """
    from streams.batch.offline import Offline
    from streams.batch.what_if import snapshot
    from streams.books.what_if.explain import run_explain
    from streams.files.flags import without_others
    from streams.terminal.what_if_tables import print_answers

    if "-" in earlier and "-" in later:
        raise click.UsageError("Standard input can be only one of --from and --to.")
    files = [
        InputFiles(paths, settings.zone, without_others(file_flags, paths, others))
        for paths, others in ((earlier, later), (later, earlier))
    ]
    first, second = (snapshot(Offline(settings, each)) for each in files)
    print_answers(run_explain(first, second, books), output_format)
    click.get_current_context().exit(max([each.finish() for each in files]))
