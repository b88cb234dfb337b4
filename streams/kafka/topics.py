"""Creating the topics, and checking that those which exist cannot lose a tick."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from time import monotonic
from typing import Any

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from schemas.limits import MAX_OUTPUT_BYTES
from schemas.topics import COMPACTED, ISSUER_INPUTS, ISSUER_OUTPUTS, Topic
from streams.errors import BrokerError
from streams.kafka.connection import client_options, connected
from streams.settings import Settings

log = logging.getLogger(__name__)

CO_PARTITIONED = (*ISSUER_INPUTS, Topic.STATE)
_DEFAULT_PARTITIONS, _DEFAULT_REPLICATION = 6, 3
_EMBEDDED_CLUSTER_ID = "MkU3OEVBNTctOEUyRi00"
_LARGE_RECORDS = (*ISSUER_OUTPUTS, Topic.STATE)
_MEGABYTE, _TEN_YEARS_MS = 2**20, 3650 * 86_400_000


@dataclass(frozen=True, slots=True)
class TopicInfo:
    partitions: int
    replication: int


def cleanup_policy(topic: Topic) -> str:
    return "compact" if topic in COMPACTED else "delete"


def _config(topic: Topic, replication: int, is_embedded: bool) -> dict[str, str]:
    config: dict[str, object] = {"cleanup.policy": cleanup_policy(topic)}
    if topic in _LARGE_RECORDS:
        config["max.message.bytes"] = MAX_OUTPUT_BYTES
    if topic in COMPACTED:
        # Only closed segments are compacted, and every new reader has to get through the rest.
        config |= {"segment.bytes": 32 * _MEGABYTE, "segment.ms": 120_000}
        config["min.cleanable.dirty.ratio"] = 0.2
    if topic is Topic.RATES:
        # A tenor's tombstone must outlive a whole-curve record that holds the tenor.
        config["delete.retention.ms"] = _TEN_YEARS_MS
    if replication >= _DEFAULT_REPLICATION:
        config["min.insync.replicas"] = 2
    if is_embedded:  # which holds everything in memory
        config["segment.bytes"] = _MEGABYTE
        config |= {} if topic in COMPACTED else {"retention.bytes": 32 * _MEGABYTE}
    return {name: str(value) for name, value in config.items()}


class Topics:
    def __init__(self, settings: Settings, admin: Any) -> None:
        self._settings, self._admin = settings, admin

    async def is_embedded(self) -> bool:
        return bool((await self._admin.describe_cluster())["cluster_id"] == _EMBEDDED_CLUSTER_ID)

    async def existing(self) -> dict[Topic, TopicInfo]:
        # Asking for a topic by name could create it, with the broker's defaults.
        listed = {each["topic"]: each["partitions"] for each in await self._admin.describe_topics()}
        return {
            topic: TopicInfo(len(partitions), len(partitions[0]["replicas"]))
            for topic in Topic
            if (partitions := listed.get(self._settings.topic(topic)))
        }

    async def prepare(self, needed: tuple[Topic, ...] = tuple(Topic)) -> dict[Topic, TopicInfo]:
        """Creates and checks every topic or, told not to, only looks for those `needed`."""
        found = await self.existing()
        partitions = self._agreed_partitions(found)
        if self._settings.create_topics:
            await self._check_configs(list(found))
            if missing := [topic for topic in Topic if topic not in found]:
                await self._create(missing, partitions)
                found = await self._once_visible(dict.fromkeys(Topic, 1))
                self._agreed_partitions(found)
        if missing := [topic for topic in needed if topic not in found]:
            raise BrokerError(
                f"the topic {self._settings.topic(missing[0])} does not exist, or may not be "
                "described: run `hazardline topics`, or check the topic prefix"
            )
        return found

    def _agreed_partitions(self, found: dict[Topic, TopicInfo]) -> int:
        counts = {topic: found[topic].partitions for topic in CO_PARTITIONED if topic in found}
        wanted, most = self._settings.partitions, max(counts.values(), default=0)
        if len(set(counts.values())) > 1:
            listed = ", ".join(f"{self._settings.topic(t)} has {n}" for t, n in counts.items())
            raise BrokerError(
                f"the partition counts disagree ({listed}), which would split an issuer between "
                f"workers: stop them, and run `hazardline topics --grow --partitions {most}`"
            )
        if counts and wanted and wanted != most:
            advice = "stop the workers, and add --grow to `hazardline topics`"
            raise BrokerError(
                f"the topics have {most} partitions, not {wanted}: "
                + (advice if wanted > most else "Kafka cannot remove partitions")
            )
        return most or wanted or _DEFAULT_PARTITIONS

    async def _check_configs(self, topics: list[Topic]) -> None:
        names = {self._settings.topic(topic): topic for topic in topics}
        resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
        for response in await self._admin.describe_configs(resources) if resources else ():
            for code, _, _, name, entries in response.resources:
                if code:
                    log.warning("Cannot check %s: %s", name, errors.for_code(code).__name__)
                    continue
                _check_config(name, names[name], {entry[0]: entry[1] for entry in entries})

    async def _create(self, topics: list[Topic], partitions: int) -> None:
        brokers = len((await self._admin.describe_cluster())["brokers"])
        replication = self._settings.replication or min(brokers, _DEFAULT_REPLICATION)
        if replication > brokers:
            raise BrokerError(f"replication: {replication} needs more brokers than {brokers}")
        is_embedded = await self.is_embedded()
        response = await self._admin.create_topics(
            [
                NewTopic(
                    self._settings.topic(topic),
                    1 if topic is Topic.RATES else partitions,
                    replication,
                    topic_configs=_config(topic, replication, is_embedded),
                )
                for topic in topics
            ]
        )
        for name, code, *detail in response.topic_errors:
            if code and code != errors.TopicAlreadyExistsError.errno:
                cause = next(filter(None, detail), errors.for_code(code).__name__)
                raise BrokerError(f"cannot create the topic {name}: {cause}")

    async def _once_visible(self, at_least: dict[Topic, int]) -> dict[Topic, TopicInfo]:
        deadline = monotonic() + self._settings.connect_timeout_seconds
        while True:
            found = await self.existing()
            if all(t in found and found[t].partitions >= n for t, n in at_least.items()):
                return found
            if monotonic() > deadline:
                raise BrokerError("the broker accepted the topics, but does not list them")
            await asyncio.sleep(0.05)

    async def add_partitions(self, count: int) -> None:
        """The outputs stay as they are: a key that moved would leave an old value behind."""
        found = await self.existing()
        counts = {topic: found[topic].partitions for topic in CO_PARTITIONED if topic in found}
        if count < max(counts.values(), default=0):
            raise BrokerError(f"Kafka cannot go from {max(counts.values())} partitions to {count}")
        (response,) = await self._admin.describe_consumer_groups([self._settings.group_id])
        if members := response.groups[0][5]:
            raise BrokerError(f"stop the workers first: the group still has {len(members)}")
        fewer = [self._settings.topic(topic) for topic, has in counts.items() if has < count]
        if fewer:
            await self._admin.create_partitions({name: NewPartitions(count) for name in fewer})
        await self._once_visible(dict.fromkeys(counts, count))


def _check_config(name: str, topic: Topic, config: dict[str, str]) -> None:
    wanted = cleanup_policy(topic)
    policy = config.get("cleanup.policy", wanted)
    if policy != wanted:
        raise BrokerError(
            f"the topic {name} has cleanup.policy={policy}, which would lose data: "
            f"set it to {wanted}"
        )
    largest = int(config.get("max.message.bytes", MAX_OUTPUT_BYTES))
    if topic in _LARGE_RECORDS and largest < MAX_OUTPUT_BYTES:
        log.warning(
            "%s has max.message.bytes=%d: an issuer with thousands of instruments needs %d",
            *(name, largest, MAX_OUTPUT_BYTES),
        )


@asynccontextmanager
async def open_topics(settings: Settings) -> AsyncIterator[Topics]:
    async with connected(settings, AIOKafkaAdminClient(**client_options(settings))) as admin:
        yield Topics(settings, admin)
