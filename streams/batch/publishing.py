"""From files to the broker: checked, paced, and prompt when the file is a live pipe."""

import asyncio
import queue
import threading
from collections.abc import AsyncIterator, Iterator

from schemas.decoding import Refusal, encode_message
from schemas.encoding import rejection
from schemas.inputs import Message, Rates
from schemas.outputs import Rejected
from streams.batch.sources import Inputs
from streams.batch.time_order import Item, in_time_order, timed
from streams.errors import HazardlineError
from streams.kafka.feeding import open_feeder
from streams.live_ticks import check_not_future, latest_allowed
from streams.settings import Settings

_Read = Message | Rejected | Exception | None  # None: the end
_READ_AHEAD, _IDLE_SECONDS = 10_000, 0.005


def _usable(settings: Settings, files: Inputs, out: "queue.Queue[_Read]") -> Iterator[Item]:
    from streams.repricer.rates import LatestRates

    rates = LatestRates(settings.zone)
    for source, item in files.read():
        try:
            if isinstance(item, Refusal):
                raise item
            check_not_future(item, latest_allowed())
            if isinstance(item, Rates):
                rates.take(item)
        except Refusal as refusal:
            record = None if isinstance(item, Refusal) else encode_message(item)
            rejected = rejection(refusal, source, record)
            files.report(rejected)
            out.put(rejected)
        else:
            yield source, item


async def _read(settings: Settings, files: Inputs, in_order: bool) -> AsyncIterator[_Read]:
    """On a thread, so that waiting for the next line holds back none before it."""
    out: queue.Queue[_Read] = queue.Queue(_READ_AHEAD)

    def read() -> None:
        try:
            items = _usable(settings, files, out)
            for _, message in in_time_order(timed(items)) if in_order else items:
                out.put(message)
        except Exception as error:
            out.put(error)
        out.put(None)

    threading.Thread(target=read, daemon=True).start()
    while True:
        if out.empty():
            await asyncio.sleep(_IDLE_SECONDS)
        elif (item := out.get()) is None:
            return
        else:
            yield item


async def publish_files(settings: Settings, files: Inputs, speed: float | None) -> int:
    failure: Exception | None = None
    async with open_feeder(settings, speed) as feeder:
        async for item in _read(settings, files, in_order=speed is not None):
            if isinstance(item, Rejected):
                await feeder.reject(item)
            elif isinstance(item, Message):
                await feeder.send(item)
            else:
                failure = item
    if isinstance(failure, HazardlineError) and feeder.sent:
        raise HazardlineError(f"{failure} (the {feeder.sent:,} messages before it were sent)")
    if failure:
        raise failure
    return feeder.sent
