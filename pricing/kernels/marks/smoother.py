"""The peers' curve: a robust Gaussian process through their spreads over the credit curve.

It is linear between knots in log maturity, with a term for the coupon, so the cost is one pass
over the bonds and a system of at most sixteen terms.
"""

import math

import numpy as np

from pricing.compiler import allocating, inline, kernel
from pricing.kernels.marks.drift import NOISE_BP
from pricing.kernels.marks.moves import log_maturity
from pricing.kernels.marks.tables import Quotes
from pricing.kernels.tables import Row, Table

_FIRST_KNOT, _KNOT_GAP, _KNOTS = math.log(0.5), 0.4, 15  # to a hundred years
# The prior, in bp: a level, a slope, a Matern 3/2 wiggle of this length, and a point of coupon.
_LEVEL, _SLOPE, _WIGGLE, _LENGTH, _PER_COUPON = 200.0, 12.0, 9.0, 0.8, 3.0
_NOISE_POINTS = 0.03  # what a bond has of its own as a price, beside NOISE_BP
_CAUCHY, _REWEIGHTINGS = 2.385, 3
# The peers' own misses rescale the errors, and the prior counts as this many of them.
_PRIOR_BONDS, _MEAN_MISS, _LARGEST_MISS = 4.0, math.sqrt(2 / math.pi), 10.0


def _prior_covariance() -> Table:
    knots = _FIRST_KNOT + _KNOT_GAP * np.arange(_KNOTS)
    apart = math.sqrt(3) * np.abs(knots[:, None] - knots) / _LENGTH
    tilt = knots - math.log(7.5)
    covariance: Table = (
        _LEVEL**2 + _SLOPE**2 * np.outer(tilt, tilt) + _WIGGLE**2 * (1 + apart) * np.exp(-apart)
    )
    return covariance


_PRIOR = _prior_covariance()
# A bond as the smoother sees it, in units of the group's scale.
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
def _prior_precision(points: Table) -> Table:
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
            prior[p, q] = _PRIOR[first + p - 1, first + q - 1]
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
def _place(quotes: Quotes, rows: Table, members: Table, scale: float, points: Table) -> float:
    """Returns the variance that even the freshest peer has, which moves the whole curve."""
    usual_coupon, count, shared = 0.0, 0, math.inf
    for index in members:
        if quotes.bonds[index].is_peer:
            count, shared = count + 1, min(shared, quotes.bonds[index].variance)
            usual_coupon += (rows[index].coupon_pct - usual_coupon) / count
    for place in range(len(members)):
        bond, row, point = quotes.bonds[members[place]], rows[members[place]], points[place]
        along = min((log_maturity(row.maturity) - _FIRST_KNOT) / _KNOT_GAP, _KNOTS - 1.0)
        point.knot = min(int(along), _KNOTS - 2)
        point.share = along - point.knot
        point.coupon = 0.0 if row.floats else row.coupon_pct - usual_coupon
        dv01 = 1e-4 * row.spread_duration * row.dirty_price
        in_points = _NOISE_POINTS**2 + bond.doubt**2 + bond.call_doubt**2
        point.noise = NOISE_BP**2 + in_points / (dv01 * scale) ** 2
        point.spread, point.staleness = bond.own_bp / scale, (bond.variance - shared) / scale**2
        point.staleness += (bond.lone_bp / scale) ** 2  # so that it makes no other bond rich
        point.weight = 1.0 / (point.noise + point.staleness) if bond.is_peer else 0.0
    return shared


@allocating
def smooth(quotes: Quotes, rows: Table, members: Table, scale: float) -> None:
    """Sets each bond's `peers_bp`, which is what the others say of its spread."""
    points = np.empty(len(members), _POINT)
    shared = _place(quotes, rows, members, scale, points)
    prior = _prior_precision(points)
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
                point.weight = 1 / (point.noise + point.staleness) / (1 + (miss / _CAUCHY) ** 2)
                misses, count = misses + min(miss, _LARGEST_MISS), count + 1.0
    widening = scale * (misses / _MEAN_MISS + _PRIOR_BONDS) / (count + _PRIOR_BONDS)
    for index in members:
        quotes.bonds[index].peers_bp *= scale
        quotes.bonds[index].peers_variance *= widening**2
        quotes.bonds[index].peers_variance += shared
