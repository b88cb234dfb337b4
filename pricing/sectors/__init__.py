"""Sector curves: the spreads of a whole market by rating, sector and tier, and their moves."""

from pricing.sectors.curves import SectorCurves
from pricing.sectors.fit import fit_curves
from pricing.sectors.quotes import IssuerQuotes

__all__ = ["IssuerQuotes", "SectorCurves", "fit_curves"]
