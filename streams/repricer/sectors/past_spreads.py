"""Turns the tracked bonds' past levels into spreads, without pricing a bond on a past day.

Only their changes count, and a bond's duration gives those well enough.
"""

import math
from array import array
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from pricing.arguments import Floats
from pricing.conventions.dates import DAYS_PER_YEAR, split_tenor
from pricing.incremental import Table
from pricing.sectors.quotes import COUPON, HAS_OPTIONS, NO_PAST, SPREAD, TIME, YEARS
from streams.repricer.discounting import discounting
from streams.repricer.marks.rate_anchors import RateLevels, RatesNow, levels_behind
from streams.repricer.marks.rules import CarryRules
from streams.repricer.marks.tracks import Track, Tracks

_RATE_YEARS = (2.0, 5.0, 10.0, 20.0, 30.0)
_ONE_RATE = np.eye(len(_RATE_YEARS))
_LEAST_DURATION = 0.5  # under this, a price says little of a spread
_YEAR_SECONDS = 86_400 * DAYS_PER_YEAR


@lru_cache(maxsize=256)  # a closing file gives all issuers' quotes one time
def _key_rates(levels: RateLevels, rules: CarryRules) -> bytes:
    if levels.desk:
        curve = discounting(levels, levels.desk.ts.astimezone(rules.zone).date(), rules.zone).curve
        assert curve is not None
        rates = [100 * curve.zero_rate(years) for years in _RATE_YEARS]
    else:
        lengths = (split_tenor(tenor) for tenor, _ in levels.tenors)
        years = [months / 12 + days / DAYS_PER_YEAR for months, days in lengths]
        rates = np.interp(_RATE_YEARS, years, levels.rates).tolist()
    return array("d", [round(each, 4) for each in rates]).tobytes()


class PastRates:
    """A few rates for each time in an issuer's tracks. They outlast the rates' own history."""

    def __init__(self, stored: Sequence[Sequence[float]] = ()) -> None:
        self.known = {time: array("d", rates).tobytes() for time, *rates in stored}
        self._seen: RatesNow | None = None

    def stored(self) -> list[list[float]]:
        return [[time, *array("d", rates)] for time, rates in self.known.items()]

    def follow(self, tracks: Tracks, rates: RatesNow) -> None:
        """Looks up the times that are new, and those that newer ticks may have changed."""
        history, old, self._seen, since = rates.history, self._seen, rates, -math.inf
        if old is not None and old.history is history:
            horizons = sorted((old.time, rates.time))
            since = history.disturbed_since(min(old.revision, rates.revision), *horizons)
        if rates.time == -math.inf:
            return
        rules, known = history.rules, {}
        complete_from = max(history.complete_from, rules.start_of(rules.day(history.oldest)))
        for time in {time for track in tracks.values() for time in track.points[::2]}:
            if time in self.known and time < max(since, complete_from):
                known[time] = self.known[time]
            elif time >= complete_from:
                levels = levels_behind(rates, rates.currency, time)
                known |= {time: _key_rates(levels, rules)} if levels.exists else {}
        self.known = known


def _past_of(track: Track, rates: PastRates, bond: Floats, quote: Table) -> Floats:
    """Its times and spreads, which end with the trusted quote's."""
    points = [each for each in np.frombuffer(track.packed).reshape(-1, 2) if each[0] in rates.known]
    duration = float(quote["duration"])
    if len(points) < 2 or points[-1][0] != quote["time"] or duration < _LEAST_DURATION:
        return NO_PAST[:, 1:]
    times, levels = np.transpose(points)
    key_rates = np.frombuffer(b"".join(map(rates.known.__getitem__, times))).reshape(len(times), -1)
    years = duration if bond[HAS_OPTIONS] else bond[YEARS]
    rate_bp = 100 * key_rates @ [np.interp(years, _RATE_YEARS, each) for each in _ONE_RATE]
    if track.quote_type == "g_spread_bp":
        lower_bp = levels[-1] - levels
    elif track.quote_type == "yield_pct":
        lower_bp = 100 * (levels[-1] - levels) - (rate_bp[-1] - rate_bp)
    else:  # what the price has lost beyond its pull to par, over the duration
        accrued = quote["dirty"] - levels[-1]
        pull = 1e-4 * (rate_bp[-1] + bond[SPREAD]) - bond[COUPON] / quote["dirty"]
        lost = (
            np.log((levels + accrued) / quote["dirty"])
            + pull * (bond[TIME] - times) / _YEAR_SECONDS
        )
        lower_bp = 1e4 * lost / duration - (rate_bp[-1] - rate_bp)
    return np.column_stack([times, np.round(bond[SPREAD] - lower_bp, 2)])


def past_spreads(
    tracks: Tracks, rates: PastRates, places: Mapping[str, int], bonds: Floats, quotes: Table
) -> Floats:
    """`bonds` is the table for the fit, and `quotes` are its rows' trusted quotes, by `places`."""
    found = [NO_PAST]
    for place, track in sorted((places[id], each) for id, each in tracks.items() if id in places):
        # A dirty price falls on each coupon date, and no past accrued interest is at hand.
        if track.quote_type != "dirty_price":
            past = _past_of(track, rates, bonds[place], quotes[place])
            found.append(np.column_stack([np.full(len(past), place), past]))
    table = np.concatenate(found)
    return table[np.isfinite(table).all(axis=1)]
