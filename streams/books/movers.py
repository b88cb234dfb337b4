"""The names that have moved an index most since the previous valuation date."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import orjson

from pricing.arguments import Floats
from schemas.book_outputs import Mover
from schemas.encoding import to_json, trimmed
from streams.books.rounding import points

_LISTED = 5


class Contributions(NamedTuple):
    """Weight times `upfront_pct`, with a row for each name and a column for each tenor."""

    day: date
    names: list[str]
    tenors: list[str]
    values: Floats

    def laid_out_as(self, other: "Contributions") -> "Contributions":
        if self.names == other.names and self.tenors == other.tenors:
            return self
        # The padding, at index -1, stands for a name or a tenor that was not there.
        padded = np.pad(self.values, (0, 1), constant_values=np.nan)
        rows, columns = ({key: n for n, key in enumerate(keys)} for keys in self[1:3])
        chosen = padded[[rows.get(name, -1) for name in other.names]]
        values = chosen[:, [columns.get(tenor, -1) for tenor in other.tenors]]
        return Contributions(self.day, other.names, other.tenors, values)


@lru_cache(maxsize=1024)  # most ticks are of other names
def _encoded(names: tuple[str, ...], changes: tuple[float, ...]) -> orjson.Fragment:
    rounded = zip(names, map(points, changes), strict=True)
    movers = [Mover(issuer=name, change_pct=change) for name, change in rounded if change]
    return orjson.Fragment(trimmed(to_json(movers)))


class Movers:
    def __init__(self) -> None:
        self.previous: Contributions | None = None
        self.latest: Contributions | None = None

    def follow(self, now: Contributions) -> dict[str, orjson.Fragment]:
        """Each tenor's list of `Mover`, largest first, as JSON."""
        if self.latest and self.latest.day < now.day:
            self.previous = self.latest
        self.latest = now
        if self.previous is None or self.previous.day >= now.day:
            return {}
        changes = now.values - self.previous.laid_out_as(now).values
        order = (-np.abs(changes)).argsort(axis=0, kind="stable")[:_LISTED]  # NaN goes last
        largest = changes[order, np.arange(len(now.tenors))]
        named = ([now.names[row] for row in rows] for rows in order.T.tolist())
        listed = zip(now.tenors, named, largest.T.tolist(), strict=True)
        return {tenor: _encoded(tuple(names), tuple(values)) for tenor, names, values in listed}
