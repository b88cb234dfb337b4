"""Before a member writes anything, it reads what the owners before it have left."""

from collections.abc import Mapping
from typing import NamedTuple

from schemas.topics import Topic
from streams.books.live.intake import Intake, name_of
from streams.books.live.writer import Kind, Subject, Writer, words_of
from streams.kafka.brokers import Brokers
from streams.kafka.reader import reading
from streams.kafka.records import Offsets, Record
from streams.tasks import give_way

# A subject belongs to whoever has its name's partition of this topic.
_OWNED_BY: dict[Kind, Topic] = {
    "curve": Topic.CURVES,
    "issuer": Topic.RISK,
    "index": Topic.INDICES,
    "members": Topic.INDICES,
    "index_value": Topic.INDICES,
    "book_risk": Topic.REGROUPED,
}
_WRITTEN = (Topic.INDEX_STATE, Topic.REGROUPED, Topic.INDEX_VALUES, Topic.BOOK_RISK)


class Recovered(NamedTuple):
    begun: set[int]  # the partitions of `indices` that `index-state` has a mark for
    state_read_to: Offsets


def _subject(topic: Topic, record: Record) -> Subject | None:
    if topic in (Topic.INDEX_VALUES, Topic.BOOK_RISK):
        return Subject("book_risk" if topic is Topic.BOOK_RISK else "index_value", name_of(record))
    match words_of(record.key):
        case ["curve" | "issuer" | "index" | "members" as kind, name, *_]:
            return Subject(kind, name)
    return None


async def recover(
    brokers: Brokers, owned: Mapping[Topic, set[int]], writer: Writer, intake: Intake
) -> Recovered:
    settings = brokers.settings
    topics = {settings.topic(topic): topic for topic in _WRITTEN}
    states: dict[str, bytes | None] = {}
    begun: set[int] = set()

    def take(topic: Topic, record: Record) -> None:
        if topic is Topic.INDEX_STATE:
            intake.take_state(record)
            match words_of(record.key):
                case ["begun", number]:
                    begun.add(int(number))
        if subject := _subject(topic, record):
            owner = _OWNED_BY[subject.kind]
            if writer.partition(owner, subject.name) not in owned[owner]:
                return
            if topic is Topic.INDEX_STATE and subject.kind == "index":
                states[subject.name] = record.value
            else:
                writer.found(subject, record)

    async with reading(brokers, _WRITTEN) as reader:
        async for records in reader.backlog():
            for record in records:
                take(topics[record.topic], record)
            await give_way()
        positions = reader.fetcher.positions()
    for index, state in states.items():
        if state:
            intake.indices.restore(index, state)
    intake.is_asked_to_republish = False
    state_topic = settings.topic(Topic.INDEX_STATE)
    return Recovered(
        begun, {place: at for place, at in positions.items() if place[0] == state_topic}
    )
