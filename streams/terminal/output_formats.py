"""Output records to standard output, in the format that `--format` names."""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from schemas.outputs import Alert, IssuerOutput, Rejected

FORMATS = ("table", "jsonl", "csv")


def print_latest(records: Iterable[bytes], output_format: str) -> None:
    """Prints a snapshot, in which the outputs of one issuer are shown together."""
    if output_format == "jsonl":
        _write(record + b"\n" for record in records)
        return
    from schemas.outputs import Alert, IssuerOutput, Rejected, parse_output
    from schemas.spreadsheet import event_csv, issuer_csv

    outputs = [parse_output(record) for record in records]
    events = [each for each in outputs if isinstance(each, Alert | Rejected)]
    issuers = [each for each in outputs if isinstance(each, IssuerOutput)]
    if output_format == "csv":
        _write(map(str.encode, event_csv(events) if events else issuer_csv(issuers)))
    else:
        _write(map(_for_terminal, _tables(issuers, events)))


def live_printer(output_format: str) -> Callable[[bytes], None]:
    """Prints each record as it comes."""
    if output_format == "jsonl":
        return lambda record: _write([record + b"\n"])
    from schemas.outputs import parse_output
    from schemas.spreadsheet import message_csv
    from streams.terminal.feed_lines import feed_line

    if output_format == "table":
        return lambda record: _write([_for_terminal(feed_line(parse_output(record)) + "\n")])
    last_header = ""

    def print_rows(record: bytes) -> None:
        nonlocal last_header
        header, rows = message_csv(parse_output(record))
        _write([(rows if header == last_header else header + rows).encode()])
        last_header = header

    return print_rows


def _tables(outputs: "list[IssuerOutput]", events: "list[Alert | Rejected]") -> Iterator[str]:
    import shutil
    from collections import Counter

    from schemas.issuer_view import issuer_views
    from streams.terminal.feed_lines import feed_line
    from streams.terminal.issuer_board import issuer_board
    from streams.terminal.issuer_table import issuer_table, legend
    from streams.terminal.text import counted

    for event in events:
        yield feed_line(event, "%Y-%m-%d %H:%M:%S") + "\n"
    views = issuer_views(outputs)
    width = shutil.get_terminal_size().columns
    for view in views:
        yield issuer_table(view, width)
    if len(views) > 1:
        yield issuer_board(views, width)
    if views:
        statuses = Counter(view.latest.status for view in views).most_common()
        tally = ", ".join(f"{count:,} {status}" for status, count in statuses)
        yield f"{counted(len(views), 'issuer')}: {tally}.\n"
    yield legend(views, width)


def _for_terminal(text: str) -> bytes:
    return text.encode(sys.stdout.encoding or "utf-8", "backslashreplace")


def _write(chunks: Iterable[bytes]) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.writelines(chunks)
    sys.stdout.buffer.flush()
