"""Credit indices on their constituents' curves: intrinsic value, skew and legs."""

from pricing.indices.name_curve import NameCurve
from pricing.indices.pricer import IndexPricer
from pricing.indices.results import IndexLevel, Legs, TenorValue
from pricing.indices.terms import Constituent, CreditIndex

__all__ = [
    "Constituent",
    "CreditIndex",
    "IndexLevel",
    "IndexPricer",
    "Legs",
    "NameCurve",
    "TenorValue",
]
