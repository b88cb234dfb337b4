"""All that is known of one index: its newest definition, quotes and positions."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain

from schemas.book_limits import MAX_INDEX_BOOKS, MAX_INDEX_POSITIONS, MAX_INDEX_TENORS
from schemas.book_outputs import DEFAULT_BOOK
from schemas.decoding import Refusal
from schemas.index_inputs import Index, IndexCds, IndexMessage, IndexQuote, IndexRemove
from schemas.inputs import is_older

_WHOLE_INDEX, _INSTANT = "", timedelta(microseconds=1)
KEPT_QUOTES = 3  # a leap, what it leapt from, and the quote that may confirm it
_MAX_REMOVALS = 2 * MAX_INDEX_POSITIONS


def _over_limit(field: str, what: str, limit: int) -> Refusal:
    return Refusal("limit", f"{field}: the index has reached the limit of {limit:,} {what}")


def _slot(message: IndexMessage) -> str:
    """What the message is about, as a key of `removed`."""
    if position := getattr(message, "id", None):
        return f"id:{position}"
    tenor = getattr(message, "tenor", None)
    return f"tenor:{tenor}" if tenor else _WHOLE_INDEX


class IndexInputs:
    """The newest message by `ts` counts. On a tie, or without a `ts`, the later record does."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.definition: Index | None = None
        self.quotes: dict[str, tuple[IndexQuote, ...]] = {}  # each tenor's last few, oldest first
        self.positions: dict[str, IndexCds] = {}
        # The time of each `remove`, so that a late message from before it cannot undo it.
        self.removed: dict[str, datetime] = {}
        self.may_lack_messages = False  # Kafka lost some, since the index was last defined

    @property
    def exists(self) -> bool:
        return bool(self.definition or self.quotes or self.positions)

    @property
    def currency(self) -> str:
        return self.definition.currency if self.definition else "USD"

    def messages(self) -> Iterator[Index | IndexQuote | IndexCds]:
        yield from filter(None, [self.definition])
        yield from chain.from_iterable(self.quotes.values())
        yield from self.positions.values()

    def take(self, message: IndexMessage) -> bool:
        """Returns whether the inputs changed, or raises `Refusal` and changes nothing."""
        if isinstance(message, IndexRemove):
            self._remove(message)
            return True
        held, was_in_doubt = self._held(message), self.may_lack_messages
        self.may_lack_messages &= not isinstance(message, Index)
        removals = map(self.removed.get, (_slot(message), _WHOLE_INDEX))
        if (
            message == held
            or (held is not None and is_older(message.ts, held.ts))
            or any(not self._outlives(message, removal) for removal in removals if removal)
        ):
            return was_in_doubt != self.may_lack_messages
        if isinstance(message, Index):
            self.definition = message
        elif isinstance(message, IndexQuote):
            return self._take_quote(message)
        else:
            self._check_room(message)
            self.positions[message.id] = message
        return True

    def _take_quote(self, quote: IndexQuote) -> bool:
        held = self.quotes.get(quote.tenor, ())
        if not held and len(self.quotes) >= MAX_INDEX_TENORS:
            raise _over_limit("tenor", "quoted tenors", MAX_INDEX_TENORS)
        by_time = {each.ts: each for each in (*held, quote)}
        self.quotes[quote.tenor] = tuple(by_time[ts] for ts in sorted(by_time)[-KEPT_QUOTES:])
        return self.quotes[quote.tenor] != held

    def _held(self, message: Index | IndexQuote | IndexCds) -> IndexMessage | None:
        if isinstance(message, Index):
            return self.definition
        if isinstance(message, IndexQuote):
            return None
        return self.positions.get(message.id)

    @staticmethod
    def _outlives(message: IndexMessage, removal: datetime) -> bool:
        """As for an issuer, a `remove` covers a quote of its own time, but no definition."""
        if isinstance(message, IndexQuote):
            return message.ts > removal
        return not is_older(message.ts, removal)

    def _check_room(self, position: IndexCds) -> None:
        if position.id not in self.positions and len(self.positions) >= MAX_INDEX_POSITIONS:
            raise _over_limit("id", "positions", MAX_INDEX_POSITIONS)
        if len(self.positions) >= MAX_INDEX_BOOKS:
            others = (each for each in self.positions.values() if each.id != position.id)
            if len({each.book or DEFAULT_BOOK for each in (position, *others)}) > MAX_INDEX_BOOKS:
                raise _over_limit("book", "books", MAX_INDEX_BOOKS)

    def _remove(self, removal: IndexRemove) -> None:
        target = _slot(removal)
        for held in [each for each in self.messages() if target in (_WHOLE_INDEX, _slot(each))]:
            if isinstance(held, IndexQuote):
                if removal.ts is None or held.ts <= removal.ts:
                    self.quotes[held.tenor] = self.quotes[held.tenor][1:]
                    if not self.quotes[held.tenor]:
                        del self.quotes[held.tenor]
                    self._remember(_slot(held), held.ts - _INSTANT)
            elif is_older(removal.ts, held.ts):
                continue
            elif isinstance(held, IndexCds):
                del self.positions[held.id]
            else:
                self.definition = None
        if removal.ts:
            self._remember(target, removal.ts)

    def _remember(self, slot: str, time: datetime) -> None:
        self.removed[slot] = max(time, self.removed.pop(slot, time))
        if len(self.removed) > _MAX_REMOVALS:
            del self.removed[next(iter(self.removed))]
