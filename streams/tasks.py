"""Background tasks that live as long as a block does."""

import asyncio
import signal
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from functools import lru_cache
from time import monotonic
from typing import Any

Start = Callable[[Coroutine[Any, Any, object]], None]

_TURNS_FOR_A_RECORD, _SECONDS_FOR_A_RECORD = 16, 0.02
_QUIET_SECONDS = 0.00006  # a turn of the event loop that is this short had nothing to do
_LEAST_SLICE_SECONDS, _LONGEST_SLICE_SECONDS = 0.0005, 0.1


async def give_way(quiet_turns: int = 2) -> None:
    """Between slices of work: until the event loop is quiet, or a record has had time to pass.

    One quiet turn may only be a record's hop from one task to the next.
    """
    quiet, now = 0, monotonic()
    deadline = now + _SECONDS_FOR_A_RECORD
    for _ in range(_TURNS_FOR_A_RECORD):
        await asyncio.sleep(0)
        before, now = now, monotonic()
        quiet = quiet + 1 if now - before < _QUIET_SECONDS else 0
        if quiet == quiet_turns or now > deadline:
            return


class _Line:
    def __init__(self, _: asyncio.AbstractEventLoop) -> None:
        self.turn, self.released, self.held_until = asyncio.Lock(), asyncio.Event(), 0.0


_line = lru_cache(maxsize=1)(_Line)


def hold_back(seconds: float) -> None:
    """Work that `can_be_held` gets no slice for that long. Zero lets it go on at once."""
    line = _line(asyncio.get_running_loop())
    line.held_until = monotonic() + seconds
    (line.released.clear if seconds else line.released.set)()


async def next_slice(
    share: float, least: float = _LEAST_SLICE_SECONDS, *, can_be_held: bool = False
) -> float:
    """For work that can wait. It goes in turns, so that a record meets one slice of it at most.

    Returns the seconds that the slice may take: on a busy loop, `share` of those that it waited.
    """
    line = _line(asyncio.get_running_loop())
    if can_be_held and (left := line.held_until - monotonic()) > 0:
        await wait_at_most(left, line.released)
    since = monotonic()
    async with line.turn:
        await give_way(quiet_turns=3)  # more than the ticks wait for, so that they go first
    return min(max(share * (monotonic() - since), least), _LONGEST_SLICE_SECONDS)


async def wait_at_most(seconds: float, event: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


@asynccontextmanager
async def beside(*coroutines: Coroutine[Any, Any, object]) -> AsyncIterator[Start]:
    """The first failure, of a task or of the block, ends them all and is raised as itself.

    Gives a function that starts one more.
    """
    tasks: list[asyncio.Task[object]] = []

    def start(coroutine: Coroutine[Any, Any, object]) -> None:
        try:
            tasks.append(group.create_task(coroutine))
        except RuntimeError:  # the block is being left
            coroutine.close()

    try:
        async with asyncio.TaskGroup() as group:
            for coroutine in coroutines:
                start(coroutine)
            yield start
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

    async with beside(then_finish(work), then_finish(stop.wait())):
        await finished.wait()
