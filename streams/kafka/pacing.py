"""Keeps an idle consumer from spinning on a broker that does not hold a fetch open."""

import asyncio
from time import monotonic
from typing import Any

from aiokafka.protocol.fetch import FetchRequest

_LEAST_SECONDS = 0.015


def paced(consumer: Any) -> Any:
    """The embedded broker answers an empty fetch at once. Apache Kafka waits by itself."""
    send = consumer._client.send

    async def send_and_pause(node: int, request: Any, **options: Any) -> Any:
        started = monotonic()
        response = await send(node, request, **options)
        if isinstance(request, FetchRequest) and not any(
            partition[-1] for _, partitions in response.topics for partition in partitions
        ):
            await asyncio.sleep(started + _LEAST_SECONDS - monotonic())
        return response

    consumer._client.send = send_and_pause
    return consumer
