"""Sources of any format that we read, as messages with the place that each came from.

Tables join in any order, so they are gone through twice: a survey notes what each says of bonds,
issuers and curves, and then each gives its messages in turn. Between the two they wait in a spool.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import partial

from schemas.decoding import Decoder, Refusal
from schemas.inputs import Message
from schemas.outputs import FileSource
from streams.files.errors import FileError, quoted
from streams.files.flags import flags_for
from streams.files.formats.in_memory import Source, name_of
from streams.files.formats.json_records import Records
from streams.files.joins.joiner import Joiner
from streams.files.joins.survey import Survey
from streams.files.opened import STANDARD_INPUT, Opened
from streams.files.records.entries import Reading
from streams.files.records.table import Table
from streams.files.remarks import Remarks
from streams.files.spool import Spool

Sourced = Iterator[tuple[FileSource, Message | Refusal]]

_HELD_OPEN = 64  # beyond these, a file is read into the spool and closed
_RATES = {"rate_quote", "discount_curve"}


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
    `is_whole` is false where the messages go to a cluster, which may hold other terms and rates.
    """
    with closing(Reader(paths, flags or {}, zone, is_whole)) as reader:
        for file in reader.files:
            file.check_access()
        for file in reader.files:
            reader.open(file, on_read)
        reader.check_flags()
        yield from reader.messages()


@dataclass(slots=True)
class _Part:
    """A table, or a source's JSON."""

    file: Opened
    table: Table | None = None
    readings: Iterator[Reading] | None = None
    records: Records | None = None


class Reader:
    """The steps of `read_files`, for `inspect` to take one at a time."""

    def __init__(
        self,
        sources: Sequence[Source],
        flags: Mapping[str, Sequence[str]],
        zone: tzinfo,
        is_whole: bool = True,
        is_logged: bool = True,
    ) -> None:
        if sources.count(STANDARD_INPUT) > 1:
            raise FileError("standard input (-) can be given only once")
        names = list(map(name_of, sources))
        self.files = [
            Opened(source, flags_for(name, names, flags), zone, is_logged)
            for source, name in zip(sources, names, strict=True)
        ]
        self.remarks = Remarks("", is_logged)
        self._decoder, self._is_whole = Decoder(zone), is_whole
        self.survey = Survey(self._decoder, self.remarks, is_whole)
        self._joiner = Joiner(self.survey, self._decoder, self.remarks, is_whole)
        self._parts: list[_Part] = []
        self._closing = ExitStack()
        self._spool = self._closing.enter_context(closing(Spool()))

    def close(self) -> None:
        self._closing.close()

    def open(self, file: Opened, on_read: Callable[[int], None] = lambda size: None) -> None:
        self._closing.callback(file.close)
        file.open(on_read)
        is_held = len(self._parts) < _HELD_OPEN
        with file.reading():
            for table in file.tables:
                table.introduce()
                self._parts.append(
                    _Part(file, table, self._readings(file, len(self._parts), table))
                )
            if file.records is not None:
                records = file.records if is_held else self._spool.keep(file.records)
                self._parts.append(_Part(file, records=records))
        if not is_held and not self._is_live(file):
            file.close()

    def check_flags(self) -> None:
        """A mistyped --skip would otherwise let through the rows that it was meant to stop."""
        unmatched: dict[tuple[str, str], bool] = {}
        for file in self.files:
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
        if not any(file.tables for file in self.files) and any(
            file.flags.values or file.flags.kind for file in self.files
        ):
            raise FileError("--type and --set apply to tables, and no file given is one")

    def messages(self) -> Sourced:
        kinds = {kind for part in self._parts if part.table for kind in part.table.layouts}
        tables_join = bool(kinds - _RATES)
        for order, part in enumerate(self._parts):
            if part.records is not None and tables_join and not self._is_live(part.file):
                with part.file.reading():
                    part.records = self._spool.keep(self._surveyed(part.file, order, part.records))
        self.survey.settle()
        for order, part in enumerate(self._parts):
            with part.file.reading():
                if part.table:
                    yield from self._table_messages(part, order, part.table)
                else:
                    yield from self._json_messages(
                        part, order, tables_join and not self._is_live(part.file)
                    )
        self._joiner.conclude()
        renames = {old for file in self.files for old in file.flags.renamed}
        for name in sorted(renames - self.survey.renamed):
            self.remarks.warn(
                f"--rename: no table that it applies to has the issuer {quoted(name)}"
            )

    def _is_live(self, file: Opened) -> bool:
        """A pipe to a cluster passes each message on as it comes."""
        return file.may_never_end and not self._is_whole

    def _readings(self, file: Opened, order: int, table: Table) -> Iterator[Reading]:
        """Quotes stream where nothing waits for their last row. Other rows wait in the spool."""
        note = partial(self.survey.note_row, table, order)
        is_alone = len(self.files) == len(file.tables) == 1
        can_stream = (
            is_alone or self._is_live(file) or (order < _HELD_OPEN and not table.tells_others)
        )
        return table.surveyed(note, None if can_stream and not table.looks_ahead else self._spool)

    def _surveyed(self, file: Opened, order: int, records: Records) -> Records:
        for line, record in records:
            for found in self._decoder.decode(record):
                if not isinstance(found, Refusal):
                    self.survey.note_message(file.name, order, found)
            yield line, record

    def _table_messages(self, part: _Part, order: int, table: Table) -> Sourced:
        for reading in part.readings or ():
            source = FileSource(file=table.name, line=reading.row.line)
            for found in self._joiner.from_row(table, order, reading):
                yield source, found
        for line, found in self._joiner.after(table):
            yield FileSource(file=table.name, line=line), found

    def _json_messages(self, part: _Part, order: int, tables_join: bool) -> Sourced:
        name, joiner = part.file.name, self._joiner
        for line, record in part.records or ():
            source = FileSource(file=name, line=line)
            for found in self._decoder.decode(record):
                if isinstance(found, Refusal):
                    found.payload = found.payload or record.strip()
                    yield source, found
                    continue
                joiner.keep_track(name, line, found)
                if tables_join:
                    for each in joiner.completed(order, found):
                        yield source, each
                else:
                    yield source, found
