"""What an index is worth."""

from datetime import date
from typing import NamedTuple

from pricing.arguments import Floats


class IndexLevel(NamedTuple):
    """Per unit of live notional. The spread is NaN where no flat curve gives the upfront."""

    upfront_pct: float
    quoted_spread_bp: float
    rpv01: float  # on the flat curve

    @property
    def clean_price(self) -> float:
        return 100 - self.upfront_pct


class TenorValue(NamedTuple):
    """`intrinsic` is None with too few curves, and `market` without a quote.

    `skew_bp` and `scale` are NaN where they do not exist.
    """

    maturity: date
    intrinsic: IndexLevel | None
    market: IndexLevel | None
    skew_bp: float
    scale: float


class Legs(NamedTuple):
    """Protection sold on 1 of the index's original notional, as one CDS on each of `names`.

    Values and risks are the seller's, with the signs of `Risk`. `accrued` is the fee due to them.
    """

    names: list[str]
    pv: Floats
    accrued: Floats
    cs01: Floats
    ir01: Floats
    jtd: Floats
    cs01_by_tenor: list[dict[str, float]]
