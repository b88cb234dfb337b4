"""Many books. Taking a part marks its book, and `encode` takes what is marked."""

from schemas.book_limits import MAX_BOOKS
from schemas.decoding import Refusal
from streams.books.book import Book
from streams.books.parts import Part, Source


def too_many_books() -> Refusal:
    return Refusal("limit", f"book: the limit of {MAX_BOOKS:,} books is reached")


class Books:
    def __init__(self) -> None:
        self.held: dict[str, Book] = {}
        self.marked: dict[str, None] = {}  # in the order of marking

    def put(self, key: str, source: Source, part: Part | None) -> None:
        """None takes the source out of the book."""
        if key not in self.held:
            self.held[key] = Book(key)
        self.held[key].put(source, part)
        self.marked.setdefault(key)

    def encode(self, key: str) -> bytes | None:
        """Unmarks the book. None, for a tombstone, once it has no position left."""
        self.marked.pop(key, None)
        if key in self.held and self.held[key].parts:
            return self.held[key].encode()
        self.held.pop(key, None)
        return None
