"""Marks: the best estimate of each bond's mid, from its own quotes and those of its peers."""

from pricing.marks.closes import Marks, mark_bonds

__all__ = ["Marks", "mark_bonds"]
