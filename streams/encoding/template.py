"""A message with all that is not a number prepared, so that printing it again is quick.

Building Python objects for the numbers would cost more than pricing does.
"""

from typing import Any

import numpy as np

from pricing.incremental import Results, Table
from schemas.encoding import to_json
from streams.encoding.digits import SLACK
from streams.encoding.formats import Format, Formats
from streams.encoding.printer import PART, print_parts

_MAX_NUMBER_BYTES = 33


class Draft:
    """Collects the parts of a `Template`. Lists and mappings may end in a spare comma."""

    def __init__(self, formats: Formats, list_length: int = 0) -> None:
        self.formats, self._list_length = formats, list_length
        self.parts: list[int] = []
        self.text = bytearray()
        self.most_bytes = 2 * SLACK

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
        step, size, has_list = form or self.formats.nothing
        self.parts += (len(self.text), len(text), step, is_row, start, listed, needs)
        self.text += text
        self.most_bytes += len(text) + size + has_list * self._list_length * _MAX_NUMBER_BYTES


def opening(fields: dict[str, Any]) -> bytes:
    """The fields as the start of an object."""
    return to_json(fields)[:-1]


class Template:
    def __init__(self, draft: Draft) -> None:
        parts = np.frombuffer(np.array(draft.parts, np.int32), PART)
        text = np.frombuffer(bytes(draft.text) + bytes(SLACK), np.uint8)
        self._arrays = (parts, text, draft.formats.steps, draft.formats.labels)
        self._most_bytes = draft.most_bytes

    def print(self, before: bytes, results: Results, others: Table) -> bytes:
        out = np.empty(self._most_bytes, np.uint8)
        size = print_parts(out, *self._arrays, results.numbers, results.cs01_by_tenor, others)
        return before + out.data[:size]
