"""What each bond is worth without any model of default, which an assumed recovery must be under."""

import math

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.decay import decay
from pricing.kernels.grid import period_index
from pricing.kernels.marks.tables import Now, Quotes
from pricing.kernels.tables import BP, Row, Table

# An assumed recovery is at most this share of a price, so that a default is always a loss.
RECOVERY_SHARE = 0.85
DISTRESS_BP = 1000.0  # from this spread on, a bond trades on its recovery
_CLEAR_MARGIN = 1.25  # by more than a recovery can move a carried quote


@inline
def _promised_value(flows: Table, workout: Row, bond: Row, z_bp: float) -> float:
    value = 0.0
    for number in range(workout.count + 1):
        flow = flows[unsigned(period_index(workout, number))]
        value += flow.amount * flow.discount * decay(z_bp * BP * (flow.pay - bond.settlement))
    return 100 * value


@kernel
def _nearest_spread(quotes: Quotes, rows: Table, place: int, now: Now) -> float:
    """Of the bond with a trusted quote that is nearest in `order`, or else of the CDS."""
    order = quotes.order
    for distance in range(1, len(order)):
        for other in (place + distance, place - distance):
            if 0 <= other < len(order) and not rows[order[other]].needs_quote:
                peer = quotes.bonds[order[other]]
                if peer.chosen >= 0 and (
                    now.holds_z or peer.group == quotes.bonds[order[place]].group
                ):
                    spread: float = quotes.past[order[other], peer.chosen].z_bp
                    return spread
    return now.lead_bp if math.isfinite(now.lead_bp) else 0.0


@kernel
def value_cheap_bonds(
    quotes: Quotes, rows: Table, flows: Table, contracts: Table, now: Now
) -> bool:
    """Sets `value` and `value_bp`. Returns whether any value is too low for its recovery.

    A bond that is clearly far above its recovery is given an infinite value.
    """
    is_too_low = False
    for place in range(len(quotes.order)):
        index = quotes.order[place]
        bond, row = quotes.bonds[index], rows[index]
        needed = 100 * bond.assumed_recovery / RECOVERY_SHARE
        bond.value, bond.value_bp = math.inf, math.nan
        if bond.chosen >= 0:
            spread = bond.value_bp = quotes.past[index, bond.chosen].z_bp
            if row.carried_market > _CLEAR_MARGIN * needed:
                continue
        else:
            spread = min(_nearest_spread(quotes, rows, place, now), DISTRESS_BP)
        value = _promised_value(flows, contracts[row.contract], row, spread)
        if value < needed:
            bond.value, is_too_low = value, True
    return is_too_low
