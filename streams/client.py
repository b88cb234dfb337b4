"""The feed for programs: the latest of every issuer, then live updates.

async with open_feed(Settings(broker="kafka:9092"), issuers=["ACME"]) as feed:
    async for update in feed:
        ...
"""

import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any, Literal, get_args

from aiokafka import ConsumerRecord
from pydantic import ValidationError

from schemas.book_outputs import BookOutput
from schemas.outputs import (
    PRICE_COLUMNS,
    Alert,
    IssuerOutput,
    Price,
    Prices,
    Rejected,
    parse_output,
)
from schemas.sector_curve import SectorCurve
from schemas.topics import OUTPUT_TOPICS
from streams.errors import BrokerError
from streams.kafka.consumer import Consumer, open_consumer
from streams.settings import Settings, load_settings

__all__ = [
    "BrokerError",
    "Feed",
    "MessageType",
    "Removed",
    "Settings",
    "Update",
    "follow",
    "open_feed",
]

log = logging.getLogger(__name__)

MessageType = Literal[
    "prices",
    "curve",
    "fair_values",
    "edges",
    "risk",
    "alert",
    "index_value",
    "book_risk",
    "sector_curve",
]
_ALL_TYPES: tuple[MessageType, ...] = get_args(MessageType)
# Those that have an `issuer`, which a program may rely on unless it asks for indices and books.
_ISSUER_TYPES: tuple[MessageType, ...] = ("curve", "fair_values", "edges", "risk", "alert")


@dataclass(frozen=True, slots=True, kw_only=True)
class Removed:
    """The issuer is gone: forget its message of the type `of`.

    For an `index_value`, `issuer` is the index. For a `book_risk` it is the key, such as `A:USD`,
    and for a `sector_curve` the currency.
    """

    type: Literal["removed"] = "removed"
    issuer: str
    of: MessageType


_Latest = Prices | IssuerOutput | BookOutput | SectorCurve | Alert
Update = _Latest | Removed


@dataclass(frozen=True, slots=True)
class Feed:
    """Iterating gives the `snapshot`, and then every update for as long as the feed is open.

    The snapshot is the latest message of each key, and the open alerts, when the feed was opened.
    """

    snapshot: tuple[_Latest, ...]
    _updates: AsyncIterator[Update]

    def __aiter__(self) -> AsyncIterator[Update]:
        return self._updates


@asynccontextmanager
async def open_feed(
    settings: Settings | None = None,
    *,
    issuers: Iterable[str] | None = None,
    types: Iterable[MessageType] = _ISSUER_TYPES,
    indices: Iterable[str] | None = None,
    books: Iterable[str] | None = None,
) -> AsyncIterator[Feed]:
    """Without `settings`, they are read as the commands read them. It joins no consumer group.

    `indices` and `books` choose among `index_value` and `book_risk`, as `issuers` does among the
    other types. Raises `BrokerError` when the broker cannot be reached or is lost. Opening it again
    misses no issuer's latest state.
    """
    settings = settings or load_settings()
    selection = _Selection(settings, types, issuers, indices, books)
    async with open_consumer(settings, selection.topics) as consumer:
        snapshot = await _snapshot(consumer, selection)

        async def updates() -> AsyncIterator[Update]:
            for message in snapshot:
                yield message
            async for records in consumer.updates():
                for record in filter(selection.may_want, records):
                    if update := selection.read(record):
                        yield update

        yield Feed(snapshot, updates())


async def follow(issuer: str, id: str, settings: Settings | None = None) -> AsyncIterator[Price]:
    """One bond or CDS tenor, from `prices`. While it has no price, its figures are None."""
    async with open_feed(settings, issuers=[issuer], types=["prices"]) as feed:
        async for update in feed:
            found = update.of(id) if isinstance(update, Prices) else None
            yield found or _no_price(id)


def _no_price(id: str) -> Price:
    entries: dict[str, Any] = dict.fromkeys(PRICE_COLUMNS)
    entries.update(id=id, flags=[], cs01_by_tenor=[])
    return Price(as_of=None, status="waiting", **entries)


class _Selection:
    def __init__(
        self,
        settings: Settings,
        types: Iterable[MessageType],
        issuers: Iterable[str] | None,
        indices: Iterable[str] | None,
        books: Iterable[str] | None,
    ) -> None:
        if any(isinstance(each, str) for each in (types, issuers, indices, books)):
            raise TypeError("issuers, indices, books and types are lists of names, not one name")
        wanted = set(types)
        if not wanted or not wanted.issubset(_ALL_TYPES):
            raise ValueError(f"types should be some of {', '.join(_ALL_TYPES)}")
        self.topics = [OUTPUT_TOPICS[name] for name in wanted]
        self._types = {settings.topic(OUTPUT_TOPICS[name]): name for name in wanted}
        self._issuers, self._indices, self._books = map(_keys, (issuers, indices, books))

    def may_want(self, record: ConsumerRecord) -> bool:
        """Most records are passed over by their key, unparsed. An alert's key is not its issuer."""
        kind, key = self._types[record.topic], record.key or b""
        if kind == "book_risk":
            return _is_among(key.rpartition(b":")[0], self._books)
        chosen = self._indices if kind == "index_value" else self._issuers
        return kind in ("alert", "sector_curve") or _is_among(key, chosen)

    def _is_alert(self, record: ConsumerRecord) -> bool:
        return self._types[record.topic] == "alert"

    def read(self, record: ConsumerRecord) -> Update | None:
        if record.value is None:
            if record.key is None or self._is_alert(record):
                return None
            return Removed(issuer=record.key.decode(errors="replace"), of=self._types[record.topic])
        try:
            message = parse_output(record.value)
        except ValidationError:
            message = None
        if message is None or isinstance(message, Rejected):
            where = record.topic, record.partition, record.offset
            log.warning("Skipping %s[%d]@%d, which is not a message of that topic", *where)
            return None
        if isinstance(message, BookOutput | SectorCurve):
            return message
        of_index = isinstance(message, Alert) and message.rule == "skew"
        chosen = self._indices if of_index and self._indices is not None else self._issuers
        return message if _is_among(message.issuer.encode(), chosen) else None


def _keys(names: Iterable[str] | None) -> set[bytes] | None:
    return None if names is None else {name.encode() for name in names}


def _is_among(key: bytes, chosen: set[bytes] | None) -> bool:
    return chosen is None or key in chosen


async def _snapshot(consumer: Consumer, selection: _Selection) -> tuple[_Latest, ...]:
    latest: dict[tuple[bytes, str], ConsumerRecord] = {}
    async for records in consumer.backlog():
        latest |= {(r.key or b"", r.topic): r for r in records if selection.may_want(r)}
    updates = (selection.read(latest[key]) for key in sorted(latest))
    return tuple(
        update
        for update in updates
        if isinstance(update, Prices | IssuerOutput | BookOutput | SectorCurve)
        or (isinstance(update, Alert) and update.state == "opened")
    )
