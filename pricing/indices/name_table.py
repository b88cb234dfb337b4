"""Lays out an index's names and contracts as its kernel's arrays, once a day."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pricing.conventions.calendars import cds_calendar
from pricing.indices.kernels.intrinsic import NAME, Basket
from pricing.indices.name_curve import NameCurve
from pricing.indices.terms import CreditIndex
from pricing.instruments.tiers import TIERS, Tier
from pricing.kernels.tables import BP, HAZARD_NODE
from pricing.valuation.layout import CurveSpan, IssuerDay, Layout


class NameTable:
    def __init__(
        self, index: CreditIndex, tenors: Sequence[str], count: int, today: date, currency: str
    ) -> None:
        self._today = today
        span, recoveries = CurveSpan.of(Tier.SNRFOR, None, None), (0.0,) * len(TIERS)
        day = IssuerDay(today, currency, cds_calendar(currency, today), recoveries, (span,))
        resolved = Layout(day, [index.contract(tenor) for tenor in tenors]).resolved()
        self.basket = Basket(
            np.zeros(count, NAME),
            np.zeros((count, 1), HAZARD_NODE),
            resolved.periods.copy(),
            resolved.contracts,
            float(index.coupon_bp * BP),
            float(index.recovery),
        )
        self._ends: list[tuple[float, ...]] = [()] * count

    def clear(self, row: int) -> None:
        self.basket.names["weight"][row] = 0.0

    def put(self, row: int, weight: float, curve: NameCurve) -> None:
        curve = curve.seen_from(self._today)
        steps, nodes = len(curve.ends), self.basket.nodes
        if steps > nodes.shape[1]:
            wider = np.zeros((len(nodes), steps), HAZARD_NODE)
            wider[:, : nodes.shape[1]] = nodes
            self.basket, nodes = self.basket._replace(nodes=wider), wider
        if self._ends[row] != curve.ends:
            nodes["time"][row, :steps], self._ends[row] = curve.times(self._today), curve.ends
        nodes["hazard"][row, :steps] = curve.hazards
        self.basket.names[row] = weight, curve.recovery, steps, True
