"""`carry` goes before a reprice. `spread_marks` is a part of it, once the edges are known."""

import math

from pricing.compiler import allocating, brief_entry_point, kernel
from pricing.kernels.marks.drift import spread_scale
from pricing.kernels.marks.moves import follow_peers
from pricing.kernels.marks.smoother import smooth
from pricing.kernels.marks.suspects import choose_trusted
from pricing.kernels.marks.tables import CARRIED, CURVE, MODEL, QUOTE, BoardArrays, Now, Quotes
from pricing.kernels.tables import AT_QUOTE, OAS, Z_SPREAD, Row, Table

_FOUR_IN_FIVE = 1.2816  # standard deviations
_BASIS_BP = 70.0  # how far a bond lies from the CDS curve, when nothing else is known
_SHARE_OF_CDS_MOVE = 0.5  # by which a bond may fail to follow it
# A fresh mid is in doubt by a tick, and by more and more of half its bid-ask as that nears this.
_TICK_POINTS, _WIDE_POINTS = 0.005, 3.0


@kernel
def _cds_id(quote: Row, now: Now) -> float:
    found: float = now.cds_id if math.isnan(quote.cds_id) else quote.cds_id
    return found


@kernel
def _count_unsolved(quotes: Quotes, now: Now) -> int:
    """The pricer's run solves a quote in the market of now, but too late to judge a leap."""
    past, bonds, has_leap, unsolved = quotes.past, quotes.bonds, False, 0
    for index in range(len(bonds)):
        for k in range(1, bonds[index].count):
            has_leap |= past[index, k].leapt != 0
    for index in range(len(bonds)):
        bond = bonds[index]
        for k in range(bond.count):
            quote = past[index, k]
            cds_id = _cds_id(quote, now)
            bond.is_live = quote.rates_id == bond.rates_id and cds_id == now.cds_id
            is_solved = quote.solved_rates_id == quote.rates_id and quote.solved_cds_id == cds_id
            can_wait = bond.is_live and k == bond.count - 1 and not has_leap
            quote.unsolved = not (is_solved or can_wait)
            unsolved += quote.unsolved
    return unsolved


@kernel
def _hold(row: Row, quote: Row, now: Now) -> None:
    """Over the credit curve of the quote's time. Once that is gone, its average stands in."""
    if now.holds_z or math.isnan(quote.oas_bp):
        row.held_z_bp = quote.z_bp
    elif _cds_id(quote, now) == now.cds_id:
        row.held_oas_bp = quote.oas_bp
    else:
        row.held_oas_bp, row.held_hazard = quote.flat_oas_bp, quote.flat_hazard


@brief_entry_point
def carry(board: BoardArrays, rows: Table) -> int:
    """Tells the pricer which spread each old quote keeps.

    Returns the number of suspect bonds, or -1 while quotes marked `unsolved` need their spreads.
    """
    quotes, now, suspects = board.quotes, _now(board.now), 0
    past, bonds = quotes.past, quotes.bonds
    if _count_unsolved(quotes, now):
        return -1
    choose_trusted(quotes, now)
    for index in range(len(bonds)):
        bond, row = bonds[index], rows[index]
        quote = past[index, bond.chosen]
        row.suspect = bond.chosen < bond.count - 1
        row.carried = bond.count > 0 and quote.rates_id != bond.rates_id
        row.held_z_bp = row.held_oas_bp = row.held_hazard = math.nan
        if row.suspect or row.carried:
            _hold(row, quote, now)
        bond.is_live &= not row.suspect
        bond.trusted_time = quote.time if bond.count else math.nan
        suspects += int(row.suspect)
    for index in range(len(rows)):
        row = rows[index]
        row.stale = now.time > row.quote_time + now.stale_after
        if index >= len(bonds):
            row.carried = abs(row.counted_mid - row.quote_mid) > 0.0 and not row.suspect
    return suspects


@kernel
def _now(facts: Table) -> Now:
    return Now(facts[0], facts[1], facts[2], facts[3], facts[4], facts[5] != 0.0)


@kernel
def _read_spreads(quotes: Quotes, rows: Table, members: Table, now: Now) -> tuple[int, float]:
    """Returns the number of peers, and the scale of their spreads."""
    peers, log_scale = 0, 0.0
    for index in members:
        bond, row = quotes.bonds[index], rows[index]
        bond.spread_bp, bond.move_bp, bond.variance = math.nan, 0.0, 0.0
        if bond.count and (bond.is_live or now.holds_z):
            bond.spread_bp = row.z_spread_bp if now.holds_z else row.oas_bp
        elif bond.count:
            quote = quotes.past[index, bond.chosen]
            bond.spread_bp = row.oas_bp if math.isnan(quote.oas_bp) else quote.oas_bp
        half = 0.5 * (row.carried_ask - row.carried_bid) if bond.count else 0.0
        bond.doubt = half * half / (half + _WIDE_POINTS)
        is_odd = row.floats or row.flat or row.unmodelled or row.called_early
        is_distressed = row.carried_market + row.accrued < 100 * row.recovery
        is_measured = math.isfinite(bond.spread_bp + row.oas_bp) and row.spread_duration > 0.0
        bond.is_peer = is_measured and not (is_odd or is_distressed)
        if bond.is_peer:
            peers, log_scale = peers + 1, log_scale + math.log(spread_scale(row.z_spread_bp))
    return peers, math.exp(log_scale / peers) if peers else 1.0


@kernel
def _report(bond: Row, quote: Row, row: Row, has_peers: bool, now: Now) -> None:
    if row.unmodelled or not has_peers:
        own = row.z_spread_bp if bond.count else row.cds_spread_bp
        bond.peers_bp, bond.peers_variance = 0.0, (_BASIS_BP * spread_scale(own)) ** 2
    oas, variance = bond.peers_bp, bond.peers_variance
    if bond.count:
        row.peer_spread_bp = bond.peers_bp
        row.peer_score = (bond.peers_bp - row.oas_bp) / math.sqrt(bond.peers_variance)
        is_quote = bond.move_bp == 0.0 and bond.is_live
        is_carried = bond.move_bp == 0.0 and now.holds_z
        row.mark_source = QUOTE if is_quote else CARRIED
        row.mark_basis = Z_SPREAD if now.holds_z else OAS
        row.mark_spread_bp = bond.spread_bp + bond.move_bp
        if is_quote or is_carried or math.isnan(bond.spread_bp):
            row.mark_basis, row.mark_spread_bp = AT_QUOTE, 0.0
        oas, variance = row.oas_bp, bond.variance
        if math.isfinite(now.lead_bp - quote.lead_bp):
            variance += (_SHARE_OF_CDS_MOVE * (now.lead_bp - quote.lead_bp)) ** 2
    else:
        row.mark_source = CURVE if has_peers and not row.unmodelled else MODEL
        row.mark_basis = AT_QUOTE if row.mark_source == MODEL else OAS
        row.mark_spread_bp = oas
        if row.needs_quote:
            row.mark_source = row.mark_error = math.nan
            return
    dirty = row.carried_market + row.accrued if bond.count else row.dirty_price
    if not bond.count:
        dirty *= math.exp(-1e-4 * row.spread_duration * oas)
    in_points = 1e-4 * row.spread_duration * dirty
    row.mark_error = _FOUR_IN_FIVE * math.sqrt(
        in_points**2 * variance + bond.doubt**2 + _TICK_POINTS**2
    )


@allocating
def _mark_group(quotes: Quotes, rows: Table, members: Table, now: Now) -> None:
    peers, scale = _read_spreads(quotes, rows, members, now)
    follow_peers(quotes, rows, members, scale, now)
    if peers:
        for index in members:
            bond = quotes.bonds[index]
            bond.peers_bp = (rows[index].oas_bp if now.holds_z else bond.spread_bp) + bond.move_bp
        smooth(quotes, rows, members, scale)
    for index in members:
        bond = quotes.bonds[index]
        _report(bond, quotes.past[index, bond.chosen], rows[index], peers > bond.is_peer, now)


@allocating
def spread_marks(board: BoardArrays, rows: Table) -> None:
    """Gives each bond the spread of its mark and of its peers, which the pricer turns to prices."""
    quotes, now, first = board.quotes, _now(board.now), 0
    bonds, order = quotes.bonds, quotes.order
    for end in range(1, len(order) + 1):
        if end == len(order) or bonds[order[end]].group != bonds[order[first]].group:
            _mark_group(quotes, rows, order[first:end], now)
            first = end
