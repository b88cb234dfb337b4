"""The short history behind marks: each quote with the market of its own time."""
