"""The repricer fed from files instead of a broker. These functions give DataFrames."""

from streams.batch.notebook import Priced, price
from streams.batch.past import close, history, series
from streams.batch.what_if import basis_trade, explain, hedge, scenario

__all__ = [
    "Priced",
    "basis_trade",
    "close",
    "explain",
    "hedge",
    "history",
    "price",
    "scenario",
    "series",
]
