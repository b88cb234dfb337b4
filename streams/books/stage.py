"""Indices and books in one process, as `price`, `replay` and the what-if commands drive them."""

from collections.abc import Container, Iterable

from xxhash import xxh3_128_digest

from schemas.book_limits import MAX_BOOKS
from schemas.book_outputs import DEFAULT_BOOK
from schemas.index_inputs import IndexMessage
from schemas.inputs import Message
from schemas.outputs import Alert
from schemas.topics import Topic
from streams.books.books import Books, too_many_books
from streams.books.indices import Indices
from streams.books.parts import Parts, Source, issuer_parts
from streams.repricer.rates import LatestRates
from streams.settings import Settings

KeyedRecord = tuple[Topic, str, bytes | None]  # None: a tombstone


class Published:
    """Remembers what each key last had, so that an unchanged output is not sent again."""

    def __init__(self) -> None:
        self._digests: dict[tuple[Topic, str], bytes] = {}

    def is_news(self, topic: Topic, key: str, record: bytes | None) -> bool:
        before = self._digests.pop((topic, key), None)
        if record is None:
            return before is not None
        self._digests[topic, key] = digest = xxh3_128_digest(record)
        return digest != before


class BookStage:
    """It has no clock or I/O. A worker runs the same `Indices` and `Books`, with topics between."""

    def __init__(
        self,
        settings: Settings,
        rates: LatestRates,
        movers: bool = True,
        wanted: Container[Topic] = tuple(Topic),
    ) -> None:
        """Without `movers` it keeps no history, and so raises no alerts either."""
        self._sums_books = Topic.BOOK_RISK in wanted
        self._values_legs = self._sums_books or Topic.INDEX_VALUES in wanted
        self._values_indices = self._values_legs or Topic.ALERTS in wanted
        self.indices, self.books = Indices(settings, rates, movers), Books()
        self.is_used = False  # whether any input has had an index or a book
        self._named_books: set[str] = set()
        self._risks: dict[str, bytes | None] = {}  # not yet regrouped
        self._books_of: dict[Source, set[str]] = {}
        self._published = Published()

    def check(self, message: Message) -> None:
        """Raises `Refusal` for a position in one book too many."""
        book = getattr(message, "book", None)
        if book and book not in self._named_books and len(self._named_books) >= MAX_BOOKS:
            raise too_many_books()

    def take(self, message: Message) -> None:
        """Takes every input message. Raises `Refusal`."""
        if isinstance(message, IndexMessage):
            self.indices.take(message)
            self.is_used = True
        if book := getattr(message, "book", None):
            self._named_books.add(book)
            self.is_used |= book != DEFAULT_BOOK  # which a position has when it names none

    def follow(self, issuer: str, publications: Iterable[tuple[Topic, bytes | None]]) -> None:
        """Takes what the first stage has published for an issuer."""
        records = dict(publications)
        if Topic.CURVES in records and self._values_indices:
            self.indices.take_curve(issuer, records[Topic.CURVES])
        if Topic.RISK in records and self._sums_books:
            self._risks[issuer] = records[Topic.RISK]

    def _regroup(self, source: Source, parts: Parts) -> None:
        for key in self._books_of.pop(source, set()) | parts.keys():
            self.books.put(key, source, parts.get(key))
        if parts:
            self._books_of[source] = set(parts)

    def revalue(self) -> tuple[list[KeyedRecord], list[Alert]]:
        """The outputs that have changed, indices before books, and the alerts."""
        if not self.is_used:
            return [], []
        records: list[KeyedRecord] = []
        alerts: list[Alert] = []
        while self._risks:
            issuer, risk = self._risks.popitem()
            self._regroup(Source(False, issuer), issuer_parts(risk))
        self.indices.mark_for_rates()
        for name in sorted(self.indices.marked) if self._values_indices else ():
            result = self.indices.revalue(name, self._values_legs)
            if self._sums_books:
                self._regroup(Source(True, name), result.parts)
            records.append((Topic.INDEX_VALUES, name, result.record))
            alerts += result.alerts
        for key in sorted(self.books.marked):
            records.append((Topic.BOOK_RISK, key, self.books.encode(key)))
        return [each for each in records if self._published.is_news(*each)], alerts
