"""One source, opened as tables or as records of JSON, whichever its content is."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import tzinfo
from functools import partial
from itertools import chain
from typing import cast

from streams.files.errors import FileError
from streams.files.flags import FileFlags
from streams.files.formats.delimited import delimited_rows
from streams.files.formats.in_memory import (
    MessagesInMemory,
    Source,
    TableInMemory,
    json_record,
    name_of,
    text_rows,
)
from streams.files.formats.json_records import Records, is_json, json_records
from streams.files.formats.json_tables import as_rows
from streams.files.formats.rows import Row
from streams.files.formats.text import WINDOWS, counted_stream, encoding_of, pieces, whole_lines
from streams.files.formats.xml_rows import is_xml, xml_rows
from streams.files.headers.header import NoHeader, known_names
from streams.files.records.table import Table
from streams.files.remarks import Remarks

STANDARD_INPUT = "-"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")  # xlsx, xlsb and ods; xls; Parquet


class Opened:
    def __init__(self, source: Source, flags: FileFlags, zone: tzinfo, is_logged: bool) -> None:
        self.name, self.flags = name_of(source), flags
        self.tables: list[Table] = []
        self.records: Records | None = None
        self.remarks = Remarks(self.name, is_logged)
        self._source, self._zone = source, zone
        self._closing = ExitStack()

    @property
    def may_never_end(self) -> bool:
        return isinstance(self._source, str) and not os.path.isfile(self._source)

    def check_access(self) -> None:
        if isinstance(self._source, str) and not self.may_never_end:
            with self.reading(), open(self._source, "rb"):
                pass

    def open(self, on_read: Callable[[int], None]) -> None:
        source = self._source
        if isinstance(source, MessagesInMemory):
            self._take_records(enumerate(map(json_record, source.items), 1))
        elif isinstance(source, TableInMemory):
            self.tables = [self._table(self.name, text_rows(enumerate(source.rows, 1)))]
        else:
            with self.reading():
                stream = counted_stream(self._bytes(source), on_read)
                if stream.peek().startswith(_WORKBOOKS):
                    self._open_workbook(stream)
                else:
                    self._open_text(stream)

    def close(self) -> None:
        self._closing.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FileError(f"cannot read {self.name}: {error.strerror}") from None
        except UnicodeError as error:
            encoding = getattr(error, "encoding", "text")
            raise FileError(f"{self.name} is not valid {encoding}: see --encoding") from None

    def _bytes(self, path: str) -> io.BufferedIOBase:
        if path == STANDARD_INPUT:
            return cast(io.BufferedIOBase, sys.stdin.buffer)
        return self._closing.enter_context(open(path, "rb"))

    def _table(self, name: str, rows: Iterator[Row], separator: str = "") -> Table:
        return Table(name, rows, separator, self.flags, self._zone, self.remarks.is_logged)

    def _take_records(self, records: Records) -> None:
        rows, self.records = as_rows(records, partial(known_names, flags=self.flags))
        if rows:
            self.tables, self.records = [self._table(self.name, rows)], None

    def _open_text(self, stream: io.BufferedReader) -> None:
        path, head = self.name, []
        encoding = self.flags.encoding or encoding_of(path, stream.peek())
        if encoding == WINDOWS != self.flags.encoding:
            self.remarks.warn("is not UTF-8, and is read as Windows-1252; --encoding names another")
        rest = pieces(self._closing.enter_context(io.TextIOWrapper(stream, encoding)))
        for line in rest:
            head.append(line.removeprefix("\ufeff"))
            if head[-1].strip():
                break
        else:
            self.remarks.warn("is empty")
            return
        if is_json(path, head[-1]):
            self._take_records(json_records(path, head, rest))
        elif is_xml(head[-1]):
            self.tables = [self._table(path, xml_rows(path, chain(head[-1:], rest)))]
        else:
            lines = whole_lines(path, chain(head, rest))
            separator, rows = delimited_rows(lines, partial(known_names, flags=self.flags))
            self.tables = [self._table(path, rows, separator)]

    def _open_workbook(self, stream: io.BufferedReader) -> None:
        from streams.files.formats.workbook import sheets  # slow to import

        found, passed_over = sheets(self.name, stream, self.flags.sheet), {}
        for title, rows in found.items():
            name = self.name if len(found) == 1 else f"{self.name}[{title}]"
            try:
                self.tables.append(self._table(name, rows))
            except NoHeader as error:
                passed_over[title] = error
            except FileError as error:
                hint = "; --sheet reads one sheet" * (len(found) > 1)
                raise FileError(f"{error}{hint}") from None
        if not self.tables:
            raise next(iter(passed_over.values()), FileError(f"{self.name} shows no sheet"))
        for title in passed_over:
            self.remarks.tell(f"has no table that is known in its sheet {title}, which is not read")
