"""Calendars, dates and day counts."""
