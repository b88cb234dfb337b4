"""Recent values of some series, such as each bond's basis, in bounded memory."""

from array import array
from collections.abc import Mapping
from math import isnan, nan
from time import time as wall_clock

FINE_SECONDS, COARSE_SECONDS, SAMPLES = 2, 60, 120


class _Samples:
    """The last value in each of the newest `SAMPLES` intervals that had one."""

    def __init__(self, interval_seconds: int) -> None:
        self._interval = interval_seconds
        self._times = array("d")
        self._series: dict[str, array[float]] = {}

    def add(self, time: float, values: Mapping[str, float | None]) -> None:
        times = self._times
        if times and time < times[-1]:
            time = times[-1]
        if self._series.keys() != values.keys():
            gap = array("f", [nan]) * len(times)
            self._series = {name: self._series.get(name, gap[:]) for name in values}
        replaces = bool(times) and time // self._interval == times[-1] // self._interval
        if replaces or len(times) == SAMPLES:
            for series in (times, *self._series.values()):
                del series[-1 if replaces else 0]
        times.append(time)
        for name, value in values.items():
            self._series[name].append(nan if value is None else value)

    def of(self, name: str) -> list[tuple[float, float]]:
        points = zip(self._times, self._series.get(name, ()), strict=False)
        return [(time, round(value, 2)) for time, value in points if not isnan(value)]


class History:
    """Minutes in detail, and hours in outline. Times are event time, in epoch seconds."""

    def __init__(self) -> None:
        self._fine, self._coarse = _Samples(FINE_SECONDS), _Samples(COARSE_SECONDS)

    def add(self, time: float, values: Mapping[str, float | None]) -> None:
        self._fine.add(time, values)
        self._coarse.add(time, values)

    def of(self, name: str) -> list[tuple[float, float]]:
        fine = self._fine.of(name)
        return [
            point for point in self._coarse.of(name) if not fine or point[0] < fine[0][0]
        ] + fine


class Sampler:
    """Picks from a backlog just the records that a history would keep."""

    def __init__(self) -> None:
        self._sampled_at: dict[str, float] = {}

    def is_due(self, name: str, written: float) -> bool:
        is_recent = wall_clock() - written < FINE_SECONDS * SAMPLES
        due = self._sampled_at.get(name, 0) + (FINE_SECONDS if is_recent else COARSE_SECONDS)
        if written >= due:
            self._sampled_at[name] = written
        return written >= due
