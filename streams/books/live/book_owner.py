"""The books whose partitions of `regrouped` this worker has."""

from collections.abc import Iterator

from streams.books.books import Books
from streams.books.live.metrics import StageMetrics
from streams.books.live.writer import Subject, Writer
from streams.books.parts import Source, decode_part


class BookOwner:
    def __init__(self, writer: Writer, metrics: StageMetrics) -> None:
        self._writer, self._metrics, self._books = writer, metrics, Books()
        self._parts: dict[tuple[str, Source], bytes | None] = {}  # not yet added up

    def mark_all(self) -> None:
        """Once caught up: a book that was published, and has no parts left, must be deleted."""
        self._books.marked |= dict.fromkeys(self._writer.names("book_risk"))

    def take_part(self, book: str, source: Source, record: bytes | None) -> None:
        self._parts[book, source] = record

    def statuses(self) -> Iterator[str]:
        return ("degraded" if book.problems() else "ok" for book in self._books.held.values())

    def publish(self) -> Iterator[None]:
        """Yields after each part and each book."""
        for book, source in list(self._parts):
            record = self._parts.pop((book, source))
            self._books.put(book, source, decode_part(record) if record else None)
            yield
        for book in list(self._books.marked):
            self._writer.put_one(Subject("book_risk", book), self._books.encode(book))
            self._metrics.book_revaluations.inc()
            yield
