"""The output message of a currency's sector curves."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from schemas.output_fields import SCHEMA_VERSION
from schemas.ratings import RatingCode


@dataclass(frozen=True, slots=True, kw_only=True)
class RatingCurve:
    """The Z-spreads of a plain senior bond with this coupon. A null `sector` is the whole market.

    About four in five such issuers lie within a factor of `within` of it.
    """

    sector: str | None
    rating: RatingCode | None
    issuers: int
    coupon_pct: float
    spread_bp: list[float]
    within: float


@dataclass(frozen=True, slots=True, kw_only=True)
class SectorCurve:
    """Each of `curves` follows `years`.

    `model` is what workers mark with. Its fields may change from one release to the next.
    """

    type: Literal["sector_curve"] = "sector_curve"
    schema: int = SCHEMA_VERSION
    currency: str
    as_of: datetime
    issuers: int
    bonds: int
    years: list[float]
    curves: list[RatingCurve]
    model: dict[str, Any]
