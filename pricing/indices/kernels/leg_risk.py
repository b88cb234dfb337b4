"""The value and risk of an index's legs."""

import numpy as np

from pricing.indices.kernels.names import Names, scaled_curve, set_recovery
from pricing.kernels.compiler import entry_point
from pricing.kernels.grid import merge_nodes
from pricing.kernels.risk import market_response, report_risk
from pricing.kernels.tables import (
    PILLAR_RESULT,
    Rates,
    Schedules,
    Table,
)
from pricing.kernels.values import report_cds, value_with_gradient


@entry_point
def measure_legs(
    rates: Rates,
    schedules: Schedules,
    names: Names,
    tenor: int,
    scale: float,
    results: Table,
    cs01_by_tenor: Table,
) -> None:
    """The tenor's contract on each name's scaled curve, whose par spreads stand in for quotes."""
    cds = schedules.instruments[tenor]
    pillars = np.empty(names.pillars.shape[1], PILLAR_RESULT)
    for row in range(len(results)):
        if names.about[row].weight > 0.0:
            set_recovery(schedules, names.about[row].recovery)
            curve = scaled_curve(names, row, scale)
            grid = merge_nodes(rates, curve)
            response = market_response(grid, schedules, curve, rates, pillars)
            found = value_with_gradient(grid, schedules, cds, cds.coupon, response.exposure)
            report_risk(grid, rates, response, cds, found, results[row], cs01_by_tenor[row])
            report_cds(schedules, cds, found, results[row])
