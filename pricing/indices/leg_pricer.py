"""One contract's value and risk on many names' curves."""

from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pricing.arguments import Floats
from pricing.curves.discount import DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.incremental import ROW, Pricer, Setup, Table
from pricing.indices.name_curve import NameCurve
from pricing.instruments.terms import Cds

LEG_COLUMNS = ("pv", "accrued_amount", "cs01", "ir01", "jtd")
_leg_columns = itemgetter(*map((ROW.names or ()).index, LEG_COLUMNS))
_KEPT_SHAPES = 2_048


class _Prepared(NamedTuple):
    pricer: Pricer
    hazards: Floats  # a view of its nodes
    steps: Table  # the step of the name's curve that each node lies in


class LegPricer:
    """For one day. Names whose curves differ only in their hazard rates share a pricer."""

    def __init__(self, discount: DiscountCurve) -> None:
        self.discount = discount
        self._prepared = lru_cache(_KEPT_SHAPES)(self._prepare)

    def _prepare(self, contract: Cds, shape: NameCurve) -> _Prepared:
        today = self.discount.valuation_date
        times = shape.times(today)
        blank = HazardCurve(today, times, np.zeros(len(times)))
        setup = Setup(
            model=blank, recovery=shape.recovery, swaps=[contract], pillars=dict(shape.pillars)
        )
        pricer = Pricer(self.discount, setup)
        nodes = pricer.market.arrays[0].nodes
        steps = np.minimum(np.searchsorted(times, nodes["time"]), len(times) - 1)
        return _Prepared(pricer, nodes["hazard"], steps)

    def measure(
        self, contract: Cds, curve: NameCurve, scale: float
    ) -> tuple[tuple[float, ...], dict[str, float]]:
        """The `LEG_COLUMNS`, and CS01 by pillar. The scaled curve's par spreads are its quotes."""
        curve = curve.seen_from(self.discount.valuation_date)
        pricer, hazards, steps = self._prepared(contract, curve._replace(hazards=()))
        hazards[:] = scale * np.array(curve.hazards)[steps]
        pricer.set_rates(self.discount)  # which also makes it take up the new hazard rates
        pricer.run()
        buckets = zip(pricer.tenors, pricer.results.cs01_by_tenor[0].tolist(), strict=True)
        return _leg_columns(pricer.results.numbers), dict(buckets)
