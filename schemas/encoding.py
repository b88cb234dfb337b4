"""Output messages to JSON.

Rows of numbers are written straight from arrays, in the layout that `outputs` defines, since
building Python objects for them would cost more than pricing does.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import get_args, get_origin, get_type_hints

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.decoding import Refusal
from schemas.outputs import Decimals, FileSource, Rejected, TopicSource
from schemas.row_kernel import END, LIST, SKIP, write_rows

Matrix = NDArray[np.float64]

SKIPPED_ROW = bytes([SKIP]) + b"\n"
_MAX_PAYLOAD_BYTES = 10_000
_MAX_NUMBER_BYTES = 24


def to_json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_UTC_Z)


def trimmed(encoded: bytes) -> bytes:
    """For JSON that is kept: orjson hands over its whole buffer, which is 4 kB at the least."""
    return bytes(memoryview(encoded))


def rejection(refusal: Refusal, source: TopicSource | FileSource, record: bytes | None) -> Rejected:
    payload = (refusal.payload or record or b"")[:_MAX_PAYLOAD_BYTES]
    text = payload.decode(errors="backslashreplace")
    return Rejected(code=refusal.code, reason=refusal.reason, source=source, payload=text)


@lru_cache(maxsize=64)
def _numeric_fields(model: type) -> list[tuple[str, object, int]]:
    hints = get_type_hints(model, include_extras=True)
    return [
        (name, get_origin(get_args(hint)[0]), get_args(hint)[1].count)
        for name, hint in hints.items()
        if isinstance(get_args(hint)[-1] if get_args(hint) else None, Decimals)
    ]


class RowWriter:
    """Writes rows of the given `models` from a matrix whose columns are named `columns`.

    A second matrix holds a list field's values, followed by those of a mapping with `keys`.
    """

    def __init__(
        self, models: Sequence[type], columns: Sequence[str], keys: Sequence[str] = ()
    ) -> None:
        self._codes = {model: bytes([SKIP + 1 + n]) for n, model in enumerate(models)}
        layouts = [self._layout(model, columns, keys) for model in models]
        self._steps = np.zeros((len(models), max(map(len, layouts)), 4), np.int32)
        text = b""
        for model, layout in enumerate(layouts):
            for step, (label, column, decimals) in enumerate(layout):
                self._steps[model, step] = len(text), len(label), column, decimals
                text += label
        self._labels, self._keys = np.frombuffer(text, np.uint8).copy(), len(keys)
        self._row_bytes = len(text) + _MAX_NUMBER_BYTES * self._steps.shape[1]

    @staticmethod
    def _layout(
        model: type, columns: Sequence[str], keys: Sequence[str]
    ) -> list[tuple[bytes, int, int]]:
        """Each step is the text before a value, where the value is, and its decimals."""
        steps, text = [], b""
        for name, container, decimals in _numeric_fields(model):
            if container not in (dict, list) and name not in columns:
                continue
            text += to_json(name) + b":"
            if container is dict:
                text += b"{"
                for index, key in enumerate(keys):
                    label = text + (b"," if index else b"") + to_json(key) + b":"
                    steps.append((label, len(columns) + index, decimals))
                    text = b""
                text += b"},"
            else:
                steps.append((text, LIST if container is list else columns.index(name), decimals))
                text = b","
        return [*steps, (text[:-1] + b"}", END, 0)]

    def head(self, model: type, **fields: object) -> bytes:
        """The part of a row that is not numbers. Joined, the rows' heads go to `write`."""
        return self._codes[model] + to_json(fields)[:-1] + (b",\n" if fields else b"\n")

    def write(
        self, before: bytes, heads: bytes, values: Matrix, lists: Matrix, after: bytes
    ) -> bytes:
        """The rows with commas between them, from `before` to `after`."""
        rows = len(values) * (self._row_bytes + _MAX_NUMBER_BYTES * lists.shape[1])
        out = np.empty(len(heads) + rows, np.uint8)
        size = write_rows(out, heads, values, lists, self._keys, self._steps, self._labels)
        return b"".join((before, out.data[:size], after))
