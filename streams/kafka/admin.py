"""Through `AIOKafkaAdminClient`: creating and checking the topics, and asking about the group."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Iterable
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any, NamedTuple

from aiokafka import TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.structs import OffsetAndMetadata

from schemas.topics import ISSUER_INPUTS, Topic
from streams.errors import BrokerError
from streams.kafka import topic_config
from streams.kafka.connection import connected, patience, retrying
from streams.kafka.internals import RETRY_SECONDS, Client
from streams.kafka.topic_config import ONE_PARTITION, REPLICAS, TopicInfo
from streams.settings import Settings

log = logging.getLogger(__name__)

CO_PARTITIONED = (*ISSUER_INPUTS, Topic.STATE)
_DEFAULT_PARTITIONS = 6
_EMBEDDED_CLUSTER_ID = "MkU3OEVBNTctOEUyRi00"


class Findings(NamedTuple):
    """Each is a sentence that names the topics."""

    fatal: list[str]
    risks: list[str]
    unchecked: list[str]


class Admin:
    def __init__(self, settings: Settings, admin: Any, client: Client, is_embedded: bool) -> None:
        self.settings, self._admin, self._cluster = settings, admin, client.cluster
        self.is_embedded = is_embedded

    async def committed(
        self, partitions: Collection[TopicPartition], group_id: str | None = None
    ) -> dict[TopicPartition, OffsetAndMetadata]:
        """The commits of those partitions that have one, by default in the workers' group."""

        async def ask() -> dict[TopicPartition, OffsetAndMetadata]:
            commits = await self._admin.list_consumer_group_offsets(
                group_id or self.settings.group_id, partitions=list(partitions)
            )
            if not commits:  # aiokafka drops the error of a coordinator that has moved
                raise errors.NotCoordinatorForGroupError
            return {partition: at for partition, at in commits.items() if at.offset >= 0}

        return await retrying(self.settings, ask) if partitions else {}

    async def _count_workers(self) -> int:
        (response,) = await self._admin.describe_consumer_groups([self.settings.group_id])
        code, _, _, _, _, members, *_ = response.groups[0]
        if code and code != errors.GroupIdNotFound.errno:
            raise errors.for_code(code)(self.settings.group_id)
        return len(members)

    async def existing(self, topics: Iterable[Topic] = Topic) -> dict[Topic, TopicInfo]:
        names = {self.settings.topic(topic): topic for topic in topics}
        described = await retrying(self.settings, lambda: self._admin.describe_topics(list(names)))
        partitions = {each["topic"]: each["partitions"] for each in described}
        return {
            topic: TopicInfo(len(own), len(own[0]["replicas"]))
            for name, topic in names.items()
            if (own := partitions.get(name))
        }

    async def prepare(
        self, needed: Collection[Topic] = tuple(Topic), warns: bool = True
    ) -> dict[Topic, TopicInfo]:
        """Checks the topics, creates those that are missing if it may, and requires `needed`."""
        found = await self.existing()
        partitions = self._agreed_partitions(found)
        findings = await self.examine(found)
        missing = [topic for topic in Topic if topic not in found]
        if self.settings.create_topics and missing and not findings.fatal:
            made = await retrying(self.settings, lambda: self._create(missing, partitions, needed))
            found = await self._once_visible(dict.fromkeys([*found, *made], 1))
            self._agreed_partitions(found)
            findings = await self.examine(found)
        if findings.fatal:
            raise BrokerError(findings.fatal[0])
        if missing := [topic for topic in needed if topic not in found]:
            raise BrokerError(
                f"the topic {self.settings.topic(missing[0])} does not exist, or may not be "
                "described: run `hazardline topics`, or check the topic prefix"
            )
        for warning in (*findings.risks, *findings.unchecked) if warns else ():
            log.warning("Check the topics: %s", warning)
        return found

    def _agreed_partitions(self, found: dict[Topic, TopicInfo]) -> int:
        counts = {topic: found[topic].partitions for topic in CO_PARTITIONED if topic in found}
        wanted, most = self.settings.partitions, max(counts.values(), default=0)
        if len(set(counts.values())) > 1:
            listed = ", ".join(f"{self.settings.topic(t)} has {n}" for t, n in counts.items())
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

    async def _configs(self, topics: Iterable[Topic]) -> list[tuple[Topic, int, list[Any]]]:
        """Each with an error code, and entries that start with a name and a value."""
        names = {self.settings.topic(topic): topic for topic in topics}
        if not names:
            return []
        resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
        (response,) = await retrying(self.settings, lambda: self._admin.describe_configs(resources))
        return [(names[name], code, entries) for code, _, _, name, entries in response.resources]

    async def examine(self, found: dict[Topic, TopicInfo]) -> Findings:
        # Two brokers are most often three, with one down.
        brokers = len(self._cluster.brokers())
        replicas = self.settings.replication or (REPLICAS if brokers > 1 else 1)
        fatal, risks, unchecked = (defaultdict[str, list[Topic]](list) for _ in range(3))
        for topic, code, entries in await self._configs(found):
            config, info = {name: value for name, value, *_ in entries}, found[topic]
            if code and code != errors.UnknownTopicOrPartitionError.errno:
                cause = errors.for_code(code).__name__
                unchecked[f"settings that cannot be checked ({cause})"].append(topic)
            if wrong := topic_config.wrong_cleanup(topic, config):
                fatal[wrong].append(topic)
            for risk in (
                *topic_config.layout_risks(topic, info, replicas),
                *topic_config.config_risks(topic, info, config, self.settings),
            ):
                risks[risk].append(topic)
        return Findings(*map(self._sentences, (fatal, risks, unchecked)))

    def _sentences(self, findings: dict[str, list[Topic]]) -> list[str]:
        return [
            ("the topic {} has {}" if len(topics) == 1 else "the topics {} have {}").format(
                ", ".join(sorted(map(self.settings.topic, topics))), finding
            )
            for finding, topics in findings.items()
        ]

    async def _create(
        self, topics: list[Topic], partitions: int, needed: Collection[Topic]
    ) -> list[Topic]:
        """Returns those that now exist. Only for one that is `needed` is a refusal an error."""
        brokers = len(self._cluster.brokers())
        replication = self.settings.replication or min(brokers, REPLICAS)
        if replication > brokers:
            raise BrokerError(f"replication: {replication} needs more brokers than {brokers}")
        names = {self.settings.topic(topic): topic for topic in topics}
        requests = [
            NewTopic(
                name,
                1 if topic in ONE_PARTITION else partitions,
                replication,
                topic_configs=topic_config.new_config(
                    topic, replication, self.settings, self.is_embedded
                ),
            )
            for name, topic in names.items()
        ]
        for name, code, *detail in (await self._admin.create_topics(requests)).topic_errors:
            error = errors.for_code(code)
            if error.retriable:
                raise error(name)
            if code and error is not errors.TopicAlreadyExistsError and names.pop(name) in needed:
                cause = next(filter(None, detail), error.__name__)
                raise BrokerError(f"cannot create the topic {name}: {cause}")
        return list(names.values())

    async def _once_visible(self, at_least: dict[Topic, int]) -> dict[Topic, TopicInfo]:
        deadline = monotonic() + patience(self.settings)
        while True:
            found = await self.existing()
            if all(t in found and found[t].partitions >= n for t, n in at_least.items()):
                return found
            if monotonic() > deadline:
                raise BrokerError("the broker accepted the topics, but does not list them")
            await asyncio.sleep(RETRY_SECONDS)

    async def add_partitions(self, count: int) -> None:
        """The outputs stay as they are: a key that moved would leave an old value behind."""
        found = await self.existing()
        counts = {topic: found[topic].partitions for topic in CO_PARTITIONED if topic in found}
        if count < max(counts.values(), default=0):
            raise BrokerError(f"Kafka cannot go from {max(counts.values())} partitions to {count}")
        if members := await retrying(self.settings, self._count_workers):
            raise BrokerError(f"stop the workers first: the group still has {members}")

        async def grow() -> None:
            """An attempt that timed out may have grown some already."""
            fewer = {
                self.settings.topic(topic): NewPartitions(count)
                for topic, info in (await self.existing(counts)).items()
                if info.partitions < count
            }
            if fewer:
                await self._admin.create_partitions(fewer)

        await retrying(self.settings, grow)
        await self._once_visible(dict.fromkeys(counts, count))


@asynccontextmanager
async def open_admin(settings: Settings) -> AsyncIterator[Admin]:
    async with connected(settings, AIOKafkaAdminClient) as (admin, client):
        cluster = await retrying(settings, admin.describe_cluster)
        yield Admin(settings, admin, client, cluster["cluster_id"] == _EMBEDDED_CLUSTER_ID)
