"""Output records to standard output, in the format that `--format` names."""

import shutil
import sys
from collections.abc import Callable, Iterable

FORMATS = ("table", "jsonl", "csv")
_SIZE_OF_A_PIPE = (120, 24)


def print_lines(records: Iterable[bytes]) -> None:
    _write(record + b"\n" for record in records)


def print_groups(groups: Iterable[list[bytes]]) -> None:
    """A line for each record, and a write for each group."""
    _write(b"\n".join([*records, b""]) for records in groups)


def print_csv(lines: Iterable[str]) -> None:
    _write(map(str.encode, lines))


def print_latest(records: Iterable[bytes], output_format: str, is_summary: bool = False) -> None:
    """Prints a snapshot, in which the outputs of one issuer are shown together."""
    if output_format == "jsonl":
        print_lines(records)
        return
    from streams.terminal.snapshot import Snapshot

    snapshot = Snapshot(records)
    if output_format == "csv":
        print_csv(snapshot.summary_csv() if is_summary else snapshot.csv())
    else:
        width = terminal_width()
        print_text(snapshot.summary_text(width) if is_summary else snapshot.text(width))


def live_printer(output_format: str) -> Callable[[bytes], None]:
    """Prints each record as it comes."""
    if output_format == "jsonl":
        return lambda record: print_lines([record])
    from schemas.outputs import parse_output
    from schemas.spreadsheet import message_csv
    from streams.terminal.feed_lines import feed_line

    if output_format == "table":
        return lambda record: print_text([feed_line(parse_output(record)) + "\n"])
    last_header = ""

    def print_rows(record: bytes) -> None:
        nonlocal last_header
        header, rows = message_csv(parse_output(record))
        _write([(rows if header == last_header else header + rows).encode()])
        last_header = header

    return print_rows


def terminal_width() -> int:
    return shutil.get_terminal_size(_SIZE_OF_A_PIPE).columns


def print_text(texts: Iterable[str]) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    _write(text.encode(encoding, "backslashreplace") for text in texts)


def _write(chunks: Iterable[bytes]) -> None:
    sys.stdout.flush()
    for chunk in chunks:
        sys.stdout.buffer.write(chunk)
    sys.stdout.buffer.flush()
