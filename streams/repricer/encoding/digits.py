"""Compiled printing of numbers, dates and times. Eight digits are made and stored at once.

Each function writes at `at` and returns where its text ends. It may spoil up to `SLACK` bytes
beyond that, and assumes a little-endian machine, as all that numba supports are.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numba.extending import intrinsic

from pricing.compiler import inline, kernel, unsigned
from pricing.incremental import Table

Bytes = Any

SLACK = 32
MOST_DECIMALS = 12
_EIGHT_DIGITS, _TOO_LARGE = 10**8, 1e18


class Numbers(NamedTuple):
    """Those of some messages, in order. A scale is ten to the power of the decimals wanted."""

    values: Table
    scales: Table
    wholes: Table  # as text
    decimals: Table  # the first eight, as text
    shapes: Table  # four more decimals, and a byte each for the sign and the two parts' lengths

    @classmethod
    def room_for(cls, count: int) -> "Numbers":
        return cls(*np.empty((2, count)), *np.empty((3, count), np.int64))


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


def padded(text: bytes) -> Table:
    """As `copy_block` needs it, since a block can reach past the end."""
    return np.frombuffer(text + bytes(SLACK), np.uint8)


@inline
def _split_fours(fours: int) -> int:
    """Each half of the word as four digits. The divisions are multiplications and shifts."""
    high = (fours * 10_486) >> 20 & 0x7F_0000_007F
    twos = high + ((fours - high * 100) << 16)
    high = (twos * 103) >> 10 & 0x000F_000F_000F_000F
    return high + ((twos - high * 10) << 8)


@inline
def _digits(number: int) -> int:
    """Eight, one in each byte, the first lowest."""
    high = (number * 109_951_163) >> 40
    return _split_fours(high + ((number - high * 10_000) << 32))


@inline
def _count_from_first(digits: int) -> int:
    """Without leading zeros."""
    count: int = 8 - (trailing_zeros(digits | 1 << 56) >> 3)
    return count


@inline
def _last_as_text(digits: int, count: int) -> int:
    return (digits | _ZEROS) >> 8 * (8 - count)


@inline
def _write_last(out: Bytes, at: int, digits: int, count: int) -> int:
    store_word(out, at, _last_as_text(digits, count))
    return at + count


@inline
def write_null(out: Bytes, at: int) -> int:
    store_word(out, at, _NULL)
    return at + 4


@inline
def _rounded(value: float, scale: float) -> tuple[float, float]:
    """Its size, as a whole number and a count of the last decimal's units."""
    whole = np.floor(abs(value))
    fraction = np.floor((abs(value) - whole) * scale + 0.5)
    return whole + (fraction == scale), 0.0 if fraction == scale else fraction


@inline
def _as_integer(number: float) -> int:
    """Below 2**31. Most processors convert several at once only to 32 bits."""
    return int(np.int32(number)) & 0x7FFF_FFFF


@kernel
def spell_numbers(numbers: Numbers, count: int) -> None:
    """Works out the text of the first numbers, in a loop that takes several of them at once."""
    values, scales, wholes, decimals, shapes = numbers
    for n in range(count):
        whole, fraction = _rounded(values[n], scales[n])
        is_short, is_finite = whole < _EIGHT_DIGITS, whole < _TOO_LARGE
        twelve = fraction * (10.0**MOST_DECIMALS / scales[n]) if is_finite else 0.0
        eight = np.floor(twelve / 1e4)
        before = _digits(_as_integer(whole if is_short else 0.0))
        first, last = _digits(_as_integer(eight)), _split_fours(_as_integer(twelve - 1e4 * eight))
        length = _count_from_first(before)
        places = (16 if last else 8) - (leading_zeros(last if last else first | 1) >> 3)
        is_negative = (values[n] < 0.0) & (whole + fraction > 0.0)
        wholes[n], decimals[n] = _last_as_text(before, length), first | _ZEROS
        shapes[n] = last | is_negative << 32 | (length if is_short else 0) << 40 | places << 48


@kernel
def _write_long(out: Bytes, at: int, number: int) -> int:
    higher, low = divmod(number, _EIGHT_DIGITS)
    highest, middle = divmod(higher, _EIGHT_DIGITS)
    first = _digits(highest or middle)
    at = _write_last(out, at, first, _count_from_first(first))
    if highest:
        at = _write_last(out, at, _digits(middle), 8)
    return _write_last(out, at, _digits(low), 8)


@inline
def write_number(out: Bytes, at: int, numbers: Numbers, place: int) -> int:
    """One that is spelled, less trailing zeros. What is not a finite amount is null."""
    n = unsigned(place)
    whole, decimals, shape = numbers.wholes[n], numbers.decimals[n], numbers.shapes[n]
    is_negative, length, places = shape >> 32 & 1, shape >> 40 & 0xFF, shape >> 48
    out[unsigned(at)] = _MINUS
    if length:
        store_word(out, at + is_negative, whole)
        at += is_negative + length
    elif abs(numbers.values[n]) < _TOO_LARGE:
        size = _rounded(numbers.values[n], numbers.scales[n])[0]
        at = _write_long(out, at + is_negative, int(size))
    else:
        return write_null(out, at)
    out[unsigned(at)] = _POINT
    store_word(out, at + 1, decimals)
    store_word(out, at + 9, shape | _ZEROS)
    end: int = at + 1 + places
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
    if math.isnan(seconds):
        return write_null(out, at)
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
