"""Writes down a bond's mark: its source, its spread, its error and its width."""

import math

from pricing.compiler import kernel
from pricing.kernels.marks.drift import FOUR_IN_FIVE, spread_scale
from pricing.kernels.marks.tables import (
    CARRIED,
    MODEL,
    QUOTE,
    Now,
    Quotes,
)
from pricing.kernels.tables import (
    AT_QUOTE,
    OAS,
    YIELD,
    Z_SPREAD,
    Row,
    Table,
)

_STANDS_OUT_SIGMAS = 3.0
# Where calls are assumed, a price is in doubt by a share of their value. One from a yield is in
# more, and by a share of its premium too, since a sooner call would take that away. Without any
# quote, nothing shows that the first call is later than usual.
_SHARE_OF_OPTION, _SHARE_FROM_YIELD, _SHARE_WITHOUT_QUOTE = 0.15, 0.35, 0.5
_SHARE_OF_PREMIUM, _SHARE_IF_UNRATED = 0.03, 0.4
_BASIS_BP = 70.0  # how far a bond lies from the CDS curve, when nothing else is known
_HALF_BP, _HALF_POINTS = 3.5, 0.03  # from mid to bid, where no peer has a two-way quote
_SHARE_OF_CDS_MOVE = 0.5  # by which a bond may fail to follow it
# A fresh mid is in doubt by a tick, and by more and more of half its bid-ask as that nears this.
TICK_POINTS, _WIDE_POINTS = 0.005, 3.0


@kernel
def set_doubts(bond: Row, row: Row) -> None:
    """Those of its price, in points: for a wide market, and for calls that are assumed."""
    half = 0.5 * (row.carried_ask - row.carried_bid) if bond.chosen >= 0 else 0.0
    bond.doubt = half * half / (half + _WIDE_POINTS)
    bond.call_doubt = _SHARE_OF_OPTION * abs(row.option_value) if row.assumed_calls else 0.0


@kernel
def report_mark(bond: Row, quote: Row, row: Row, source: int, half_bp: float, now: Now) -> None:
    """`source` is what would mark it without its quote. A NaN `curve_bp` keeps spreads as OAS."""
    is_quoted = bond.chosen >= 0
    if source == MODEL:
        own = row.own_z_bp if is_quoted else row.cds_spread_bp
        bond.peers_bp, bond.peers_variance = 0.0, (_BASIS_BP * spread_scale(own)) ** 2
    elif row.unmodelled:
        bond.peers_variance += (_BASIS_BP * spread_scale(bond.curve_bp)) ** 2
    is_z = source != MODEL and math.isfinite(bond.curve_bp)
    row.peer_basis, curve_bp = (Z_SPREAD, bond.curve_bp) if is_z else (OAS, 0.0)
    oas, variance = bond.peers_bp, bond.peers_variance
    row.peer_spread_bp = bond.peers_bp + curve_bp if is_quoted else math.nan
    row.peer_score = (bond.peers_bp - bond.own_bp) / math.sqrt(bond.peers_variance)
    # Where peers scatter widely, a bond that leaves its own place among them stands out more.
    if abs(bond.lone_bp) > max(abs(row.peer_score), _STANDS_OUT_SIGMAS) * bond.lone_sigma_bp:
        row.peer_spread_bp = bond.own_bp + curve_bp - bond.lone_bp
        row.peer_score = -bond.lone_bp / bond.lone_sigma_bp
    if is_quoted:
        is_quote = bond.move_bp == 0.0 and bond.is_live
        is_carried = bond.move_bp == 0.0 and now.holds_z
        row.mark_source = QUOTE if is_quote else CARRIED
        row.mark_basis = Z_SPREAD if now.holds_z else OAS
        row.mark_spread_bp = bond.spread_bp + bond.move_bp
        if is_quote or is_carried or math.isnan(bond.spread_bp):
            row.mark_basis, row.mark_spread_bp = AT_QUOTE, 0.0
        oas, variance = row.oas_bp, bond.variance + bond.lone_doubt_bp**2
        if math.isfinite(now.lead_bp - quote.lead_bp):
            variance += (_SHARE_OF_CDS_MOVE * (now.lead_bp - quote.lead_bp)) ** 2
    else:
        row.mark_source, row.mark_spread_bp = source, oas + curve_bp
        row.mark_basis = AT_QUOTE if source == MODEL else row.peer_basis
    dirty = row.carried_market + row.accrued if is_quoted else row.dirty_price
    if not is_quoted:
        dirty *= math.exp(-1e-4 * row.spread_duration * oas)
    in_points = 1e-4 * row.spread_duration * dirty
    of_calls = 0.0 if is_quoted else bond.call_doubt * _SHARE_WITHOUT_QUOTE / _SHARE_OF_OPTION
    if is_quoted and row.quote_type == YIELD and row.assumed_calls:
        share = _SHARE_IF_UNRATED if row.grade_in_doubt else _SHARE_OF_PREMIUM
        premium = max(row.carried_market - 100.0, 0.0)
        of_calls = _SHARE_FROM_YIELD * abs(row.option_value) + share * premium
    row.mark_error = FOUR_IN_FIVE * math.sqrt(
        in_points**2 * variance + bond.doubt**2 + of_calls**2 + TICK_POINTS**2
    )
    if row.needs_quote and not is_quoted:
        row.mark_source = row.mark_error = math.nan
    row.mark_half = _HALF_POINTS + half_bp * in_points


@kernel
def usual_half_bp(quotes: Quotes, rows: Table, members: Table, scale: float) -> float:
    """From mid to bid: the geometric mean of the peers', which one wide market barely moves."""
    count, total = 0, 0.0
    for index in members:
        row = rows[index]
        half = 0.5 * (row.carried_ask - row.carried_bid) - _HALF_POINTS
        if quotes.bonds[index].is_peer and half > 0.0:
            dv01 = 1e-4 * row.spread_duration * (row.carried_market + row.accrued)
            count, total = count + 1, total + math.log(half / dv01)
    return math.exp(total / count) if count else _HALF_BP * scale
