"""What pricing returns, named as in the output messages. None means that a value does not exist."""

import math
from dataclasses import dataclass, fields
from datetime import date
from typing import Any, TypeVar

from pricing.kernels.tables import Row

T = TypeVar("T")


@dataclass(frozen=True, slots=True, kw_only=True)
class Pillar:
    tenor: str
    maturity: date
    hazard: float  # just before the maturity
    survival: float
    par_spread_bp: float
    residual_bp: float | None  # quote less curve


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsValue:
    """Amounts are as of cash settlement. `pv` is the holder's; the rest are paid by the buyer."""

    pv: float
    par_spread_bp: float
    upfront_pct: float
    accrued_amount: float
    cash_amount: float
    rpv01: float  # the clean annuity, in years
    settlement_date: date


@dataclass(frozen=True, slots=True, kw_only=True)
class BondValue:
    """Prices are per 100 at settlement, to worst. `duration` is modified, at `yield_pct`."""

    pv: float
    clean_price: float
    dirty_price: float
    accrued: float
    yield_pct: float | None
    duration: float | None
    par_margin_bp: float | None
    settlement_date: date


@dataclass(frozen=True, slots=True, kw_only=True)
class Edge:
    """Market less fair: in points for a bond (negative is cheap), in bp for a CDS."""

    market: float
    fair: float
    edge: float
    executable_edge: float
    market_yield_pct: float | None
    z_spread_bp: float | None
    oas_bp: float | None
    par_equivalent_spread_bp: float | None
    cds_spread_bp: float | None
    basis_bp: float | None
    z_basis_bp: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Risk:
    """Money made when spreads, rates or hazard fall 1 bp, or recovery rises by 0.01."""

    cs01: float
    cs01_by_tenor: dict[str, float]
    ir01: float
    ir01_by_tenor: dict[str, float]
    hr01: float
    rec01: float
    jtd: float
    ir01_fixed_hazard: float
    rec01_fixed_hazard: float


def from_row(kind: type[T], row: Row, **given: Any) -> T:
    names = [field.name for field in fields(kind) if field.name not in given]  # type: ignore[arg-type]
    return kind(**given, **{n: float(row[n]) if math.isfinite(row[n]) else None for n in names})
