"""What the rest of the market says of an issuer's bonds: their shape, their level and their move.

A bond's `log_spread` is `sector_base + sector_gain * level`, where the level is the issuer's. The
gain lets a wide issuer have a flatter curve than a tight one.
"""

import math
from typing import Any

import numpy as np

from pricing.compiler import inline, kernel
from pricing.kernels.marks.drift import (
    NOISE_BP,
    SHARED_BP,
    TYPICAL_SPREAD_BP,
    spread_scale,
    trading_days,
)
from pricing.kernels.marks.moves import log_maturity
from pricing.kernels.marks.tables import Now, Quotes, Sector
from pricing.kernels.tables import Row, Table

SOFT_BP = 50.0  # spreads move in proportion above this, and in parallel below it
MIDDLE = math.asinh(TYPICAL_SPREAD_BP / SOFT_BP)  # the level 0, at the maturity below
FIVE_YEARS = math.log(5.5)
TIGHT, WIDE = -0.4, 0.8  # the levels at which the two scatters hold
_NOISY_YEARS = 8.0
_TIER_ERROR = 0.2  # by which one tier of an issuer strays from what the others imply
_SHARE_OF_MOVE = 0.25  # by which a quiet issuer may fail to follow its sector


def log_spread(spread_bp: Any) -> Any:
    """Like a logarithm, but it also takes the negative spreads of the safest names."""
    return np.arcsinh(spread_bp / SOFT_BP)


def spread_bp(log: Any) -> Any:
    return SOFT_BP * np.sinh(log)


def noise_on_sector(log_years: Any) -> Any:
    """The variance that a bond has of its own. As a share of its spread, a short one's is large."""
    return NOISE_BP**2 * (1.0 + _NOISY_YEARS / np.exp(log_years))


_log_spread, _spread_bp, _noise = inline(log_spread), inline(spread_bp), inline(noise_on_sector)


@inline
def sector_spread_bp(bond: Row, above: float) -> float:
    """Of an issuer whose level is so far above its sector's."""
    spread: float = _spread_bp(bond.sector_base + bond.sector_gain * (bond.sector_level + above))
    return spread


@kernel
def follow_sector(quotes: Quotes, rows: Table, members: Table, sector: Sector) -> None:
    """Adds the sector's move to that of each quoted bond."""
    for index in members:
        bond, row = quotes.bonds[index], rows[index]
        is_measured = math.isfinite(bond.spread_bp + bond.sector_base) and not row.needs_quote
        if bond.chosen >= 0 and is_measured:
            before = row.own_z_bp + bond.move_bp
            log = _log_spread(before)
            move = sector.move + sector.move_by_spread * (log - MIDDLE)
            move += sector.move_by_maturity * (log_maturity(row.maturity) - FIVE_YEARS)
            move_bp = _spread_bp(log + move) - _spread_bp(log)
            bond.move_bp += move_bp
            bond.variance += (sector.move_error * math.hypot(before, SOFT_BP)) ** 2
            bond.variance += (_SHARE_OF_MOVE * move_bp) ** 2


@kernel
def read_levels(quotes: Quotes, rows: Table, members: Table, now: Now) -> tuple[int, float]:
    """Sets each `residual` to the level that the bond implies, less its sector's.

    That is in the market of the newest peer's quote, so that a move of the CDS changes none.
    Returns the number of peers, and the sum of their residuals.
    """
    bonds, newest = quotes.bonds, -math.inf
    for index in members:
        if bonds[index].is_peer:
            newest = max(newest, bonds[index].trusted_time)
    curve_bp = shift_bp = math.nan
    for direction in (-1, 1):  # each takes them from the peer before it, or else from the first
        for step in range(len(members)):
            index = members[step if direction > 0 else len(members) - 1 - step]
            bond, row = bonds[index], rows[index]
            if bond.is_peer:
                curve_bp = row.own_z_bp - row.oas_bp
            if bond.is_peer and bond.trusted_time >= newest - now.same_time:
                is_kept = bond.is_live or now.holds_z
                shift_bp = 0.0 if is_kept else row.own_z_bp - quotes.past[index, bond.chosen].z_bp
            own = row.own_z_bp - row.oas_bp if bond.chosen >= 0 else math.nan
            bond.curve_bp = own if math.isfinite(own) else curve_bp
            bond.shift_bp = shift_bp if math.isfinite(shift_bp) else 0.0
    peers, total = 0, 0.0
    for index in members:
        bond = bonds[index]
        if bond.is_peer:
            log = _log_spread(bond.own_bp + bond.curve_bp - bond.shift_bp)
            bond.residual = (log - bond.sector_base) / bond.sector_gain - bond.sector_level
            peers, total = peers + 1, total + bond.residual
    return peers, total


@kernel
def to_units(
    quotes: Quotes, rows: Table, members: Table, sector: Sector, own: float, others: float
) -> tuple[float, float, float]:
    """Puts the residuals in the smoother's units, which are bp at a typical spread.

    `own` and `others` are the mean residuals of this tier's peers and of other tiers', or NaN.
    Returns the residual that is expected, the size of a unit, and the level's error in units.
    """
    first = quotes.bonds[members[0]]
    expected, variance = 0.0, first.level_error**2
    if not math.isnan(others):
        # A far level shows that the rating is stale, and is not pulled back to it.
        share = (variance + others**2) / (variance + others**2 + _TIER_ERROR**2)
        expected, variance = share * others, share * _TIER_ERROR**2
    above = expected if math.isnan(own) else own
    width = min(max((first.sector_level + above - TIGHT) / (WIDE - TIGHT), 0.0), 1.0)
    unit = sector.tight_scatter + width * (sector.wide_scatter - sector.tight_scatter)
    unit /= TYPICAL_SPREAD_BP
    for index in members:
        bond = quotes.bonds[index]
        usual_bp = sector_spread_bp(bond, above)
        bond.unit_bp = unit * bond.sector_gain * math.hypot(usual_bp, SOFT_BP)
        bond.residual = (bond.residual - expected) / unit
        bond.noise = _noise(log_maturity(rows[index].maturity))
        bond.curve_bp = usual_bp if math.isnan(bond.curve_bp) else bond.curve_bp
    return expected, unit, math.sqrt(variance + (above - expected) ** 2) / unit


@inline
def from_units(bond: Row, expected: float, unit: float) -> None:
    """Turns what the smoother has found into a spread over the credit curve."""
    spread = sector_spread_bp(bond, expected + unit * bond.peers_bp)
    bond.peers_bp = spread + bond.shift_bp - bond.curve_bp


@inline
def sector_doubt(bond: Row, sector: Sector, now: Now) -> float:
    """The variance, in bp, of a spread that rests on the sector alone: for its shape and age."""
    spread = bond.peers_bp + bond.curve_bp
    drift = (SHARED_BP * spread_scale(spread)) ** 2 * trading_days(now.time - sector.time)
    variance: float = drift + (bond.shape_error * math.hypot(spread, SOFT_BP)) ** 2
    return variance
