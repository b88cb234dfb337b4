"""The levels of a few of an issuer's bonds over three months, ever more thinly.

From these the sector fit measures how far a sector has moved since any time. They are kept as sent,
so they are the same however often the issuer was priced.
"""

from array import array
from collections.abc import Iterable, Mapping
from typing import NamedTuple
from zlib import crc32

from pricing.sectors.moves import INTERVALS
from schemas.inputs import BondQuote

_TRACKED_BONDS = 3
_SHORTEST_INTERVAL, _LONGEST_AGE = INTERVALS[0][1], INTERVALS[-1][0]


class Track(NamedTuple):
    rank: int  # the bonds with the lowest are tracked, which is a choice that favours no maturity
    quote_type: str
    packed: bytes  # a time and a level, in turn

    @classmethod
    def of(cls, id: str, quote_type: str, points: Iterable[float]) -> "Track":
        return cls(crc32(id.encode()), quote_type, array("d", points).tobytes())

    @property
    def points(self) -> list[float]:
        return array("d", self.packed).tolist()

    @property
    def newest(self) -> float:
        return memoryview(self.packed).cast("d")[-2]


Tracks = Mapping[str, Track]


def _interval(time: float, now: float) -> tuple[float, float] | None:
    return next(((length, time // length) for age, length in INTERVALS if now - time <= age), None)


def _thinned(points: list[float], now: float) -> list[float]:
    """The first, and the last of each interval."""
    kept: dict[object, tuple[float, float]] = {}
    for time, level in zip(points[::2], points[1::2], strict=True):
        if interval := _interval(time, now):
            kept[interval if kept else None] = time, level
    return [number for point in kept.values() for number in point]


def tracked(tracks: Tracks, quote: BondQuote, time: float) -> Tracks:
    """With the quote, if its bond is one of those that are tracked. `tracks` is not changed."""
    id, kind, level = quote.id, quote.quote_type, quote.level
    if (track := tracks.get(id)) is None and len(tracks) >= _TRACKED_BONDS:
        rank = crc32(id.encode())
        for other, each in sorted(tracks.items(), key=lambda item: -item[1].rank):
            if each.rank > rank or each.newest < time - _LONGEST_AGE:
                tracks = {key: kept for key, kept in tracks.items() if key != other}
                break
        else:
            return tracks
    if quote.benchmark_yield_pct is not None:
        kind, level = "yield_pct", quote.benchmark_yield_pct + level / 100
    if track is None or track.quote_type != kind or track.newest > time:
        return {**tracks, id: Track.of(id, kind, (time, level))}
    point, last = array("d", (time, level)).tobytes(), track.newest
    is_near = last // _SHORTEST_INTERVAL == time // _SHORTEST_INTERVAL
    if last == time or (is_near and len(track.packed) > len(point)):
        return {**tracks, id: Track(track.rank, kind, track.packed[: -len(point)] + point)}
    return {**tracks, id: Track.of(id, kind, _thinned([*track.points, time, level], time))}
