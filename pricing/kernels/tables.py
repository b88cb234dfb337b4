"""The arrays that kernels work on.

Times are ACT/365F years from the valuation date and amounts are per 1 of notional, except in
results, whose names and units are those of the output messages.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Table = NDArray[Any]
Row = Any

BP = 1e-4
CDS, BOND, FLOATER = range(3)
UNQUOTED, PAR_SPREAD, QUOTED_SPREAD, UPFRONT, CLEAN_PRICE, YIELD = range(6)
AT_DEFAULT, AT_NEXT_COUPON, TRAPEZOID = range(3)
MET, FLOORED, LEFT_OUT = range(3)
GIVEN, BOOTSTRAP, LINEAR, NELSON_SIEGEL = range(4)


def _table(floats: str, integers: str = "") -> np.dtype[Any]:
    columns = [(name, "f8") for name in floats.split()] + [(n, "i4") for n in integers.split()]
    return np.dtype(columns, align=True)


# A stretch of time on which the forward and the hazard rate are both constant.
PIECE = _table(
    "start end forward hazard rate_integral hazard_integral", "rate_node hazard_node pillar"
)

# Per piece: the value discounted to (or surviving to) a time inside it, that value's first moment
# in time, and the derivatives that follow from them.
EXPOSURE = _table("discounted discounted_moment surviving surviving_moment by_forward by_hazard")

# Pays `amount` at `pay` on survival to `end`. A default since the previous period's end hits
# `notional`, recovers `recovery` of it, and earns `fee_rate` a year since `fee_origin`.
PERIOD = _table("end pay amount notional recovery fee_rate fee_origin")

# Beside a bond's period: coupon periods since settlement, the part of the amount that is known,
# and the year fraction that floats from `reset`.
COUPON = _table("elapsed fixed floating reset")

# `count` periods from `first` on, then the period `final`.
CONTRACT = _table("settlement accrued", "first count final discounting")

INSTRUMENT = _table(
    # Terms. `size` is the notional, positive when long credit; `coupon` is a floater's margin.
    "size coupon recovery maturity frequency accrued_fraction exposed liquidity "
    # The quote as given, and as a clean price or as an upfront at `strike`.
    "bid mid ask strike market_bid market_mid market_ask flat_hazard "
    # What the fair value leaves for the edge: a CDS's annuity, and a bond's slopes.
    "annuity rate_slope hazard_slope",
    # `workouts` contracts from `contract` on; `proxy` is a standard CDS to a bond's maturity.
    "kind contract workouts worst proxy position floats_now quote_type quote_changed",
)

# `row` is the instrument that quotes it, or -1; `node` is the hazard node at its maturity.
PILLAR = _table("maturity", "contract row node status")

PILLAR_RESULT = _table("hazard survival par_spread_bp residual_bp")
RISK_COLUMNS = "cs01 ir01 hr01 rec01 jtd ir01_fixed_hazard rec01_fixed_hazard"
RESULT = _table(
    "pv par_spread_bp upfront_pct accrued_amount cash_amount rpv01 "
    "clean_price dirty_price accrued yield_pct par_margin_bp duration "
    "market fair edge executable_edge market_yield_pct z_spread_bp oas_bp "
    "par_equivalent_spread_bp cds_spread_bp basis_bp z_basis_bp basis_cost_bp "
    "half_spread_bp fit_residual_bp " + RISK_COLUMNS
)
TOTAL = _table("pv " + RISK_COLUMNS)


class Rates(NamedTuple):
    times: Table
    forwards: Table
    parallel: Table  # the move of each forward when all quotes move by 1
    jacobian: Table  # d forward[i] / d quote[j]


class Schedules(NamedTuple):
    """One issuer's instruments, resolved for one day. Bonds' periods come first."""

    periods: Table
    coupons: Table
    contracts: Table
    instruments: Table


class Curve(NamedTuple):
    model: int
    has_basis: bool
    times: Table
    hazards: Table
    pillars: Table
    pivots: Table  # of a linear fit


class Results(NamedTuple):
    pillars: Table
    rows: Table
    cs01_by_tenor: Table  # a row per instrument
    total: Table
    total_by_tenor: Table  # one row: CS01 by pillar, then IR01 by rate quote
