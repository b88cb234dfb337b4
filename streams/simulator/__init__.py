"""A seeded market of invented issuers."""
