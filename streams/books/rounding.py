"""Numbers as they are published: to their field's decimals, and null in place of NaN."""

from collections.abc import Callable
from math import isfinite
from typing import get_args

from schemas import output_fields


def _rounder(field: object) -> Callable[[float], float | None]:
    """Through a whole number, which is quicker than `round` with decimals and has no -0.0."""
    scale: float = 10.0 ** get_args(field)[-1].count
    return lambda value: round(value * scale) / scale if isfinite(value) else None


money = _rounder(output_fields.Money)
points = _rounder(output_fields.Points)
basis_points = _rounder(output_fields.BasisPoints)
fraction = _rounder(output_fields.Fraction)
