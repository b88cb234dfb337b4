"""The arrays that one set of instruments is priced into."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pricing.arguments import Floats
from pricing.kernels.tables import FLOW, NO_LATTICE, ROW, TOTAL_COLUMNS, Batch, Table
from pricing.valuation.layout import Resolved


class TotalPlace(NamedTuple):
    """A total is TOTAL_COLUMNS, then its CS01 by tenor, then its IR01 by `rate_tenors`."""

    start: int
    stop: int
    rate_tenors: tuple[str, ...]


class Results:
    """`rows` is `numbers`, seen as records. `totals` holds one total for each currency."""

    def __init__(
        self, numbers: Floats, tenors: tuple[str, ...], rate_tenors: Mapping[str, tuple[str, ...]]
    ) -> None:
        self.numbers, self.tenors = numbers, tenors
        self.rows: Table = np.frombuffer(numbers, ROW)
        self.cs01_by_tenor = np.zeros((len(self.rows), len(tenors)))
        self.place_totals(rate_tenors)

    def place_totals(self, rate_tenors: Mapping[str, tuple[str, ...]]) -> None:
        self.total_places: dict[str, TotalPlace] = {}
        stop = 0
        for currency, names in rate_tenors.items():
            start, stop = stop, stop + len(TOTAL_COLUMNS) + len(self.tenors) + len(names)
            self.total_places[currency] = TotalPlace(start, stop, names)
        self.totals = np.zeros(stop)

    def total(self, currency: str) -> Floats:
        start, stop, _ = self.total_places[currency]
        return self.totals[start:stop]

    def batches(self, resolved: Resolved, flow_numbers: Floats) -> list[Batch]:
        """One for each group. Where there are several, each has a total of its own to add up."""
        flows, is_alone = np.frombuffer(flow_numbers, FLOW), len(resolved.groups) == 1
        terms = (resolved.periods, flows, resolved.contracts, resolved.resets, resolved.proxy_days)
        shared = (self.rows, *terms, self.cs01_by_tenor)
        return [
            Batch(
                members,
                *shared,
                self.totals if is_alone else self.total(currency).copy(),
                resolved.steps,
                NO_LATTICE,
            )
            for _, currency, members in resolved.groups
        ]

    def add_up(self, resolved: Resolved, batches: list[Batch]) -> None:
        if len(batches) > 1:
            self.totals[:] = 0.0
            for group, batch in zip(resolved.groups, batches, strict=True):
                self.total(group.currency)[:] += batch.total
