"""Fits one currency's sector curves to its issuers' trusted quotes.

It is a robust regression with a random level for each issuer. Bonds of one issuer show the shape,
and issuers show the levels of ratings, sectors and tiers. The errors are the fit's own misses.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.arguments import Floats
from pricing.instruments.ratings import SCALE
from pricing.instruments.tiers import TIERS, Tier
from pricing.kernels.marks.drift import TYPICAL_SPREAD_BP
from pricing.kernels.marks.sector import MIDDLE, SOFT_BP, TIGHT, WIDE, log_spread
from pricing.kernels.marks.smoother import NOISE_POINTS, variance_between
from pricing.kernels.tables import Table
from pricing.sectors import quotes as q
from pricing.sectors.curves import (
    SectorCurves,
    Shape,
    Usual,
    are_high_yield,
    base_and_gain,
    shape_terms,
    trait_terms,
)
from pricing.sectors.moves import LEAST_ISSUERS, MoveFit
from pricing.sectors.robust import cauchy_weights, error_of, rounded

_MOST_SECTORS = 100  # the largest; a sector is any text, and each one is a term of the fit
_ISSUERS_FOR_A_SHAPE = 20  # that have several bonds
_REWEIGHTINGS = 5
_WITNESSES, _WITNESSES_A_SECTOR = 1_500, 50  # more would add only time
# The rest are priors on log spreads, which a market of a few dozen issuers outweighs.
_BOND_ERROR, _DAILY_DRIFT = 0.07, 0.015
_ISSUER_ERROR, _UNRATED_ISSUER_ERROR, _PRIOR_ISSUERS = 0.3, 0.7, 5.0
_MARKET_ERROR, _NO_ERROR = 3.0, 1e-4  # senior bonds, and those without a sector, define the zero
_PER_NOTCH, _NOTCH_ERROR, _UNRATED_ERROR = 0.17, 0.12, 0.6
_SECTOR_ERROR, _TRAIT_ERRORS = 0.15, np.array([0.05, 0.05, 0.1])
_TIER_LEVELS, _TIER_ERROR = np.array([-0.2, -0.15, 0.0, 0.1, 0.3, 0.5, 0.7]), 0.25
_BASE_ERROR, _GAIN_ERROR = 0.25, 0.1
_COUPON_SHARE = 0.2  # of those errors, for a point of coupon
_FARTHEST_LEVEL = 1.5  # so that a few distressed names do not decide the gain
_PRIOR_PAIRS = 10.0

_GRADES = q.UNRATED + 1
_LETTERS = np.unique([*(each.rstrip("+-") for each in SCALE), ""], return_inverse=True)[1]


class _Market(NamedTuple):
    """The bonds are in order of maturity within each class: an issuer's of one tier and rating."""

    bonds: Floats
    logs: Floats  # their spreads, moved to now
    terms: Floats
    price_noise: Floats  # a variance, as the next is
    drift: Floats
    classes: Table  # of each bond
    starts: Table  # each class's first bond
    grades: Floats  # for each class: a 1 for its rating, tier and sector, and its issuer's traits


def _prior(shape_terms: int, levels: int) -> tuple[Floats, Floats]:
    """The mean and covariance of the base, the gain and the levels, in that order."""
    sectors, shape = levels - _GRADES - len(TIERS) - len(_TRAIT_ERRORS), np.ones(shape_terms)
    shape[-2] = _COUPON_SHARE
    errors = [
        *(
            _BASE_ERROR * shape,
            _GAIN_ERROR * shape,
            _UNRATED_ERROR * (np.arange(_GRADES) == q.UNRATED),
        ),
        [_NO_ERROR if each is Tier.SNRFOR else _TIER_ERROR for each in TIERS],
        *([_NO_ERROR] + [_SECTOR_ERROR] * (sectors - 1), _TRAIT_ERRORS),
    ]
    covariance = np.diag(np.concatenate(errors) ** 2)
    # Ratings share the market's level, and stray from it as a random walk from BBB.
    notches = np.append(np.arange(len(SCALE)) - SCALE.index("BBB"), 0)
    walk = np.minimum.outer(np.abs(notches), np.abs(notches)) * (np.outer(notches, notches) > 0)
    ratings = slice(2 * shape_terms, 2 * shape_terms + _GRADES)
    covariance[ratings, ratings] += _MARKET_ERROR**2 + _NOTCH_ERROR**2 * walk
    means = np.zeros(len(covariance))
    means[ratings], means[ratings.stop :][: len(TIERS)] = _PER_NOTCH * notches, _TIER_LEVELS
    return means, covariance


class _Regression:
    """Generalised least squares, split into what lies within each class and between them."""

    def __init__(self, market: _Market) -> None:
        self._market, count = market, market.terms.shape[1]
        means, covariance = _prior(count, market.grades.shape[1])
        self._precision = np.linalg.inv(covariance)
        self._pull = self._precision @ means
        self.base, self.gain, self.levels = np.split(means, [count, 2 * count])
        self._weights = 1.0 / (_BOND_ERROR**2 + market.price_noise + market.drift)
        self._trust, self._class_trust = np.ones(len(market.logs)), np.ones(len(market.starts))
        self._between = np.column_stack([np.zeros((len(market.starts), 2 * count)), market.grades])
        self.own = self.expected = np.zeros(len(market.starts))
        for _ in range(_REWEIGHTINGS):
            self._solve()
            self._reweigh()

    def _means(self, values: Floats, weights: Floats) -> Floats:
        starts = self._market.starts
        means: Floats = np.add.reduceat(values.T * weights, starts, -1)
        return (means / np.add.reduceat(weights, starts)).T

    def _solve(self) -> None:
        market, weights = self._market, self._weights * self._trust
        table = np.column_stack([market.terms, market.logs - MIDDLE])
        means = self._means(table, weights)
        within = table - means[market.classes]
        own, expected = (
            np.clip(each, -_FARTHEST_LEVEL, _FARTHEST_LEVEL)[:, None]
            for each in (self.own, self.expected)
        )
        inside = np.column_stack([within[:, :-1], within[:, :-1] * own[market.classes]])
        # Between issuers the level is the rating's, since their own is what is being explained.
        between, shared = self._between, inside.shape[1]
        between[:, :shared] = np.column_stack([means[:, :-1], means[:, :-1] * expected])
        noise = 1.0 / np.add.reduceat(weights, market.starts) + market.drift[market.starts]
        weighted = between.T * (self._class_trust / (_ISSUER_ERROR**2 + noise))
        normal, right = weighted @ between + self._precision, weighted @ means[:, -1] + self._pull
        weighted = inside.T * weights
        normal[:shared, :shared] += weighted @ inside
        right[:shared] += weighted @ within[:, -1]
        self.covariance = np.linalg.inv(normal)
        self.base, self.gain, self.levels = np.split(self.covariance @ right, [shared // 2, shared])

    def _reweigh(self) -> None:
        market = self._market
        base, self.gains = base_and_gain(market.terms, self.base, self.gain)
        self.implied = (market.logs - base) / self.gains
        self.own = self._means(self.implied, self._weights * self._trust)
        self.expected = market.grades @ self.levels
        misses = (self.implied - self.own[market.classes]) * self.gains
        self._trust = cauchy_weights(misses * np.sqrt(self._weights))
        self._class_trust = cauchy_weights((self.own - self.expected) / _ISSUER_ERROR)


def _scatter(market: _Market, fitted: _Regression) -> Floats:
    """Of tight and of wide issuers, from each bond's gap to the next and to a far one."""
    counts = np.diff(np.append(market.starts, len(market.logs)))[market.classes]
    one = np.tile(np.flatnonzero(counts > 1), 2)
    steps = np.where(np.arange(len(one)) < len(one) // 2, 1, counts[one] // 2)
    first = market.starts[market.classes[one]]
    other = first + (one - first + steps) % counts[one]
    along, coupons = np.log(market.bonds[:, q.YEARS] + 0.5), market.terms[:, -2]
    usual = variance_between(along[one], along[other], coupons[one] - coupons[other])
    noise = (market.price_noise + market.drift) / fitted.gains**2
    misses = fitted.implied[one] - fitted.implied[other]
    misses /= np.sqrt(usual / TYPICAL_SPREAD_BP**2 + noise[one] + noise[other])
    is_wide = fitted.own[market.classes[one]] > (TIGHT + WIDE) / 2
    return np.array([error_of(misses[is_wide == each], 1.0, _PRIOR_PAIRS) for each in (0, 1)])


def _rating_errors(market: _Market, fitted: _Regression) -> Floats:
    """How far issuers of that letter stray from their level, and how well the level is known."""
    letters = _LETTERS[market.bonds[market.starts, q.RATING].astype(int)]
    misses, errors = fitted.own - fitted.expected, []
    # The terms of a bond that is like the market's average one, but for its rating.
    shared = 2 * market.terms.shape[1]
    usual = np.concatenate([market.terms.mean(0), np.zeros(shared // 2), market.grades.mean(0)])
    usual[shared : shared + _GRADES] = 0.0
    for rating, letter in enumerate(_LETTERS):
        prior = _UNRATED_ISSUER_ERROR if rating == q.UNRATED else _ISSUER_ERROR
        terms = usual + (np.arange(len(usual)) == shared + rating)
        of_issuers = error_of(misses[letters == letter], prior, _PRIOR_ISSUERS)
        errors.append(np.sqrt(of_issuers**2 + terms @ fitted.covariance @ terms))
    return np.array(errors)


def _usual(bonds: Floats) -> Usual:
    """Coarsely, so that it seldom changes."""
    coupons, is_high_yield = bonds[:, q.COUPON], are_high_yield(bonds)
    grades = coupons[~is_high_yield], coupons[is_high_yield]
    medians = (np.median(own if len(own) else coupons) for own in grades)
    along = np.median(np.log(bonds[:, q.YEARS] + 0.5))
    return Usual(*(round(2 * float(each)) / 2 for each in (*medians, along)))


def _shape(market: _Market, fitted: _Regression, usual: Usual) -> Shape:
    several = int((np.diff(np.append(market.starts, len(market.logs))) > 1).sum())
    is_known, along = several >= _ISSUERS_FOR_A_SHAPE, np.log(market.bonds[:, q.YEARS] + 0.5)
    span = np.quantile(along, [0, 1] if len(market.starts) >= _ISSUERS_FOR_A_SHAPE else [0.5, 0.5])
    base, gain, scatter = fitted.base, fitted.gain, np.round(_scatter(market, fitted), 2)
    return Shape(
        *(rounded(base), rounded(gain), rounded(fitted.levels[-len(_TRAIT_ERRORS) :])),
        *(usual[:], is_known),
        *(rounded(scatter), rounded(np.round(span, 1))),
    )


def _witnesses(issuers: Sequence[q.IssuerQuotes], sectors: Table) -> Table:
    """The issuers on which moves are measured. In a large market they are a sample."""
    has_past = np.array([len(each.past) > 0 for each in issuers])
    groups = [np.flatnonzero(has_past & (sectors == each)) for each in np.unique(sectors)]
    most = max(_WITNESSES // len(groups), _WITNESSES_A_SECTOR)
    return np.sort(np.concatenate([own[:: len(own) // most + 1] for own in groups]))


def fit_curves(issuers: Sequence[q.IssuerQuotes]) -> SectorCurves | None:
    """None where fewer than three issuers have a quote."""
    issuers = [each for each in issuers if len(each.bonds)]
    if len(issuers) < LEAST_ISSUERS:
        return None
    keys = [q.sector_key(each.sector) for each in issuers]
    names = ["", *sorted(k for k, _ in Counter(filter(None, keys)).most_common(_MOST_SECTORS))]
    places, counts = {name: n for n, name in enumerate(names)}, [len(e.bonds) for e in issuers]
    bonds, firsts = np.concatenate([each.bonds for each in issuers]), np.cumsum([0, *counts[:-1]])
    owners = np.repeat(np.arange(len(issuers)), counts)
    sectors = np.repeat([places.get(key, 0) for key in keys], counts)
    witnesses = _witnesses(issuers, sectors[firsts])
    past = np.concatenate([q.NO_PAST, *(issuers[n].past for n in witnesses)])
    past[:, q.PAST_BOND] += np.repeat(firsts[witnesses], [len(issuers[n].past) for n in witnesses])

    # No single issuer sets the time, since its quote may be misdated.
    now = float(np.sort(np.maximum.reduceat(bonds[:, q.TIME], firsts))[-LEAST_ISSUERS])
    history = MoveFit(names, now)
    moves = history.fit(past, bonds[:, q.YEARS], owners, sectors)

    grade = (owners * len(TIERS) + bonds[:, q.TIER]) * _GRADES + bonds[:, q.RATING]
    order = np.lexsort((bonds[:, q.YEARS], grade))
    bonds, sectors, is_first = bonds[order], sectors[order], np.diff(grade[order], prepend=-1) > 0
    starts, spreads, times = np.flatnonzero(is_first), bonds[:, q.SPREAD], bonds[:, q.TIME]
    grades = np.zeros((len(starts), _GRADES + len(TIERS) + len(names)))
    for column in (bonds[:, q.RATING], _GRADES + bonds[:, q.TIER], _GRADES + len(TIERS) + sectors):
        grades[np.arange(len(starts)), column[starts].astype(int)] = 1.0
    usual, owners = _usual(bonds), owners[order]
    traits = np.add.reduceat(trait_terms(bonds, usual), firsts) / np.array(counts)[:, None]
    market = _Market(
        bonds=bonds,
        logs=history.carried(log_spread(spreads), times, bonds[:, q.YEARS], sectors),
        terms=shape_terms(bonds, usual),
        price_noise=(NOISE_POINTS / bonds[:, q.DV01] / np.hypot(spreads, SOFT_BP)) ** 2,
        drift=_DAILY_DRIFT**2 * np.maximum(now - times, 0.0) / 86_400.0,
        classes=np.cumsum(is_first) - 1,
        starts=starts,
        grades=np.column_stack([grades, traits[owners[starts]]]),
    )
    fitted = _Regression(market)
    ratings, tiers, by_sector, _ = np.split(
        fitted.levels, np.cumsum([_GRADES, len(TIERS), len(names)])
    )
    errors = np.sqrt(np.diag(fitted.covariance)[-len(fitted.levels) :])
    return SectorCurves(
        time=now,
        shape=_shape(market, fitted, usual),
        ratings=rounded(ratings),
        rating_errors=rounded(np.round(_rating_errors(market, fitted), 2)),
        tiers=rounded(tiers),
        tier_errors=rounded(np.round(errors[_GRADES:][: len(TIERS)], 2)),
        sectors=dict(zip(names[1:], rounded(by_sector[1:]), strict=True)),
        moves=moves,
    )
