"""What has been read ahead, kept until its turn in bounded memory."""

import pickle
from collections.abc import Iterable, Iterator
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import TypeVar

Item = TypeVar("Item")

_HELD_BYTES, _PAGE_ITEMS = 32_000_000, 1_000


class Spool:
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115 - `close` closes it
        self._end = 0

    def close(self) -> None:
        self._file.close()

    def keep(self, items: Iterable[Item]) -> Iterator[Item]:
        """Takes all the items now, and gives them again when asked."""
        starts, rest = [], iter(items)
        while page := list(islice(rest, _PAGE_ITEMS)):
            starts.append(self._file.seek(self._end))
            self._end += self._file.write(pickle.dumps(page, pickle.HIGHEST_PROTOCOL))
        return self._pages(starts)

    def _pages(self, starts: list[int]) -> Iterator[Item]:
        for start in starts:
            self._file.seek(start)
            yield from pickle.load(self._file)
