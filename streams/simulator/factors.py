"""The random walks behind the market. Times are seconds from the open."""

import math
from random import Random

_DAY_SECONDS = 8 * 3600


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
