"""The notionals that hedge a set of CS01 buckets."""

import numpy as np
from numpy.typing import ArrayLike

from pricing.arguments import Floats
from pricing.errors import PricingError

# Hedges whose buckets differ by less than this share are one and the same.
_INDISTINCT = 1e-10


def hedge_notionals(buckets: ArrayLike, hedges: ArrayLike) -> Floats:
    """How much of each hedge makes the total CS01 zero and, given that, the buckets least.

    `hedges` has a row of buckets for a unit of each hedge. Least means the least sum of squares.
    Where hedges are alike, it gives the smallest of the answers.

    >>> hedge_notionals([100, 900], [[300, 0], [10, 490]]).round(4).tolist()
    [-0.2721, -1.8367]
    """
    from scipy.linalg import lstsq, null_space

    held, units = np.asarray(buckets, float), np.asarray(hedges, float).T
    totals = units.sum(axis=0)
    if not totals.any():
        raise PricingError("the hedges have no CS01")
    # Any notionals that make the total zero, plus the best of those that leave the total alone.
    notionals: Floats = -held.sum() * totals / (totals @ totals)
    neutral = null_space(totals[None, :])
    moves = units @ neutral
    moves[:, np.abs(moves).max(axis=0, initial=0.0) < _INDISTINCT * np.abs(units).max()] = 0.0
    if moves.any():
        notionals += neutral @ lstsq(moves, -(held + units @ notionals), cond=_INDISTINCT)[0]
    return notionals
