"""Keeps the stage's compacted topics equal to what it has worked out, writing only the changes."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

import orjson
from xxhash import xxh3_128_digest

from schemas.topics import Topic
from streams.books.parts import Parts, encode_part
from streams.counters import WorkerCounters
from streams.kafka.publisher import Publisher, partition_of
from streams.kafka.records import Record

Kind = Literal["curve", "issuer", "index", "members", "index_value", "book_risk"]


class Subject(NamedTuple):
    """What a set of records is about. Exactly one member of the group writes each subject."""

    kind: Kind
    name: str


class Address(NamedTuple):
    partition: int
    key: bytes


_TOPICS: dict[Kind, Topic] = {
    "curve": Topic.REGROUPED,
    "issuer": Topic.REGROUPED,
    "index": Topic.REGROUPED,
    "members": Topic.INDEX_STATE,
    "index_value": Topic.INDEX_VALUES,
    "book_risk": Topic.BOOK_RISK,
}


def internal_key(*words: object) -> bytes:
    """A JSON list, since a name may hold any character."""
    return orjson.dumps(words)


def words_of(key: bytes | None) -> list[str]:
    """Nothing for a key that is not ours."""
    try:
        words = orjson.loads(key or b"")
    except orjson.JSONDecodeError:
        return []
    return words if isinstance(words, list) and all(isinstance(w, str) for w in words) else []


class Writer:
    def __init__(self, publisher: Publisher, counters: WorkerCounters) -> None:
        self.publisher, self._counters = publisher, counters
        self._written: dict[Subject, dict[Address, bytes]] = {}  # digests
        self.has_written = False

    def partition(self, topic: Topic, name: str) -> int:
        return partition_of(name.encode(), self.publisher.partitions[topic])

    def found(self, subject: Subject, record: Record) -> None:
        """Notes a record that an earlier owner left, so that it can be replaced or deleted."""
        written = self._written.setdefault(subject, {})
        address = Address(record.partition, record.key or b"")
        if record.value is None:
            written.pop(address, None)
        else:
            written[address] = xxh3_128_digest(record.value)

    def names(self, *kinds: Kind) -> Iterator[str]:
        return (s.name for s, held in list(self._written.items()) if held and s.kind in kinds)

    def put(self, subject: Subject, records: Mapping[Address, bytes]) -> None:
        """These become all of the subject's records. Any others get a tombstone."""
        before, topic = self._written.pop(subject, {}), _TOPICS[subject.kind]
        digests = {address: xxh3_128_digest(value) for address, value in records.items()}
        for address in digests.keys() | before.keys():
            if digests.get(address) != before.get(address):
                self.send(topic, address.key, records.get(address), address.partition)
        if digests:
            self._written[subject] = digests

    def put_one(self, subject: Subject, value: bytes | None, key: bytes | None = None) -> None:
        """Under the subject's name, unless it has another `key`."""
        key = key or subject.name.encode()
        address = Address(partition_of(key, self.publisher.partitions[_TOPICS[subject.kind]]), key)
        self.put(subject, {} if value is None else {address: value})

    def put_parts(self, subject: Subject, parts: Parts) -> None:
        """Each goes to the partition of its book."""
        self.put(
            subject,
            {
                Address(self.partition(Topic.REGROUPED, book), internal_key(*subject, book)): (
                    encode_part(part)
                )
                for book, part in parts.items()
            },
        )

    def send(
        self,
        topic: Topic,
        key: bytes | None,
        value: bytes | None,
        partition: int | None = None,
    ) -> None:
        self.has_written = True
        self.publisher.send(topic, key, value, partition, can_wait=True)
        if counter := self._counters.published_bytes.get(topic):
            counter.inc(len(value or b""))
