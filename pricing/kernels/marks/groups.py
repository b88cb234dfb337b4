"""Marks each group of peers: old quotes are moved, and a curve through them gives the rest."""

import math

import numpy as np

from pricing.compiler import allocating, kernel
from pricing.kernels.marks.cover import DISTRESS_BP
from pricing.kernels.marks.distress import mark_by_price
from pricing.kernels.marks.drift import NOISE_BP, spread_scale
from pricing.kernels.marks.moves import follow_peers
from pricing.kernels.marks.report import report_mark, set_doubts, usual_half_bp
from pricing.kernels.marks.sector import (
    follow_sector,
    from_units,
    read_levels,
    sector_doubt,
    sector_spread_bp,
    to_units,
)
from pricing.kernels.marks.smoother import smooth
from pricing.kernels.marks.tables import (
    CURVE,
    MODEL,
    OVERRIDE,
    SECTOR,
    BoardArrays,
    Now,
    Quotes,
    Sector,
    read_now,
    read_sector,
)
from pricing.kernels.tables import (
    AT_PRICE,
    Row,
    Table,
    record_type,
)

_ANY_LEVEL_BP = 200.0  # the same before its peers are seen, so wide that they alone decide
_FAT_TAILS = 1.1  # about the sector's shape, real misses exceed what their mean implies by this
# The bonds of one tier and currency: their span in the order, and their peers. Of those, so many
# are `placed` on the sector curves, with this sum of `residuals`.
_GROUP = record_type("scale residuals", "first end peers placed")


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
        set_doubts(bond, row)
        is_odd = row.floats or row.flat or row.unmodelled or row.called_early
        is_distressed = row.carried_market + row.accrued < 100 * row.recovery
        is_measured = math.isfinite(bond.spread_bp + row.oas_bp) and row.spread_duration > 0.0
        bond.is_peer = is_measured and not (is_odd or is_distressed)
        if bond.is_peer:
            peers, log_scale = peers + 1, log_scale + math.log(spread_scale(row.own_z_bp))
    return peers, math.exp(log_scale / peers) if peers else 1.0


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
    half_bp, is_distressed = usual_half_bp(quotes, rows, members, group.scale), False
    for index in members:
        bond, row = quotes.bonds[index], rows[index]
        source = CURVE if group.peers > bond.is_peer else SECTOR if by_sector else MODEL
        source = MODEL if row.unmodelled and not by_sector else source
        report_mark(bond, quotes.past[index, bond.chosen], row, source, half_bp, now)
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


@allocating
def spread_marks(board: BoardArrays, rows: Table) -> None:
    """Gives each bond the spread of its mark and of its peers, which the pricer turns to prices."""
    quotes, now, sector = board.quotes, read_now(board.now), read_sector(board.now)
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
