"""The arrays that kernels work on.

Times are ACT/365F years from the valuation date and amounts are per 1 of notional, except in
results, whose names and units are those of the output messages. NaN means that there is none.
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
DEFAULT_FREE, GIVEN, BOOTSTRAP, SCALED, LINEAR, NELSON_SIEGEL = range(6)
# The ways to move a bond's price with one number. A mark may also rest on the quote itself.
# FLAT_OAS is a spread over the row's `flat_hazard`, in place of its curve. A mark AT_PRICE has its
# clean price in place of a spread. All but Z_TO_WORST take in the value of options.
OAS, Z_SPREAD, AT_QUOTE, HAZARD_SHIFT, FLAT_OAS, AT_PRICE, Z_TO_WORST = range(7)


def record_type(floats: str, integers: str = "") -> np.dtype[Any]:
    columns = [(name, "f8") for name in floats.split()] + [(n, "i4") for n in integers.split()]
    return np.dtype(columns, align=True)


# A stretch of time on which the forward and the hazard rate are both constant.
PIECE = record_type(
    "start end forward parallel hazard rate_integral "
    # At its start: the survival, and the running sums of `decay.Integrals`.
    "survival risky alive alive_time lost lost_time lost_square "
    # Of the instrument in hand: the value discounted to (or surviving to) a time inside the piece,
    # that value's first moment in time, and the derivatives that follow from them.
    "discounted discounted_moment surviving surviving_moment by_forward by_hazard",
    "rate_node hazard_node pillar",
)

# `parallel` is the move of the forward rate when all quotes move by 1.
RATE_NODE = record_type("time forward parallel")
# A par rate that screens measure a yield against, compounded `frequency` times a year.
BENCHMARK = record_type("time rate frequency", "is_government")
# `unscaled` is the issuer's hazard rate, on a scaled curve. `pivot` lists those of a linear fit.
HAZARD_NODE = record_type("time hazard unscaled pivot")

# Of a CDS. Pays `amount` at `pay` on survival to `end`. A default since the previous period's end
# hits `notional`, recovers `recovery` of it, and earns `fee_rate` a year since `fee_origin`.
PERIOD = record_type("end pay amount notional recovery fee_rate fee_origin")

# Of a bond. Pays `amount` at `pay` on survival to `end`, when `repaid` of the face stops being at
# risk. `elapsed` counts coupon periods since settlement.
FLOW = record_type(
    "end pay amount repaid elapsed "
    # On today's curves: D(pay) / D(settlement), S(end), and the pieces that hold the two times.
    "discount survival",
    "end_piece pay_piece",
)
# Beside each flow, where any bond floats. The amount is `fixed`, plus interest on `notional` for
# the year fraction `floating` from `reset`.
RESET = record_type("fixed notional floating reset")

# Of a bond's lattice. It ends at `time`, when the `flow` is paid, or -1, and then the bond may be
# called or put for these amounts. A default within it hits the face that is `exposed`.
STEP = record_type(
    "time exposed call put "
    # For each node from the middle: the factor's drift in nodes, and its rate over the step. Then
    # its variance in nodes, and the scale of all discounts.
    "drift rate variance scale",
    "flow",
)

# `count` periods or flows from `first` on, then the one at `final`. A bond has one for each
# workout, which ends on `day` (since 1970), in the twelve months after February of `february`.
CONTRACT = record_type("settlement accrued", "first count final discounting is_put day february")

FLAG_COLUMNS = (
    "callable assumed_calls grade_in_doubt extrapolated unmodelled other_currency old_fixing "
    "no_fixing "
    "flat floats below_recovery called_early impaired stale carried suspect"
)
RISK_COLUMNS = "cs01 ir01 hr01 rec01 jtd ir01_fixed_hazard rec01_fixed_hazard"
MARK_RISK_COLUMNS = "mark_pv mark_cs01 mark_ir01 mark_jtd"
TOTAL_COLUMNS = ("pv", *RISK_COLUMNS.split(), *MARK_RISK_COLUMNS.split())

# One instrument: its terms, its inputs, what the kernels remember, and its results.
ROW = record_type(
    # `size` is the outstanding notional, positive when long credit. `coupon` is a CDS's, or the
    # margin of floating periods. The running period has accrued for `accrued_fraction`; where it
    # floats, it lasts from `running_reset` to the first flow and for `running_fraction`.
    "size coupon recovery maturity settlement frequency exposed liquidity factor "
    "accrued_fraction running_reset running_fraction "
    # Inputs.
    "quote_bid quote_mid quote_ask quote_time counted_mid counted_type "
    "held_z_bp held_oas_bp held_hazard held_half "
    "mark_basis mark_spread_bp mark_half peer_basis peer_spread_bp sector_spread_bp "
    # The inputs that the results rest on, so that a change is noticed.
    "used_z_bp used_oas_bp used_hazard used_mid used_type "
    "used_mark_basis used_mark_bp used_peer_basis used_peer_bp used_sector_bp "
    # A CDS's quote as upfronts at its coupon, and the level that counts as an upfront at `strike`.
    "upfront_bid upfront_mid upfront_ask strike target flat_hazard "
    # The change of price for a unit of spread, which turns a fit's residuals into spreads.
    "dv01 "
    # Fair values.
    "pv par_spread_bp upfront_pct accrued_amount cash_amount rpv01 clean_price dirty_price accrued "
    "yield_pct par_margin_bp duration coupon_pct workout_date workout_years spread_duration "
    "option_value effective_duration "
    f"{RISK_COLUMNS} "
    # Edges.
    "market bid ask fair edge executable_edge carried_market carried_bid carried_ask "
    "market_yield_pct market_workout_date z_spread_bp oas_bp par_equivalent_spread_bp "
    "cds_spread_bp basis_bp z_basis_bp screen_z_spread_bp i_spread_bp g_spread_bp asw_spread_bp "
    "discount_margin_bp implied_recovery basis_cost_bp half_spread_bp "
    # The Z-spread with options valued, which is what a quote keeps, and the duration in it.
    "own_z_bp z_duration flat_oas_bp fit_residual_bp "
    # Marks.
    f"mark mark_yield_pct mark_oas_bp {MARK_RISK_COLUMNS} mark_error mark_bid mark_ask "
    "sector_price sector_edge "
    f"mark_source peer_price peer_edge peer_score {FLAG_COLUMNS}",
    # `workouts` contracts from `contract` on, the latest first. `proxy` is a standard CDS to a
    # bond's maturity, whose days are in `proxy_days` from `proxy_start` on. A `position` counts in
    # the totals. A row `in_books` needs its risk at the mark, even if the books offset each other.
    # One that `needs_quote` has terms that leave its price unknown without one. A quote that is
    # `withheld` is shown, and counts for nothing.
    # Options are valued on `steps` from `first_step` on.
    "kind curve contract workouts worst proxy proxy_start position projects "
    "first_step steps in_books needs_quote withheld used_withheld "
    "quote_type quote_changed mark_is_old",
)

# `row` is the instrument that quotes it, or -1. `column` is its place among the risk's tenors.
# The last pillar of a scaled curve is its own quote, and has the `scale`; the rest are borrowed.
PILLAR = record_type(
    "maturity hazard survival par_spread_bp residual_bp half_spread_bp scale",
    "contract row column status",
)

# The columns of a curve's response that follow those of the tenors. The forward rates come last.
BY_RECOVERY, BY_ALL_SPREADS, BY_ALL_RATES, BY_FORWARDS = range(4)


class Rates(NamedTuple):
    nodes: Table
    jacobian: Table  # d forward[i] / d quote[j]
    benchmarks: Table
    deposit_days: float  # in a year


class Curve(NamedTuple):
    model: int
    has_basis: bool
    nodes: Table
    pillars: Table
    response: Table  # how each pillar's hazard answers a move of 1 in the market


class Batch(NamedTuple):
    """The `members` among an issuer's rows share a curve and a currency."""

    members: Table
    rows: Table
    periods: Table
    flows: Table
    contracts: Table
    resets: Table
    proxy_days: Table
    cs01_by_tenor: Table  # a row per instrument
    total: Table  # TOTAL_COLUMNS, then CS01 by tenor, then IR01 by rate quote
    steps: Table
    lattice: Table  # room to work in, which a reprice makes


NO_LATTICE = np.zeros((0, 0))
