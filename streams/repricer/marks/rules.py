"""The settings that say which market a quote belongs to, and the days of the configured zone."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from functools import lru_cache

from streams.settings import Settings

_DAY_SECONDS, _QUARTER_HOUR = 86_400, 900  # every zone's days turn on a quarter hour
LONGEST_STEP_SECONDS = 10.0 * _DAY_SECONDS  # by which one tick alone may move the valuation date


@lru_cache(maxsize=4096)
def _day_of_quarter(quarter: float, zone: tzinfo) -> date:
    return datetime.fromtimestamp(quarter * _QUARTER_HOUR, zone).date()


@dataclass(frozen=True, slots=True)
class CarryRules:
    zone: tzinfo = UTC
    same_time: float = 0.0
    carries_tenors: bool = True
    expire_after: float = math.inf
    stale_after: float = math.inf

    @classmethod
    def of(cls, settings: Settings) -> "CarryRules":
        expire_after = settings.expire_after_days * _DAY_SECONDS
        return cls(
            settings.zone,
            settings.same_time_seconds,
            settings.carry_tenors,
            expire_after,
            settings.stale_after_seconds,
        )

    def day(self, seconds: float) -> date:
        return _day_of_quarter(seconds // _QUARTER_HOUR, self.zone)

    def start_of(self, day: date) -> float:
        return datetime.combine(day, time(), self.zone).timestamp()
