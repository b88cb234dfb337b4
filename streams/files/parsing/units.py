"""A figure in the unit of its field, or a refusal where its unit is in doubt."""

from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

from streams.files.parsing.numbers import Unit

FIELD_UNITS: dict[str, Unit] = {
    "par_spread_bp": "bp",
    "quoted_spread_bp": "bp",
    "margin_bp": "bp",
    "coupon_bp": "bp",
    "upfront_pct": "pct",
    "yield_pct": "pct",
    "rate_pct": "pct",
    "coupon_pct": "pct",
    "current_coupon_pct": "pct",
    "step_coupon": "pct",
    "zero_rate_pct": "pct",
    "clean_price": "pct",
    "dirty_price": "pct",
    "benchmark_yield_pct": "pct",
    "benchmark_spread_bp": "bp",
    "g_spread_bp": "bp",
    "index_coupon": "bp",
    "index_recovery": "decimal",
    "recovery": "decimal",
}
UNIT_WORDS: dict[Unit, str] = {"bp": "basis points", "pct": "percent", "decimal": "a decimal"}

_BASIS_POINTS: dict[Unit, float] = {"bp": 1, "pct": 100, "decimal": 10_000}
_STANDARD_COUPONS_BP = (25, 100, 300, 500, 750, 1_000)
# Where a table's largest figure is under these, its percentages may be decimals.
_SMALL_PERCENT = {"clean_price": 2.0, "dirty_price": 2.0, "upfront_pct": 1.0}
_SMALL_RATE_PCT = 0.2
_SMALL_SPREAD_BP, _SMALL_TYPICAL_SPREAD_BP, _SMALL_STATED_SPREAD_BP = 1.0, 5.0, 0.5
_LARGE_DECIMAL_SPREAD = 0.15  # 1,500 bp as a decimal, or 15 bp in percent
_SMALL_COUPON_BP, _SMALL_RECOVERY_PCT = 20.0, 5.0
# From these sizes on, a figure in its field's usual unit is in no doubt.
CLEAR_SIZES = {"bp": _SMALL_TYPICAL_SPREAD_BP, "pct": max(_SMALL_PERCENT.values())}


class Sizes(NamedTuple):
    """Of one field's figures in a table, leaving out zeros."""

    typical: float
    largest: float


def sizes_of(values: Sequence[float]) -> Sizes | None:
    sizes = [abs(value) for value in values if value]
    return Sizes(median_low(sizes), max(sizes)) if sizes else None


def converted(value: float, unit: Unit, field: str) -> float:
    ratio = _BASIS_POINTS[unit] / _BASIS_POINTS[FIELD_UNITS[field]]
    # 0.035 * 100 is not 3.5 until it is rounded.
    return value if ratio == 1 else float(f"{value * ratio:.15g}")


def possible_units(
    value: float, field: str, stated: Unit | None, sizes: Sizes | None
) -> tuple[Unit, ...]:
    """One unit where there is no doubt, or else the likeliest first. `stated` is the header's."""
    size, usual = abs(value), FIELD_UNITS[field]
    typical, largest = sizes or (size, size)
    if not size:
        return (usual,)
    if field.endswith("recovery"):
        return _recovery_units(size, stated, typical)
    if stated == "decimal" and usual == "bp" and size >= 1:
        return ("bp", "decimal")
    if stated:
        is_tiny = stated == "bp" and size < _SMALL_STATED_SPREAD_BP
        return _small_spread_units(size, typical) if is_tiny else (stated,)
    if usual == "pct":
        is_small = max(size, largest) < _SMALL_PERCENT.get(field, _SMALL_RATE_PCT)
        return ("decimal", "pct") if is_small else ("pct",)
    if field in ("coupon_bp", "index_coupon"):
        for unit in _BASIS_POINTS:
            if converted(size, unit, field) in _STANDARD_COUPONS_BP:
                return (unit,)
        is_small = size < _SMALL_COUPON_BP
    else:
        is_small = size < _SMALL_SPREAD_BP or max(size, typical) < _SMALL_TYPICAL_SPREAD_BP
    if not is_small or (value < 0 and field != "margin_bp"):
        return ("bp",)
    return _small_spread_units(size, typical)


def _small_spread_units(size: float, typical: float) -> tuple[Unit, ...]:
    """The likeliest first, judged by the table where all its spreads are small."""
    is_decimal = (typical if typical < _SMALL_TYPICAL_SPREAD_BP else size) < _LARGE_DECIMAL_SPREAD
    return ("decimal", "pct", "bp") if is_decimal else ("pct", "decimal", "bp")


def _recovery_units(size: float, stated: Unit | None, typical: float) -> tuple[Unit, ...]:
    if stated == "pct" or (stated is None and typical >= _SMALL_RECOVERY_PCT):
        return ("pct",) if size > 1 else ("decimal", "pct")
    return (stated or "decimal",) if stated or size < 1 else ("decimal", "pct")
