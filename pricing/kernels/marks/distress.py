"""In distress, bonds of one rank trade on their price, and spreads say little of one another."""

import math

from pricing.compiler import kernel
from pricing.kernels.marks.cover import DISTRESS_BP
from pricing.kernels.marks.tables import CURVE, Quotes
from pricing.kernels.tables import AT_PRICE, Table

_DISTRESS_PRICE = 50.0
_SOON_YEARS = 1.0
_SCATTER = 0.05  # of the price, among bonds that differ in coupon and maturity


@kernel
def _quoted_neighbour(quotes: Quotes, rows: Table, members: Table, place: int, side: int) -> int:
    """The nearest bond on that side that has a trusted quote, or -1."""
    other = place + side
    while 0 <= other < len(members):
        index: int = members[other]
        if quotes.bonds[index].chosen >= 0 and not rows[index].needs_quote:
            return index
        other += side
    return -1


@kernel
def mark_by_price(quotes: Quotes, rows: Table, members: Table, place: int) -> None:
    """Marks a bond without a quote between its neighbours' prices, if they are in distress."""
    left = _quoted_neighbour(quotes, rows, members, place, -1)
    right = _quoted_neighbour(quotes, rows, members, place, 1)
    row = rows[members[place]]
    # A bond that is due soon, and before all of them, may yet be paid in full.
    is_first_due = left < 0 and (right < 0 or row.maturity < _SOON_YEARS)
    if is_first_due or row.needs_quote:
        return
    left = left if left >= 0 else right
    shorter, longer = rows[left], rows[right if right >= 0 else left]
    is_cheap = max(shorter.carried_market, longer.carried_market) < _DISTRESS_PRICE
    if is_cheap and min(shorter.own_z_bp, longer.own_z_bp) >= DISTRESS_BP:
        span, gap = (
            longer.maturity - shorter.maturity,
            longer.carried_market - shorter.carried_market,
        )
        price = shorter.carried_market + (
            gap * (row.maturity - shorter.maturity) / span if span else 0.0
        )
        row.mark_source, row.mark_basis, row.mark_spread_bp = CURVE, AT_PRICE, price
        row.mark_error = math.hypot(0.5 * gap, _SCATTER * price)
