"""Feeds an issuer's history to the marking kernels, and solves each old quote's spreads once."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from datetime import date
from itertools import compress, count
from operator import is_not
from typing import Any, NamedTuple

import numpy as np

from pricing.incremental import BondQuotes, Spreads
from pricing.marks.board import Board, QuoteFacts, Solved
from streams.repricer.marks.bond_trail import Trail
from streams.repricer.marks.cds_levels import Levels, number_for
from streams.repricer.marks.history import History
from streams.repricer.marks.rate_anchors import RateAnchors, RateLevels

_MARKETS_A_BOND = 8  # a few more than a bond keeps quotes
_ABOVE_ZERO = 100.0  # since yields of -1 and -2 would have one hash
_Currencies = tuple[str, ...]


class Market(NamedTuple):
    day: date
    rates: tuple[RateLevels, ...]  # the issuer's currency, and then the bond's if it is another
    cds: Levels | None  # None: those of now


Solver = Callable[[Market, BondQuotes], Mapping[int, Spreads]]


class Marker:
    """`stage` reads what is shared. `solve` then touches nothing shared, on any thread."""

    def __init__(self, ids: list[str], own: str, currencies: Sequence[str], board: Board) -> None:
        """`own` is the issuer's currency, and `currencies` are the bonds'."""
        self._ids, self.board = ids, board
        needed = {each: (own,) if each == own else (own, each) for each in currencies}
        self._currencies = [needed[each] for each in currencies]
        self._rows: dict[_Currencies, Any] = {
            both: np.flatnonzero([each == name for each in currencies]) if len(needed) > 1 else ...
            for name, both in needed.items()
        }
        self._trails: list[Trail | None] = [None] * len(ids)
        # The day and the rates of each quote's time, and the number that stands for them.
        self._rates: dict[
            tuple[_Currencies, float], tuple[date, tuple[RateLevels, ...], float]
        ] = {}
        self._anchors_revision: int | None = None
        self._trails_version: int | None = None
        self._inherited: dict[str, Solved] = {}

    def inherit(self, other: "Marker", ids: Container[str]) -> None:
        """Before the first `stage`: takes what `other` has solved of those bonds' quotes."""
        rows = enumerate(other._ids)
        self._inherited = {id: other.board.solved(row) for row, id in rows if id in ids}

    def stage_rates(self, today: date, rates: Mapping[str, RateLevels]) -> None:
        for currencies, rows in self._rows.items():
            market = today, tuple([rates[each] for each in currencies])
            self.board.set_rates_now(rows, number_for(market))

    def stage(self, history: History, anchors: RateAnchors) -> None:
        if anchors.revision != self._anchors_revision:
            since = anchors.revised(self._anchors_revision)
            self._anchors_revision = anchors.revision
            for currencies, time in [key for key in self._rates if key[1] >= since]:
                rates_id = self._look_up(currencies, time, history, anchors)
                self.board.set_rates_then(self._rows[currencies], time, rates_id)
        if history.trails_version != self._trails_version:
            trails, held = list(map(history.trails.get, self._ids)), self._trails
            self._trails, self._trails_version = trails, history.trails_version
            for row in compress(count(), map(is_not, trails, held)):
                if trails[row] != held[row]:
                    self._load(row, trails[row] or (), history, anchors)
            self._inherited.clear()
            if len(self._rates) > _MARKETS_A_BOND * len(trails):
                times = {quote.time for trail in trails for quote in trail or ()}
                self._rates = {key: each for key, each in self._rates.items() if key[1] in times}

    def _look_up(
        self, currencies: _Currencies, time: float, history: History, anchors: RateAnchors
    ) -> float:
        market = history.rules.day(time), tuple([anchors.at(each, time) for each in currencies])
        self._rates[currencies, time] = (*market, rates_id := number_for(market))
        return rates_id

    def _load(self, row: int, trail: Trail, history: History, anchors: RateAnchors) -> None:
        currencies, facts = self._currencies[row], []
        for time, until, quote_type, level, bid, ask, leapt, is_far, is_first, levels in trail:
            rates_id = self._look_up(currencies, time, history, anchors)
            cds_id = number_for(levels.mids) if levels and not self.board.holds_z else math.nan
            lead_bp = levels.lead_bp if levels else math.nan
            as_sent = number_for((quote_type, level + _ABOVE_ZERO, bid, ask))
            market = rates_id, cds_id, lead_bp
            facts.append(QuoteFacts(time, until, as_sent, *market, leapt, is_far, is_first))
        solved = self._inherited.get(self._ids[row]) or self.board.solved(row)
        self.board.set_quotes(row, facts, solved)

    def solve(self, solver: Solver) -> None:
        """The quotes that the board lacks spreads for, a market at a time."""
        batches: dict[Market, list[dict[int, int]]] = {}
        for row, k in self.board.unsolved():
            quote = (self._trails[row] or ())[k]
            day, rates, _ = self._rates[self._currencies[row], quote.time]
            market = Market(day, rates, None if self.board.holds_z else quote.levels)
            of_market = batches.setdefault(market, [])
            batch = next((each for each in of_market if row not in each), None)
            if batch is None:
                of_market.append(batch := {})
            batch[row] = k
        for market, of_market in batches.items():
            for batch in of_market:
                quotes = {row: (self._trails[row] or ())[k] for row, k in batch.items()}
                sent = {row: (q.quote_type, q.bid, q.level, q.ask) for row, q in quotes.items()}
                found = solver(market, sent)
                for row, k in batch.items():
                    self.board.set_solved(row, k, found.get(row))
