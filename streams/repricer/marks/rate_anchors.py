"""The rates behind an issuer's old quotes. They are kept, since the history does not last."""

import math
from array import array
from collections.abc import Container, Iterable
from functools import lru_cache
from typing import NamedTuple, Protocol

from pricing.conventions.currencies import RATE_CONVENTIONS
from schemas.inputs import DiscountCurve
from streams.repricer.marks.rate_history import RateHistory, Reading
from streams.repricer.marks.rules import CarryRules

GOVERNMENT = ":GOV"  # after a currency, it names the yields that G-spreads are quoted over


class RateLevels(NamedTuple):
    """What a discount curve is built from: rate quotes, or else a desk's own curve."""

    currency: str
    tenors: tuple[tuple[str, str], ...]  # each with its instrument
    rates_pct: bytes  # packed
    desk: DiscountCurve | None = None

    @classmethod
    def of(
        cls, currency: str, tenors: Iterable[Iterable[str]], rates: Iterable[float]
    ) -> "RateLevels":
        named = tuple((tenor, instrument) for tenor, instrument in tenors)
        if len(_TENOR_LISTS) > _MOST_TENOR_LISTS:
            _TENOR_LISTS.clear()
        return cls(currency, _TENOR_LISTS.setdefault(named, named), array("d", rates).tobytes())

    @classmethod
    def read(cls, currency: str, reading: Reading, rules: CarryRules) -> "RateLevels":
        """A desk's curve counts until a later day brings rate quotes.

        Where there is neither, government yields stand in.
        """
        quotes = [tick for tick in reading.counted if tick.discounts]
        if currency.endswith(GOVERNMENT) or (not quotes and currency in RATE_CONVENTIONS):
            quotes = [tick for tick in reading.counted if not tick.discounts]
        if quotes and isinstance(quotes[0].kind, DiscountCurve):
            desk, *quotes = quotes
            if all(rules.day(tick.time) <= rules.day(desk.time) for tick in quotes):
                assert isinstance(desk.kind, DiscountCurve)
                return cls(currency, (), b"", desk.kind)
        tenors = [(tick.tenor, str(tick.kind)) for tick in quotes]
        return cls.of(currency, tenors, [tick.rate_pct for tick in quotes])

    @property
    def exists(self) -> bool:
        return bool(self.tenors or self.desk)

    @property
    def rates(self) -> list[float]:
        return array("d", self.rates_pct).tolist()


# Thousands of markets share a few lists of tenors.
_TENOR_LISTS: dict[tuple[tuple[str, str], ...], tuple[tuple[str, str], ...]] = {}
_MOST_TENOR_LISTS = 1000


class RatesNow(Protocol):
    """One currency's rates at one moment."""

    currency: str
    history: RateHistory
    revision: int
    time: float
    levels: RateLevels
    government: RateLevels


class RateAnchors:
    """An anchor is looked up again whenever newer ticks may have changed it."""

    __slots__ = (
        "_latest",
        "_restored_until",
        "_revised_from",
        "_seen",
        "known",
        "lookups",
        "revision",
    )

    def __init__(self, known: dict[tuple[str, float], RateLevels] | None = None) -> None:
        self.known = known or {}  # by currency and time
        self.revision = 0  # rises when an anchor changes
        self._revised_from = math.inf
        self.lookups = 0  # rises when one is added
        self._seen: dict[str, RatesNow] = {}
        # Stored anchors from before the oldest rate that the topic still has are all there is.
        self._restored_until: dict[str, float] = {}
        self._latest = max((time for _, time in self.known), default=-math.inf)

    def follow(self, rates: RatesNow) -> None:
        """From now on, lookups see these rates and none later."""
        old, self._seen[rates.currency] = self._seen.get(rates.currency), rates
        if old is rates:
            return
        history, since = rates.history, -math.inf
        if old is not None:
            horizons = sorted((old.time, rates.time))
            since = history.disturbed_since(min(old.revision, rates.revision), *horizons)
        elif self.known:
            self._restored_until[rates.currency] = history.oldest - history.rules.same_time
        if since > self._latest:
            return
        changed = math.inf
        for (name, time), held in self.known.items():
            currency = name.removesuffix(GOVERNMENT)
            is_lost = history.has_lost(time) or time < self._restored_until.get(currency, time)
            if time >= since and currency == rates.currency and not (is_lost and held.exists):
                found = levels_behind(rates, name, time)
                if found != held:
                    self.known[name, time], changed = found, min(changed, time)
        if changed < math.inf:
            self.revision, self._revised_from = self.revision + 1, changed

    def revised(self, revision: int | None) -> float:
        """A time before which no anchor has changed since then. None is for who has seen none."""
        if revision is None:
            return math.inf
        return self._revised_from if revision == self.revision - 1 else -math.inf

    def at(self, currency: str, time: float) -> RateLevels:
        found = self.known.get((currency, time))
        if found is None:
            rates = self._seen[currency.removesuffix(GOVERNMENT)]
            found = self.known[currency, time] = levels_behind(rates, currency, time)
            self._latest, self.lookups = max(self._latest, time), self.lookups + 1
        return found

    def keep_only(self, times: Container[float]) -> None:
        self.known = {key: levels for key, levels in self.known.items() if key[1] in times}


def levels_behind(rates: RatesNow, name: str, time: float) -> RateLevels:
    """The rates of a quote of that time. `name` is the currency, perhaps with GOVERNMENT."""
    history = rates.history
    if rates.time <= time + history.rules.same_time:
        return rates.levels if name == rates.currency else rates.government
    return _read_behind(history, name, time, rates.time, history.revision)


@lru_cache(maxsize=256)
def _read_behind(
    history: RateHistory, currency: str, time: float, horizon: float, _revision: int
) -> RateLevels:
    """Cached, since a closing file gives all issuers' quotes one time."""
    return RateLevels.read(currency, history.behind(time, horizon), history.rules)
