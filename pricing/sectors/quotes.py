"""What one issuer tells the fit. Times are seconds, and spreads are Z-spreads in bp."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing.arguments import Floats
from pricing.errors import PricingError
from pricing.instruments.ratings import SCALE

UNRATED = len(SCALE)
# The columns of a bond. Floaters and zeros have no coupon. Tiers and ratings are numbered.
YEARS, COUPON, HAS_OPTIONS, TIER, RATING = range(5)
# Those that follow where it has a trusted quote. DV01 is in points.
DV01, TIME, SPREAD = range(5, 8)
BOND_WIDTH = 8
# The columns of a past quote. Each bond's are in order of time, and end with its trusted one.
PAST_BOND, PAST_TIME, PAST_SPREAD = range(3)
NO_PAST = np.zeros((0, 3))


class IssuerQuotes(NamedTuple):
    sector: str | None
    bonds: Floats
    past: Floats = NO_PAST


@lru_cache(maxsize=1024)
def sector_key(sector: str | None) -> str:
    """`Energy` and `ENERGY` are one sector."""
    return " ".join((sector or "").casefold().split())


def notch(rating: str | None) -> int:
    if rating and rating not in SCALE:
        raise PricingError(f"rating must be one of {', '.join(SCALE)}, not {rating!r}")
    return SCALE.index(rating) if rating else UNRATED
