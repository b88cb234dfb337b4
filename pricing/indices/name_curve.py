"""A name's hazard rates by calendar date, which can be used on any later day."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple, Self

from pricing.conventions.dates import DAYS_PER_YEAR
from pricing.curves.hazard import HazardCurve
from pricing.valuation.credit_curve import CreditCurve


class NameCurve(NamedTuple):
    """`hazards[i]` holds up to the day `ends[i]`, counted as `date.toordinal` does.

    `pillars` are the tenors and maturities, shortest first, by which CS01 is bucketed.
    """

    ends: tuple[float, ...]
    hazards: tuple[float, ...]
    recovery: float
    pillars: tuple[tuple[str, date], ...]

    @classmethod
    def of(cls, curve: CreditCurve) -> Self:
        pillars = [(pillar.tenor, pillar.maturity) for pillar in curve.pillars]
        return cls.from_hazard(curve.hazard, curve.recovery, pillars)

    @classmethod
    def from_hazard(
        cls, hazard: HazardCurve, recovery: float, pillars: Iterable[tuple[str, date]]
    ) -> Self:
        days = (hazard.times * DAYS_PER_YEAR).round(6) + hazard.valuation_date.toordinal()
        return cls(tuple(days.tolist()), tuple(hazard.rates.tolist()), recovery, tuple(pillars))

    def times(self, today: date) -> list[float]:
        """The `ends` in years."""
        return [(end - today.toordinal()) / DAYS_PER_YEAR for end in self.ends]

    def seen_from(self, today: date) -> "NameCurve":
        """Without the steps and pillars that have passed. The last of each runs on."""
        day = today.toordinal()
        if self.ends[0] > day and self.pillars[0][1] > today:
            return self
        passed = min(sum(end <= day for end in self.ends), len(self.ends) - 1)
        tomorrow = date.fromordinal(day + 1)
        pillars = tuple(each for each in self.pillars if each[1] > today)
        return NameCurve(
            tuple(max(end, day + 1) for end in self.ends[passed:]),
            self.hazards[passed:],
            self.recovery,
            pillars or ((self.pillars[-1][0], tomorrow),),
        )
