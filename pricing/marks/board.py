"""An issuer's past bond quotes, laid out for the marking kernels."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from pricing.compiler import direct
from pricing.incremental import Spreads, Table
from pricing.marks import stages
from pricing.marks.tables import BOND, PAST_QUOTE, Now

# A quote's time, until, level, rates_id, cds_id and lead_bp, as in PAST_QUOTE, and if it leapt.
QuoteFacts = tuple[float, float, float, float, float, float, bool]

_carry, _spread_marks = direct(stages.carry), direct(stages.spread_marks)
_NO_SPREADS = (math.nan,) * len(Spreads._fields)
_UNSOLVED = (math.nan, math.nan, *_NO_SPREADS)


class Board:
    """For each tick: `carry` until it is content, run the pricer, then `spread_marks`."""

    def __init__(
        self,
        groups: Sequence[Hashable],
        maturities: Sequence[float],
        *,
        holds_z: bool,
        same_time: float,
        stale_after: float,
    ) -> None:
        """Bonds of one group are peers."""
        self.holds_z, numbers = holds_z, {group: n for n, group in enumerate(groups)}
        self.bonds = np.zeros(len(groups), BOND)
        self.bonds["group"] = [numbers[group] for group in groups]
        self._past = np.zeros((len(groups), 1), PAST_QUOTE)
        self._order = np.lexsort((np.array(maturities), self.bonds["group"]))
        self._now = np.array(Now(0.0, 0.0, math.nan, same_time, stale_after, holds_z), np.float64)
        self._counts, self._rates_ids = self.bonds["count"], self.bonds["rates_id"]

    def set_now(self, time: float, cds_id: float, lead_bp: float) -> None:
        now = self._now
        now[0], now[1], now[2] = time, 0.0 if self.holds_z else cds_id, lead_bp

    def set_rates_now(self, bonds: Any, rates_id: float) -> None:
        """`bonds` is anything that indexes an array."""
        self._rates_ids[bonds] = rates_id

    def set_rates_then(self, bonds: Any, time: float, rates_id: float) -> None:
        """For those bonds' quotes of that time."""
        ids, times = self._past["rates_id"], self._past["time"]
        ids[bonds] = np.where(times[bonds] == time, rates_id, ids[bonds])

    def set_quotes(self, bond: int, quotes: Sequence[QuoteFacts]) -> None:
        """Spreads that are already solved stay with their quotes."""
        past = self._past
        if len(quotes) > past.shape[1]:
            more = np.zeros((len(past), len(quotes) - past.shape[1]), PAST_QUOTE)
            past = self._past = np.concatenate([past, more], axis=1)
        solved = {(old[0], old[2]): old[6:-3] for old in past[bond, : self._counts[bond]].tolist()}
        past[bond, : len(quotes)] = [
            (*quote[:6], *solved.get((quote[0], quote[2]), _UNSOLVED), quote[6], 0, 0)
            for quote in quotes
        ]
        self._counts[bond] = len(quotes)

    def unsolved(self) -> list[tuple[int, int]]:
        bonds, places = self._past["unsolved"].nonzero()
        return list(zip(bonds.tolist(), places.tolist(), strict=True))

    def set_solved(self, bond: int, k: int, spreads: Spreads | None) -> None:
        old = self._past[bond, k].item()
        cds_id = self._now[1] if math.isnan(old[4]) else old[4]
        self._past[bond, k] = (*old[:6], old[3], cds_id, *(spreads or _NO_SPREADS), old[-3], 0, 0)

    def carry(self, rows: Table) -> int | None:
        """Returns the number of suspect bonds, or None while some quotes are `unsolved`."""
        suspects = _carry(self._past, self.bonds, self._order, rows, self._now)
        return None if suspects < 0 else suspects

    def spread_marks(self, rows: Table) -> None:
        _spread_marks(self._past, self.bonds, self._order, rows, self._now)
