"""One book in one currency: the running sums of its parts, and its `book_risk` message."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, Generic, NamedTuple, TypeVar

import orjson

from schemas.book_limits import MAX_LISTED_IN_BOOK
from schemas.book_outputs import BookRisk, IssuerExposure, SectorExposure, Unpriced
from schemas.encoding import to_json, trimmed
from streams.books.parts import Exposure, Part, Source, summed_buckets
from streams.books.rounding import money
from streams.books.tenor_order import in_order
from streams.wording import about

# Sums are kept in whole numbers of this fraction of the currency. They are then exact, and so do
# not depend on the order or the history of what was added and taken away.
_UNITS = 1e8
K = TypeVar("K")


def _amounts(units: Sequence[int]) -> dict[str, float | None]:
    names = ("pv", "cs01", "ir01", "jtd")
    return {name: money(each / _UNITS) for name, each in zip(names, units, strict=True)}


class _Sums(Generic[K]):
    """A key is dropped when all that was added under it has been taken away again."""

    def __init__(self) -> None:
        self.values: dict[K, list[int]] = {}
        self._counts: dict[K, int] = {}

    def add(self, key: K, units: Sequence[int], sign: int) -> None:
        self._counts[key] = count = self._counts.get(key, 0) + sign
        if not count:
            del self.values[key], self._counts[key]
            return
        sums = self.values.setdefault(key, [0] * len(units))
        for column, each in enumerate(units):
            sums[column] += sign * each


class _Row(NamedTuple):
    sector: str | None
    units: list[int]
    encoded: orjson.Fragment


class Book:
    """A change costs time in proportion to the part that changed, not to the book."""

    def __init__(self, key: str) -> None:
        self.name, _, self.currency = key.rpartition(":")
        self.parts: dict[Source, Part] = {}
        self._exposures: dict[str, dict[Source, Exposure]] = {}
        self._rows: dict[str, _Row] = {}
        self._sectors: _Sums[str | None] = _Sums()
        self._buckets: _Sums[str] = _Sums()
        self._troubled: dict[Source, Part] = {}

    def put(self, source: Source, part: Part | None) -> None:
        before = self.parts.pop(source, None)
        self._troubled.pop(source, None)
        touched = set()
        for exposure in before.exposures if before else ():
            del self._exposures[exposure.issuer][source]
            touched.add(exposure.issuer)
        if part:
            self.parts[source] = part
            if part.unpriced or part.status in ("degraded", "waiting"):
                self._troubled[source] = part
            for exposure in part.exposures:
                self._exposures.setdefault(exposure.issuer, {})[source] = exposure
                touched.add(exposure.issuer)
        for each, sign in ((before, -1), (part, 1)):
            held = [exposure.cs01_by_tenor for exposure in each.exposures] if each else []
            for tenor, cs01 in summed_buckets(held).items():
                self._buckets.add(tenor, (round(cs01 * _UNITS),), sign)
        for issuer in touched:
            self._sum_issuer(issuer)

    def _sum_issuer(self, issuer: str) -> None:
        if row := self._rows.get(issuer):
            self._sectors.add(row.sector, row.units, -1)
        held = [exposure for _, exposure in sorted(self._exposures[issuer].items())]
        if not held:
            del self._exposures[issuer], self._rows[issuer]
            return
        measures = zip(*[each[2:6] for each in held], strict=True)
        units = [round(sum(values) * _UNITS) for values in measures]
        sector = held[0].sector
        encoded = to_json(IssuerExposure(issuer=issuer, sector=sector, **_amounts(units)))
        self._rows[issuer] = _Row(sector, units, orjson.Fragment(trimmed(encoded)))
        self._sectors.add(sector, units, 1)

    def exposures(self) -> Iterable[tuple[Source, Exposure]]:
        return (each for name in sorted(self._exposures) for each in self._exposures[name].items())

    @property
    def issuers(self) -> list[str]:
        return sorted(self._rows)

    @property
    def day(self) -> date | None:
        return max(
            filter(None, [part.valuation_date for part in self.parts.values()]), default=None
        )

    @property
    def cs01_by_tenor(self) -> dict[str, float]:
        sums = self._buckets.values
        return {tenor: sums[tenor][0] / _UNITS for tenor in in_order(sums, self.day)}

    @property
    def pv(self) -> float:
        return sum(units[0] for units in self._sectors.values.values()) / _UNITS

    def problems(self) -> list[str]:
        """Any of them makes the book degraded."""
        troubled = self._troubled.items()
        problems = []
        for status in ("waiting", "degraded"):
            names = [source.name for source, part in troubled if part.status == status]
            problems += about(names, f"is {status}", f"are {status}")
        unpriced = [f"{id} of {source.name}" for source, part in troubled for id in part.unpriced]
        return problems + about(
            unpriced, "has no value, and is left out", "have no value, and are left out"
        )

    def encode(self) -> bytes:
        parts, problems = self.parts.values(), self.problems()
        sectors = sorted(self._sectors.values.items(), key=lambda item: (item[0] is None, item[0]))
        totals = _amounts([sum(units[n] for _, units in sectors) for n in range(4)])
        buckets = self.cs01_by_tenor
        unpriced = sorted(
            (s.name, id) for s, part in self._troubled.items() for id in part.unpriced
        )
        names = list(self._rows)
        if len(names) > MAX_LISTED_IN_BOOK:
            problems.append(
                f"The book has {len(names):,} issuers. The totals count them all, but only the "
                f"{MAX_LISTED_IN_BOOK:,} with the most CS01 are listed."
            )
            names.sort(key=lambda name: (-abs(self._rows[name].units[1]), name))
        issuers: Any = [self._rows[name].encoded for name in sorted(names[:MAX_LISTED_IN_BOOK])]
        return to_json(
            BookRisk(
                book=self.name,
                currency=self.currency,
                valuation_date=self.day,
                as_of=max(filter(None, [part.as_of for part in parts]), default=None),
                status="degraded" if problems else "ok",
                problems=problems,
                unpriced=[
                    Unpriced(issuer=name, id=id) for name, id in unpriced[:MAX_LISTED_IN_BOOK]
                ],
                pv=totals["pv"],
                cs01=totals["cs01"],
                tenors=list(buckets),
                cs01_by_tenor=list(map(money, buckets.values())),
                ir01=totals["ir01"],
                issuers=issuers,
                sectors=[
                    SectorExposure(sector=sector, **_amounts(units))
                    for sector, units in sectors[:MAX_LISTED_IN_BOOK]
                ],
            )
        )
