"""Where fitted curves have their steps, pillars and pivots."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import date
from enum import StrEnum
from functools import lru_cache

from pricing.conventions.dates import add_months, cds_maturity, years_between

STANDARD_TENORS = ("6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
PIVOT_TENORS = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
# With fewer, one bad price would own a pivot and could not show as an edge.
BONDS_PER_PIVOT = 3


class CurveModel(StrEnum):
    BOOTSTRAP = "bootstrap"
    LINEAR = "linear"
    NELSON_SIEGEL = "nelson_siegel"


@lru_cache(maxsize=16)
def standard_maturities(today: date) -> Mapping[str, date]:
    return {tenor: cds_maturity(today, tenor) for tenor in STANDARD_TENORS}


@lru_cache(maxsize=16)
def fitted_steps(today: date) -> tuple[float, ...]:
    """CDS coupon dates: every quarter to 10 years, then every half year to 30."""
    ten_years = cds_maturity(today, "10Y")
    dates = [add_months(ten_years, months) for months in (*range(-123, 0, 3), *range(0, 241, 6))]
    return tuple(years_between(today, day) for day in dates if day > today)


def supported_pivots(today: date, bonds: Sequence[float], cds: Sequence[float]) -> list[float]:
    """The pivots that have a CDS, or enough bonds, maturing since the pivot before."""
    support = sorted([*bonds, *list(cds) * BONDS_PER_PIVOT])
    candidates = [years_between(today, cds_maturity(today, tenor)) for tenor in PIVOT_TENORS]
    pivots: list[float] = []
    used = 0
    for time in candidates:
        reached = len(support) if time == candidates[-1] else bisect_right(support, time)
        if reached - used >= BONDS_PER_PIVOT:
            pivots.append(time)
            used = reached
    # Only the quotes near the last pivot hold it, since it has no others on its far side.
    while len(pivots) > 1 and support[-BONDS_PER_PIVOT] < (pivots[-2] + pivots[-1]) / 2:
        pivots.pop()
    return pivots or candidates[:1]
