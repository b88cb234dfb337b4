"""Messages from files, sorted into moments of one `ts`, in bounded memory."""

import heapq
import pickle
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import islice
from operator import itemgetter
from tempfile import TemporaryFile
from typing import IO

from schemas.inputs import Message
from schemas.outputs import FileSource

Item = tuple[FileSource, Message]
_Timed = tuple[datetime, Item]

_HELD_MESSAGES, _PAGE_MESSAGES = 250_000, 1_000
_BEFORE_ALL = datetime.min.replace(tzinfo=UTC)


def _timed(items: Iterable[Item]) -> Iterator[_Timed]:
    """A message without a `ts` stands after all that came before it in its file."""
    file, newest = None, _BEFORE_ALL
    for item in items:
        source, message = item
        if source.file != file:
            file, newest = source.file, _BEFORE_ALL
        if message.ts is not None and message.ts > newest:
            newest = message.ts
        yield message.ts or newest, item


def _spilled(run: list[_Timed], file: IO[bytes]) -> Iterator[_Timed]:
    starts = range(0, len(run), _PAGE_MESSAGES)
    for start in starts:
        pickle.dump(run[start : start + _PAGE_MESSAGES], file)
    file.seek(0)
    return (each for _ in starts for each in pickle.load(file))


def in_time_order(items: Iterable[Item], held: int = _HELD_MESSAGES) -> Iterator[Item]:
    timed, runs = _timed(items), []
    with ExitStack() as files:
        while len(run := sorted(islice(timed, held), key=itemgetter(0))) == held:
            runs.append(_spilled(run, files.enter_context(TemporaryFile())))
            run.clear()
        yield from map(itemgetter(1), heapq.merge(*runs, run, key=itemgetter(0)))


def moments(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Messages without a `ts` join the moment that follows them, so the one before is seen."""
    moment: list[Item] = []
    untimed: list[Item] = []
    now = None
    for item in in_time_order(items):
        ts = item[1].ts
        if ts is None:
            untimed.append(item)
            continue
        if ts != now and moment:
            yield moment
            moment = []
        moment += [*untimed, item]
        now, untimed = ts, []
    yield from filter(None, (moment, untimed))
