"""Marks: the best estimate of each bond's mid, from its quotes, its peers' and its sector's."""

from pricing.marks.closes import Marks, fit_sectors, mark_bonds
from pricing.sectors import SectorCurves

__all__ = ["Marks", "SectorCurves", "fit_sectors", "mark_bonds"]
