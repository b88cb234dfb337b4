"""Apache Kafka on loopback, from deploy/kafka/local-kafka.sh."""

import os
import random
import subprocess
import time
from pathlib import Path

from confluent_kafka import (
    ConsumerGroupTopicPartitions,
    ElectionType,
    KafkaException,
    TopicPartition,
    admin,
)

from streams.kafka.embedded import free_port, is_listening
from tests.support.services import ROOT, Process, wait_for

SCRIPT = ROOT / "deploy/kafka/local-kafka.sh"
_TIMEOUT = {"request_timeout": 60}


def _write_properties(folder, properties):
    subprocess.run([SCRIPT, "fetch"], check=True)
    (folder / "own.properties").write_text("".join(f"{k}={v}\n" for k, v in properties.items()))
    return folder / "own.properties"


def _brokers_listed_by(address):
    if not is_listening(int(address.rpartition(":")[2])):
        return 0
    try:
        client = admin.AdminClient({"bootstrap.servers": address, "log_level": 0})
        return len(client.list_topics(timeout=5).brokers)
    except KafkaException:
        return 0


class Administered:
    """What an operator does to topics, by librdkafka. Names have their prefix."""

    address: str

    def _ask(self, question, address=None):
        """Asks again while a leader or a coordinator is moving, or a setting is on its way."""
        client = admin.AdminClient({"bootstrap.servers": address or self.address, "log_level": 0})
        deadline = time.monotonic() + 60
        while True:
            try:
                answer = question(client)
                return (
                    [f.result(60) for f in answer.values()] if isinstance(answer, dict) else answer
                )
            except KafkaException:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)

    def topics(self, address=None):
        return self._ask(
            lambda client: client.list_topics(timeout=30).topics.copy().items(), address
        )

    def partitions(self, name):
        found = dict(self.topics()).get(name)
        return list(found.partitions.values()) if found else []

    def create(self, name, partitions=1, **options):
        topic = admin.NewTopic(name, partitions, **options)
        self._ask(lambda client: client.create_topics([topic], **_TIMEOUT))
        wait_for(lambda: self.partitions(name), f"{name} to appear")

    def delete(self, *names):
        self._ask(lambda client: client.delete_topics(list(names), **_TIMEOUT))
        wait_for(lambda: dict(self.topics()).keys().isdisjoint(names), "the topics to go")

    def config(self, name):
        resource = admin.ConfigResource("topic", name)
        (entries,) = self._ask(lambda client: client.describe_configs([resource], **_TIMEOUT))
        return {setting: entry.value for setting, entry in entries.items()}

    def configure(self, name, config):
        config, put = {k: str(v) for k, v in config.items()}, admin.AlterConfigOpType.SET
        entries = [admin.ConfigEntry(k, v, incremental_operation=put) for k, v in config.items()]
        resource = admin.ConfigResource("topic", name, incremental_configs=entries)
        self._ask(lambda client: client.incremental_alter_configs([resource], **_TIMEOUT))
        wait_for(lambda: config.items() <= self.config(name).items(), "the new settings")

    def empty(self, name):
        """Deletes its records, as retention would."""
        policy = self.config(name)["cleanup.policy"]
        self.configure(
            name, {"cleanup.policy": "compact,delete" if "compact" in policy else policy}
        )
        places = [TopicPartition(name, each.id, -1) for each in self.partitions(name)]
        self._ask(lambda client: client.delete_records(places, **_TIMEOUT))
        self.configure(name, {"cleanup.policy": policy})

    def delete_group(self, group):
        self._ask(lambda client: client.delete_consumer_groups([group], **_TIMEOUT))

    def commits(self, group):
        wanted = [ConsumerGroupTopicPartitions(group)]
        (found,) = self._ask(lambda client: client.list_consumer_group_offsets(wanted, **_TIMEOUT))
        return {(each.topic, each.partition): each.offset for each in found.topic_partitions}

    def grow(self, name, partitions):
        wanted = [admin.NewPartitions(name, partitions)]
        self._ask(lambda client: client.create_partitions(wanted, **_TIMEOUT))
        wait_for(lambda: len(self.partitions(name)) == partitions, "the new partitions")

    def group(self, group):
        return self._ask(lambda client: client.describe_consumer_groups([group], **_TIMEOUT))[0]

    def add_user(self, name, password):
        for kind in (admin.ScramMechanism.SCRAM_SHA_256, admin.ScramMechanism.SCRAM_SHA_512):
            info = admin.ScramCredentialInfo(kind, 4096)
            user = admin.UserScramCredentialUpsertion(name, info, password.encode())
            self._ask(lambda client, user=user: client.alter_user_scram_credentials([user]))

    def allow(self, user, operation, kind, names):
        how = "LITERAL", f"User:{user}", "*", operation.upper(), "ALLOW"
        self._ask(
            lambda client: client.create_acls([admin.AclBinding(kind, n, *how) for n in names])
        )


class ApacheKafka(Administered):
    """One broker. One that is not `small` has the heap and the compiler of a production broker."""

    def __init__(self, folder: Path, properties=lambda port, controller: {}, small=False):
        self.folder, self.port, controller = folder, free_port(), free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._properties = _write_properties(folder, properties(self.port, controller))
        self._env = {"KAFKA_CONTROLLER_PORT": str(controller), "KAFKA_SMALL": "1" * small}
        self.start()

    def start(self):
        command = [SCRIPT, "start", self.folder, self.port, self._properties]
        self.process = Process(command, self.folder / "kafka.log", os.environ | self._env)
        self.process.wait_until(lambda: _brokers_listed_by(self.address), "Kafka")

    def tool(self, name, *arguments, stdin=None):
        """Runs one of Kafka's own Java tools."""
        command = [SCRIPT, "run", name, "--bootstrap-server", self.address, *map(str, arguments)]
        result = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=120)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout


class ThreeBrokers(Administered):
    """With Kafka's default timeouts. `nodes` has each broker's process, by its id."""

    def __init__(self, folder: Path):
        self.folder, self._properties = folder, _write_properties(folder, {})
        # Below the ports that the system hands out, so that they stay free while a broker is down.
        self._port = wait_for(lambda: _six_free_ports(random.randrange(15_000, 30_000)), "ports")
        self.addresses = {node: f"127.0.0.1:{self._port + node - 1}" for node in (1, 2, 3)}
        self.address, self.nodes = ",".join(self.addresses.values()), {}
        try:
            for node in self.addresses:
                self.start(node)
            self.wait_until_whole()
        except BaseException:
            self.close()
            raise

    def start(self, node):
        command = [SCRIPT, "broker", node, self.folder, self._port, self._properties]
        env = os.environ | {"KAFKA_SMALL": "1"}
        self.nodes[node] = Process(command, self.folder / f"kafka-{node}.log", env)

    def wait_until_whole(self):
        """Every broker is listed, and has caught up on every partition."""

        def is_whole():
            assert all(node.is_running for node in self.nodes.values())
            return all(_brokers_listed_by(each) == 3 for each in self.addresses.values()) and all(
                len(partition.isrs) == len(partition.replicas) and partition.leader >= 0
                for address in self.addresses.values()
                for _, topic in self.topics(address)
                for partition in topic.partitions.values()
            )

        wait_for(is_whole, "three brokers in step", 240, pause=0.5)

    def restore_leaders(self):
        """Or a broker that was away would lead nothing for five minutes."""
        self._ask(
            lambda client: client.elect_leaders(ElectionType.PREFERRED, None).result(60) and None
        )

    def close(self):
        for process in self.nodes.values():
            process.kill()


def _six_free_ports(first):
    return all(free_port(port) for port in range(first, first + 6)) and first
