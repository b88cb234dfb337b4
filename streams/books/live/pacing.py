"""Shares the event loop with the first stage, whose ticks come first."""

import asyncio
from collections.abc import Callable, Iterator
from time import thread_time

from streams.kafka.publisher import Publisher
from streams.tasks import next_slice

_SHARE_OF_TIME = 0.03
# After a round, the work rests this many times as long as it ran. What comes meanwhile conflates.
_REST_PER_WORK, _LEAST_REST_SECONDS, _MOST_REST_SECONDS = 15, 0.1, 10.0


async def work_in_rounds(
    publisher: Publisher, *works: Callable[[], Iterator[None]], can_be_held: bool = False
) -> None:
    """Each of `works` does what is due, and yields wherever it may be interrupted."""
    while True:
        worked, seconds, began = 0.0, 0.0, thread_time()
        for work in works:
            for _ in work():
                if (spent := thread_time() - began) > seconds:
                    await publisher.room()
                    seconds = await next_slice(_SHARE_OF_TIME, can_be_held=can_be_held)
                    worked, began = worked + spent, thread_time()
        publisher.hurry()
        rest = _REST_PER_WORK * (worked + thread_time() - began)
        await asyncio.sleep(min(max(rest, _LEAST_REST_SECONDS), _MOST_REST_SECONDS))
