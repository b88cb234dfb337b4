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


class _Ranking(NamedTuple):
    """It holds for as long as the changes of at least `least` in each tenor stay as they are."""

    least: Floats
    rests_on: tuple[list[str], list[str], bytes]
    encoded: dict[str, orjson.Fragment]


def _large(
    now: Contributions, changes: Floats, least: Floats
) -> tuple[list[str], list[str], bytes]:
    return now.names, now.tenors, np.where(np.abs(changes) >= least, changes, 0.0).tobytes()


@lru_cache(maxsize=1024)  # a tick seldom changes the list of every tenor
def _encoded(names: tuple[str, ...], changes: tuple[float, ...]) -> orjson.Fragment:
    rounded = zip(names, map(points, changes), strict=True)
    movers = [Mover(issuer=name, change_pct=change) for name, change in rounded if change]
    return orjson.Fragment(trimmed(to_json(movers)))


def _ranked(now: Contributions, changes: Floats) -> _Ranking:
    order = (-np.abs(changes)).argsort(axis=0, kind="stable")[:_LISTED]  # NaN goes last
    largest = changes[order, np.arange(len(now.tenors))]
    listed = zip(now.tenors, order.T.tolist(), largest.T.tolist(), strict=True)
    encoded = {
        tenor: _encoded(tuple([now.names[row] for row in rows]), tuple(values))
        for tenor, rows, values in listed
    }
    least = np.fmax(np.abs(largest[-1:]), 0.0)
    return _Ranking(least, _large(now, changes, least), encoded)


class Movers:
    def __init__(self) -> None:
        self.previous: Contributions | None = None
        self.latest: Contributions | None = None
        self._ranking: _Ranking | None = None

    def follow(self, now: Contributions) -> dict[str, orjson.Fragment]:
        """Each tenor's list of `Mover`, largest first, as JSON."""
        if self.latest and self.latest.day < now.day:
            self.previous = self.latest
        self.latest = now
        if self.previous is None or self.previous.day >= now.day:
            return {}
        changes = now.values - self.previous.laid_out_as(now).values
        ranking = self._ranking
        if not (
            ranking
            and ranking.rests_on[:2] == (now.names, now.tenors)
            and ranking.rests_on == _large(now, changes, ranking.least)
        ):
            ranking = self._ranking = _ranked(now, changes)
        return ranking.encoded
