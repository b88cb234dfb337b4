"""Lays out many names' curves, and the contracts that they share, as the kernels' arrays."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date

import numpy as np

from pricing.conventions.calendars import cds_calendar
from pricing.conventions.dates import DAYS_PER_YEAR
from pricing.indices.kernels.names import NAME, Names
from pricing.indices.name_curve import NameCurve
from pricing.instruments.terms import Cds
from pricing.kernels.tables import MET, PILLAR, Schedules, Table
from pricing.valuation.layout import Layout


class SharedContracts:
    """The index's tenors on one day, then a standard contract for each maturity asked for."""

    def __init__(self, today: date, currency: str, tenors: Sequence[Cds]) -> None:
        self.today = today
        self._layout = Layout(today, currency, cds_calendar(currency, today), 0.0)
        for cds in tenors:
            self._layout.add_cds(cds, 0.0)
        self._standard: dict[date, int] = {}
        self._schedules: Schedules | None = None

    def standard(self, maturity: date) -> int:
        if maturity not in self._standard:
            self._standard[maturity] = self._layout.standard_contract(maturity, 0.0)
            self._schedules = None
        return self._standard[maturity]

    @property
    def schedules(self) -> Schedules:
        self._schedules = self._schedules or self._layout.schedules()
        return self._schedules


def _widened(table: Table, width: int) -> Table:
    if width <= table.shape[1]:
        return table
    wider = np.zeros((len(table), width), table.dtype)
    wider[:, : table.shape[1]] = table
    return wider


class NameTable:
    """`tenors[row]` names the pillars of a row."""

    def __init__(self, count: int, contracts: SharedContracts) -> None:
        self._contracts = contracts
        blank = np.zeros((count, 1))
        pillars = np.zeros((count, 1), PILLAR)
        self.arrays = Names(np.zeros(count, NAME), blank, blank.copy(), pillars)
        self.tenors: list[tuple[str, ...]] = [()] * count
        self._shapes: list[object] = [None] * count

    def clear(self, row: int) -> None:
        self.arrays.about["weight"][row] = 0.0

    def put(self, row: int, weight: float, curve: NameCurve) -> None:
        curve = curve.seen_from(self._contracts.today)
        if self._shapes[row] != (curve.ends, curve.pillars):
            self._shape(row, curve)
        steps = len(curve.ends)
        self.arrays.hazards[row, :steps] = curve.hazards
        self.arrays.about[row] = weight, curve.recovery, steps, len(curve.pillars), True

    def _shape(self, row: int, curve: NameCurve) -> None:
        """Its dates, which a tick seldom changes."""
        steps, today = len(curve.ends), self._contracts.today.toordinal()
        about, times, hazards, pillars = self.arrays
        times, hazards = _widened(times, steps), _widened(hazards, steps)
        self.arrays = Names(about, times, hazards, pillars := _widened(pillars, len(curve.pillars)))
        times[row, :steps] = [(end - today) / DAYS_PER_YEAR for end in curve.ends]
        for column, (_, maturity) in enumerate(curve.pillars):
            day, pillar = maturity.toordinal(), pillars[row, column]
            pillar["maturity"] = (day - today) / DAYS_PER_YEAR
            pillar["contract"] = self._contracts.standard(maturity)
            pillar["node"] = min(bisect_left(curve.ends, day), steps - 1)
            pillar["row"], pillar["status"] = -1, MET
        self.tenors[row] = tuple(tenor for tenor, _ in curve.pillars)
        self._shapes[row] = curve.ends, curve.pillars
