"""Resolves a bond or floater into dated cash flows, with one way out for each workout."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from datetime import date
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from pricing.conventions.calendars import bond_calendar
from pricing.conventions.dates import DAYS_PER_YEAR, years_between
from pricing.errors import PricingError
from pricing.instruments.coupon_dates import CouponDates, coupon_dates
from pricing.instruments.terms import Bond, Note, in_force
from pricing.instruments.workouts import Workout, early_workouts

FlowRow = tuple[float, float, float, float, float]  # the terms among kernels.tables.FLOW
ResetRow = tuple[float, float, float, float]  # as kernels.tables.RESET
_AMOUNT = 2
_NOTHING_LEFT = 1e-11


class BondSchedule(NamedTuple):
    """`flows` holds the plain coupons, then one final flow for each workout, per 1 outstanding.

    A workout takes its count of plain coupons and its own final flow. The first is the maturity.
    """

    flows: list[FlowRow]
    resets: list[ResetRow]  # beside the flows; empty for a bond that never floats
    workouts: list[Workout]
    counts: list[int]
    dates: list[date]  # the start of the running period, and the end of each
    settlement: date
    frequency: int
    factor: float  # the share of the original face that is outstanding
    accrued_fraction: float  # of a year; negative when the bond is ex-dividend
    running_pct: float | None  # None while the running coupon floats
    running_fraction: float
    floats: bool  # already
    has_old_fixing: bool

    def payments(self, discount: Callable[[date], float], margin: float) -> dict[date, float]:
        """To maturity, by due date, per 1 of the original face. `discount` projects what floats."""
        found = {}
        for n, (start, due) in enumerate(pairwise(self.dates)):
            amount = self.flows[n][_AMOUNT]
            _, notional, floating, _ = self.resets[n] if self.resets else (0.0,) * 4
            if floating:
                amount += notional * (discount(start) / discount(due) - 1 + margin * floating)
            found[due] = self.factor * amount
        return found


@lru_cache(maxsize=256)
def _spot_date(today: date, days: int, currency: str) -> date:
    return bond_calendar(currency).add_business_days(today, days)


def settlement_date(bond: Note, today: date, currency: str) -> date:
    """A new issue settles no earlier than it starts to accrue."""
    currency = bond.currency or currency
    days = bond.conventions(currency).settlement_days
    return max(_spot_date(today, days, currency), bond.accrual_start or today)


def outstanding_shares(bond: Note, periods: CouponDates) -> list[float]:
    """The share of the original face in each period, as long as there is any."""
    dates = periods.dates
    if not bond.redemptions:
        return [1.0] * (len(dates) - 1)
    days = [day for day, _ in bond.redemptions]
    repaid = list(accumulate((amount / 100 for _, amount in bond.redemptions), initial=0.0))
    shares = [1.0 - repaid[bisect_right(days, start)] for start in dates[:-1]]
    if periods.previous is None:  # no coupon date has passed
        shares[0] = 1.0
    return [share for share in shares if share > _NOTHING_LEFT]


def _fixed_period(bond: Note, periods: CouponDates, currency: str) -> int:
    """The period that `current_coupon_pct` holds for. A past one is negative."""
    if bond.fixing_date:
        starts = [periods.previous or date.min, *periods.dates[:-1]]
        gaps = [abs(start - bond.fixing_date) for start in starts]
        return gaps.index(min(gaps)) - 1
    if bond.fixing_known_on is None:
        return 0
    period = bisect_right(periods.dates, settlement_date(bond, bond.fixing_known_on, currency)) - 1
    return period if periods.previous else max(period, 0)


def _coupons(bond: Note, periods: CouponDates, currency: str) -> tuple[list[float | None], bool]:
    """Each period's rate in percent, or None where it floats, and whether the fixing is old."""
    rates: list[float | None] = [None] * (len(periods.dates) - 1)
    fixed = periods.fixed_periods
    if isinstance(bond, Bond):
        steps, rates[:fixed] = bond.coupon_steps, [bond.coupon_pct] * fixed
        if steps:
            rates[:fixed] = [in_force(steps, day, bond.coupon_pct) for day in periods.dates[:fixed]]
    if bond.current_coupon_pct is None or fixed == len(rates):
        return rates, False
    period = _fixed_period(bond, periods, currency)
    if fixed <= period < len(rates):
        rates[period] = bond.current_coupon_pct
    return rates, period < 0 and not fixed


def resolve_bond(bond: Note, today: date, currency: str) -> BondSchedule:
    """`currency` is the issuer's, which the bond's own overrides."""
    currency, settlement = bond.currency or currency, settlement_date(bond, today, currency)
    if bond.maturity and bond.maturity <= settlement:
        raise PricingError(f"the bond matures on {bond.maturity}, by settlement on {settlement}")
    periods, calendar = coupon_dates(bond, today, settlement, currency), bond_calendar(currency)
    shares = outstanding_shares(bond, periods)
    if not shares:
        raise PricingError(f"the bond's redemptions repay it by settlement on {settlement}")
    dates, timing = periods.dates[: len(shares) + 1], periods.running
    rates, has_old_fixing = _coupons(bond, periods, currency)
    # Where only its first coupon is known and is far off, a bond waits: that counts in its yield.
    started = dates[0] <= settlement
    behind = timing.fraction(*sorted((dates[0], settlement))) * (1 if started else -1)
    lengths = [timing.fraction(start, end) for start, end in pairwise(dates)]
    elapsed = list(accumulate(lengths, initial=-behind))
    ex_days, origin = bond.ex_dividend_days, today.toordinal()
    is_ex_dividend = ex_days > 0 and settlement > calendar.add_business_days(dates[1], -ex_days)

    resets: list[ResetRow] = []

    def flow(index: int, end: date, price: float | None) -> FlowRow:
        """With a price, all that is outstanding is repaid: an instalment at par, the rest at it."""
        start, notional, rate = dates[index], shares[index] / shares[0], rates[index]
        is_due = end == dates[index + 1]
        length = fraction = lengths[index] if is_due else timing.fraction(start, end)
        if index >= periods.fixed_periods and timing is not periods.floating:
            fraction = periods.floating.fraction(start, end)
        if is_ex_dividend and not index:
            fraction = 0.0 if rate is None else fraction - lengths[0]
        repaid = principal = 0.0
        if is_due and index + 1 < len(shares):
            repaid = principal = notional - shares[index + 1] / shares[0]
        if price is not None:
            repaid, principal = notional, principal + (notional - principal) * price / 100
        fixed = principal + (rate or 0.0) / 100 * fraction * notional
        if bond.margin_bp is not None:
            floating = fraction if rate is None else 0.0
            resets.append((fixed, notional, floating, years_between(today, start)))
        return (
            (end.toordinal() - origin) / DAYS_PER_YEAR,
            (calendar.following(end).toordinal() - origin) / DAYS_PER_YEAR,
            fixed,
            repaid,
            max(elapsed[index] + length, 0.0) * timing.frequency,
        )

    flows = [flow(index, end, None) for index, end in enumerate(dates[1:-1])]
    early = early_workouts(bond, today, max(settlement, dates[0]), dates[-1])
    workouts = [Workout(dates[-1], 100.0), *early]
    counts = [bisect_left(dates, each.day) - 1 for each in workouts]
    flows += [flow(n, each.day, each.price) for n, each in zip(counts, workouts, strict=True)]
    accrued = behind - lengths[0] if is_ex_dividend else max(behind, 0.0)
    return BondSchedule(
        *(flows, resets, workouts, counts, dates, settlement, timing.frequency, shares[0]),
        accrued_fraction=0.0 if bond.flat else accrued,
        running_pct=rates[0],
        running_fraction=lengths[0],
        floats=not periods.fixed_periods,
        has_old_fixing=has_old_fixing,
    )
