"""The few robust statistics that the fits share."""

import numpy as np

from pricing.arguments import Floats
from pricing.kernels.marks.drift import CAUCHY, FOUR_IN_FIVE


def cauchy_weights(in_sigmas: Floats) -> Floats:
    return 1.0 / (1.0 + (in_sigmas / CAUCHY) ** 2)


def error_of(misses: Floats, prior: float = 0.0, prior_count: float = 0.0) -> float:
    """The standard deviation that makes a `mark_error` hold four in five of these misses.

    The `prior` counts as so many of them, so that a few that happen to agree prove nothing.
    """
    if not len(misses):
        return prior
    found, share = np.quantile(np.abs(misses), 0.8) / FOUR_IN_FIVE, prior_count / len(misses)
    return float(np.sqrt((found**2 + share * prior**2) / (1.0 + share)))


def rounded(values: Floats) -> tuple[float, ...]:
    """To about 0.2 bp. A change that is smaller leaves the curves equal, and reprices nothing."""
    return tuple((np.round(values, 3) + 0.0).tolist())
