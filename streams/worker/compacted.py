"""Keeping the books stage's compacted topics equal to what it has worked out."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import orjson
from aiokafka import ConsumerRecord
from xxhash import xxh3_128_digest

from schemas.topics import Topic
from streams.books.parts import Parts, encode_part
from streams.kafka.producer import Producer, partition_of

Kind = Literal["issuer", "index", "index_value", "book_risk"]

_TOPICS: dict[Kind, Topic] = {
    "issuer": Topic.REGROUPED,
    "index": Topic.REGROUPED,
    "index_value": Topic.INDEX_VALUES,
    "book_risk": Topic.BOOK_RISK,
}


class Subject(NamedTuple):
    """What some records are about: an issuer's or index's parts of books, or one output."""

    kind: Kind
    name: str


def encode_key(*words: str) -> bytes:
    """For `regrouped` and `index-state`: a JSON list, since a name may hold any character."""
    return orjson.dumps(words)


def decode_key(key: bytes | None) -> list[str]:
    """A key that is not ours has no words."""
    try:
        words = orjson.loads(key or b"")
    except orjson.JSONDecodeError:
        return []
    return words if isinstance(words, list) and all(isinstance(w, str) for w in words) else []


def subject_of(topic: Topic, record: ConsumerRecord) -> Subject | None:
    name = (record.key or b"").decode(errors="replace")
    if topic is not Topic.REGROUPED:
        return Subject("book_risk" if topic is Topic.BOOK_RISK else "index_value", name)
    match decode_key(record.key):
        case ["issuer" | "index" as kind, name, _]:
            return Subject(kind, name)
    return None


class CompactedWriter:
    """It writes only the records that change, and a tombstone for each that goes."""

    def __init__(self, producer: Producer) -> None:
        self._producer = producer
        self._digests: dict[Subject, dict[tuple[int, bytes], bytes]] = {}  # by partition and key

    def partition(self, topic: Topic, name: str) -> int:
        return partition_of(name.encode(), self._producer.partitions(topic))

    def note_found(self, subject: Subject, record: ConsumerRecord) -> None:
        """For a record that is on the broker, so that it can be replaced or deleted."""
        digests, address = self._digests.setdefault(subject, {}), (record.partition, record.key)
        if record.value is None:
            digests.pop(address, None)
        else:
            digests[address] = xxh3_128_digest(record.value)

    def names(self, *kinds: Kind) -> list[str]:
        return [each.name for each, held in self._digests.items() if held and each.kind in kinds]

    def put_output(self, subject: Subject, value: bytes | None) -> None:
        address = self.partition(_TOPICS[subject.kind], subject.name), subject.name.encode()
        self._put(subject, {} if value is None else {address: value})

    def put_parts(self, subject: Subject, parts: Parts) -> None:
        """Each goes to the partition of its book."""
        records = {
            (self.partition(Topic.REGROUPED, book), encode_key(*subject, book)): encode_part(part)
            for book, part in parts.items()
        }
        self._put(subject, records)

    def _put(self, subject: Subject, records: Mapping[tuple[int, bytes], bytes]) -> None:
        before = self._digests.pop(subject, {})
        digests = {address: xxh3_128_digest(value) for address, value in records.items()}
        for address in digests.keys() | before.keys():
            if digests.get(address) != before.get(address):
                partition, key = address
                self._producer.send(_TOPICS[subject.kind], key, records.get(address), partition)
        if digests:
            self._digests[subject] = digests
