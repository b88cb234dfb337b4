"""Messages from files, sorted by `ts` in bounded memory."""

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
Timed = tuple[datetime, Item]

BEFORE_ALL = datetime.min.replace(tzinfo=UTC)
_HELD_MESSAGES, _PAGE_MESSAGES = 250_000, 1_000


def timed(items: Iterable[Item]) -> Iterator[Timed]:
    """A message without a `ts` stands after all that came before it in its file."""
    file, newest = None, BEFORE_ALL
    for item in items:
        source, message = item
        if source.file != file:
            file, newest = source.file, BEFORE_ALL
        if message.ts is not None and message.ts > newest:
            newest = message.ts
        yield message.ts or newest, item


def _spilled(run: list[Timed], file: IO[bytes]) -> Iterator[Timed]:
    starts = range(0, len(run), _PAGE_MESSAGES)
    for start in starts:
        pickle.dump(run[start : start + _PAGE_MESSAGES], file)
    file.seek(0)
    return (each for _ in starts for each in pickle.load(file))


def in_time_order(items: Iterator[Timed], held: int = _HELD_MESSAGES) -> Iterator[Item]:
    """Ties keep their order."""
    runs = []
    with ExitStack() as files:
        while len(run := sorted(islice(items, held), key=itemgetter(0))) == held:
            runs.append(_spilled(run, files.enter_context(TemporaryFile())))
            run.clear()
        yield from map(itemgetter(1), heapq.merge(*runs, run, key=itemgetter(0)))


def moments(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Sorted items, in runs of one `ts`.

    Messages without a `ts` join the moment that follows them, so the one before is seen.
    """
    moment: list[Item] = []
    untimed: list[Item] = []
    now = None
    for item in items:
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
