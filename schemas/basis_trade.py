"""The question and the answer of a basis trade, for the command, `streams.batch` and the API."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from schemas import fields as f
from schemas.output_fields import (
    SCHEMA_VERSION,
    BasisPoints,
    Coarse,
    Fraction,
    Money,
    MoneyByTenor,
    Points,
)
from schemas.outputs import Flag, MarkSource


class TradeRequest(BaseModel):
    """A negative `size` is a short. The `issuer` is needed only where several have the `id`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    issuer: f.Text | None = None
    id: f.Text
    size: f.Amount
    funding_pct: f.RatePct
    hedge: Annotated[Literal["cs01", "jtd", "notional"], f.ANY_CASE] = "cs01"
    tenor: f.CdsTenor | None = None
    coupon_bp: f.CouponBp | None = None
    days: Annotated[int, Field(ge=1, le=366), f.NO_BOOLEAN] = 7

    @field_validator("size")
    @classmethod
    def _is_a_trade(cls, size: float) -> float:
        if abs(size) < 1:
            raise ValueError("should be a face amount of 1 or more, and negative for a short")
        return size


@dataclass(frozen=True, slots=True, kw_only=True)
class HedgeContract:
    """A `cds` input message."""

    type: Literal["cds"] = "cds"
    issuer: str
    id: str
    maturity: date
    coupon_bp: float
    tier: str
    side: Literal["sell", "buy"]
    notional: float


@dataclass(frozen=True, slots=True, kw_only=True)
class TradeAmounts:
    """`pv` is what is paid to enter, `jtd` the result of a default today, and `net_carry` the
    `carry` plus the `funding`."""

    pv: Money
    cs01: Money
    ir01: Money
    jtd: Money
    carry: Money
    funding: Money
    net_carry: Money


@dataclass(frozen=True, slots=True, kw_only=True)
class BasisTrade:
    """A bond at its mark and the CDS that hedges it, held `until` a day in unchanged markets."""

    type: Literal["basis_trade"] = "basis_trade"
    schema: int = SCHEMA_VERSION
    issuer: str
    id: str
    currency: str
    valuation_date: date
    as_of: datetime | None
    status: Literal["ok", "degraded"]
    problems: list[str]
    size: float
    funding_pct: float
    hedge: Literal["cs01", "jtd", "notional"]
    until: date
    mark: Points
    mark_error: Coarse
    mark_source: MarkSource | None
    mark_oas_bp: BasisPoints
    flags: list[Flag]
    recovery: Fraction
    tenor: str
    cds_spread_bp: BasisPoints
    cds_upfront_pct: Points
    cds_recovery: Fraction
    trade: HedgeContract
    bond: TradeAmounts
    cds: TradeAmounts
    total: TradeAmounts
    cs01_by_tenor: MoneyByTenor
    break_even_bp: BasisPoints
    break_even_price: Points
