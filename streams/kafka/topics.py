"""Creating the topics, and checking that those which exist cannot lose a tick."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Iterable
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.protocol import admin

from schemas.topics import ISSUER_INPUTS, OPTIONAL, REQUIRED, Topic
from streams.errors import BrokerError
from streams.kafka import topic_config
from streams.kafka.brokers import Brokers, open_brokers
from streams.kafka.topic_config import ONE_PARTITION, RATES_HISTORY, REPLICAS, TopicInfo
from streams.kafka.workers import group_members
from streams.settings import Settings

log = logging.getLogger(__name__)

CO_PARTITIONED = (*ISSUER_INPUTS, Topic.STATE)
_INDEX_INPUTS = (Topic.INDICES, Topic.REGROUPED)  # which also go together
_DEFAULT_PARTITIONS = 6
_TOPIC, _SET_ON_TOPIC = ConfigResourceType.TOPIC, 1


class Findings(NamedTuple):
    """Each is a sentence that names the topics."""

    fatal: list[str]
    risks: list[str]
    unchecked: list[str]


class Topics:
    def __init__(self, brokers: Brokers) -> None:
        self._brokers, self._settings = brokers, brokers.settings
        self._timeout_ms = int(800 * brokers.settings.connect_timeout_seconds)
        brokers.watch(map(self._settings.topic, Topic))

    async def _ask(self, request: Any) -> Any:
        return await self._brokers.persist(lambda: self._brokers.ask_any(request))

    async def existing(self) -> dict[Topic, TopicInfo]:
        brokers = self._brokers
        await brokers.persist(brokers.update)
        return {
            topic: TopicInfo(count, brokers.replication[name])
            for topic in Topic
            if (count := brokers.partition_count(name := self._settings.topic(topic)))
        }

    async def prepare(
        self, needed: Collection[Topic] = REQUIRED, warns: bool = True
    ) -> dict[Topic, TopicInfo]:
        """Checks the topics, creates those that are missing if it may, and requires `needed`."""
        found = await self.existing()
        partitions = self._agreed_partitions(found)
        findings = await self.examine(found)
        missing = [topic for topic in Topic if topic not in found]
        if self._settings.create_topics and missing and not findings.fatal:
            made = await self._create(missing, partitions, found, needed)
            found = await self._once_visible(dict.fromkeys([*found, *made], 1))
            self._agreed_partitions(found)
            findings = await self.examine(found)
        if findings.fatal:
            raise BrokerError(findings.fatal[0])
        if missing := [topic for topic in needed if topic not in found]:
            raise BrokerError(
                f"the topic {self._settings.topic(missing[0])} does not exist, or may not be "
                "described: run `hazardline topics`, or check the topic prefix"
            )
        for warning in (*findings.risks, *findings.unchecked) if warns else ():
            log.warning("Check the topics: %s", warning)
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

    async def _configs(self, topics: Iterable[Topic]) -> list[tuple[Topic, int, list[Any]]]:
        """Each with an error code, and entries that start with a name and a value."""
        names = {self._settings.topic(topic): topic for topic in topics}
        if not names:
            return []
        response = await self._ask(admin.DescribeConfigsRequest([(_TOPIC, n, None) for n in names]))
        return [(names[name], code, entries) for code, _, _, name, entries in response.resources]

    async def examine(self, found: dict[Topic, TopicInfo]) -> Findings:
        # Two brokers are most often three, with one down.
        brokers = len(self._brokers.cluster.brokers())
        replicas = self._settings.replication or (REPLICAS if brokers > 1 else 1)
        fatal, risks, unchecked = (defaultdict[str, list[Topic]](list) for _ in range(3))
        for topic, code, entries in await self._configs(found):
            config, info = {name: value for name, value, *_ in entries}, found[topic]
            if code and code != errors.UnknownTopicOrPartitionError.errno:
                cause = errors.for_code(code).__name__
                unchecked[f"settings that cannot be checked ({cause})"].append(topic)
            if wrong := topic_config.wrong_cleanup(topic, config):
                (risks if topic in OPTIONAL else fatal)[wrong].append(topic)
            for risk in (
                *topic_config.layout_risks(topic, info, replicas),
                *topic_config.config_risks(topic, info, config),
            ):
                risks[risk].append(topic)
        return Findings(*map(self._sentences, (fatal, risks, unchecked)))

    def _sentences(self, findings: dict[str, list[Topic]]) -> list[str]:
        return [
            ("the topic {} has {}" if len(topics) == 1 else "the topics {} have {}").format(
                ", ".join(sorted(map(self._settings.topic, topics))), finding
            )
            for finding, topics in findings.items()
        ]

    async def _create(
        self,
        topics: list[Topic],
        partitions: int,
        found: dict[Topic, TopicInfo],
        needed: Collection[Topic],
    ) -> list[Topic]:
        """Returns those that now exist. Only for one that is `needed` is a refusal an error."""
        brokers = len(self._brokers.cluster.brokers())
        replication = self._settings.replication or min(brokers, REPLICAS)
        if replication > brokers:
            raise BrokerError(f"replication: {replication} needs more brokers than {brokers}")
        counts = dict.fromkeys(ONE_PARTITION, 1)
        for sibling in found.keys() & _INDEX_INPUTS:
            counts |= dict.fromkeys(_INDEX_INPUTS, found[sibling].partitions)
        names = {self._settings.topic(topic): topic for topic in topics}
        requests: list[object] = []
        for name, topic in names.items():
            config = topic_config.new_config(topic, replication, self._brokers.is_embedded)
            requests.append(
                (name, counts.get(topic, partitions), replication, [], [*config.items()])
            )
        response = await self._ask(admin.CreateTopicsRequest(requests, self._timeout_ms, False))
        # One that timed out may still be made.
        harmless = (errors.TopicAlreadyExistsError.errno, errors.RequestTimedOutError.errno)
        for name, code, *detail in response.topic_errors:
            if code and code not in harmless and names.pop(name) in needed:
                cause = next(filter(None, detail), errors.for_code(code).__name__)
                raise BrokerError(f"cannot create the topic {name}: {cause}")
        return list(names.values())

    async def _once_visible(self, at_least: dict[Topic, int]) -> dict[Topic, TopicInfo]:
        deadline = monotonic() + self._brokers.patience_seconds
        while True:
            found = await self.existing()
            if all(t in found and found[t].partitions >= n for t, n in at_least.items()):
                return found
            if monotonic() > deadline:
                raise BrokerError("the broker accepted the topics, but does not list them")
            await asyncio.sleep(0.05)

    async def keep_rates_history(self) -> None:
        """On a topic that was made without it. Where that is refused, `prepare` warns."""
        setting, least = RATES_HISTORY
        ((_, code, entries),) = await self._configs([Topic.RATES])
        if code or all(int(value) >= least for name, value, *_ in entries if name == setting):
            return
        # The request replaces all of the topic's own settings.
        own = {name: value for name, value, _, source, *_ in entries if source == _SET_ON_TOPIC}
        resource = _TOPIC, self._settings.topic(Topic.RATES), [*(own | {setting: least}).items()]
        code, cause, *_ = (await self._ask(admin.AlterConfigsRequest([resource]))).resources[0]
        if code:
            log.warning("Cannot set %s: %s", setting, cause or errors.for_code(code).__name__)
        deadline = monotonic() + self._settings.connect_timeout_seconds
        while not code and monotonic() < deadline:
            ((_, code, entries),) = await self._configs([Topic.RATES])
            if any(entry[:2] == (setting, str(least)) for entry in entries):
                return
            await asyncio.sleep(0.05)

    async def add_partitions(self, count: int) -> None:
        """The outputs stay as they are: a key that moved would leave an old value behind."""
        found = await self.existing()
        counts = {topic: found[topic].partitions for topic in CO_PARTITIONED if topic in found}
        if count < max(counts.values(), default=0):
            raise BrokerError(f"Kafka cannot go from {max(counts.values())} partitions to {count}")
        _, members = await self._brokers.persist(lambda: group_members(self._brokers))
        if members:
            raise BrokerError(f"stop the workers first: the group still has {members}")
        fewer = [(self._settings.topic(t), (count, None)) for t, n in counts.items() if n < count]
        if fewer:
            response = await self._ask(
                admin.CreatePartitionsRequest(fewer, self._timeout_ms, False)
            )
            for name, code, cause in response.topic_errors:
                # A second broker that was asked finds the count reached already.
                if code and code != errors.InvalidPartitionsError.errno:
                    raise BrokerError(f"cannot add partitions to {name}: {cause}")
        await self._once_visible(dict.fromkeys(counts, count))


@asynccontextmanager
async def open_topics(settings: Settings) -> AsyncIterator[Topics]:
    async with open_brokers(settings) as brokers:
        yield Topics(brokers)
