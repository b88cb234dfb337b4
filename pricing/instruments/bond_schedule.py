"""Resolves a bond or floater into dated cash flows, with one way out for each workout."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from datetime import date
from functools import lru_cache
from itertools import accumulate, pairwise
from operator import sub
from typing import NamedTuple

from pricing.conventions.calendars import Calendar, bond_calendar
from pricing.conventions.dates import years_between
from pricing.errors import PricingError
from pricing.instruments.coupon_dates import CouponDates, coupon_dates
from pricing.instruments.terms import Bond, Note, in_force
from pricing.instruments.workouts import Workout, early_workouts

FlowRow = tuple[float, float, float, float, float]  # the terms among kernels.tables.FLOW
ResetRow = tuple[float, float, float, float]  # as kernels.tables.RESET
# Its period's start and end, the years since settlement, the notional, the rate, the year fraction
# of interest, the principal that is paid, and the face that this repays.
_Payment = tuple[date, date, float, float, float | None, float, float, float]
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


@lru_cache(maxsize=8)
def _payment_times(today: date, calendar: Calendar) -> Callable[[date], tuple[float, float]]:
    """The years to a due date, and to its payment. All bonds of a day share them."""

    @lru_cache(maxsize=8192)
    def times(due: date) -> tuple[float, float]:
        return years_between(today, due), years_between(today, calendar.following(due))

    return times


def settlement_date(bond: Note, today: date, currency: str) -> date:
    """A new issue settles no earlier than it starts to accrue."""
    currency = bond.currency or currency
    days = bond.conventions(currency, today).settlement_days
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


def _flows(
    payments: list[_Payment], times: Callable[[date], tuple[float, float]], frequency: int
) -> list[FlowRow]:
    return [
        (
            *times(end),
            principal + (rate or 0.0) / 100 * fraction * notional,
            repaid,
            years * frequency if years > 0.0 else 0.0,
        )
        for _, end, years, notional, rate, fraction, principal, repaid in payments
    ]


def _resets(payments: list[_Payment], flows: list[FlowRow], today: date) -> list[ResetRow]:
    return [
        (flow[_AMOUNT], notional, fraction if rate is None else 0.0, years_between(today, start))
        for flow, (start, _, _, notional, rate, fraction, _, _) in zip(flows, payments, strict=True)
    ]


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
    lengths = list(map(timing.fraction, dates, dates[1:]))
    elapsed = list(accumulate(lengths, initial=-behind))
    ex_days = bond.ex_dividend_days
    is_ex_dividend = ex_days > 0 and settlement > calendar.add_business_days(dates[1], -ex_days)
    notionals = [share / shares[0] for share in shares]
    instalments = [*map(sub, notionals, notionals[1:]), 0.0]

    def earned(index: int, end: date, length: float) -> float:
        """The year fraction of interest that a period pays the buyer, if it ends then."""
        if index >= periods.fixed_periods and timing is not periods.floating:
            length = periods.floating.fraction(dates[index], end)
        if is_ex_dividend and not index:
            return 0.0 if rates[0] is None else length - lengths[0]
        return length

    def way_out(index: int, workout: Workout) -> _Payment:
        """All that is outstanding is repaid: an instalment at par, and the rest at the price."""
        end, notional, is_due = workout.day, notionals[index], workout.day == dates[index + 1]
        length = lengths[index] if is_due else timing.fraction(dates[index], end)
        at_par = instalments[index] if is_due else 0.0
        principal = at_par + (notional - at_par) * workout.price / 100
        interest = rates[index], earned(index, end, length)
        return dates[index], end, elapsed[index] + length, notional, *interest, principal, notional

    ends = dates[1:-1]
    fractions = map(earned, range(len(ends)), ends, lengths)
    coupons = dates, ends, elapsed[1:], notionals, rates, fractions, instalments, instalments
    early = early_workouts(bond, today, max(settlement, dates[0]), dates[-1])
    workouts = [Workout(dates[-1], 100.0), *early]
    counts = [bisect_left(dates, each.day) - 1 for each in workouts]
    payments = [*zip(*coupons, strict=False), *map(way_out, counts, workouts)]
    flows = _flows(payments, _payment_times(today, calendar), timing.frequency)
    resets = [] if bond.margin_bp is None else _resets(payments, flows, today)
    accrued = behind - lengths[0] if is_ex_dividend else max(behind, 0.0)
    return BondSchedule(
        *(flows, resets, workouts, counts, dates, settlement, timing.frequency, shares[0]),
        accrued_fraction=0.0 if bond.flat else accrued,
        running_pct=rates[0],
        running_fraction=lengths[0],
        floats=not periods.fixed_periods,
        has_old_fixing=has_old_fixing,
    )
