"""The repricer fed from files instead of a broker. `price` gives its results as DataFrames."""

from streams.batch.notebook import Priced, price

__all__ = ["Priced", "price"]
