"""Sends issuers' curves to the indices that list them, and their risk to their books."""

import logging
from collections import defaultdict
from collections.abc import Iterator

from schemas.topics import Topic
from streams.books.live.writer import Address, Subject, Writer, internal_key
from streams.books.parts import has_positions, issuer_parts

log = logging.getLogger(__name__)


class Regrouper:
    """Taking a record only keeps it, so a burst costs one parse for each issuer."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._curves: dict[str, bytes] = {}
        self._members: dict[str, list[str]] = {}
        self._indices_of: dict[str, set[str]] = defaultdict(set)
        self._marked_curves: set[str] = set()
        self._risks: dict[str, bytes | None] = {}
        self._in_books: set[str] = set()

    def mark_all(self) -> None:
        """Once caught up: what was written for an issuer that has since gone must be deleted."""
        self._marked_curves.update(self._writer.names("curve"))
        for issuer in self._writer.names("issuer"):
            self._risks.setdefault(issuer, None)

    def take_members(self, index: str, issuers: list[str]) -> None:
        before = self._members.pop(index, [])
        for issuer in before:
            self._indices_of[issuer].discard(index)
        for issuer in issuers:
            self._indices_of[issuer].add(index)
        self._members[index] = issuers
        self._marked_curves.update(before, issuers)

    def take_curve(self, issuer: str, record: bytes | None) -> None:
        if record is None:
            self._curves.pop(issuer, None)
        else:
            self._curves[issuer] = record
        if issuer in self._indices_of:
            self._marked_curves.add(issuer)

    def take_risk(self, issuer: str, record: bytes | None) -> None:
        if record is not None and has_positions(record):
            self._risks[issuer] = record
            self._in_books.add(issuer)
        elif issuer in self._in_books:
            self._risks[issuer] = None
            self._in_books.remove(issuer)

    def send_curves(self) -> Iterator[None]:
        """Yields after each issuer, as does the next."""
        marked, self._marked_curves = self._marked_curves, set()
        for issuer in marked:
            curve, key = self._curves.get(issuer), internal_key("curve", issuer)
            records = {
                Address(self._writer.partition(Topic.REGROUPED, index), key): curve
                for index in self._indices_of.get(issuer, ())
                if curve
            }
            self._writer.put(Subject("curve", issuer), records)
            yield

    def send_risks(self) -> Iterator[None]:
        for issuer in list(self._risks):
            try:
                parts = issuer_parts(self._risks.pop(issuer))
            except (ValueError, KeyError, TypeError) as error:
                log.error(
                    "Skipping the record of %r on risk, which is unreadable: %r", issuer, error
                )
            else:
                self._writer.put_parts(Subject("issuer", issuer), parts)
            yield
