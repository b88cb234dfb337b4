"""Compiled printing of numbers, dates and times. Eight digits are made and stored at once.

Each function writes at `at` and returns where its text ends. It may spoil up to `SLACK` bytes
beyond that, and assumes a little-endian machine, as all that numba supports are.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numba.extending import intrinsic

from pricing.compiler import inline, kernel, unsigned

Bytes = Any

SLACK = 32
_POWERS = 10 ** np.arange(19)
_SCALES = 10.0 ** np.arange(19)
_EIGHT_DIGITS = 10**8
_FOURS = (np.arange(10_000)[:, None] // _POWERS[3::-1] % 10).astype(np.uint8).view(np.int32).ravel()


def _word(text: bytes) -> int:
    return int.from_bytes(text, "little")


_ZEROS, _NULL = _word(b"00000000"), _word(b"null")
_MINUS, _POINT, _QUOTE, _COLON, _T, _Z = b'-.":TZ'


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic  # type: ignore[untyped-decorator]
def store_word(_: Any, out: Any, at: Any, word: Any) -> Any:
    """Eight bytes at any place, which an array of bytes cannot do in one step."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        target = _address(context, builder, out, given[0], given[1])
        builder.store(given[2], builder.bitcast(target, given[2].type.as_pointer()), align=1)

    return types.void(out, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def copy_block(_: Any, out: Any, at: Any, text: Any, start: Any) -> Any:
    """`SLACK` bytes of `text`."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        target = _address(context, builder, out, given[0], given[1])
        source = _address(context, builder, text, given[2], given[3])
        cgutils.raw_memcpy(builder, target, source, context.get_constant(types.intp, SLACK), 1)

    return types.void(out, types.int64, text, types.int64), generate


@inline
def _digits(number: int) -> int:
    """Eight, one in each byte, the first lowest."""
    high = (number * 109_951_163) >> 40  # the division by 10,000, as a multiplication
    return int(_FOURS[unsigned(high)]) | int(_FOURS[unsigned(number - high * 10_000)]) << 32


@inline
def _write_last(out: Bytes, at: int, digits: int, count: int) -> int:
    store_word(out, at, (digits | _ZEROS) >> 8 * (8 - count))
    return at + count


@inline
def _write_short(out: Bytes, at: int, number: int) -> int:
    digits = _digits(number)
    return _write_last(out, at, digits, 8 - (trailing_zeros(digits | 1 << 56) >> 3))


@kernel
def _write_long(out: Bytes, at: int, number: int) -> int:
    higher, low = divmod(number, _EIGHT_DIGITS)
    highest, middle = divmod(higher, _EIGHT_DIGITS)
    at = _write_short(out, at, highest or middle)
    if highest:
        at = _write_last(out, at, _digits(middle), 8)
    return _write_last(out, at, _digits(low), 8)


@inline
def write_null(out: Bytes, at: int) -> int:
    store_word(out, at, _NULL)
    return at + 4


@inline
def write_number(out: Bytes, at: int, value: float, decimals: int) -> int:
    """Rounded to `decimals`, less trailing zeros. What is not a finite amount is null."""
    size = abs(value)
    if not size < 1e18:
        return write_null(out, at)
    whole = int(size)
    fraction = int((size - whole) * _SCALES[unsigned(decimals)] + 0.5)
    if fraction == _POWERS[unsigned(decimals)]:
        whole, fraction = whole + 1, 0
    out[unsigned(at)] = _MINUS
    at += (value < 0.0) & ((whole | fraction) != 0)
    at = _write_short(out, at, whole) if whole < _EIGHT_DIGITS else _write_long(out, at, whole)
    out[unsigned(at)] = _POINT
    at += 1
    if decimals <= 8:
        fraction *= _POWERS[unsigned(8 - decimals)]
    else:
        sixteen = fraction * _POWERS[unsigned(16 - decimals)]
        fraction = np.int64(unsigned(sixteen) // unsigned(_EIGHT_DIGITS))  # type: ignore[assignment]
        rest = sixteen - fraction * _EIGHT_DIGITS
        if rest:
            at, fraction = _write_last(out, at, _digits(fraction), 8), rest
    digits = _digits(fraction)
    store_word(out, at, digits | _ZEROS)
    end: int = at + 8 - (leading_zeros(digits | 1) >> 3)
    return end


@inline
def _write_groups(out: Bytes, at: int, number: int, first: int, separator: int) -> int:
    """As 2024-12-13 or 21:30:00: `first` digits, and then two pairs."""
    digits = _digits(number) | _ZEROS
    store_word(out, at, digits >> 8 * (4 - first))
    store_word(out, at + first, separator | (digits >> 32) << 8)
    store_word(out, at + first + 3, separator | (digits >> 48) << 8)
    return at + first + 6


@kernel
def write_date(out: Bytes, at: int, days: float) -> int:
    """From days since 1970, counting in years that start in March so that leap days come last."""
    if math.isnan(days):
        return write_null(out, at)
    century, rest = divmod(4 * (int(days) + 719_468) + 3, 146_097)
    year, rest = divmod(rest | 3, 1_461)
    month, rest = divmod(5 * (rest >> 2) + 2, 153)
    year, month = 100 * century + year + (month >= 10), month + (3 if month < 10 else -9)
    out[unsigned(at)] = _QUOTE
    at = _write_groups(out, at + 1, 10_000 * year + 100 * month + rest // 5 + 1, 4, _MINUS)
    out[unsigned(at)] = _QUOTE
    return at + 1


@kernel
def write_time(out: Bytes, at: int, seconds: float) -> int:
    """RFC 3339 in UTC, from seconds since 1970, with microseconds where there are any."""
    whole = int(seconds)
    microseconds = int((seconds - whole) * 1e6 + 0.5)
    days, rest = divmod(whole, 86_400)
    at = write_date(out, at, float(days))
    out[unsigned(at - 1)] = _T
    at = _write_groups(
        out, at, rest // 3_600 * 10_000 + rest // 60 % 60 * 100 + rest % 60, 2, _COLON
    )
    if microseconds:
        out[unsigned(at)] = _POINT
        at = _write_last(out, at + 1, _digits(microseconds), 6)
    store_word(out, at, _Z | _QUOTE << 8)
    return at + 2
