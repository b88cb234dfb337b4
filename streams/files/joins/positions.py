"""`position` messages, from rows of holdings and from the trades of a blotter."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from streams.files.errors import RowError, flag, printable, quoted
from streams.files.formats.rows import Row
from streams.files.records.entries import Entry, Values
from streams.files.records.table import Table


class _Holding(NamedTuple):
    issuer: str
    id: str
    book: str | None


class Positions:
    def __init__(self) -> None:
        self._stated: dict[tuple[_Holding, object], tuple[str, int, float]] = {}  # by time
        self._sources: dict[_Holding, tuple[str, bool]] = {}  # the first table, and if of trades
        self._trades: defaultdict[_Holding, list[Values]] = defaultdict(list)
        self._traded: dict[_Holding, Row] = {}  # in the table that is being read

    def of_row(
        self, table: Table, row: Row, entry: Entry, issuer: str, code: str, terms: Values
    ) -> Values | None:
        """None for a trade, which `netted` gives, and for a row that repeats a position."""
        own, ts = dict(entry.values["position"]), entry.values.get("ts")
        _check_currency(table, entry, own.pop("currency"), terms)
        if own.pop("is_current_face"):
            own["notional"] /= terms.get("factor", 1.0)
        is_trade = own.pop("is_trade")
        holding = _Holding(issuer, code, own["book"] or terms.get("book"))
        message = own | holding._asdict() | {"type": "position", "ts": ts}
        source, has_trades = self._sources.setdefault(holding, (table.name, is_trade))
        if has_trades != is_trade:
            raise RowError(
                f"id: {quoted(code)} is held in this book in {printable(source)} too, and a "
                "holding and trades do not add up: give it as a first trade, or use another book"
            )
        if is_trade:
            self._trades[holding].append(message)
            self._traded[holding] = row
            return None
        stated = table.name, row.line, own["notional"]
        source, line, notional = first = self._stated.setdefault((holding, ts), stated)
        if source != table.name and notional != own["notional"]:
            table.remarks.warn(
                f"replaces positions that {printable(source)} gives in the same book"
            )
        elif source == table.name and first != stated:
            if entry.values["schedules"] and notional == own["notional"]:  # a row for each call
                return None
            raise RowError(
                f"id: {quoted(code)} has a position on line {line} too, which this would replace: "
                "net them in one row, or give each its own book"
            )
        return message

    def netted(self) -> Iterator[tuple[Row, Values]]:
        """At a table's end: each holding that it traded, after each time at which it did."""
        traded, self._traded = self._traded, {}
        for holding, row in traded.items():
            held, cost, by_time = 0.0, None, {}
            for trade in sorted(self._trades[holding], key=lambda each: str(each["ts"])):
                size, price = trade["notional"], trade["cost_price"]
                if held * size > 0:
                    cost = cost and price and (cost * held + price * size) / (held + size)
                elif abs(size) > abs(held):  # a sale leaves the cost of what is left as it was
                    cost = price
                held += size
                by_time[trade["ts"]] = trade | {"notional": held, "cost_price": cost}
            yield from ((row, values) for values in by_time.values())


def _check_currency(table: Table, entry: Entry, named: str | None, terms: Values) -> None:
    """A column such as `Position (USD)` may hold a foreign bond's face in dollars."""
    stated = terms.get("currency", "").upper()
    if named and named != (stated or "USD"):
        header = entry.headers["notional"]
        cause = f"column {quoted(header)}: is in {named}, and the bond in {quoted(stated or 'USD')}"
        remedy = flag("map", f"{table.flags.scope}{header}=notional")
        if stated:
            raise RowError(f"{cause}: if it is the face in the bond's own currency, give {remedy}")
        table.remarks.warn(f"{cause} unless its terms or its issuer say otherwise")
