"""The feed for programs: the latest of every issuer, then live updates.

async with open_feed(Settings(broker="kafka:9092"), issuers=["ACME"]) as feed:
    async for update in feed:
        ...
"""

import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Literal, get_args

from pydantic import ValidationError

from schemas.outputs import Alert, IssuerOutput, Rejected, parse_output
from schemas.topics import OUTPUT_TOPICS
from streams.errors import BrokerError
from streams.kafka.following import live_batches
from streams.kafka.reader import Reader, Record, open_reader
from streams.settings import Settings, load_settings

__all__ = ["BrokerError", "Feed", "MessageType", "Removed", "Settings", "Update", "open_feed"]

log = logging.getLogger(__name__)

MessageType = Literal["curve", "fair_values", "edges", "risk", "alert"]
_ALL_TYPES: tuple[MessageType, ...] = get_args(MessageType)


@dataclass(frozen=True, slots=True, kw_only=True)
class Removed:
    """The issuer is gone: forget its message of the type `of`."""

    type: Literal["removed"] = "removed"
    issuer: str
    of: MessageType


Update = IssuerOutput | Alert | Removed


@dataclass(frozen=True, slots=True)
class Feed:
    """Iterating gives the `snapshot`, and then every update for as long as the feed is open.

    The snapshot is each issuer's latest messages, and the open alerts, when the feed was opened.
    """

    snapshot: tuple[IssuerOutput | Alert, ...]
    _updates: AsyncIterator[Update]

    def __aiter__(self) -> AsyncIterator[Update]:
        return self._updates


@asynccontextmanager
async def open_feed(
    settings: Settings | None = None,
    *,
    issuers: Iterable[str] | None = None,
    types: Iterable[MessageType] = _ALL_TYPES,
) -> AsyncIterator[Feed]:
    """Without `settings`, they are read as the commands read them. It joins no consumer group.

    Raises `BrokerError` when the broker cannot be reached or is lost. Opening it again misses no
    issuer's latest state.
    """
    settings = settings or load_settings()
    selection = _Selection(settings, issuers, types)
    async with open_reader(settings, selection.topics) as reader:
        snapshot = await _snapshot(reader, selection)

        async def updates() -> AsyncIterator[Update]:
            for message in snapshot:
                yield message
            async for records in live_batches(reader, settings):
                for record in filter(selection.may_want, records):
                    if update := selection.read(record):
                        yield update

        yield Feed(snapshot, updates())


class _Selection:
    def __init__(
        self, settings: Settings, issuers: Iterable[str] | None, types: Iterable[MessageType]
    ) -> None:
        if isinstance(issuers, str) or isinstance(types, str):
            raise TypeError("issuers and types are lists of names, not one name")
        wanted = set(types)
        if not wanted or not wanted.issubset(_ALL_TYPES):
            raise ValueError(f"types should be some of {', '.join(_ALL_TYPES)}")
        self.topics = [OUTPUT_TOPICS[name] for name in wanted]
        self._types = {settings.topic(OUTPUT_TOPICS[name]): name for name in wanted}
        self._keys = None if issuers is None else {issuer.encode() for issuer in issuers}

    def may_want(self, record: Record) -> bool:
        """Most records are passed over by their key, unparsed. An alert's key is not its issuer."""
        return self._keys is None or record.key in self._keys or self._is_alert(record)

    def _is_alert(self, record: Record) -> bool:
        return self._types[record.topic] == "alert"

    def read(self, record: Record) -> Update | None:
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
        return message if self._keys is None or message.issuer.encode() in self._keys else None


async def _snapshot(reader: Reader, selection: _Selection) -> tuple[IssuerOutput | Alert, ...]:
    latest: dict[tuple[bytes, str], Record] = {}
    async for records in reader.backlog():
        latest |= {(r.key or b"", r.topic): r for r in records if selection.may_want(r)}
    updates = (selection.read(latest[key]) for key in sorted(latest))
    return tuple(
        update
        for update in updates
        if isinstance(update, IssuerOutput)
        or (isinstance(update, Alert) and update.state == "opened")
    )
