"""The steps that print each kind of row, derived from its message's definition."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import is_dataclass
from datetime import date, datetime
from typing import Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from schemas.encoding import to_json
from schemas.output_fields import Decimals
from streams.repricer.encoding import printer
from streams.repricer.encoding.digits import MOST_DECIMALS, SLACK, padded

MAX_VALUE_BYTES = 32

_Step = tuple[bytes, int, int, int]  # label, action, column, argument


class Format(NamedTuple):
    step: int
    most_bytes: int  # but for its list
    has_list: bool


def _choices(hint: Any) -> tuple[str, ...]:
    return next((get_args(each) for each in get_args(hint) if get_origin(each) is Literal), ())


def _scale(decimals: Decimals) -> int:
    assert decimals.count <= MOST_DECIMALS
    scale: int = 10**decimals.count
    return scale


def _value_steps(label: bytes, name: str, hint: Any, columns: Mapping[str, int]) -> Iterator[_Step]:
    inner, *_, last = get_args(hint) * 2 or (hint, hint)
    if isinstance(last, Decimals) and get_origin(inner) is dict:
        yield label + b"{", printer.END, 0, 0  # its entries are parts of their own
    elif isinstance(last, Decimals) and get_origin(inner) is list:
        yield label + b"[", printer.LIST, 0, _scale(last)
        yield b"]", printer.CLOSE, 0, 0
    elif isinstance(last, Decimals):
        yield label, printer.NUMBER, columns[name], _scale(last)
    elif inner is date:
        yield label, printer.DATE, columns[name], 0
    elif inner is datetime:
        yield label, printer.TIME, columns[name], 0
    elif is_dataclass(inner):
        nested = {key.partition(".")[2]: n for key, n in columns.items() if key.startswith(name)}
        yield from _steps(inner, nested, (), label + b"{")
        yield b"}", printer.NOTHING, 0, 0
    elif get_origin(hint) is list:
        yield label + b"[", printer.NOTHING, 0, 0
        flags = [flag for flag in _choices(hint) if flag in columns]
        yield from ((to_json(flag) + b",", printer.IF_EQUAL, columns[flag], 1) for flag in flags)
        yield b"]", printer.CLOSE, 0, 0
    else:
        yield label, printer.NOTHING, 0, 0
        yield b"null", printer.IF_MISSING, columns[name], 0
        for number, choice in enumerate(_choices(hint)):
            yield to_json(choice), printer.IF_EQUAL, columns[name], number


def _steps(
    model: Any, columns: Mapping[str, int], in_text: Collection[str], before: bytes
) -> Iterator[_Step]:
    for name, hint in get_type_hints(model, include_extras=True).items():
        if name not in in_text:
            yield from _value_steps(before + to_json(name) + b":", name, hint, columns)
            before = b","


class Formats:
    """Holds the steps of all formats that have been added, as the printer's arrays."""

    def __init__(self) -> None:
        self._steps: list[tuple[int, ...]] = []
        self._labels = b""
        self.nothing = self._add([(b"", printer.END, 0, 0)])

    def row(self, model: type, columns: Mapping[str, int], in_text: Collection[str] = ()) -> Format:
        """The fields `in_text` are a part's own text, and all others are numbers in `columns`.

        A flag has the column of its name, a choice is its number, and a field of a nested
        message is named like `at_mark.pv`.
        """
        steps = list(_steps(model, columns, in_text, b"," if in_text else b"{"))
        return self._add([*steps, (b"},", printer.END, 0, 0)])

    def number(self, kind: Any) -> Format:
        """One number, as an entry of a mapping."""
        return self._add([*_value_steps(b"", "", kind, {"": 0}), (b",", printer.END, 0, 0)])

    def time(self, name: str, then_insert: bool = False) -> Format:
        """A field that is a time, and perhaps text that is given when the message is printed."""
        time = _value_steps(b"," + to_json(name) + b":", name, datetime, {name: 0})
        insert = [(b"", printer.INSERT, 0, 0)] * then_insert
        return self._add([*time, *insert, (b"", printer.END, 0, 0)])

    def _add(self, steps: list[_Step]) -> Format:
        first, size = len(self._steps), 0
        for label, action, column, argument in steps:
            assert len(label) <= SLACK, label
            self._steps.append((len(self._labels), len(label), action, column, argument))
            self._labels += label
            size += len(label) + MAX_VALUE_BYTES
        self.steps = np.array(self._steps, printer.STEP)
        self.labels = padded(self._labels)
        return Format(first, size, any(step[1] == printer.LIST for step in steps))
