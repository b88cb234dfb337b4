"""Background tasks that live as long as a block does, and stopping on a signal."""

import asyncio
import signal
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any


@asynccontextmanager
async def background_tasks(*coroutines: Coroutine[Any, Any, object]) -> AsyncIterator[None]:
    """The first failure, of a task or of the block, ends them all and is raised as itself."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(coroutine) for coroutine in coroutines]
            yield
            for task in tasks:
                task.cancel()
    except BaseExceptionGroup as failures:
        first = failures.exceptions[0]
        raise first from first.__cause__


def stop_signal() -> asyncio.Event:
    """Set by Ctrl-C, SIGTERM or a closed terminal."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def until(stop: asyncio.Event, work: Coroutine[Any, Any, object]) -> None:
    """Runs `work` to its end, or cancels it when `stop` is set."""
    finished = asyncio.Event()

    async def then_finish(step: Coroutine[Any, Any, object]) -> None:
        await step
        finished.set()

    async with background_tasks(then_finish(work), then_finish(stop.wait())):
        await finished.wait()
