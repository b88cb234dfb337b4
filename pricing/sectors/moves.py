"""How far the market and each sector have moved since each of a few past times.

Each issuer gives the past quotes of a few bonds. Working back from now, the move since a time is a
robust regression of those bonds' own moves, so a change in who is quoted moves nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pricing.arguments import Floats
from pricing.kernels.marks.sector import FIVE_YEARS, MIDDLE, log_spread
from pricing.kernels.tables import Table
from pricing.sectors.quotes import PAST_BOND, PAST_SPREAD, PAST_TIME
from pricing.sectors.robust import cauchy_weights, error_of, rounded

_HOUR, _DAY = 3_600.0, 86_400.0
# Up to each age, one past quote counts in each interval of this length. The intervals nest.
INTERVALS = ((0.5 * _HOUR, 300.0), (_DAY, _HOUR), (10 * _DAY, _DAY), (91 * _DAY, 7 * _DAY))
LEAST_ISSUERS = 3  # with fewer, a median cannot tell one bad quote from a move
_AGES, _LENGTHS = np.array(INTERVALS).T
_LEAST_SCATTER = 0.002
_TILT_PRIOR_BONDS = 5.0  # a move is taken to be parallel, with the weight of so many bonds
_DOUBT_ISSUERS = 0.5  # the weight of no move at all
_SIGMAS = 2.0  # from the market's, at which half of a sector's own move is believed
_REWEIGHTINGS = 4
MOVE, BY_MATURITY, BY_SPREAD, ERROR = range(4)


@dataclass(frozen=True)
class Moves:
    """Each series follows `times`, and ends at zero, now. The sector `""` stands for any other."""

    times: tuple[float, ...] = ()
    by_maturity: tuple[float, ...] = ()
    by_spread: tuple[float, ...] = ()
    moves: dict[str, tuple[float, ...]] = field(default_factory=dict)
    errors: dict[str, tuple[float, ...]] = field(default_factory=dict)

    @cached_property
    def _tables(self) -> dict[str, Floats]:
        shared = self.by_maturity, self.by_spread
        return {
            name: np.array([[moves, *shared, self.errors[name]]]).transpose(2, 0, 1)
            for name, moves in self.moves.items()
        }

    def since(self, time: float, sector: str) -> tuple[float, ...]:
        """The columns from MOVE to ERROR."""
        table = self._tables.get(sector, self._tables[""])
        return rounded(_between(np.array(self.times), table, np.array([time]), np.zeros(1, int))[0])


def _between(times: Floats, table: Floats, at: Floats, sectors: Table) -> Floats:
    """`table` has the columns for each time and sector. It is linear between the times."""
    place = np.interp(at, times, np.arange(len(times)))
    left = place.astype(int)
    right, share = np.minimum(left + 1, len(times) - 1), (place - left)[:, None]
    found: Floats = (1 - share) * table[left, sectors] + share * table[right, sectors]
    return found


def _terms(years: Floats, logs: Floats) -> Floats:
    return np.column_stack([np.ones(len(years)), np.log(years + 0.5) - FIVE_YEARS, logs - MIDDLE])


class MoveFit:
    def __init__(self, sectors: Sequence[str], now: float) -> None:
        """`sectors` starts with `""`, and the arrays of sectors hold places in it."""
        self._names, self._times = sectors, np.array([now])
        self._table = np.zeros((1, len(sectors), 4))

    def carried(self, logs: Floats, times: Floats, years: Floats, sectors: Table) -> Floats:
        """Spreads of those times, moved to now."""
        found = _between(self._times, self._table, times, sectors)
        moved: Floats = logs + (found[:, :ERROR] * _terms(years, logs)).sum(axis=1)
        return moved

    def fit(self, past: Floats, years: Floats, issuers: Table, sectors: Table) -> Moves:
        """The other arrays have a row for each bond that `past` can name."""
        bond, times, logs = past[:, PAST_BOND], past[:, PAST_TIME], log_spread(past[:, PAST_SPREAD])
        first = np.flatnonzero(np.diff(bond, prepend=-1))
        last, rows = np.append(first[1:], len(bond))[: len(first)] - 1, bond[first].astype(int)
        for time in self._fit_times(times, np.sort(times[first])):
            # A bond has to have been quoted by then, and again when the move since is known.
            used = (times[first] <= time) & (2 * times[last] > time + self._times[0])
            if len(np.unique(issuers[rows[used]])) < LEAST_ISSUERS:
                continue
            left = (first + np.add.reduceat(times <= time, first) - 1)[used]
            before, after, age = time - times[left], times[left + 1] - time, self._times[-1] - time
            then = logs[left] + (logs[left + 1] - logs[left]) * before / (before + after)
            weights = 1.0 / (1.0 + 4.0 * np.minimum(before, after) / age)
            own, end = rows[used], last[used]
            moves = self.carried(logs[end], times[end], years[own], sectors[own]) - then
            self._add(time, moves, _terms(years[own], then), weights, issuers[own], sectors[own])
        return self._result()

    def _fit_times(self, times: Floats, firsts: Floats) -> list[float]:
        """The median time in each interval, and the start of the history. The newest is first."""
        times = np.sort(times[(times < self._times[-1]) & (times > self._times[-1] - _AGES[-1])])
        lengths = _LENGTHS[np.searchsorted(_AGES, self._times[-1] - times)]
        starts = np.flatnonzero(np.diff(times // lengths * lengths, prepend=-np.inf))
        middles = times[(starts + np.append(starts[1:], len(times))[: len(starts)]) // 2]
        oldest = firsts[len(firsts) // 2 :][:1]
        return sorted({*middles.tolist(), *oldest[oldest < self._times[-1]].tolist()}, reverse=True)

    def _add(
        self,
        time: float,
        moves: Floats,
        terms: Floats,
        weights: Floats,
        issuers: Table,
        sectors: Table,
    ) -> None:
        found, ridge = np.array([np.median(moves), 0, 0]), np.diag([0, 1, 1]) * _TILT_PRIOR_BONDS
        for _ in range(_REWEIGHTINGS):
            misses = moves - terms @ found
            scatter = max(1.48 * float(np.median(np.abs(misses))), _LEAST_SCATTER)
            weighted = terms.T * (weights * cauchy_weights(misses / scatter))
            found = np.linalg.solve(weighted @ terms + ridge, weighted @ moves)
        misses = moves - terms @ found
        _, places, of_bond = np.unique(issuers, return_index=True, return_inverse=True)
        of_issuer = np.bincount(of_bond, weights * misses) / np.bincount(of_bond, weights)
        row = np.tile([*found, error_of(misses)], (len(self._names), 1))
        counts = np.bincount(sectors[places], minlength=len(self._names))
        for sector in np.flatnonzero(counts[1:] >= LEAST_ISSUERS) + 1:
            own = float(np.median(of_issuer[sectors[places] == sector]))
            error = error_of(misses[sectors == sector] - own, scatter, LEAST_ISSUERS)
            share = own**2 / (own**2 + (_SIGMAS * error) ** 2 / counts[sector])
            row[sector, MOVE] += own * share * counts[sector] / (counts[sector] + _DOUBT_ISSUERS)
            row[sector, ERROR] = error
        row[:, :ERROR] *= len(places) / (len(places) + _DOUBT_ISSUERS)
        self._times = np.concatenate([[time], self._times])
        self._table = np.concatenate([[row], self._table])

    def _result(self) -> Moves:
        if len(self._times) == 1:
            return Moves()
        table, names = self._table, list(enumerate(self._names))
        return Moves(
            tuple(self._times.tolist()),
            rounded(table[:, 0, BY_MATURITY]),
            rounded(table[:, 0, BY_SPREAD]),
            {name: rounded(table[:, place, MOVE]) for place, name in names},
            {name: rounded(table[:, place, ERROR]) for place, name in names},
        )
