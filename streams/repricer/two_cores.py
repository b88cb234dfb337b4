"""Prices many issuers on two threads. The second runs only kernels, which are half of the work."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Event

from pricing.incremental import LaterCalls, later_marks
from streams.repricer.issuer import IssuerPricer

_ISSUERS_A_TURN = 64

_Begun = list[tuple[IssuerPricer, Callable[[], bool] | None]]


def _has_second_core() -> bool:
    allowed = getattr(os, "sched_getaffinity", None)  # on Linux
    return (len(allowed(0)) if allowed else os.cpu_count() or 1) > 1


def _start(second: ThreadPoolExecutor, calls: LaterCalls) -> Future[None]:
    """Waits for the thread, which could not have the interpreter while this one is busy."""
    has_started = Event()

    def make() -> None:
        has_started.set()
        calls.make()

    making = second.submit(make)
    has_started.wait()
    return making


def _ended(turn: _Begun) -> Iterator[IssuerPricer]:
    for issuer, begun in turn:
        issuer.compute(begun)
        yield issuer


def computed(
    names: Sequence[str], prepare: Callable[[str], tuple[IssuerPricer, float]]
) -> Iterator[IssuerPricer]:
    """In the order given. Later issuers may be in the kernels while the caller has one in hand."""
    if len(names) < _ISSUERS_A_TURN or not _has_second_core():
        for name in names:
            issuer = prepare(name)[0]
            issuer.compute()
            yield issuer
        return

    def begin(start: int) -> tuple[_Begun, LaterCalls]:
        calls = later_marks(_ISSUERS_A_TURN)
        issuers = (prepare(name)[0] for name in names[start : start + _ISSUERS_A_TURN])
        return [(issuer, issuer.begin(calls)) for issuer in issuers], calls

    priced: _Begun = []
    turn, calls = begin(0)
    with ThreadPoolExecutor(1) as second:
        for start in range(0, len(names), _ISSUERS_A_TURN):
            making = _start(second, calls)
            yield from _ended(priced)
            following = begin(start + _ISSUERS_A_TURN)
            calls.make()
            making.result()
            priced, (turn, calls) = turn, following
    yield from _ended(priced)
