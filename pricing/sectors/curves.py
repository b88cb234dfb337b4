"""One currency's fitted sector curves, and where a bond lies on them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pricing.arguments import Floats, as_choice
from pricing.errors import PricingError
from pricing.instruments.ratings import SCALE, is_high_yield
from pricing.instruments.tiers import TIERS, Tier
from pricing.kernels.marks.drift import FOUR_IN_FIVE
from pricing.kernels.marks.sector import FIVE_YEARS, MIDDLE, spread_bp
from pricing.kernels.marks.tables import Sector
from pricing.kernels.tables import Table
from pricing.sectors.moves import Moves
from pricing.sectors.quotes import COUPON, HAS_OPTIONS, RATING, TIER, YEARS, notch, sector_key

KNOT_YEARS = (0, 1, 3, 7, 12, 20, 40)
_KNOTS = np.log(np.array(KNOT_YEARS) + 0.5)
_AT_FIVE_YEARS = np.clip(FIVE_YEARS, _KNOTS[:-1], _KNOTS[1:])
_IS_HIGH_YIELD = np.array([*map(is_high_yield, SCALE), False])
_MOST_COUPON_GAP = 4.0  # points, past which a coupon is too rare to have been fitted
_GAINS = (0.3, 2.0)
_SLOPE_ERROR = 0.25  # of a curve where the market shows none, for a unit of log maturity
_AGE_STEP_SECONDS = 900.0  # the curves' age counts in steps, or each refit would reprice everyone
_DAY_SECONDS = 86_400.0


class Usual(NamedTuple):
    """The market's typical bond. Unrated bonds count with investment grade."""

    coupon_pct: float
    high_yield_coupon_pct: float
    log_maturity: float


def _within(values: Floats, low: Any, high: Any) -> Floats:
    """`np.clip` takes several times as long over one issuer's few bonds."""
    found: Floats = np.minimum(np.maximum(values, low), high)
    return found


def are_high_yield(bonds: Floats) -> Table:
    found: Table = _IS_HIGH_YIELD[bonds[:, RATING].astype(int)]
    return found


def _coupon_gap(bonds: Floats, usual: Usual) -> Floats:
    coupons = np.where(are_high_yield(bonds), usual.high_yield_coupon_pct, usual.coupon_pct)
    gap: Floats = bonds[:, COUPON] - coupons
    return np.where(np.isnan(gap), 0.0, _within(gap, -_MOST_COUPON_GAP, _MOST_COUPON_GAP))


def trait_terms(bonds: Floats, usual: Usual) -> Floats:
    """Averaged over an issuer, these hint at its level: weak names pay more, and borrow short."""
    gap, is_high_yield = _coupon_gap(bonds, usual), are_high_yield(bonds)
    along = np.log(bonds[:, YEARS] + 0.5) - usual.log_maturity
    return np.column_stack([gap * ~is_high_yield, gap * is_high_yield, _within(along, -1.0, 1.0)])


def shape_terms(bonds: Floats, usual: Usual) -> Floats:
    """For each bond: its log maturity between each two knots, its coupon, and its options."""
    along = _within(np.log(bonds[:, YEARS, None] + 0.5), _KNOTS[:-1], _KNOTS[1:])
    return np.column_stack(
        [
            along - _AT_FIVE_YEARS,
            _coupon_gap(bonds, usual),
            bonds[:, HAS_OPTIONS],
        ]
    )


def base_and_gain(terms: Floats, base: Any, gain: Any) -> tuple[Floats, Floats]:
    return MIDDLE + terms @ base, _within(1.0 + terms @ gain, *_GAINS)


class Placement(NamedTuple):
    """Each has a number for each bond. Its sector's log spread is base plus gain times level."""

    sector_base: Floats
    sector_gain: Floats
    sector_level: Floats
    level_error: Floats  # how far such issuers stray from that level
    shape_error: Floats  # for a maturity or a tier that the market does not show


@dataclass(frozen=True)
class Shape:
    """All issuers share it. Its first three fields weigh `shape_terms` and `trait_terms`."""

    base: tuple[float, ...]
    gain: tuple[float, ...]
    traits: tuple[float, ...]
    usual: tuple[float, float, float]  # the fields of `Usual`
    is_known: bool  # enough issuers have several bonds
    scatter: tuple[float, ...]  # about it, of tight and of wide issuers' bonds
    span: tuple[float, ...]  # the log maturities between which it rests on quotes


@dataclass(frozen=True)
class SectorCurves:
    """Levels are as `log_spread` has them, and add up. `ratings` ends with that of the unrated."""

    time: float
    shape: Shape
    ratings: tuple[float, ...]
    rating_errors: tuple[float, ...]
    tiers: tuple[float, ...]
    tier_errors: tuple[float, ...]
    sectors: dict[str, float]
    moves: Moves

    def place(self, bonds: Floats, sector: str | None) -> Placement:
        """The bonds are one issuer's."""
        traits = trait_terms(bonds, Usual(*self.shape.usual)).mean(axis=0) @ self.shape.traits
        return self._place(bonds, self.sectors.get(sector_key(sector), 0.0) + traits)

    def _place(self, bonds: Floats, above: float | Floats) -> Placement:
        shape, ratings = self.shape, bonds[:, RATING].astype(int)
        tiers, along = bonds[:, TIER].astype(int), np.log(bonds[:, YEARS] + 0.5)
        level = np.take(self.ratings, ratings) + np.take(self.tiers, tiers)
        unseen = along - _within(along, shape.span[0], shape.span[1])
        return Placement(
            *base_and_gain(shape_terms(bonds, Usual(*shape.usual)), shape.base, shape.gain),
            level + above,
            np.take(self.rating_errors, ratings),
            np.hypot(_SLOPE_ERROR * unseen, np.take(self.tier_errors, tiers)),
        )

    def placing_key(self, grades: list[tuple[int, int]], sector: str | None) -> object:
        """All that `place` rests on, for bonds of these tiers and ratings."""
        own = [
            (self.tiers[t], self.tier_errors[t], self.ratings[r], self.rating_errors[r])
            for t, r in grades
        ]
        return self.shape, own, self.sectors.get(sector_key(sector))

    def about_issuer(self, sector: str | None, quoted: float, quiet_after: float) -> Sector:
        """`quoted` is the time of its newest trusted quote, which is infinitely old without one."""
        shared = self.shape.is_known, self.shape.scatter[0], self.shape.scatter[1]
        time, times = self.time // _AGE_STEP_SECONDS * _AGE_STEP_SECONDS, self.moves.times
        if quoted == -np.inf:
            return Sector(*shared, time)
        if not times or quoted >= self.time - quiet_after:
            return Sector(*shared)
        days = max(time - max(quoted, times[0]), _AGE_STEP_SECONDS) / _DAY_SECONDS
        return Sector._make((*shared, time, *self.moves.since(quoted, sector_key(sector)), days))

    def within(self, rating: str | None = None) -> float:
        """The factor of their sector's spread within which four in five such issuers lie."""
        return math.exp(FOUR_IN_FIVE * self.rating_errors[notch(rating)])

    def spread_bp(
        self,
        years: Any,
        rating: str | None = None,
        sector: str | None = None,
        tier: Tier | str = Tier.SNRFOR,
    ) -> Floats:
        """The Z-spreads of plain bonds with their grade's usual coupon, at these maturities."""
        maturities = np.atleast_1d(np.asarray(years, np.float64))
        if not (maturities >= 0).all():
            raise PricingError("years must be zero or more")
        tier = as_choice(Tier, tier, "tier")
        spreads: Floats = self.table_bp(maturities, [(sector, notch(rating))], tier)[0]
        return spreads

    def table_bp(
        self, years: Iterable[float], curves: Sequence[tuple[str | None, int]], tier: Tier
    ) -> Floats:
        """As `spread_bp`, with a row for each sector and rating's notch."""
        plain = np.array([(each, np.nan, 0, TIERS.index(tier), 0) for each in years])
        bonds = np.tile(plain, (len(curves), 1))
        bonds[:, RATING] = np.repeat([rating for _, rating in curves], len(plain))
        levels = [self.sectors.get(sector_key(sector), 0.0) for sector, _ in curves]
        found = self._place(bonds, np.repeat(levels, len(plain)))
        spreads: Floats = spread_bp(found.sector_base + found.sector_gain * found.sector_level)
        return spreads.reshape(len(curves), -1)
