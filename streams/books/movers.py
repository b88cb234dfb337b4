"""The names that have moved an index most since the previous valuation date."""

from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.arguments import Floats
from schemas.book_outputs import Mover
from streams.books.rounding import points

_LISTED = 5


class Contributions(NamedTuple):
    """Weight times `upfront_pct`, with a row for each name and a column for each tenor."""

    day: date
    names: list[str]
    tenors: list[str]
    values: Floats

    def laid_out_as(self, other: "Contributions") -> "Contributions":
        if (self.names, self.tenors) == (other.names, other.tenors):
            return self
        # The padding, at index -1, stands for a name or a tenor that was not there.
        padded = np.pad(self.values, (0, 1), constant_values=np.nan)
        rows, columns = ({key: n for n, key in enumerate(keys)} for keys in self[1:3])
        chosen = padded[[rows.get(name, -1) for name in other.names]]
        values = chosen[:, [columns.get(tenor, -1) for tenor in other.tenors]]
        return Contributions(self.day, other.names, other.tenors, values)


class Movers:
    def __init__(self) -> None:
        self.previous: Contributions | None = None
        self.latest: Contributions | None = None

    def follow(self, now: Contributions) -> dict[str, list[Mover]]:
        """The largest changes of each tenor, largest first."""
        if self.latest and self.latest.day < now.day:
            self.previous = self.latest
        self.latest = now
        if self.previous is None or self.previous.day >= now.day:
            return {}
        changes = now.values - self.previous.laid_out_as(now).values
        order = np.argsort(-np.abs(changes), axis=0, kind="stable")[:_LISTED]  # NaN goes last
        largest = np.take_along_axis(changes, order, axis=0)
        return {
            tenor: [
                Mover(issuer=now.names[row], change_pct=change)
                for row, change in zip(rows, map(points, values), strict=True)
                if change
            ]
            for tenor, rows, values in zip(
                now.tenors, order.T.tolist(), largest.T.tolist(), strict=True
            )
        }
