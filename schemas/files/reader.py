"""Files of any format that we read, as messages with the place that each came from."""

import io
import logging
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, tzinfo
from functools import partial
from itertools import chain
from typing import cast

from schemas.decoding import Decoder, Refusal
from schemas.files.context import Context
from schemas.files.delimited import delimited_rows
from schemas.files.errors import FileError, printable, quoted
from schemas.files.flags import FileFlags, flags_for
from schemas.files.header import NoHeader, known_names
from schemas.files.json_records import Records, is_json, json_records
from schemas.files.sources import (
    MessagesInMemory,
    Source,
    TableInMemory,
    json_record,
    name_of,
    text_rows,
)
from schemas.files.table import Table
from schemas.files.text import counted_stream, decoded, pieces, whole_lines, with_windows_text
from schemas.inputs import Bond, Floater, Issuer, Message
from schemas.outputs import FileSource

log = logging.getLogger(__name__)

Sourced = Iterator[tuple[FileSource, Message | Refusal]]

STANDARD_INPUT = "-"
_OPENED_AHEAD = 64  # beyond these, a file is opened when its turn comes
_ZIP = b"PK\x03\x04"
_REMEMBERED = (Issuer, Bond, Floater)


def read_files(
    paths: Sequence[Source],
    flags: Mapping[str, Sequence[str]] | None = None,
    zone: tzinfo = UTC,
    on_read: Callable[[int], None] = lambda size: None,
    *,
    is_whole: bool = True,
) -> Sourced:
    """Every message in the order given; a refusal carries its payload.

    `flags` has the values of each flag by name, as in `{"set": ["currency=USD"]}`. A wrong flag,
    a missing file or an unusable header raises `FileError` before the first message.
    """
    names = list(map(name_of, paths))
    if paths.count(STANDARD_INPUT) > 1:
        raise FileError("standard input (-) can be given only once")
    context = Context(Decoder(zone))
    files = [
        _File(each, flags_for(name_of(each), names, flags or {}), zone, context) for each in paths
    ]
    with ExitStack() as closing:
        for file in files:
            closing.callback(file.close)
        for file in files[:_OPENED_AHEAD]:
            file.open(on_read)
        for file in files[_OPENED_AHEAD:]:
            file.check_access()
        if len(files) <= _OPENED_AHEAD:
            _check_columns_exist(files)
        for position, file in enumerate(files):
            if position >= _OPENED_AHEAD:
                file.open(on_read)
            yield from file.messages()
            file.close()
    for name in sorted({old for file in files for old in file.flags.renamed} - context.renamed):
        log.warning("--rename: no table that it applies to has the issuer %s", quoted(name))


def _check_columns_exist(files: "list[_File]") -> None:
    """A mistyped --skip would otherwise let through the rows that it was meant to stop."""
    unmatched: dict[tuple[str, str], bool] = {}
    for file in files:
        present = {key for table in file.tables for key in table.column_keys()}
        flags = file.flags
        skipped = [key for key, _ in flags.skipped]
        named = {"--map": list(flags.mapped), "--unit": list(flags.units), "--skip": skipped}
        for flag, keys in named.items():
            for key in keys:
                unmatched[flag, key] = unmatched.get((flag, key), True) and key not in present
    for (flag, key), is_unmatched in unmatched.items():
        if is_unmatched:
            raise FileError(f"{flag}: no table that it applies to has a column {quoted(key)}")
    if not any(file.tables for file in files) and any(
        f.flags.values or f.flags.kind for f in files
    ):
        raise FileError("--type and --set apply to tables, and no file given is one")


class _File:
    def __init__(self, source: Source, flags: FileFlags, zone: tzinfo, context: Context) -> None:
        self.flags = flags
        self.tables: list[Table] = []
        self._path, self._zone, self._context = name_of(source), zone, context
        self._given = source
        self._records: Records = iter(())
        self._closing = ExitStack()

    def check_access(self) -> None:
        if isinstance(self._given, str) and self._path != STANDARD_INPUT:
            with self._reading(), open(self._path, "rb"):
                pass

    def open(self, on_read: Callable[[int], None]) -> None:
        if isinstance(self._given, MessagesInMemory):
            self._records = enumerate(map(json_record, self._given.items), 1)
            return
        if isinstance(self._given, TableInMemory):
            rows = text_rows(enumerate(self._given.rows, 1))
            self.tables = [Table(self._path, rows, "", self.flags, self._zone, self._context)]
            return
        with self._reading():
            stream = counted_stream(self._source(), on_read)
            if stream.peek().startswith(_ZIP):
                self._open_workbook(stream)
            else:
                self._open_text(stream)

    def close(self) -> None:
        self._closing.close()
        self.tables, self._records = [], iter(())

    def messages(self) -> Sourced:
        path, decode = self._path, self._context.decoder.decode
        with self._reading():
            for line, record in self._records:
                source = FileSource(file=path, line=line)
                for found in decode(record):
                    if isinstance(found, Refusal):
                        found.payload = found.payload or record.strip()
                        found.reason += "; give --encoding" * found.reason.endswith("UTF-8")
                    elif isinstance(found, _REMEMBERED):
                        self._context.remember(found)
                    yield source, found
            for table in self.tables:
                for line, found in table.messages():
                    yield FileSource(file=table.name, line=line), found

    def _source(self) -> io.BufferedIOBase:
        if self._path == STANDARD_INPUT:
            return cast(io.BufferedIOBase, sys.stdin.buffer)
        return self._closing.enter_context(open(self._path, "rb"))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FileError(f"cannot read {self._path}: {error.strerror}") from None
        except UnicodeError as error:
            encoding = getattr(error, "encoding", "text")
            raise FileError(f"{self._path} is not valid {encoding}: see --encoding") from None

    def _open_text(self, stream: io.BufferedReader) -> None:
        path, head = self._path, []
        rest = pieces(self._closing.enter_context(decoded(path, stream, self.flags.encoding)))
        for line in rest:
            head.append("\n" if line.isspace() and line.endswith("\n") else line)
            if not line.isspace():
                break
        else:
            log.warning("%s is empty", printable(path))
            return
        if is_json(path, head[-1]):
            self._records = json_records(path, head, rest)
            return
        lines = with_windows_text(path, whole_lines(path, chain(head, rest)))
        separator, rows = delimited_rows(lines, partial(known_names, flags=self.flags))
        self.tables = [Table(path, rows, separator, self.flags, self._zone, self._context)]

    def _open_workbook(self, stream: io.BufferedReader) -> None:
        from schemas.files.workbook import sheets  # slow to import

        found, passed_over = sheets(self._path, stream, self.flags.sheet), []
        for title, rows in found.items():
            name = self._path if len(found) == 1 else f"{self._path}[{title}]"
            try:
                self.tables.append(Table(name, rows, "", self.flags, self._zone, self._context))
            except NoHeader as error:
                passed_over.append((name, error))
            except FileError as error:
                raise FileError(
                    f"{error}{'; --sheet reads one sheet' * (len(found) > 1)}"
                ) from None
        if not self.tables:
            raise passed_over[0][1] if passed_over else FileError(f"{self._path} shows no sheet")
        for name, _ in passed_over:
            log.info("%s has no table that is known, and is not read", printable(name))
