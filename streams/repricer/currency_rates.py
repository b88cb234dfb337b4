"""One currency's rates at one moment, and what is wrong with them."""

import math
from datetime import UTC, date, datetime
from functools import cached_property

from streams.repricer.discounting import Discounting, discounting
from streams.repricer.early_ticks import held_for_its_date
from streams.repricer.marks.rate_anchors import GOVERNMENT, RateLevels
from streams.repricer.marks.rate_history import RateHistory, Reading, Tick
from streams.repricer.marks.rules import LONGEST_STEP_SECONDS

_CACHED_DAYS = 8
_OLD_DAYS, _DAY_SECONDS = 5, 86_400


class CurrencyRates:
    def __init__(
        self, currency: str, history: RateHistory, reading: Reading, early: Tick | None = None
    ) -> None:
        self.early = early
        self.currency, self.history, self.revision = currency, history, history.revision
        self.levels = RateLevels.read(currency, reading, history.rules)
        self.government = RateLevels.read(currency + GOVERNMENT, reading, history.rules)
        counted, self.held_back = reading
        self.time = max((tick.time for tick in (*counted, *self.held_back)), default=-math.inf)
        self.as_of = datetime.fromtimestamp(self.time, UTC) if counted else None
        self._government = {tick.tenor: tick.rate_pct for tick in counted if not tick.discounts}
        is_desk = bool(self.levels.desk)
        self._used = [t for t in counted if t.discounts and isinstance(t.kind, str) != is_desk]
        if not self._used and self.levels.exists:
            self._used = counted  # government yields, which stand in
        self._oldest = min((tick.time for tick in self._used), default=math.inf)
        self.trusted = {tick.key: tick for tick in counted}
        self.doubts = tuple(map(self._doubt, self.held_back))
        if early:
            name = f"{currency} {early.tenor} rate" if early.tenor else f"{currency} discount curve"
            self.doubts += (held_for_its_date(name, early.time, history.rules),)
        self._by_day: dict[date, Discounting] = {}

    def beside(self, newest: datetime | None) -> "CurrencyRates":
        """For an issuer whose newest quote is of that time, and so may confirm an early tick."""
        if self.early and newest and newest.timestamp() >= self.early.time - LONGEST_STEP_SECONDS:
            return self._with_early
        return self

    @cached_property
    def _with_early(self) -> "CurrencyRates":
        return CurrencyRates(self.currency, self.history, self.history.at(math.inf))

    def _doubt(self, tick: Tick) -> str:
        name = f"{self.currency} {tick.tenor}{'' if tick.discounts else ' government'}"
        return (
            f"The {name} rate of {tick.rate_pct:g}% is suspect, and is held back: "
            f"{self.trusted[tick.key].rate_pct:g}% counts until a second quote or the tenors "
            "beside it confirm it."
        )

    def on(self, day: date) -> Discounting:
        """Its problems end with the `doubts`."""
        if day not in self._by_day:
            if len(self._by_day) >= _CACHED_DAYS:
                del self._by_day[next(iter(self._by_day))]
            curve, problems = discounting(self.levels, day, self.history.rules.zone)
            if curve and self._government:
                curve = curve.with_government(self._government)
            self._by_day[day] = Discounting(curve, problems + self.doubts)
        return self._by_day[day]

    def too_old_for(self, time: float) -> tuple[str, ...]:
        """A problem, if some rates are long before the time of an issuer's newest quote."""
        limit = time - _OLD_DAYS * _DAY_SECONDS
        if self._oldest >= limit:
            return ()
        old = [tick for tick in self._used if tick.time < limit]
        day = self.history.rules.day(max(tick.time for tick in old))
        which, remedy = "", ""
        if len(old) < len(self._used):
            which = f" for {', '.join(tick.tenor for tick in old)}"
            remedy = " Send them again, or remove those tenors."
        return (
            f"The {self.currency} rates{which} date from {day}, over {_OLD_DAYS} days before the "
            f"issuer's newest quote.{remedy}",
        )
