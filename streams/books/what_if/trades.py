"""What was paid for the positions that changed between two snapshots, where a cost says so."""

from collections.abc import Iterator
from datetime import date

from pricing.books import cash_between
from pricing.books.cash import cost_of
from schemas.inputs import Position
from streams.books.what_if.issuer_state import book_of, currency_of
from streams.books.what_if.snapshot import Snapshot
from streams.repricer.day_plan import terms_of
from streams.repricer.positions import in_book, sized


def _trade_price(before: Position | None, after: Position) -> float | None:
    """A purchase moves the average cost. A sale does not, so a new cost is then its price."""
    held, cost = (before.notional, before.cost_price) if before else (0.0, None)
    if after.cost_price is None or not held or cost is None:
        return after.cost_price
    if after.notional / held > 1:
        return (after.notional * after.cost_price - held * cost) / (after.notional - held)
    return None if after.cost_price == cost else after.cost_price


def cash_of_trades(
    first: Snapshot, second: Snapshot, name: str, since: date
) -> Iterator[tuple[str, float]]:
    """By book's key: what each trade from that day on has cost, less its coupons since."""
    end, defined = second.issuer_state(name), second.defined(name)
    earlier = {(each.id, each.book): each for each in first.stated_positions(name)}
    for position in second.stated_positions(name) if end else ():
        assert end is not None
        before = earlier.get((position.id, position.book))
        bought = position.notional - (before.notional if before else 0.0)
        day = min(position.ts.astimezone(second.zone).date(), end.day) if position.ts else end.day
        if not bought or day < since or position.id not in defined:
            continue
        trade = in_book(sized(defined[position.id], bought), position.book)
        price, discount = (
            _trade_price(before, position),
            end.rates(currency_of(trade, end.terms), day),
        )
        if price is not None and discount and end.has_mark(position.id):
            terms, default = terms_of(trade, second.zone), end.event.date if end.event else None
            paid = cost_of(terms, price, discount, is_flat=bool(default and default <= day))
            yield book_of(trade, end.terms), cash_between(terms, discount, end.day, default) - paid
