"""Asking where logs start and end, and what a group has committed."""

import asyncio
from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.offset import OffsetRequest

from streams.kafka.brokers import NO_LEADER, Brokers
from streams.kafka.records import Offsets, Place, by_topic

_START, _END = -2, -1
_CONSUMER, _GROUP = -1, 0


class Commit(NamedTuple):
    offset: int
    note: str


def check(code: int, subject: str = "") -> None:
    """Raises the error that a response's code stands for."""
    if code:
        raise errors.for_code(code)(subject)


async def log_starts(brokers: Brokers, places: Collection[Place]) -> Offsets:
    return await _offsets(brokers, places, _START, False)


async def log_ends(brokers: Brokers, places: Collection[Place], committed: bool = True) -> Offsets:
    """With `committed`, a log ends where its first open transaction begins."""
    return await _offsets(brokers, places, _END, committed)


async def _offsets(
    brokers: Brokers, places: Collection[Place], which: int, committed: bool
) -> Offsets:
    wanted = defaultdict(list)
    for topic, number in places:
        if (node := brokers.leader((topic, number))) == NO_LEADER:
            raise errors.LeaderNotAvailableError(f"{topic}[{number}]")
        wanted[node].append((topic, (number, which)))
    requests = {n: OffsetRequest(_CONSUMER, int(committed), by_topic(p)) for n, p in wanted.items()}
    offsets = {}
    for response in await asyncio.gather(*map(brokers.ask, requests, requests.values())):
        for topic, partitions in response.topics:
            for number, code, _, offset in partitions:
                check(code, f"{topic}[{number}]")
                offsets[topic, number] = offset
    return offsets


async def coordinator_of(brokers: Brokers, group_id: str) -> int:
    response = await brokers.ask_any(FindCoordinatorRequest(group_id, _GROUP))
    check(response.error_code, group_id)
    return int(response.coordinator_id)


async def ask_coordinator(brokers: Brokers, group_id: str, request: Any) -> Any:
    return await brokers.ask(await coordinator_of(brokers, group_id), request)


async def commits_of(
    brokers: Brokers, group_id: str, places: Collection[Place]
) -> dict[Place, Commit]:
    """Of those places that have one."""
    request = OffsetFetchRequest(group_id, by_topic(places))
    response = await ask_coordinator(brokers, group_id, request)
    check(response.error_code, group_id)  # or a coordinator that has moved would mean "no commit"
    commits = {}
    for topic, partitions in response.topics:
        for number, offset, note, code in partitions:
            check(code, topic)
            if offset >= 0:
                commits[topic, number] = Commit(offset, note or "")
    return commits
