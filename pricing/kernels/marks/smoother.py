"""The peers' curve: a robust Gaussian process through their spreads over a credit or sector curve.

It is linear between knots in log maturity, with a term for the coupon, so the cost is one pass
over the bonds and a system of at most sixteen terms.
"""

import math

import numpy as np

from pricing.compiler import allocating, inline, kernel
from pricing.kernels.marks.drift import CAUCHY
from pricing.kernels.marks.moves import log_maturity
from pricing.kernels.marks.sector import noise_on_sector
from pricing.kernels.marks.tables import Quotes
from pricing.kernels.tables import Row, Table

_FIRST_KNOT, _KNOT_GAP, _KNOTS = math.log(0.5), 0.4, 15  # to a hundred years
# The prior, in bp: a slope, a Matern 3/2 wiggle of this length, and a point of coupon.
_SLOPE, _WIGGLE, _LENGTH, _PER_COUPON = 12.0, 9.0, 0.8, 3.0
NOISE_POINTS = 0.03  # what a bond has of its own as a price, beside its `noise`
_REWEIGHTINGS = 3
# The peers' own misses rescale the errors, and the prior counts as this many of them.
_PRIOR_BONDS, _MEAN_MISS, _LARGEST_MISS = 4.0, math.sqrt(2 / math.pi), 10.0


def _covariance(one: Table, other: Table) -> Table:
    """Of the curve at two log maturities, without its level."""
    apart, middle = math.sqrt(3) * np.abs(one - other) / _LENGTH, math.log(7.5)
    tilt = _SLOPE**2 * (one - middle) * (other - middle)
    covariance: Table = tilt + _WIGGLE**2 * (1 + apart) * np.exp(-apart)
    return covariance


def variance_between(one: Table, other: Table, coupon_gap: Table) -> Table:
    """Of the gap between two bonds of an issuer, at these log maturities, but for price noise."""
    of_curve = _covariance(one, one) + _covariance(other, other) - 2 * _covariance(one, other)
    noise = noise_on_sector(one) + noise_on_sector(other)
    variance: Table = of_curve + (_PER_COUPON * coupon_gap) ** 2 + noise
    return variance


_PLACES = _FIRST_KNOT + _KNOT_GAP * np.arange(_KNOTS)
_PRIOR = _covariance(_PLACES[:, None], _PLACES)
# A bond as the smoother sees it, in its units.
_POINT = np.dtype(
    [(name, "f8") for name in ("share", "coupon", "spread", "noise", "staleness", "weight")]
    + [("knot", "i8")]
)


@kernel
def _invert(matrix: Table) -> None:
    """In place, by Gauss-Jordan sweeps, which need no pivoting on a positive definite matrix."""
    size = len(matrix)
    for k in range(size):
        pivot = 1.0 / matrix[k, k]
        matrix[k, k] = 1.0
        for column in range(size):
            matrix[k, column] *= pivot
        for row in range(size):
            if row != k:
                factor, matrix[row, k] = matrix[row, k], 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[k, column]


@inline
def _loadings(point: Row) -> tuple[tuple[int, float], ...]:
    """The first term is the coupon's, and the knots follow it."""
    return (0, point.coupon), (point.knot + 1, 1.0 - point.share), (point.knot + 2, point.share)


@allocating
def _prior_precision(points: Table, level_error: float) -> Table:
    """Over the knots that the bonds span, from the first of which theirs are then counted."""
    first, last = _KNOTS, 0
    for point in points:
        first, last = min(first, point.knot), max(last, point.knot + 1)
    for point in points:
        point.knot -= first
    prior = np.zeros((last - first + 2, last - first + 2))
    prior[0, 0] = _PER_COUPON**2
    for p in range(1, len(prior)):
        for q in range(1, len(prior)):
            prior[p, q] = level_error**2 + _PRIOR[first + p - 1, first + q - 1]
    _invert(prior)
    return prior


@kernel
def _condition(points: Table, prior: Table, covariance: Table, pulls: Table, means: Table) -> None:
    """The posterior of the curve's terms, given the points that have a weight."""
    for p in range(len(prior)):
        pulls[p] = 0.0
        for q in range(len(prior)):
            covariance[p, q] = prior[p, q]
    for point in points:
        if point.weight:
            for p, on_p in _loadings(point):
                pulls[p] += point.weight * on_p * point.spread
                for q, on_q in _loadings(point):
                    covariance[p, q] += point.weight * on_p * on_q
    _invert(covariance)
    for p in range(len(prior)):
        means[p] = 0.0
        for q in range(len(prior)):
            means[p] += covariance[p, q] * pulls[q]


@kernel
def _without_itself(point: Row, covariance: Table, means: Table) -> tuple[float, float]:
    """The mean and variance of the bond's spread, given the other bonds alone."""
    mean = variance = 0.0
    for p, on_p in _loadings(point):
        mean += on_p * means[p]
        for q, on_q in _loadings(point):
            variance += on_p * on_q * covariance[p, q]
    if point.weight:
        kept = 1.0 - point.weight * variance
        mean, variance = point.spread - (point.spread - mean) / kept, variance / kept
    return mean, variance + point.noise


@kernel
def _place(quotes: Quotes, rows: Table, members: Table, points: Table) -> float:
    """Returns the variance that even the freshest peer has, which moves the whole curve."""
    usual_coupon, count, shared = 0.0, 0, math.inf
    for index in members:
        if quotes.bonds[index].is_peer:
            count, shared = count + 1, min(shared, quotes.bonds[index].variance)
            usual_coupon += (rows[index].coupon_pct - usual_coupon) / count
    shared = shared if count else 0.0
    for place in range(len(members)):
        bond, row, point = quotes.bonds[members[place]], rows[members[place]], points[place]
        along = min((log_maturity(row.maturity) - _FIRST_KNOT) / _KNOT_GAP, _KNOTS - 1.0)
        point.knot = min(int(along), _KNOTS - 2)
        point.share = along - point.knot
        point.coupon = 0.0 if row.floats or not count else row.coupon_pct - usual_coupon
        dv01 = 1e-4 * row.spread_duration * row.dirty_price
        in_points, unit = NOISE_POINTS**2 + bond.doubt**2 + bond.call_doubt**2, bond.unit_bp
        point.noise = bond.noise + in_points / (dv01 * unit) ** 2
        point.spread, point.staleness = bond.residual, (bond.variance - shared) / unit**2
        point.staleness += (bond.lone_bp / unit) ** 2  # so that it makes no other bond rich
        point.weight = 1.0 / (point.noise + point.staleness) if bond.is_peer else 0.0
    return shared


@allocating
def smooth(quotes: Quotes, rows: Table, members: Table, level_error: float) -> None:
    """Sets `peers_bp` to what the others say of each bond's `residual`, still in its units.

    `peers_variance` is in bp. `level_error` is that of the level, before any peer is seen.
    """
    points = np.empty(len(members), _POINT)
    shared = _place(quotes, rows, members, points)
    prior = _prior_precision(points, level_error)
    covariance, pulls, means = np.empty_like(prior), np.empty(len(prior)), np.empty(len(prior))
    misses = count = 0.0
    for _ in range(_REWEIGHTINGS + 1):
        _condition(points, prior, covariance, pulls, means)
        misses = count = 0.0
        for place in range(len(points)):
            point, bond = points[place], quotes.bonds[members[place]]
            bond.peers_bp, bond.peers_variance = _without_itself(point, covariance, means)
            if bond.is_peer:
                miss = abs(point.spread - bond.peers_bp)
                miss /= math.sqrt(bond.peers_variance + point.staleness)
                point.weight = 1 / (point.noise + point.staleness) / (1 + (miss / CAUCHY) ** 2)
                misses, count = misses + min(miss, _LARGEST_MISS), count + 1.0
    widening = (misses / _MEAN_MISS + _PRIOR_BONDS) / (count + _PRIOR_BONDS)
    for index in members:
        quotes.bonds[index].peers_variance *= (widening * quotes.bonds[index].unit_bp) ** 2
        quotes.bonds[index].peers_variance += shared
