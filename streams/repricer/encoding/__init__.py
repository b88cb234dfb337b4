"""Output messages as JSON, printed straight from arrays of numbers."""
