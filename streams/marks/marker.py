"""Feeds an issuer's history to the marking kernels, and solves each old quote's spreads once."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import compress, count
from operator import ne
from typing import NamedTuple

import numpy as np

from pricing.incremental import Spreads
from pricing.marks.board import Board
from streams.marks.bond_trail import Trail
from streams.marks.cds_levels import Levels, number_for
from streams.marks.history import History
from streams.marks.rate_anchors import RateAnchors, RateLevels


class Market(NamedTuple):
    day: date
    rates: tuple[RateLevels, ...]  # the issuer's currency, and then the bond's if it is another
    cds: Levels | None  # None: those of now


# The spreads of some bonds, by row, each at a quote type and level.
Solver = Callable[[Market, dict[int, tuple[str, float]]], Mapping[int, Spreads]]


class Marker:
    """`stage` reads what is shared; `carry` then touches nothing shared, on any thread."""

    def __init__(self, ids: list[str], own: str, currencies: Sequence[str], board: Board) -> None:
        """`own` is the issuer's currency, and `currencies` are the bonds'."""
        self._ids, self.board = ids, board
        needed = {each: (own,) if each == own else (own, each) for each in currencies}
        self._currencies = [needed[each] for each in currencies]
        self._rows_by_currencies = {
            both: np.flatnonzero([each == name for each in currencies]) if len(needed) > 1 else ...
            for name, both in needed.items()
        }
        self._trails: list[Trail | None] = [None] * len(ids)
        self._rates: list[list[tuple[date, tuple[RateLevels, ...]]]] = [[] for _ in ids]
        self._anchors_revision: int | None = None

    def stage_rates(self, today: date, rates: Mapping[str, RateLevels]) -> None:
        for currencies, rows in self._rows_by_currencies.items():
            market = today, tuple([rates[each] for each in currencies])
            self.board.bonds["rates_id"][rows] = number_for(market)

    def stage(self, history: History, anchors: RateAnchors) -> None:
        trails, held = list(map(history.trails.get, self._ids)), self._trails
        if trails != held:
            for row in compress(count(), map(ne, trails, held)):
                self._load(row, trails[row], history, anchors)
        self._trails = trails
        if anchors.revision != self._anchors_revision:
            since, self._anchors_revision = (
                anchors.revised(self._anchors_revision),
                anchors.revision,
            )
            for row, trail in enumerate(trails):
                if trail and trail[-1].time >= since:
                    self._load(row, trail, history, anchors)

    def _load(self, row: int, trail: Trail | None, history: History, anchors: RateAnchors) -> None:
        day_of, currencies = history.rules.day, self._currencies[row]
        rates = [
            (day_of(quote.time), tuple([anchors.at(each, quote.time) for each in currencies]))
            for quote in trail or ()
        ]
        self._rates[row], follows_cds = rates, not self.board.holds_z
        self.board.set_quotes(
            row,
            [
                (
                    quote.time,
                    quote.until,
                    quote.level if quote.quote_type == "clean_price" else -1e4 - quote.level,
                    number_for(market),
                    number_for(quote.levels.mids) if quote.levels and follows_cds else math.nan,
                    quote.levels.lead_bp if quote.levels else math.nan,
                    quote.leapt,
                )
                for quote, market in zip(trail or (), rates, strict=True)
            ],
        )

    def solve(self, solver: Solver) -> None:
        """The quotes that the board lacks spreads for, a market at a time."""
        batches: dict[Market, list[dict[int, int]]] = {}
        for row, k in self.board.unsolved():
            quote = (self._trails[row] or ())[k]
            cds = None if self.board.holds_z else quote.levels
            of_market = batches.setdefault(Market(*self._rates[row][k], cds), [])
            batch = next((each for each in of_market if row not in each), None)
            if batch is None:
                of_market.append(batch := {})
            batch[row] = k
        for market, of_market in batches.items():
            for batch in of_market:
                quotes = {row: (self._trails[row] or ())[k] for row, k in batch.items()}
                found = solver(market, {row: (q.quote_type, q.level) for row, q in quotes.items()})
                for row, k in batch.items():
                    self.board.set_solved(row, k, found.get(row))
