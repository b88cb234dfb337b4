"""A message with all that is not a number prepared, so that printing it again is quick.

Building Python objects for the numbers would cost more than pricing does.
"""

from collections import deque
from typing import Any
from weakref import ref

import numpy as np

from pricing.incremental import Results, Table
from schemas.encoding import to_json
from streams.encoding.digits import SLACK
from streams.encoding.formats import Format, Formats
from streams.encoding.printer import MEMO, PART, print_parts

_MAX_NUMBER_BYTES = 33
_MOST_MEMOS = 1024
_WITH_MEMOS: "deque[ref[Template]]" = deque()


class Draft:
    """Collects the parts of a `Template`. Lists and mappings may end in a spare comma."""

    def __init__(self, formats: Formats, list_length: int = 0) -> None:
        self.formats, self._list_length = formats, list_length
        self.parts: list[int] = []
        self.text = bytearray()
        self.most_bytes, self.numbers = 2 * SLACK, 0

    def add(
        self,
        text: bytes,
        form: Format | None = None,
        start: int = 0,
        *,
        is_row: bool = False,
        listed: int = 0,
        needs: int = -1,
    ) -> None:
        """`start` counts in the results' rows, or else in the other numbers given to `print`."""
        step, size, numbers, has_list = form or self.formats.nothing
        self.parts += (len(self.text), len(text), step, is_row, start, listed, needs, self.numbers)
        self.text += text
        self.most_bytes += len(text) + size + has_list * self._list_length * _MAX_NUMBER_BYTES
        self.numbers += numbers + has_list * self._list_length


def opening(fields: dict[str, Any]) -> bytes:
    """The fields as the start of an object."""
    return to_json(fields)[:-1]


class Template:
    def __init__(self, draft: Draft) -> None:
        parts = np.frombuffer(np.array(draft.parts, np.int32), PART)
        text = np.frombuffer(bytes(draft.text) + bytes(SLACK), np.uint8)
        self._arrays = (parts, text, draft.formats.steps, draft.formats.labels)
        self._numbers = draft.numbers
        self._memo: Table | None = None
        self._most_bytes = draft.most_bytes

    def _new_memo(self) -> Table:
        """A memo is as large as its message, so only the latest templates to print keep one."""
        self._memo = memo = np.frombuffer(np.zeros(self._numbers * MEMO.itemsize // 8), MEMO)
        _WITH_MEMOS.append(ref(self))
        if len(_WITH_MEMOS) > _MOST_MEMOS and (oldest := _WITH_MEMOS.popleft()()):
            oldest._memo = None
        return memo

    def print(self, before: bytes, results: Results, others: Table) -> bytes:
        memo = self._memo
        if memo is None:
            memo = self._new_memo()
        out = np.empty(self._most_bytes, np.uint8)
        size = print_parts(out, *self._arrays, results.numbers, results.cs01_by_tenor, others, memo)
        return before + out.data[:size]
