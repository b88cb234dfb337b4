"""An issuer's past bond quotes, laid out for the marking kernels."""

import math
import struct
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pricing.compiler import direct
from pricing.incremental import Spreads, Table
from pricing.kernels.marks import stages
from pricing.kernels.marks.tables import BOND, PAST_QUOTE, BoardArrays, Now, Quotes, Sector
from pricing.sectors.curves import Placement


class QuoteFacts(NamedTuple):
    """The columns of PAST_QUOTE that are known before a quote is solved."""

    time: float
    until: float
    quote_id: float  # a number that tells it from another quote of the same time
    rates_id: float
    cds_id: float
    lead_bp: float
    leapt: bool
    is_far: bool
    is_first: bool


Solved = dict[tuple[float, float], tuple[float, ...]]  # by a quote's time and id

_carry, _review = direct(stages.carry), direct(stages.review)
# A PAST_QUOTE as bytes, since numpy takes far longer to read or write a single record.
_NAMES = PAST_QUOTE.names or ()
_PACKED = struct.Struct("".join(PAST_QUOTE[name].char for name in _NAMES) + "0d")
_TIME, _ID, _RATES, _CDS = map(_NAMES.index, ("time", "quote_id", "rates_id", "cds_id"))
_SOLVED = slice(_NAMES.index("solved_rates_id"), _NAMES.index("leapt"))
_NO_SPREADS = (math.nan,) * len(Spreads._fields)
_UNSOLVED = (math.nan, math.nan, *_NO_SPREADS)


class Board:
    """For each tick: `carry`, have the pricer mark with `arrays`, and `review`."""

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
        self.stale_after = stale_after
        self.bonds = np.zeros(len(groups), BOND)
        self.bonds["group"] = [numbers[group] for group in groups]
        self.bonds["override"] = self.bonds["sector_base"] = math.nan
        self._order = np.lexsort((np.array(maturities), self.bonds["group"]))
        now = Now(0.0, 0.0, math.nan, -math.inf, same_time, stale_after, holds_z)
        self._now = np.array([*now, *Sector()], np.float64)
        self._now_cells: Any = self._now.data
        self._hold_past(np.zeros((len(groups), 1), PAST_QUOTE))
        self._counts, self._rates_ids = self.bonds["count"], self.bonds["rates_id"]

    def _hold_past(self, past: Table) -> None:
        self._past, self._past_bytes = past, past.view(np.uint8).reshape(-1).data
        self.arrays = BoardArrays(Quotes(past, self.bonds, self._order), self._now)

    def set_now(self, time: float, cds_id: float, lead_bp: float, lead_time: float) -> None:
        now = self._now_cells
        now[0], now[1], now[2], now[3] = time, 0.0 if self.holds_z else cds_id, lead_bp, lead_time

    def set_sector(self, sector: Sector) -> None:
        self._now[len(Now._fields) :] = sector

    def set_placement(self, bonds: Any, placement: Placement | None) -> None:
        """`bonds` indexes those that it is of. The rest have no place on the sector curves."""
        self.bonds["sector_base"] = math.nan
        for name, column in placement._asdict().items() if placement else ():
            self.bonds[name][bonds] = column

    def trusted_quotes(self) -> Table:
        """Each bond's PAST_QUOTE that counts. It means nothing where `chosen` is negative."""
        found: Table = self._past[np.arange(len(self._past)), self.bonds["chosen"]]
        return found

    def set_rates_now(self, bonds: Any, rates_id: float) -> None:
        """`bonds` is anything that indexes an array."""
        self._rates_ids[bonds] = rates_id

    def set_rates_then(self, bonds: Any, time: float, rates_id: float) -> None:
        """For those bonds' quotes of that time."""
        ids, times = self._past["rates_id"], self._past["time"]
        ids[bonds] = np.where(times[bonds] == time, rates_id, ids[bonds])

    def solved(self, bond: int) -> Solved:
        at = self._place(bond, 0)
        held = self._past_bytes[at : at + int(self._counts[bond]) * _PACKED.size]
        return {(old[_TIME], old[_ID]): old[_SOLVED] for old in _PACKED.iter_unpack(held)}

    def set_quotes(self, bond: int, quotes: Sequence[QuoteFacts], solved: Solved) -> None:
        """Those that are among the `solved` keep their spreads."""
        if (lacking := len(quotes) - self._past.shape[1]) > 0:
            more = np.zeros((len(self._past), lacking), PAST_QUOTE)
            self._hold_past(np.concatenate([self._past, more], axis=1))
        packed, at = self._past_bytes, self._place(bond, 0)
        for quote in quotes:
            spreads = solved.get((quote.time, quote.quote_id), _UNSOLVED)
            market, kind = quote[: _SOLVED.start], quote[_SOLVED.start :]
            _PACKED.pack_into(packed, at, *market, *spreads, *kind, 0, 0)
            at += _PACKED.size
        self._counts[bond] = len(quotes)

    def _place(self, bond: int, k: int) -> int:
        place: int = (bond * self._past.shape[1] + k) * _PACKED.size
        return place

    def unsolved(self) -> list[tuple[int, int]]:
        bonds, places = self._past["unsolved"].nonzero()
        return list(zip(bonds.tolist(), places.tolist(), strict=True))

    def set_solved(self, bond: int, k: int, spreads: Spreads | None) -> None:
        cells = list(_PACKED.unpack_from(self._past_bytes, at := self._place(bond, k)))
        cds_id = self._now_cells[1] if math.isnan(cells[_CDS]) else cells[_CDS]
        cells[_SOLVED] = cells[_RATES], cds_id, *(spreads or _NO_SPREADS)
        _PACKED.pack_into(self._past_bytes, at, *cells[:-1], 0)

    def carry(self, rows: Table) -> int | None:
        """Returns the number of suspect bonds, or None while some quotes are `unsolved`."""
        suspects = _carry(self.arrays, rows)
        return None if suspects < 0 else suspects

    def review(self, rows: Table, flows: Table, contracts: Table) -> int:
        """Returns one of the findings of `stages.review`."""
        return _review(self.arrays, rows, flows, contracts)
