"""Joins an issuer's board to the sector curves, in both directions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.arguments import Floats
from pricing.instruments.tiers import TIERS, Tier
from pricing.kernels.marks.tables import Sector
from pricing.kernels.tables import Table
from pricing.marks.board import Board
from pricing.sectors.curves import SectorCurves
from pricing.sectors.quotes import COUPON, notch

_LEAST_DV01 = 0.001  # points; the spread of a bond that is all but repaid is noise
_DECIMALS = np.array([1e3, 1e4, 1, 1, 1, 1e4, 1e3, 1e2])  # of each column, as powers


class Grade(NamedTuple):
    tier: str
    rating: str | None


class SectorLink:
    """It covers the bonds in the issuer's own currency, once the pricer has laid out `rows`."""

    def __init__(
        self, board: Board, rows: Table, grades: Sequence[Grade], sector: str | None
    ) -> None:
        self._board, self._rows, self._sector = board, rows[: len(grades)], sector
        self._own = np.flatnonzero(self._rows["other_currency"] == 0)
        codes = [(TIERS.index(Tier(tier)), notch(rating)) for tier, rating in grades]
        self._codes = np.array(codes, np.int8).reshape(-1, 2)
        self._grades = sorted({codes[row] for row in self._own})
        self._curves: SectorCurves | None = None
        self._key: object = None
        self.about, self._quoted = Sector(), np.nan

    def _terms(self) -> Floats:
        rows = self._rows
        table = np.column_stack(
            [rows["maturity"], rows["coupon_pct"], rows["steps"] > 0, self._codes]
        )
        # A zero's spread is not that of a very low coupon, and is left out of the fit.
        table[(rows["floats"] > 0) | (rows["coupon_pct"] == 0), COUPON] = np.nan
        return table

    def place(self, curves: SectorCurves | None) -> None:
        """Before the board's `carry`."""
        if curves is self._curves:
            return
        self._curves, self._quoted = curves, np.nan
        if (key := self._placing_key(curves)) != self._key:
            own = self._terms()[self._own]
            placement = curves.place(own, self._sector) if curves and len(own) else None
            self._board.set_placement(self._own, placement)
            self._key = key
        if curves is None:
            self.about = Sector()
            self._board.set_sector(self.about)

    def follow(self, cds_time: float) -> None:
        """After it, when the trusted quotes are known. `cds_time` is that of the newest CDS."""
        curves, board, quoted = self._curves, self._board, cds_time
        if curves is None:
            return
        if cds_time < curves.time - board.stale_after:
            quoted = float(np.fmax.reduce(board.bonds["trusted_time"], initial=cds_time))
        if quoted != self._quoted:
            self._quoted = quoted
            if (about := self._about_issuer(curves)) != self.about:
                self.about = about
                board.set_sector(about)

    def is_moved_by(self, curves: SectorCurves) -> bool:
        """Whether any of its numbers may change, if these take the place of other curves."""
        if curves is self._curves or not self._grades:
            return False
        if math.isnan(self._quoted):  # it has not been marked on the last ones
            return True
        return self._placing_key(curves) != self._key or self._about_issuer(curves) != self.about

    def _placing_key(self, curves: SectorCurves | None) -> object:
        return curves and curves.placing_key(self._grades, self._sector)

    def _about_issuer(self, curves: SectorCurves) -> Sector:
        return curves.about_issuer(self._sector, self._quoted, self._board.stale_after)

    def trusted(self) -> tuple[Table, Floats]:
        """Straight after marking: the rows whose quotes speak for the market, and their table.

        It is rounded, so that the same quotes give the same table however they were solved.
        """
        quotes, own = self._board.trusted_quotes(), self._own
        dv01 = 1e-4 * quotes["duration"] * quotes["dirty"]
        table = np.column_stack([self._terms(), dv01, quotes["time"], quotes["z_bp"]])
        is_used = (self._board.bonds["is_peer"] > 0) & np.isfinite(table).all(axis=1)
        used = own[(is_used & (dv01 >= _LEAST_DV01))[own]]
        return used, np.rint(table[used] * _DECIMALS) / _DECIMALS
