"""The random walks behind the market. Times are seconds from the open."""

import math
from random import Random

_DAY_SECONDS = 8 * 3600
_SPELL_SECONDS = 1200
_TRENDING_SHARE = 1 / 6  # of a sector's spells
_TREND_MOVES = (0.03, 0.09)  # in one spell, in the logarithm of its spreads
_TREND_KEPT = 0.96  # from one spell to the next, so that a move fades in about a day


class Factor:
    """An Ornstein-Uhlenbeck process, moved on only when it is read.

    It settles to its standard `deviation` within about a trading day.
    """

    def __init__(self, random: Random, deviation: float) -> None:
        self._random, self._deviation = random, deviation
        self._time = self._value = 0.0

    def at(self, time: float) -> float:
        if time > self._time:
            kept = math.exp((self._time - time) / _DAY_SECONDS)
            shock = self._random.gauss(0, self._deviation * math.sqrt(1 - kept * kept))
            self._time, self._value = time, self._value * kept + shock
        return self._value

    def jump(self, time: float, size: float) -> None:
        self._value = self.at(time) + size


class SectorTrend:
    """Mostly still, but now and then a sector widens or tightens for 20 minutes on end."""

    def __init__(self, seed: str) -> None:
        self._random, self._levels = Random(seed), [0.0]

    def at(self, time: float) -> float:
        random, levels = self._random, self._levels
        spell, share = divmod(max(time, 0.0) / _SPELL_SECONDS, 1)
        while len(levels) < spell + 2:
            move = random.choice((-1, 1)) * random.uniform(*_TREND_MOVES)
            levels.append(_TREND_KEPT * levels[-1] + move * (random.random() < _TRENDING_SHARE))
        return levels[int(spell)] * (1 - share) + levels[int(spell) + 1] * share
