"""A task for each broker, so that one which hangs holds up only its own partitions."""

import asyncio
from collections.abc import Awaitable, Callable

from streams.tasks import Start


class PerBroker:
    """Once woken for a broker, it repeats `step` for that broker until `step` finds no work."""

    def __init__(self, step: Callable[[int], Awaitable[bool]], start: Start) -> None:
        self._step, self._start = step, start
        self._woken: dict[int, asyncio.Event] = {}

    def wake(self, node: int) -> None:
        if node not in self._woken:
            self._woken[node] = asyncio.Event()
            self._start(self._work(node, self._woken[node]))
        self._woken[node].set()

    async def _work(self, node: int, woken: asyncio.Event) -> None:
        while True:
            woken.clear()
            if not await self._step(node):
                await woken.wait()
