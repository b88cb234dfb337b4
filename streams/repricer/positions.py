"""Who holds how much of an issuer's instruments, apart from their terms."""

import math
from collections.abc import Iterable, Iterator

from pricing.instruments.terms import UNIT_NOTIONAL
from schemas.book_outputs import DEFAULT_BOOK
from schemas.decoding import Refusal
from schemas.inputs import AmortizationStep, Cds, Instrument, Position, is_older
from schemas.limits import MAX_POSITIONS

_FLAT = 1e-9  # of the gross notional: what is left of books that offset each other is rounding


class Positions:
    """Never changed. A closed position is kept, so that a late message cannot open it again."""

    def __init__(self, by_id: dict[str, dict[str, Position]] | None = None, count: int = 0) -> None:
        self._by_id, self._count = by_id or {}, count

    def __iter__(self) -> Iterator[Position]:
        return (position for books in self._by_id.values() for position in books.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Positions) and self._by_id == other._by_id

    def get(self, id: str, book: str) -> Position | None:
        return self._by_id.get(id, {}).get(book)

    def open_in(self, id: str) -> list[Position]:
        """In order of book."""
        return [each for _, each in sorted(self._by_id.get(id, {}).items()) if each.notional]

    def open(self) -> list[Position]:
        """In order of id and book."""
        return [position for id in sorted(self._by_id) for position in self.open_in(id)]

    @classmethod
    def of(cls, positions: Iterable[Position]) -> "Positions":
        by_id: dict[str, dict[str, Position]] = {}
        for position in positions:
            by_id.setdefault(position.id, {})[position.book] = position
        return cls(by_id, sum(map(len, by_id.values())))

    def after(self, position: Position) -> "Positions":
        """This same value, where the message is no news. Raises `Refusal`."""
        held = self.get(position.id, position.book)
        if held and (position == held or is_older(position.ts, held.ts)):
            return self
        if held is None and self._count >= MAX_POSITIONS:
            if len(still_open := self.open()) >= MAX_POSITIONS:
                limit = f"the issuer has reached the limit of {MAX_POSITIONS:,} positions"
                raise Refusal("limit", f"notional: {limit}")
            return Positions.of([*still_open, position])
        books = {**self._by_id.get(position.id, {}), position.book: position}
        return Positions({**self._by_id, position.id: books}, self._count + (held is None))

    def after_definition(self, definition: Instrument, before: Instrument | None) -> "Positions":
        """With the position that a `notional` on a definition stands for. Raises `Refusal`."""
        id, book, notional = definition.id, definition.book or DEFAULT_BOOK, definition.notional
        if notional is None:
            return self
        held, first = self.get(id, book), self.get(id, before.book or "") if before else None
        if notional and first and first.notional and not (held and held.notional):
            if is_older(definition.ts, first.ts):
                return self
            raise Refusal(
                "conflict",
                f"book: {id!r} is held in {first.book!r}. To hold it in {book!r} too, send a "
                f"position message for {book!r}. To move it, first send a position of 0 for "
                f"{first.book!r}",
            )
        if held and held.cost_price and held.notional == notional:
            return self
        issuer, ts = definition.issuer, definition.ts
        return self.after(Position(issuer=issuer, ts=ts, id=id, book=book, notional=notional))


def _held_as(terms: Instrument, **holding: object) -> Instrument:
    """`replace` would validate every term again, and a holding cannot make one invalid."""
    copy = object.__new__(type(terms))
    for name in terms.__dataclass_fields__:
        object.__setattr__(copy, name, holding[name] if name in holding else getattr(terms, name))
    return copy


def in_book(terms: Instrument, book: str | None) -> Instrument:
    return terms if terms.book == book else _held_as(terms, book=book)


def without_position(definition: Instrument, before: Instrument | None) -> Instrument:
    """The terms that are kept. Their `book` is the last that a definition has put a position in.

    An amortizing CDS keeps the notional that its steps start from.
    """
    if definition.notional is None:
        return in_book(definition, before.book) if before else definition
    notional = definition.notional if getattr(definition, "amortization", ()) else None
    return _held_as(definition, notional=notional, book=definition.book or DEFAULT_BOOK)


def net_notional(positions: list[Position]) -> float | None:
    """None where nothing is held, or the books offset each other."""
    net = math.fsum(each.notional for each in positions)
    return net if abs(net) > _FLAT * sum(abs(each.notional) for each in positions) else None


def sized(terms: Instrument, notional: float | None) -> Instrument:
    """The instrument in that amount, or in the unit amount. A short CDS is on the other side."""
    if notional is None and terms.notional is None:
        return terms
    notional = UNIT_NOTIONAL if notional is None else notional
    if not isinstance(terms, Cds):
        return _held_as(terms, notional=notional)
    scale = abs(notional) / (terms.notional or UNIT_NOTIONAL)
    return _held_as(
        terms,
        notional=abs(notional),
        side=terms.side if notional > 0 else "buy" if terms.side == "sell" else "sell",
        amortization=tuple(
            AmortizationStep(date=step.date, notional=scale * step.notional)
            for step in terms.amortization
        ),
    )
