"""`carry` goes before a reprice and `review` after it. `groups.spread_marks` is a part of it."""

import math

from pricing.compiler import brief_entry_point, kernel
from pricing.kernels.marks.cover import value_cheap_bonds
from pricing.kernels.marks.report import TICK_POINTS
from pricing.kernels.marks.sector import (
    sector_spread_bp,
)
from pricing.kernels.marks.suspects import choose_trusted, is_solved_for_z, is_wide
from pricing.kernels.marks.tables import (
    OVERRIDE,
    TRUSTED,
    WAITING,
    BoardArrays,
    Now,
    Quotes,
    read_now,
)
from pricing.kernels.tables import (
    UNQUOTED,
    Row,
    Table,
)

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
    quotes, now, suspects = board.quotes, read_now(board.now), 0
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
    quotes, now = board.quotes, read_now(board.now)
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
def _span_waiting_quotes(quotes: Quotes, rows: Table) -> None:
    """While nothing speaks against a held-back quote, the true price may be either."""
    for index in range(len(quotes.bonds)):
        count, row = quotes.bonds[index].count, rows[index]
        if (
            count
            and quotes.past[index, count - 1].verdict == WAITING
            and row.mark_source != OVERRIDE
        ):
            row.mark_error = max(row.mark_error, abs(row.market - row.mark) + TICK_POINTS)
