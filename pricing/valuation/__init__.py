"""Instruments priced on curves."""
