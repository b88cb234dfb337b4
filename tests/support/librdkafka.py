"""Reading and writing by librdkafka, so that tests do not watch through the client under test."""

import time
from contextlib import closing
from typing import NamedTuple

import confluent_kafka
from confluent_kafka import KafkaError, KafkaException, TopicPartition

# It soon turns from a broker that hangs.
_QUICK = {"log_level": 0, "socket.timeout.ms": 4000, "socket.connection.setup.timeout.ms": 4000}
_QUICK |= {"topic.metadata.refresh.interval.ms": 1000, "allow.auto.create.topics": False}
_QUICK |= {"reconnect.backoff.max.ms": 1000}


class Record(NamedTuple):
    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: list

    @classmethod
    def of(cls, m):
        place = m.topic(), m.partition(), m.offset()
        return cls(*place, m.timestamp()[1], m.key(), m.value(), m.headers() or [])


def producer(address, **config):
    """It places keys as we do."""
    own = {"bootstrap.servers": address, "partitioner": "murmur2", "enable.idempotence": True}
    return confluent_kafka.Producer(_QUICK | own | config)


def consumer(address, names):
    """It is at the start of these topics. Also gives their partitions."""
    own = {"bootstrap.servers": address, "group.id": "unused", "enable.auto.commit": False}
    own |= {"enable.partition.eof": True, "auto.offset.reset": "earliest", "fetch.wait.max.ms": 50}
    client, deadline = confluent_kafka.Consumer(_QUICK | own), time.monotonic() + 60
    while True:
        try:
            topics = [client.list_topics(name, timeout=5).topics[name] for name in names]
            if all(topic.partitions for topic in topics):
                break
        except KafkaException:
            pass
        assert time.monotonic() < deadline, f"cannot find all of {names}"
        time.sleep(0.1)
    partitions = {(topic.topic, number) for topic in topics for number in topic.partitions}
    client.assign([TopicPartition(*each, confluent_kafka.OFFSET_BEGINNING) for each in partitions])
    return client, partitions


def read_all(address, names):
    client, unread = consumer(address, names)
    records, deadline = [], time.monotonic() + 120
    with closing(client):
        while unread:
            assert time.monotonic() < deadline, f"cannot read {unread}"
            for message in client.consume(2000, 0.01):
                if message.error() is None:
                    records.append(Record.of(message))
                elif message.error().code() == KafkaError._PARTITION_EOF:
                    unread.discard((message.topic(), message.partition()))
    return records
