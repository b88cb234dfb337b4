"""The Faust application: an agent for each stage, and the assignor.

Faust's Kafka transport is not used. It costs thirty times as much for a record as `getmany`, reads
aborted transactions, and acknowledges a record whose agent has failed. The agents get whole batches
over channels instead.
"""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any, NamedTuple

import faust
from faust.assignor import PartitionAssignor
from faust.assignor.client_assignment import ClientMetadata

from streams.kafka.consumer import Batch
from streams.worker.stage import Stage


class _Round(NamedTuple):
    stage: Stage
    batch: Batch
    done: "asyncio.Future[None]"


async def _run_rounds(rounds: AsyncIterator[_Round]) -> None:
    async for stage, batch, done in rounds:
        if done.cancelled():  # the partitions have been revoked
            continue
        try:
            await stage.on_batch(batch)
        except Exception as error:  # which Faust would log, and go on
            if not done.cancelled():
                done.set_exception(error)
        if not done.done():
            done.set_result(None)


class _Assignor(PartitionAssignor):  # type: ignore[misc]
    """Faust's, which fails an assertion when a member that was away claims what has moved."""

    def assign(self, cluster: Any, member_metadata: Any) -> Any:
        claimed: set[tuple[str, int]] = set()
        for metadata in member_metadata.values():
            client = ClientMetadata.loads(metadata.user_data)
            for topic, claims in client.assignment.actives.items():
                exist = cluster.partitions_for_topic(topic) or ()
                claims[:] = [n for n in claims if n in exist and (topic, n) not in claimed]
                claimed.update((topic, number) for number in claims)
            metadata.user_data = client.dumps()
        return super().assign(cluster, member_metadata)


class _App(faust.App):  # type: ignore[misc]
    """Without Faust's transport, tables, web server and data folder."""

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc]
        def server(self) -> list[Any]:
            return [self.app.agents]

    async def on_first_start(self) -> None: ...

    async def on_started(self) -> None:
        self.flow_control.resume()

    async def on_stop(self) -> None: ...


class Agents:
    def __init__(self, app: Any, names: Iterable[str]) -> None:
        self.assignor = _Assignor(app)  # which keeps an issuer's topics together
        self._channels = {name: app.channel() for name in names}
        for name, channel in self._channels.items():
            app.agent(channel, name=name)(_run_rounds)
        self.busy_since: dict[str, float] = {}

    async def feed(self, stage: Stage) -> None:
        """Sends the stage's agent one batch after another, each when the last round has ended."""
        while True:
            batch, done = await stage.poll(), asyncio.get_running_loop().create_future()
            self.busy_since[stage.name] = monotonic()
            try:
                await self._channels[stage.name].put(_Round(stage, batch, done))
                await done
            finally:
                done.cancel()
                del self.busy_since[stage.name]


@asynccontextmanager
async def open_agents(group_id: str, names: Iterable[str]) -> AsyncIterator[Agents]:
    app = _App(group_id, loop=asyncio.get_running_loop(), table_standby_replicas=0)
    agents = Agents(app, names)
    app.finalize()
    async with app:
        yield agents
