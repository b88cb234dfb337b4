"""Taking partitions over: their commits, their issuers, and whether any of that was lost."""

import logging
from collections.abc import Callable, Collection
from typing import NamedTuple

from schemas.topics import ISSUER_INPUTS, Topic
from streams.kafka.group import Group
from streams.kafka.offsets import Commit, log_ends
from streams.kafka.records import Offsets, Place
from streams.kafka.workers import Beat
from streams.worker.holdings import Holdings
from streams.worker.losses import Losses, state_loss
from streams.worker.store import read_partitions

log = logging.getLogger(__name__)

_NO_COMMIT = Commit(0, "")


class Resumption(NamedTuple):
    offsets: Offsets
    state_ends: dict[int, int]  # as the last commits promised them


async def take_over(
    group: Group,
    places: Collection[Place],
    numbers: set[int],
    holdings: Holdings,
    losses: Losses,
    progressed: Callable[[], object],
) -> Resumption:
    brokers, name = group.brokers, group.brokers.settings.topic
    commits, new = await group.committed(places), numbers - holdings.partitions
    offsets = {place: commits.get(place, _NO_COMMIT).offset for place in places}
    state_ends = dict.fromkeys(numbers, 0)
    for (topic, number), commit in commits.items():
        if topic != name(Topic.RATES) and (beat := Beat.parse(commit.note)):
            state_ends[number] = max(state_ends[number], beat.state_end)

    stored = await read_partitions(brokers, new, progressed) if new else {}
    # An issuer's outputs are on the partition of its inputs, unless partitions were added.
    has_twin = brokers.partition_count(name(Topic.RISK)) == holdings.partition_count
    topics = [Topic.REFERENCE, *[Topic.RISK] * has_twin]
    wanted = [(name(topic), number) for topic in topics for number in new]
    ends = await brokers.persist(lambda: log_ends(brokers, wanted, committed=False))
    lost = {}
    for number, partition in stored.items():
        inputs = [(name(topic), number) for topic in ISSUER_INPUTS]
        was_served = any(map(offsets.get, inputs)) and bool(ends.get((name(Topic.RISK), number)))
        lost[number] = state_loss(partition, state_ends[number], was_served)
        if partition.records and inputs[0] not in commits and ends[inputs[0]]:
            log.warning("Partition %d has state and no commit: reading its inputs again", number)

    await holdings.restore(stored, progressed)
    # Nothing below waits, so the partitions are never held without their manifests.
    holdings.partitions = set(numbers)
    for number, partition in stored.items():
        reference = name(Topic.REFERENCE), number
        losses.adopt(number, partition.manifest, offsets[reference], ends[reference])
    for number, partition in stored.items():
        losses.check_reference(number, partition.manifest, ends[name(Topic.REFERENCE), number])
        if reason := lost[number]:
            losses.lose_positions(number, "state", reason)
    return Resumption(offsets, state_ends)
