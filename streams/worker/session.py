"""One assignment of partitions, from restoring their state to handing them back."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import AsyncExitStack, suppress
from time import monotonic

from aiokafka.structs import OffsetAndMetadata

from streams.kafka import headers
from streams.kafka.commits import CommitNote
from streams.kafka.consumer import open_consumer
from streams.kafka.group import Assignment, Group
from streams.kafka.lease import Lease
from streams.kafka.producer import Producer, open_producer
from streams.tasks import background_tasks
from streams.worker.agents import Agents
from streams.worker.stage import UNREADY_SECONDS, Commits, Context, Stage

log = logging.getLogger(__name__)

_COMMIT_SECONDS = 1.0
_HANDOVER_SECONDS = 5.0  # for the last checkpoints and their commit


class Session:
    def __init__(
        self, context: Context, group: Group, agents: Agents, assignment: Assignment
    ) -> None:
        self._context, self._group, self._agents = context, group, agents
        self._assignment, self._lease = assignment, Lease(context.settings.session_timeout_seconds)
        self._producer: Producer | None = None
        self._handed_over = asyncio.Event()
        self.stages: list[Stage] = []  # once they have restored their state

    async def run(self, kinds: Sequence[type[Stage]]) -> None:
        """Returns soon after the assignment is revoked."""
        issuers = self._context.issuers
        try:
            async with background_tasks(self._serve(kinds)):
                await self._assignment.revoked.wait()
                if self.stages and self._lease.is_valid:  # or the next owner replays
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._handed_over.wait(), _HANDOVER_SECONDS)
                self._lease.end()
        finally:
            if issuers.is_serving.is_set() and not self._context.handed_over:
                log.warning("Gave up the partitions without a commit: their next owner replays")
                issuers.may_have_written_late = True
            issuers.is_serving.clear()

    async def _serve(self, kinds: Sequence[type[Stage]]) -> None:
        context, assigned = self._context, self._assignment.partitions
        async with (
            open_producer(context.settings, lease=self._lease) as producer,
            AsyncExitStack() as consumers,
        ):
            self._producer, producer.sent_bytes = producer, context.metrics.sent_bytes
            commits, stages = await context.admin.committed(assigned), []
            for kind in kinds:
                consumer = await consumers.enter_async_context(open_consumer(context.settings))
                stages.append(kind(context, assigned, consumer, producer))
                await stages[-1].on_assign(commits)
            self.stages, context.handed_over = stages, {}
            async with background_tasks(
                self._keep_committing(),
                self._ask_to_republish(producer),
                context.topics.watch(producer),
            ):
                async with background_tasks(*map(self._agents.feed, stages)):
                    await self._assignment.revoked.wait()
                for stage in stages:
                    await stage.on_revoke()
            commits = await self._commit()
            if context.issuers.is_serving.is_set():
                context.handed_over = commits
            self._handed_over.set()

    async def _ask_to_republish(self, producer: Producer) -> None:
        """A write of the last session may have landed after those of the next owner."""
        if self._context.issuers.may_have_written_late:
            headers.tell_owners(producer, headers.REPUBLISH)
            await producer.flush()
            self._context.issuers.may_have_written_late = False

    async def _keep_committing(self) -> None:
        """Also when nothing has moved, since each commit renews the lease."""
        while True:
            started = monotonic()
            await self._commit()
            await asyncio.sleep(started + _COMMIT_SECONDS - monotonic())

    async def _commit(self) -> Commits:
        """Returns what the broker has accepted."""
        note, sent_at = CommitNote.now("starting" if self._problem() else "serving"), monotonic()
        commits = {
            partition: OffsetAndMetadata(
                offset, str(note._replace(state_end=stage.state_ends.get(partition.partition, 0)))
            )
            for stage in self.stages
            for partition, offset in stage.offsets.items()
        }
        if commits and not await self._group.commit(commits):
            return {}
        self._lease.renew(sent_at)
        return commits

    def _problem(self) -> str | None:
        if not (self._producer and self.stages):
            return "restoring state"
        problems = (
            self._producer.problem(UNREADY_SECONDS),
            *(stage.problem() for stage in self.stages),
            self._context.topics.problem,
        )
        return next(filter(None, problems), None)

    def not_ready(self) -> str | None:
        problems = (
            self._problem(),
            None if self._lease.is_valid else "the broker does not confirm our partitions",
            *(stage.delay() for stage in self.stages),
        )
        return next(filter(None, problems), None)
