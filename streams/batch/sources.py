"""Where a batch's messages come from, and where its rejections go."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import tzinfo
from typing import Any, Protocol

from schemas.decoding import Refusal
from schemas.inputs import Message
from schemas.outputs import FileSource, Rejected
from streams.errors import HazardlineError
from streams.files.errors import FileError
from streams.files.formats.in_memory import MessagesInMemory, Source, TableInMemory
from streams.files.reader import read_files
from streams.terminal.text import literal

Sourced = Iterator[tuple[FileSource, Message | Refusal]]


class Inputs(Protocol):
    def read(self) -> Sourced:
        """Every message in the order given. A refusal carries its payload."""

    def report(self, rejected: Rejected) -> None: ...


def read_sources(*arguments: Any, **options: Any) -> Sourced:
    """`read_files`, with its errors as the service's own."""
    try:
        yield from read_files(*arguments, **options)
    except FileError as error:
        raise HazardlineError(literal(str(error))) from None


class ProgramInputs:
    """Paths, DataFrames and messages, alone or in lists. It keeps what is rejected."""

    def __init__(
        self, given: Iterable[object], zone: tzinfo, flags: Mapping[str, Sequence[str]]
    ) -> None:
        self._sources, self._zone, self._flags = _sources(given), zone, flags
        self.rejected: list[Rejected] = []

    def read(self) -> Sourced:
        return read_sources(self._sources, self._flags, self._zone)

    def report(self, rejected: Rejected) -> None:
        self.rejected.append(rejected)


def _sources(given: Iterable[object]) -> list[Source]:
    """Those in memory are named by their place, as `source2`. A run of messages is one source."""
    sources: list[Source] = []
    messages: list[object] = []
    for each in _flattened(given):
        name = f"source{len(sources) + 1}"
        if _is_message(each):
            if not messages:
                sources.append(MessagesInMemory(name, messages))
            messages.append(each)
            continue
        messages = []
        sources.append(TableInMemory(name, _rows(each)) if _is_frame(each) else os.fspath(each))
    if not sources:
        raise HazardlineError("there is nothing to read: give paths, DataFrames or messages")
    return sources


def _is_message(source: object) -> bool:
    return isinstance(source, Mapping | bytes | Message)


def _is_frame(source: object) -> bool:
    return hasattr(source, "itertuples")


def _flattened(given: Iterable[object]) -> Iterator[Any]:
    for each in given:
        if isinstance(each, str | os.PathLike) or _is_message(each) or _is_frame(each):
            yield each
        elif isinstance(each, list | tuple | Iterator) and not hasattr(each, "read"):
            yield from _flattened(each)
        else:
            kind = type(each).__name__
            raise HazardlineError(f"a source should be a path, a DataFrame or messages, not {kind}")


def _rows(frame: Any) -> Iterator[Sequence[object]]:
    """An index counts as columns where it has names, or holds dates."""
    index = frame.index
    if index.nlevels == 1 and index.name is None and index.dtype.kind == "M":
        frame = frame.rename_axis("date")
    if levels := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(levels)
    yield [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    yield from frame.itertuples(index=False, name=None)
