"""Calls of an entry point that are made later, by threads that never need the interpreter.

Threads that take turns at the interpreter for every call spend their gain on waking each other.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from pricing.compiler import brief_entry_point, direct, lean_entry_point
from pricing.kernels.tables import Table

_MOST_WORDS = 256  # that the arguments of one call take, at some eight for each array


def _start_of(context: Any, builder: Any, kind: Any, array: Any, as_type: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, context.get_value_type(as_type).as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _store(_: Any, words: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        assert context.get_abi_sizeof(given[1].type) <= 8 * _MOST_WORDS
        builder.store(given[1], _start_of(context, builder, words, given[0], arguments))

    return types.void(words, arguments), generate


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, words: Any, like: Any) -> Any:
    """The machine code at `address`, with the stored arguments, whose types are those of `like`."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        convention = context.call_conv
        stored = builder.load(_start_of(context, builder, words, given[1], like))
        values = [builder.extract_value(stored, n) for n in range(len(like))]
        kind = convention.get_function_type(types.int64, like.types)
        function = builder.inttoptr(given[0], kind.as_pointer())
        status, answer = convention.call_function(
            builder, function, types.int64, like.types, values
        )
        with builder.if_then(status.is_error):
            convention.return_status_propagate(builder, status)
        return answer

    return types.int64(address, words, like), generate


@intrinsic  # type: ignore[untyped-decorator]
def _take_next(_: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        cell = _start_of(context, builder, counter, given[0], types.int64)
        return builder.atomic_rmw("add", cell, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(counter), generate


@brief_entry_point
def _put_by(calls: Table, number: int, arguments: Any) -> None:
    _store(calls[number], arguments)


@lean_entry_point
def _make_calls(address: int, calls: Table, answers: Table, taken: Table, like: Any) -> None:
    number = _take_next(taken)
    while number < len(answers):
        answers[number] = _call(address, calls[number], like)
        number = _take_next(taken)


class _Target:
    """An entry point, for the types of arguments that it is first given."""

    def __init__(self, function: Any) -> None:
        self._function, self._address = function, 0
        self.put_by, self.make_calls = direct(_put_by), direct(_make_calls)

    def address(self, arguments: tuple[object, ...]) -> int:
        if not self._address:
            kinds = tuple(map(numba.typeof, arguments))
            self._function.compile(kinds)
            compiled = self._function.overloads[kinds]
            assert compiled.signature.return_type == types.int64
            self._address = compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)
        return self._address


_target = cache(_Target)


class LaterCalls:
    """Of an entry point that gives an integer, and whose arguments' types never vary."""

    def __init__(self, function: Callable[..., int], most: int) -> None:
        self._target = _target(function)
        self._calls = np.empty((most, _MOST_WORDS), np.int64)
        self._answers, self._taken = np.zeros(most, np.int64), np.zeros(1, np.int64)
        self._arguments: list[tuple[object, ...]] = []  # which keeps their arrays alive

    def add(self, *arguments: object) -> Callable[[], int]:
        """Returns what gives the call's answer, once every `make` has returned."""
        number = len(self._arguments)
        if number == len(self._calls):
            raise IndexError(f"there is room for {number} calls")
        self._target.put_by(self._calls, number, arguments)
        self._arguments.append(arguments)
        return partial(self._answers.item, number)

    def make(self) -> None:
        """Those that no other thread has begun. None may be added after that."""
        if self._arguments:
            like, answers = self._arguments[0], self._answers[: len(self._arguments)]
            address = self._target.address(like)
            self._target.make_calls(address, self._calls, answers, self._taken, like)
