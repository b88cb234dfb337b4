"""The ways in which a bond can end before its maturity."""

from datetime import date, timedelta
from typing import NamedTuple

from pricing.conventions.dates import ONE_DAY, add_months
from pricing.instruments.terms import Bond, CallStyle, Note, in_force


class Workout(NamedTuple):
    day: date
    price: float
    is_put: bool = False


def _calls(bond: Note, today: date, alive_since: date) -> list[Workout]:
    if bond.call_style is CallStyle.DISCRETE:
        return [Workout(*call) for call in bond.calls]
    # Between two changes of price or coupon, the worst day for a call is the first or the last.
    notice = max(today + timedelta(bond.call_notice_days), alive_since + ONE_DAY)
    days = {notice}
    if isinstance(bond, Bond):
        days.update(day for day, _ in bond.coupon_steps)
        days.update(filter(None, [bond.float_from]))
    listed = [Workout(*call) for call in bond.calls if call.date >= notice]
    days -= {call.day for call in listed}
    begun = max(notice, bond.calls[0].date)
    return listed + [Workout(day, in_force(bond.calls, day, 0.0)) for day in days if day >= begun]


def early_workouts(bond: Note, today: date, alive_since: date, end: date) -> list[Workout]:
    """The calls and puts that are still to come, the latest first."""
    found = _calls(bond, today, alive_since) if bond.calls else []
    found += [Workout(day, price, True) for day, price in bond.puts]
    return sorted((each for each in found if alive_since < each.day < end), reverse=True)


def is_callable(workouts: list[Workout], bond: Note) -> bool:
    """A call in the last year is a formality; an earlier one is an option."""
    if all(each.is_put for each in workouts[1:]):
        return False
    return bond.calls[0].date < add_months(workouts[0].day, -12)
