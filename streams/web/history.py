"""The recent basis of one issuer's bonds, in bounded memory."""

from array import array
from collections.abc import Mapping
from math import isnan, nan

FINE_SECONDS, COARSE_SECONDS, SAMPLES = 2, 60, 120


class _Samples:
    """The last value in each of the newest `SAMPLES` intervals that had one."""

    def __init__(self, interval_seconds: int) -> None:
        self._interval = interval_seconds
        self._times = array("d")
        self._bases: dict[str, array[float]] = {}

    def add(self, time: float, bases: Mapping[str, float | None]) -> None:
        times = self._times
        if times and time < times[-1]:
            time = times[-1]
        if self._bases.keys() != bases.keys():
            gap = array("f", [nan]) * len(times)
            self._bases = {bond: self._bases.get(bond, gap[:]) for bond in bases}
        replaces = bool(times) and time // self._interval == times[-1] // self._interval
        if replaces or len(times) == SAMPLES:
            for series in (times, *self._bases.values()):
                del series[-1 if replaces else 0]
        times.append(time)
        for bond, basis in bases.items():
            self._bases[bond].append(nan if basis is None else basis)

    def of(self, bond: str) -> list[tuple[float, float]]:
        points = zip(self._times, self._bases.get(bond, ()), strict=False)
        return [(time, round(basis, 2)) for time, basis in points if not isnan(basis)]


class BasisHistory:
    """Minutes in detail, and hours in outline. Times are event time, in epoch seconds."""

    def __init__(self) -> None:
        self._fine, self._coarse = _Samples(FINE_SECONDS), _Samples(COARSE_SECONDS)

    def add(self, time: float, bases: Mapping[str, float | None]) -> None:
        self._fine.add(time, bases)
        self._coarse.add(time, bases)

    def of(self, bond: str) -> list[tuple[float, float]]:
        fine = self._fine.of(bond)
        return [
            point for point in self._coarse.of(bond) if not fine or point[0] < fine[0][0]
        ] + fine
