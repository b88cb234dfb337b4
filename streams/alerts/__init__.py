"""Alerts on the bond-CDS basis, in event time."""
