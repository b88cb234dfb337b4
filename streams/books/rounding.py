"""Numbers as they are published: to their field's decimals, and null in place of NaN."""

import math
from collections.abc import Callable
from typing import get_args

from schemas import output_fields


def _rounder(field: object) -> Callable[[float], float | None]:
    decimals: int = get_args(field)[-1].count
    # Adding zero turns -0.0 into 0.0.
    return lambda value: round(float(value), decimals) + 0.0 if math.isfinite(value) else None


money = _rounder(output_fields.Money)
points = _rounder(output_fields.Points)
basis_points = _rounder(output_fields.BasisPoints)
fraction = _rounder(output_fields.Fraction)
