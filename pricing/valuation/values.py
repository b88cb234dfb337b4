"""What pricing returns, named as in the output messages. None means that a value does not exist."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import date, timedelta
from functools import cache
from math import isfinite
from typing import Any, TypeVar

from pricing.conventions.dates import EPOCH
from pricing.curves.hazard import HazardCurve
from pricing.instruments.tiers import Tier
from pricing.kernels.tables import ROW

T = TypeVar("T")

COLUMNS = {name: n for n, name in enumerate(ROW.names or ()) if ROW[name].kind == "f"}
ROW_WIDTH = ROW.itemsize // 8  # in numbers
QUOTE_FLAGS = ("stale", "carried", "suspect")  # which a CDS has too
BOND_FLAGS = (
    "callable",
    "assumed_calls",
    "extrapolated",
    "unmodelled",
    "other_currency",
    "old_fixing",
    "no_fixing",
    "below_recovery",
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Pillar:
    tenor: str
    maturity: date
    hazard: float  # just before the maturity
    survival: float
    par_spread_bp: float
    residual_bp: float | None  # quote less curve


@dataclass(frozen=True, slots=True, kw_only=True)
class TierCurve:
    """A `scaled` one has the issuer's pillars too; only its own has a residual."""

    tier: Tier
    model: str
    recovery: float
    pillars: tuple[Pillar, ...]
    hazard: HazardCurve | None  # None: no quote could be met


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
    curve_tier: Tier | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BondValue:
    """Prices are per 100 outstanding at settlement. The yield and `duration` are to worst."""

    pv: float
    clean_price: float
    dirty_price: float
    accrued: float
    yield_pct: float | None
    duration: float | None
    par_margin_bp: float | None
    settlement_date: date
    curve_tier: Tier | None = None
    currency: str | None = None
    coupon_pct: float | None = None  # of the running period
    workout_date: date | None = None
    factor: float = 1.0
    spread_duration: float | None = None
    option_value: float | None = None
    effective_duration: float | None = None
    flags: tuple[str, ...] = ()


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
    market_workout_date: date | None = None
    screen_z_spread_bp: float | None = None
    i_spread_bp: float | None = None
    g_spread_bp: float | None = None
    asw_spread_bp: float | None = None
    discount_margin_bp: float | None = None
    implied_recovery: float | None = None
    flags: tuple[str, ...] = ()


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


@dataclass(frozen=True, slots=True, kw_only=True)
class Total(Risk):
    """Summed over the positions in one currency."""

    pv: float
    at_mark: dict[str, float] = field(default_factory=dict)  # pv, cs01, ir01 and jtd


@cache
def _places(kind: type) -> list[tuple[str, int, bool]]:
    names = [each.name for each in fields(kind) if each.name in COLUMNS]
    return [(name, COLUMNS[name], name.endswith("_date")) for name in names]


def flags_of(numbers: Sequence[float]) -> tuple[str, ...]:
    return tuple([name for name in BOND_FLAGS if numbers[COLUMNS[name]]])


def from_row(kind: type[T], numbers: Sequence[float], **given: Any) -> T:
    for name, column, is_date in _places(kind):  # type: ignore[arg-type]
        value = numbers[column]
        given[name] = (EPOCH + timedelta(value) if is_date else value) if isfinite(value) else None
    return kind(**given)
