"""Prices many issuers on two threads. The kernels, over half of the work, hold no lock."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Lock

from streams.repricer.issuer import IssuerPricer

_ISSUERS_A_TURN = 64


def _has_second_core() -> bool:
    allowed = getattr(os, "sched_getaffinity", None)  # on Linux
    return (len(allowed(0)) if allowed else os.cpu_count() or 1) > 1


def computed(
    names: Sequence[str], prepare: Callable[[str], tuple[IssuerPricer, float]]
) -> Iterator[IssuerPricer]:
    """In the order given. No thread is at work while the caller has an issuer in hand.

    `prepare` is called by either thread, and by one at a time.
    """
    if len(names) < _ISSUERS_A_TURN or not _has_second_core():
        for name in names:
            issuer = prepare(name)[0]
            issuer.compute()
            yield issuer
        return
    preparing = Lock()

    def compute(left: Iterator[str]) -> dict[str, IssuerPricer]:
        issuers = {}
        for name in left:
            with preparing:
                issuers[name] = issuer = prepare(name)[0]
            issuer.compute()
        return issuers

    with ThreadPoolExecutor(1) as second:
        for start in range(0, len(names), _ISSUERS_A_TURN):
            left = iter(turn := names[start : start + _ISSUERS_A_TURN])
            helping = second.submit(compute, left)
            issuers = compute(left) | helping.result()
            yield from (issuers[name] for name in turn)
