"""The worker's place in the second stage's group: one ownership after another."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import monotonic, time_ns

from schemas.topics import OPTIONAL, Topic
from streams.books.live.intake import REPUBLISH
from streams.books.live.ownership import SUBSCRIBED, Ownership, Services, group_id
from streams.books.live.writer import internal_key
from streams.errors import BrokerError
from streams.kafka.group import Group, open_group
from streams.kafka.membership import Membership
from streams.kafka.publisher import publishing
from streams.kafka.topics import open_topics
from streams.settings import Settings
from streams.tasks import beside, until, wait_at_most

log = logging.getLogger(__name__)

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 2.0, 30.0
_RECOVERED_AFTER_SECONDS = 300.0  # a failure after running for this long is a new one


async def _check_topics(settings: Settings) -> None:
    async with open_topics(settings) as topics:
        found = await topics.existing()
    if missing := [settings.topic(topic) for topic in OPTIONAL if topic not in found]:
        raise BrokerError(
            f"cannot find, or may not describe, {', '.join(missing)}: run `hazardline topics`"
        )
    counts = {settings.topic(t): found[t].partitions for t in (Topic.INDICES, Topic.REGROUPED)}
    if len(set(counts.values())) > 1:
        listed = " and ".join(f"{name} has {count}" for name, count in counts.items())
        raise BrokerError(f"two topics need the same number of partitions, but {listed}")


class _Member(Membership[Ownership]):
    def __init__(self, services: Services, stop: asyncio.Event) -> None:
        super().__init__()
        self._services, self._stop = services, stop
        self._needs_republishing = False

    async def run(self) -> None:
        """Until `stop` is set. Raises `BrokerError`."""
        settings, has_joined = self._services.settings, asyncio.Event()

        async def join_and_serve() -> None:
            await _check_topics(settings)
            async with open_group(settings, self, group_id(settings), SUBSCRIBED) as group:
                has_joined.set()
                await self._serve(group)

        self._assignment, finished = None, asyncio.Event()

        async def release_on_stop() -> None:
            await self._stop.wait()
            self._changed.set()
            await self.revoked()
            if not has_joined.is_set():
                finished.set()

        async with beside(release_on_stop()):
            await until(finished, join_and_serve())

    async def _serve(self, group: Group) -> None:
        while not self._stop.is_set():
            self._changed.clear()
            if self._needs_republishing:
                await until(self._stop, self._ask_to_republish(group))
            elif self._assignment is None:
                await self._changed.wait()
            else:
                await self._hold(Ownership(self._services, group, self._assignment))

    async def _hold(self, ownership: Ownership) -> None:
        with self._holding(ownership):
            try:
                await ownership.serve()
            finally:
                self._needs_republishing |= ownership.needs_republishing

    async def _ask_to_republish(self, group: Group) -> None:
        async with publishing(group.brokers, [Topic.INDEX_STATE]) as publisher:
            publisher.send(Topic.INDEX_STATE, internal_key(REPUBLISH), b"%d" % time_ns())
            await publisher.flush()
        self._needs_republishing = False


async def _run_stage(services: Services, stop: asyncio.Event) -> None:
    """What the broker lacks or denies stops this stage alone, and it tries again now and then."""
    member, wait, is_reported = _Member(services, stop), _FIRST_RETRY_SECONDS, False
    while not stop.is_set():
        started = monotonic()
        try:
            await member.run()
        except Exception as error:
            if not is_reported or monotonic() - started > _RECOVERED_AFTER_SECONDS:
                # Anything else is a fault of ours. Its state is on the broker, so nothing is lost.
                trace = None if isinstance(error, BrokerError) else error
                log.warning(
                    "Indices and books are off, and issuers are priced as usual: %s",
                    error,
                    exc_info=trace,
                )
                wait, is_reported = _FIRST_RETRY_SECONDS, True
            await wait_at_most(wait, stop)
            wait = min(2 * wait, _LONGEST_RETRY_SECONDS)


@asynccontextmanager
async def second_stage(services: Services, stop: asyncio.Event) -> AsyncIterator[None]:
    """Runs beside the block. A block that ends because of `stop` waits for the handover."""
    has_ended = asyncio.Event()

    async def run() -> None:
        await _run_stage(services, stop)
        has_ended.set()

    async with beside(run()):
        yield
        await has_ended.wait()
