"""CDS quotes to upfronts, and upfronts to a piecewise-constant hazard curve."""

import math

from pricing.compiler import inline, kernel
from pricing.kernels.cds_legs import (
    Shift,
    buyer_weights,
    clean_upfront,
    flat_hazard,
    legs,
    partial_legs,
    unshifted,
)
from pricing.kernels.grid import set_hazards
from pricing.kernels.tables import (
    BP,
    FLOORED,
    LEFT_OUT,
    MET,
    PAR_SPREAD,
    UPFRONT,
    Batch,
    Curve,
    Row,
    Table,
)

# Default within the minute. Past this, a higher hazard no longer changes a price.
_ENDLESS_HAZARD = 1e6
_MAX_ITERATIONS = 200
# In place of the time from which a hazard rate is sought: seek a multiple of the whole curve.
_WHOLE_CURVE = -1.0


@kernel
def solve_hazard(
    grid: Table, periods: Table, contract: Row, coupon: float, upfront: float, since: float
) -> tuple[float, int]:
    """The constant hazard from `since` on that gives the upfront, and whether one does.

    Newton's method inside a bracket. The first guess depends on the quote alone, so that an
    incremental solve equals a cold one to the last bit.
    """
    final, weights, settled = periods[contract.final], buyer_weights(coupon), 0
    while settled < contract.count and periods[contract.first + settled].end <= since:
        settled += 1
    known = partial_legs(grid, periods, contract, (0, settled), weights, unshifted(), False)
    owed, rest = upfront - clean_upfront(known, contract, coupon), (settled, contract.count + 1)
    hazard = max(coupon + upfront / final.end, 1e-4) / (1.0 - final.recovery)
    low, high = -1.0, math.inf  # a negative `low`: zero has not been tried
    for _ in range(_MAX_ITERATIONS):
        shift = Shift(0.0, hazard, 0.0) if since == _WHOLE_CURVE else Shift(hazard, 0.0, since)
        found = partial_legs(grid, periods, contract, rest, weights, shift, False)
        miss, slope = found.protection - coupon * found.premium - owed, found.hazard_slope
        if since == _WHOLE_CURVE:
            nudge = 1e-6 * (hazard + 1e-3)
            found = legs(grid, periods, contract, coupon, Shift(0.0, hazard + nudge, 0.0))
            slope = (found.protection - coupon * found.premium - owed - miss) / nudge
        if hazard == 0.0 and miss >= 0.0:
            return 0.0, FLOORED if miss > 1e-13 else MET
        if miss > 0.0:
            high = hazard
        elif hazard >= _ENDLESS_HAZARD or math.isnan(miss):
            break
        else:
            low = hazard
        guess = hazard - miss / slope
        if abs(guess - hazard) <= 1e-8 * hazard:
            return guess, MET
        if low >= 0.0 and high - low <= 1e-14 * low:
            return hazard, MET
        if not max(low, 0.0) < guess < high:
            inside = 0.5 * (low + high) if high < math.inf else 4.0 * low + 0.1
            guess = 0.0 if low < 0.0 else inside
        hazard = min(guess, 10.0 * hazard + 1.0, _ENDLESS_HAZARD)
    return math.nan, LEFT_OUT


@kernel
def _upfront_of(
    grid: Table, batch: Batch, cds: Row, quote_type: float, level: float
) -> tuple[float, float]:
    """A quoted spread or upfront as an upfront at the row's coupon, with the flat hazard used."""
    if quote_type == UPFRONT or math.isnan(level):
        return level / 100, math.nan
    contract = batch.contracts[cds.contract]
    hazard, _ = solve_hazard(grid, batch.periods, contract, level * BP, 0.0, 0.0)
    found = legs(grid, batch.periods, contract, 0.0, flat_hazard(hazard))
    return clean_upfront(found, contract, cds.coupon), hazard


@inline
def counted_quote(cds: Row) -> tuple[float, float]:
    """The type and level that a curve is calibrated to."""
    if math.isnan(cds.counted_mid):
        return float(cds.quote_type), cds.quote_mid
    return cds.counted_type, cds.counted_mid


@inline
def convert_cds_quote(grid: Table, batch: Batch, cds: Row) -> None:
    sent_type = float(cds.quote_type)
    cds.used_type, cds.used_mid = counted_quote(cds)
    if sent_type != PAR_SPREAD:
        cds.upfront_bid = _upfront_of(grid, batch, cds, sent_type, cds.quote_bid)[0]
        cds.upfront_ask = _upfront_of(grid, batch, cds, sent_type, cds.quote_ask)[0]
        cds.upfront_mid, cds.flat_hazard = _upfront_of(grid, batch, cds, sent_type, cds.quote_mid)
    cds.strike, cds.target = cds.coupon, cds.upfront_mid
    if cds.used_type == PAR_SPREAD:
        cds.strike, cds.target = cds.used_mid * BP, 0.0
    elif not math.isnan(cds.counted_mid):
        cds.target, cds.flat_hazard = _upfront_of(grid, batch, cds, cds.used_type, cds.used_mid)


@inline
def _meet(grid: Table, batch: Batch, pillar: Row, since: float) -> float:
    cds = batch.rows[pillar.row]
    contract = batch.contracts[cds.contract]
    found, pillar.status = solve_hazard(
        grid, batch.periods, contract, cds.strike, cds.target, since
    )
    return found


@inline
def bootstrap(grid: Table, batch: Batch, curve: Curve, first: int) -> float:
    """Solves pillars from `first` on. A pillar that is left out shares the next one's hazard.

    Returns the time up to which the curve is as it was.
    """
    pillars, nodes = curve.pillars, curve.nodes
    while first > 0 and pillars[first - 1].status == LEFT_OUT:
        first -= 1
    unsolved = first
    for k in range(first, len(pillars)):
        since = nodes[unsolved - 1].time if unsolved else 0.0
        hazard = _meet(grid, batch, pillars[k], since)
        if pillars[k].status != LEFT_OUT:
            for node in range(unsolved, k + 1):
                nodes[node].hazard = hazard
            set_hazards(grid, nodes, since, nodes[k].time)
            unsolved = k + 1
    for node in range(unsolved, len(pillars)):
        nodes[node].hazard = nodes[unsolved - 1].hazard if unsolved else math.nan
    set_hazards(grid, nodes, nodes[unsolved - 1].time if unsolved else 0.0, math.inf)
    return nodes[first - 1].time if first else 0.0


@inline
def scale_to_quote(grid: Table, batch: Batch, curve: Curve) -> None:
    """Multiplies the issuer's hazard rates so that they meet a tier's one quote."""
    own = curve.pillars[len(curve.pillars) - 1]
    for node in curve.nodes:
        node.hazard = node.unscaled
    set_hazards(grid, curve.nodes, 0.0, math.inf)
    own.scale = _meet(grid, batch, own, _WHOLE_CURVE)
    for node in curve.nodes:
        node.hazard *= own.scale
    set_hazards(grid, curve.nodes, 0.0, math.inf)
