"""`carry` goes before a reprice and `review` after it. `spread_marks` is a part of it."""

import math

import numpy as np

from pricing.compiler import allocating, brief_entry_point, kernel
from pricing.kernels.marks.cover import DISTRESS_BP, value_cheap_bonds
from pricing.kernels.marks.distress import mark_by_price
from pricing.kernels.marks.drift import FOUR_IN_FIVE, NOISE_BP, spread_scale
from pricing.kernels.marks.moves import follow_peers
from pricing.kernels.marks.sector import (
    follow_sector,
    from_units,
    read_levels,
    sector_doubt,
    sector_spread_bp,
    to_units,
)
from pricing.kernels.marks.smoother import smooth
from pricing.kernels.marks.suspects import choose_trusted, is_solved_for_z, is_wide
from pricing.kernels.marks.tables import (
    CARRIED,
    CURVE,
    MODEL,
    OVERRIDE,
    QUOTE,
    SECTOR,
    TRUSTED,
    WAITING,
    BoardArrays,
    Now,
    Quotes,
    Sector,
)
from pricing.kernels.tables import (
    AT_PRICE,
    AT_QUOTE,
    OAS,
    UNQUOTED,
    YIELD,
    Z_SPREAD,
    Row,
    Table,
    record_type,
)

_STANDS_OUT_SIGMAS = 3.0
# Where calls are assumed, a price is in doubt by a share of their value. One from a yield is in
# more, and by a share of its premium too, since a sooner call would take that away. Without any
# quote, nothing shows that the first call is later than usual.
_SHARE_OF_OPTION, _SHARE_FROM_YIELD, _SHARE_WITHOUT_QUOTE = 0.15, 0.35, 0.5
_SHARE_OF_PREMIUM, _SHARE_IF_UNRATED = 0.03, 0.4
_BASIS_BP = 70.0  # how far a bond lies from the CDS curve, when nothing else is known
_ANY_LEVEL_BP = 200.0  # the same before its peers are seen, so wide that they alone decide
_FAT_TAILS = 1.1  # about the sector's shape, real misses exceed what their mean implies by this
_HALF_BP, _HALF_POINTS = 3.5, 0.03  # from mid to bid, where no peer has a two-way quote
_SHARE_OF_CDS_MOVE = 0.5  # by which a bond may fail to follow it
# A fresh mid is in doubt by a tick, and by more and more of half its bid-ask as that nears this.
_TICK_POINTS, _WIDE_POINTS = 0.005, 3.0
# The bonds of one tier and currency: their span in the order, and their peers. Of those, so many
# are `placed` on the sector curves, with this sum of `residuals`.
_GROUP = record_type("scale residuals", "first end peers placed")
# What `review` finds.
SOUND, RUN_AGAIN, RECOVERY_TOO_HIGH = range(3)


@kernel
def _cds_id(quote: Row, now: Now) -> float:
    found: float = now.cds_id if math.isnan(quote.cds_id) else quote.cds_id
    return found


@kernel
def _count_unsolved(quotes: Quotes, now: Now) -> int:
    """A bond's newest quote needs no solving in the market of now, since the run does that."""
    past, bonds, unsolved = quotes.past, quotes.bonds, 0
    for index in range(len(bonds)):
        bond = bonds[index]
        for k in range(bond.count):
            quote = past[index, k]
            cds_id = _cds_id(quote, now)
            bond.is_live = quote.rates_id == bond.rates_id and cds_id == now.cds_id
            is_solved = quote.solved_rates_id == quote.rates_id and quote.solved_cds_id == cds_id
            can_wait = bond.is_live and k == bond.count - 1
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
    choose_trusted(quotes, rows, now)
    for index in range(len(bonds)):
        bond, row = bonds[index], rows[index]
        quote, is_held_back = past[index, bond.chosen], bond.chosen < bond.count - 1
        row.suspect = is_held_back or (bond.count > 0 and is_wide(quote))
        row.withheld = is_held_back and bond.chosen < 0
        row.carried = bond.chosen >= 0 and quote.rates_id != bond.rates_id
        row.held_z_bp = row.held_oas_bp = row.held_hazard = math.nan
        row.held_half = quote.half if is_held_back and bond.chosen >= 0 else math.nan
        if bond.chosen >= 0 and (is_held_back or row.carried):
            _hold(row, quote, now)
        if row.quote_type == UNQUOTED and row.liquidity > 0.0:  # an estimate stands in for it
            row.held_z_bp = sector_spread_bp(bond, 0.0)
            row.market = bond.override if math.isnan(row.held_z_bp) else math.nan
        bond.is_live &= not is_held_back
        bond.trusted_time = quote.time if bond.chosen >= 0 else math.nan
        suspects += int(row.suspect)
    for index in range(len(rows)):
        row = rows[index]
        row.stale = now.time > row.quote_time + now.stale_after
        if index >= len(bonds):
            row.carried = abs(row.counted_mid - row.quote_mid) > 0.0 and not row.suspect
    return suspects


@kernel
def _keep_new_spreads(quotes: Quotes, rows: Table) -> bool:
    """Takes from the run what a verdict needs. Returns whether any quote was new."""
    has_new = False
    for index in range(len(quotes.bonds)):
        bond, row = quotes.bonds[index], rows[index]
        quote = quotes.past[index, bond.count - 1]
        if bond.count and not is_solved_for_z(quote):
            quote.solved_rates_id, quote.solved_cds_id = quote.rates_id, math.nan
            quote.z_bp, quote.duration = row.own_z_bp, row.z_duration
            quote.clean, quote.dirty = row.market, row.market + row.accrued
            quote.half, has_new = 0.5 * (row.carried_ask - row.carried_bid), True
    return has_new


@brief_entry_point
def review(board: BoardArrays, rows: Table, flows: Table, contracts: Table) -> int:
    """Judges the quotes that the run took on trust, and then weighs the assumed recoveries."""
    quotes, now = board.quotes, _now(board.now)
    if _keep_new_spreads(quotes, rows):
        had_doubts = _has_doubts(quotes)
        choose_trusted(quotes, rows, now)
        if had_doubts or _has_doubts(quotes):
            return RUN_AGAIN
    _span_waiting_quotes(quotes, rows)
    return RECOVERY_TOO_HIGH if value_cheap_bonds(quotes, rows, flows, contracts, now) else SOUND


@kernel
def _has_doubts(quotes: Quotes) -> bool:
    for index in range(len(quotes.bonds)):
        for k in range(quotes.bonds[index].count):
            if quotes.past[index, k].verdict != TRUSTED or is_wide(quotes.past[index, k]):
                return True
    return False


@kernel
def _now(facts: Table) -> Now:
    return Now(facts[0], facts[1], facts[2], facts[3], facts[4], facts[5], facts[6] != 0.0)


@kernel
def _sector(facts: Table) -> Sector:
    own = facts[7:]
    return Sector(own[0], own[1], own[2], own[3], own[4], own[5], own[6], own[7], own[8])


@kernel
def _read_spreads(quotes: Quotes, rows: Table, members: Table, now: Now) -> tuple[int, float]:
    """Returns the number of peers, and the scale of their spreads."""
    peers, log_scale = 0, 0.0
    for index in members:
        bond, row = quotes.bonds[index], rows[index]
        bond.spread_bp, bond.move_bp, bond.variance = math.nan, 0.0, 0.0
        bond.lone_bp = bond.lone_sigma_bp = bond.lone_doubt_bp = 0.0
        if bond.chosen >= 0 and (bond.is_live or now.holds_z):
            bond.spread_bp = row.own_z_bp if now.holds_z else row.oas_bp
        elif bond.chosen >= 0:
            quote = quotes.past[index, bond.chosen]
            bond.spread_bp = row.oas_bp if math.isnan(quote.oas_bp) else quote.oas_bp
        half = 0.5 * (row.carried_ask - row.carried_bid) if bond.chosen >= 0 else 0.0
        bond.doubt = half * half / (half + _WIDE_POINTS)
        bond.call_doubt = _SHARE_OF_OPTION * abs(row.option_value) if row.assumed_calls else 0.0
        is_odd = row.floats or row.flat or row.unmodelled or row.called_early
        is_distressed = row.carried_market + row.accrued < 100 * row.recovery
        is_measured = math.isfinite(bond.spread_bp + row.oas_bp) and row.spread_duration > 0.0
        bond.is_peer = is_measured and not (is_odd or is_distressed)
        if bond.is_peer:
            peers, log_scale = peers + 1, log_scale + math.log(spread_scale(row.own_z_bp))
    return peers, math.exp(log_scale / peers) if peers else 1.0


@kernel
def _report(bond: Row, quote: Row, row: Row, source: int, half_bp: float, now: Now) -> None:
    """`source` is what would mark it without its quote. A NaN `curve_bp` keeps spreads as OAS."""
    is_quoted = bond.chosen >= 0
    if source == MODEL:
        own = row.own_z_bp if is_quoted else row.cds_spread_bp
        bond.peers_bp, bond.peers_variance = 0.0, (_BASIS_BP * spread_scale(own)) ** 2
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
        in_points**2 * variance + bond.doubt**2 + of_calls**2 + _TICK_POINTS**2
    )
    if row.needs_quote and not is_quoted:
        row.mark_source = row.mark_error = math.nan
    row.mark_half = _HALF_POINTS + half_bp * in_points


@kernel
def _usual_half_bp(quotes: Quotes, rows: Table, members: Table, scale: float) -> float:
    """From mid to bid: the geometric mean of the peers', which one wide market barely moves."""
    count, total = 0, 0.0
    for index in members:
        row = rows[index]
        half = 0.5 * (row.carried_ask - row.carried_bid) - _HALF_POINTS
        if quotes.bonds[index].is_peer and half > 0.0:
            dv01 = 1e-4 * row.spread_duration * (row.carried_market + row.accrued)
            count, total = count + 1, total + math.log(half / dv01)
    return math.exp(total / count) if count else _HALF_BP * scale


@allocating
def _move_group(
    quotes: Quotes, rows: Table, members: Table, group: Row, now: Now, sector: Sector
) -> None:
    group.peers, group.scale = _read_spreads(quotes, rows, members, now)
    follow_peers(quotes, rows, members, group.scale, now, sector.move_days)
    if sector.move_days:
        follow_sector(quotes, rows, members, sector)
    for index in members:
        bond = quotes.bonds[index]
        bond.own_bp = (rows[index].oas_bp if now.holds_z else bond.spread_bp) + bond.move_bp
        bond.curve_bp = math.nan
    group.placed, group.residuals = 0, 0.0
    if sector.has_shape and math.isfinite(quotes.bonds[members[0]].sector_base):
        group.placed, group.residuals = read_levels(quotes, rows, members, now)


@allocating
def _smooth_on_sector(
    quotes: Quotes, rows: Table, members: Table, group: Row, others: float, now: Now, sector: Sector
) -> None:
    own = group.residuals / group.placed if group.placed else math.nan
    expected, unit, level_error = to_units(quotes, rows, members, sector, own, others)
    smooth(quotes, rows, members, level_error)
    for index in members:
        bond = quotes.bonds[index]
        from_units(bond, expected, unit)
        if group.peers:
            bond.peers_variance *= _FAT_TAILS**2
        else:
            bond.peers_variance += sector_doubt(bond, sector, now)
    if not group.peers:
        group.scale = spread_scale(quotes.bonds[members[0]].curve_bp)


@allocating
def _mark_group(
    quotes: Quotes, rows: Table, members: Table, group: Row, others: float, now: Now, sector: Sector
) -> None:
    """`others` is what the issuer's other tiers say of its level against the sector, or NaN."""
    first = quotes.bonds[members[0]]
    # An issuer with any quote of its own is never marked at the bare level of its sector.
    by_sector = now.holds_z and not group.peers and math.isfinite(first.sector_base)
    by_sector &= math.isfinite(others) or not _has_quotes(quotes)
    if group.placed or by_sector:
        if not group.placed:
            read_levels(quotes, rows, members, now)
        _smooth_on_sector(quotes, rows, members, group, others, now, sector)
    elif group.peers:
        for index in members:
            bond = quotes.bonds[index]
            bond.residual, bond.unit_bp = bond.own_bp / group.scale, group.scale
            bond.noise = NOISE_BP**2
        smooth(quotes, rows, members, _ANY_LEVEL_BP)
        for index in members:
            quotes.bonds[index].peers_bp *= group.scale
    half_bp, is_distressed = _usual_half_bp(quotes, rows, members, group.scale), False
    for index in members:
        bond, row = quotes.bonds[index], rows[index]
        source = CURVE if group.peers > bond.is_peer else SECTOR if by_sector else MODEL
        source = MODEL if row.unmodelled else source
        _report(bond, quotes.past[index, bond.chosen], row, source, half_bp, now)
        is_distressed |= bond.chosen >= 0 and row.own_z_bp >= DISTRESS_BP
    for place in range(len(members)):
        bond, row = quotes.bonds[members[place]], rows[members[place]]
        if is_distressed and bond.chosen < 0:
            mark_by_price(quotes, rows, members, place)
        row.sector_spread_bp = math.nan if row.needs_quote else sector_spread_bp(bond, 0.0)
        if not math.isnan(bond.override):
            row.mark_source, row.mark_error = OVERRIDE, math.nan
            row.mark_basis, row.mark_spread_bp = AT_PRICE, bond.override


@kernel
def _has_quotes(quotes: Quotes) -> bool:
    found = False
    for bond in quotes.bonds:
        found |= bond.count > 0
    return found


@kernel
def _span_waiting_quotes(quotes: Quotes, rows: Table) -> None:
    """While nothing speaks against a held-back quote, the true price may be either."""
    for index in range(len(quotes.bonds)):
        count, row = quotes.bonds[index].count, rows[index]
        if (
            count
            and quotes.past[index, count - 1].verdict == WAITING
            and row.mark_source != OVERRIDE
        ):
            row.mark_error = max(row.mark_error, abs(row.market - row.mark) + _TICK_POINTS)


@allocating
def spread_marks(board: BoardArrays, rows: Table) -> None:
    """Gives each bond the spread of its mark and of its peers, which the pricer turns to prices."""
    quotes, now, sector = board.quotes, _now(board.now), _sector(board.now)
    bonds, order = quotes.bonds, quotes.order
    groups, count, first, placed, residuals = np.empty(len(order), _GROUP), 0, 0, 0, 0.0
    for end in range(1, len(order) + 1):
        if end == len(order) or bonds[order[end]].group != bonds[order[first]].group:
            group, count = groups[count], count + 1
            group.first, group.end, first = first, end, end
            _move_group(quotes, rows, order[group.first : end], group, now, sector)
            placed, residuals = placed + group.placed, residuals + group.residuals
    for group in groups[:count]:
        elsewhere = placed - group.placed
        others = (residuals - group.residuals) / elsewhere if elsewhere else math.nan
        _mark_group(quotes, rows, order[group.first : group.end], group, others, now, sector)
