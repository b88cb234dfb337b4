"""The choices of the rating filter."""

from functools import cache

from pricing.instruments.ratings import is_high_yield
from schemas.ratings import RATING_CODES

NOT_RATED = "NR"
_GRADES = ("IG", "HY")
_LETTERS = tuple(dict.fromkeys(code.rstrip("+-") for code in RATING_CODES))
CHOICES = (*_GRADES, *_LETTERS, NOT_RATED)


@cache
def groups_of(rating: str | None) -> frozenset[str]:
    """The filters that it passes. BBB- passes `BBB-`, `BBB` and `IG`."""
    if rating is None:
        return frozenset({NOT_RATED})
    return frozenset({rating, rating.rstrip("+-"), _GRADES[is_high_yield(rating)]})
