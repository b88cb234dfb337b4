"""The compiled loop that prints rows of numbers as JSON."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
Array = Any

SKIP = ord("0")  # a head starts with this, or with this plus its model's number from 1
LIST, END = -1, -2  # in place of a step's column

_POWERS = 10.0 ** np.arange(19)
_WHOLE_POWERS = 10 ** np.arange(20, dtype=np.uint64)
_PAIRS = np.frombuffer("".join(f"{n:02}" for n in range(100)).encode(), np.uint8)
_NULL = np.frombuffer(b"null", np.uint8)
_NEWLINE, _COMMA, _MINUS, _POINT, _ZERO, _OPEN, _CLOSE = b"\n,-.0[]"
# Unsigned indices spare every access the check for a negative one.
_u = np.uint64


def _inline(function: F) -> F:
    return cast(F, numba.njit(_nrt=False, forceinline=True, error_model="numpy")(function))


def _entry_point(function: F) -> F:
    return cast(F, numba.njit(_nrt=False, cache=True, nogil=True, error_model="numpy")(function))


@_inline
def _write_digits(out: Array, at: int, digits: Any, count: int) -> int:
    end = at + count
    while count > 1:
        pair = digits % _u(100) * _u(2)
        digits //= _u(100)
        count -= 2
        out[_u(at + count)], out[_u(at + count + 1)] = _PAIRS[pair], _PAIRS[pair + _u(1)]
    if count:
        out[_u(at)] = _u(_ZERO) + digits
    return end


@_inline
def _write_number(out: Array, at: int, value: float, decimals: int) -> int:
    """Rounded to `decimals`, less trailing zeros. What is not a finite amount is null."""
    size = abs(value)
    if not size < 1e18:
        for n in range(len(_NULL)):
            out[_u(at + n)] = _NULL[n]
        return at + len(_NULL)
    floor = math.floor(size)
    whole, fraction = _u(floor), _u((size - floor) * _POWERS[_u(decimals)] + 0.5)
    if fraction == _WHOLE_POWERS[_u(decimals)]:
        whole, fraction = whole + _u(1), _u(0)
    out[_u(at)] = _MINUS
    at += (value < 0.0) & ((whole | fraction) != 0)
    count = 1
    while whole >= _WHOLE_POWERS[_u(count)]:
        count += 1
    at = _write_digits(out, at, whole, count)
    out[_u(at)] = _POINT
    if not fraction:
        out[_u(at + 1)] = _ZERO
        return at + 2
    at = _write_digits(out, at + 1, fraction, decimals)
    while out[_u(at - 1)] == _ZERO:
        at -= 1
    return at


@_inline
def _write_list(out: Array, at: int, values: Array, count: int, decimals: int) -> int:
    out[_u(at)] = _OPEN
    for n in range(count):
        at = _write_number(out, at + 1, values[n], decimals)
        out[_u(at)] = _COMMA
    at += count == 0
    out[_u(at)] = _CLOSE
    return at + 1


@_entry_point
def write_rows(
    out: Array, heads: Array, values: Array, lists: Array, keys: int, steps: Array, labels: Array
) -> int:
    """Returns the number of bytes written to `out`."""
    at = read = 0
    listed = lists.shape[1] - keys
    for row in range(len(values)):
        model = heads[read] - SKIP - 1
        read += 1
        if model < 0:
            read += 1
            continue
        out[_u(at)] = _COMMA
        at += at > 0
        while heads[_u(read)] != _NEWLINE:
            out[_u(at)] = heads[_u(read)]
            at, read = at + 1, read + 1
        read += 1
        for step in steps[model]:
            start, length, column, decimals = step[0], step[1], step[2], step[3]
            for n in range(length):
                out[_u(at + n)] = labels[_u(start + n)]
            at += length
            if column == END:
                break
            if column == LIST:
                at = _write_list(out, at, lists[row], listed, decimals)
            else:
                keyed = column - values.shape[1]
                value = values[row, column] if keyed < 0 else lists[row, listed + keyed]
                at = _write_number(out, at, value, decimals)
    return at
