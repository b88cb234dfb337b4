"""Messages with all that is not a number prepared, so that printing them again is quick.

Building Python objects for the numbers would cost more than pricing does.
"""

from collections.abc import Sequence
from threading import local
from typing import Any, NamedTuple

import numpy as np

from pricing.incremental import Table
from schemas.encoding import to_json
from streams.repricer.encoding.digits import SLACK, Numbers, padded
from streams.repricer.encoding.formats import MAX_VALUE_BYTES, Format, Formats
from streams.repricer.encoding.printer import PART, ROWS, print_parts

_USUAL_BYTES = 1_000_000


class Extent(NamedTuple):
    """How far a draft has come."""

    parts: int
    text: int
    most_bytes: int
    message: int


class Draft:
    """Collects the parts of a `Template`. Lists and mappings may end in a spare comma."""

    def __init__(self, formats: Formats, list_length: int = 0) -> None:
        self.formats, self._list_length = formats, list_length
        self.parts: list[int] = []
        self.text = bytearray()
        self.most_bytes = 2 * SLACK
        self.message = 0

    @property
    def extent(self) -> Extent:
        return Extent(len(self.parts), len(self.text), self.most_bytes, self.message)

    def end_message(self, text: bytes) -> None:
        """Before another."""
        self.add(text)
        self.message += 1

    def add(
        self,
        text: bytes,
        form: Format | None = None,
        start: int = 0,
        *,
        source: int = ROWS,
        listed: int = 0,
        needs: int = -1,
    ) -> None:
        """`start` counts in the numbers of that one of the sources that `print` is given."""
        step, size, has_list = form or self.formats.nothing
        self.parts += (len(self.text), len(text), step, source, start, listed, needs, self.message)
        self.text += text
        self.most_bytes += len(text) + size + has_list * self._list_length * (MAX_VALUE_BYTES + 1)


def opening(fields: dict[str, Any]) -> bytes:
    """The fields as the start of an object."""
    return to_json(fields)[:-1]


class Inserts:
    """Texts that can differ from one print to the next, each for one part of some `messages`."""

    def __init__(self, texts: Sequence[bytes], messages: int) -> None:
        self.texts, self.most_bytes = tuple(map(padded, texts)), messages * max(map(len, texts))


class _Room(local):
    """To print in. Each thread keeps one, which so stays in the processor's cache."""

    def __init__(self, size: int) -> None:
        out = np.empty(size, np.uint8)
        self.arrays = out, Numbers.room_for(size // MAX_VALUE_BYTES), out.data


_USUAL_ROOM = _Room(_USUAL_BYTES)


def room_for(size: int) -> tuple[Table, Numbers, memoryview]:
    """So many bytes to print in, the numbers that fit them, and a view of the bytes."""
    return (_USUAL_ROOM if size <= _USUAL_BYTES else _Room(size)).arrays


class Template:
    def __init__(self, draft: Draft) -> None:
        parts = np.frombuffer(np.array(draft.parts, np.int32), PART)
        text = padded(bytes(draft.text))
        self._arrays = (parts, text, draft.formats.steps, draft.formats.labels)
        self._most_bytes, self._ends = draft.most_bytes, np.zeros(draft.message + 1, np.intp)

    def reopen(self, draft: Draft, extent: Extent) -> None:
        """Brings an empty draft as far as this template's own had once come."""
        parts, text, _, _ = self._arrays
        draft.parts += parts.view(np.int32)[: extent.parts].tolist()
        draft.text += text.data[: extent.text]
        draft.most_bytes, draft.message = extent.most_bytes, extent.message

    def print(self, inserts: Inserts, row_lists: Table, *sources: Table) -> list[bytes]:
        size, messages, begin = self._most_bytes + inserts.most_bytes, [], 0
        out, numbers, printed = room_for(size)
        print_parts(out, numbers, self._ends, *self._arrays, inserts.texts, row_lists, sources)
        for end in self._ends.tolist():
            messages.append(printed[begin:end].tobytes())
            begin = end
        return messages
