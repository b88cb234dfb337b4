"""The latest value of every index, and the latest risk of every book."""

from dataclasses import dataclass

from schemas.book_outputs import BookRisk, IndexValue
from schemas.topics import Topic
from streams.settings import Settings
from streams.web.market.history import History, Sampler
from streams.web.market.records import read_as
from streams.web.market.store import Store


@dataclass(slots=True)
class Index:
    value: IndexValue
    skews: History


class IndicesAndBooks(Store):
    """Books are kept by their key on the topic, such as `A:USD`."""

    topics = (Topic.INDEX_VALUES, Topic.BOOK_RISK)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.indices: dict[str, Index] = {}
        self.books: dict[str, BookRisk] = {}
        self._unread: dict[tuple[Topic, str], bytes | None] = {}
        self._sampler = Sampler()

    def _keep(self, topic: Topic, key: str, value: bytes | None) -> None:
        self._unread[topic, key] = value

    def _sample(self, topic: Topic, key: str, written: float) -> None:
        if topic is Topic.INDEX_VALUES and self._sampler.is_due(key, written):
            self._take_index(key, self._unread.pop((topic, key)))

    async def _digest(self) -> None:
        unread, self._unread = self._unread, {}
        for (topic, key), record in unread.items():
            if topic is Topic.INDEX_VALUES:
                self._take_index(key, record)
            elif book := record and read_as(BookRisk, record):
                self.books[key] = book
            else:
                self.books.pop(key, None)

    def _take_index(self, name: str, record: bytes | None) -> None:
        known = self.indices.pop(name, None)
        if value := record and read_as(IndexValue, record):
            index = self.indices[name] = Index(value, known.skews if known else History())
            if value.as_of:
                skews = {each.tenor: each.skew_bp for each in value.tenors}
                index.skews.add(value.as_of.timestamp(), skews)
