"""Lays a bond's coupons, calls and puts out on the steps of a lattice."""

from datetime import date

import numpy as np

from pricing.conventions.dates import DAYS_PER_YEAR, add_months
from pricing.instruments.bond_schedule import BondSchedule
from pricing.instruments.terms import CallStyle, Note
from pricing.kernels.lattice import fit_steps
from pricing.kernels.tables import BP, STEP, Table

USUAL_VOLATILITY_BP = 100.0
# The longest step sets the gap between nodes. With shorter ones, the nodes would span too little.
_STEPS = 96
_STEPS_TO_EXERCISE = 6  # so that a near exercise has enough nodes around it
_MOST_STEPS = 300
_SHORTEST_DAYS = 16
_LONGEST_DAYS = 92


def has_option_value(bond: Note, schedule: BondSchedule) -> bool:
    """Exercise in the last year is a formality, and a floating coupon moves with the factor."""
    if bond.volatility_bp == 0 or bond.margin_bp is not None or len(schedule.workouts) == 1:
        return False
    has_calls = not all(each.is_put for each in schedule.workouts[1:])
    first = min(schedule.workouts[-1].day, bond.calls[0].date if has_calls else date.max)
    return first < add_months(schedule.workouts[0].day, -12)


def lattice_steps(bond: Note, schedule: BondSchedule, today: date, first_flow: int) -> Table:
    """Every coupon date and listed exercise ends a step. An American call is tried at each."""
    ends = np.array([(day - today).days for day in schedule.dates])
    exercises = {((w.day - today).days, w.is_put): w.price for w in schedule.workouts[1:]}
    fixed = np.unique([0, *ends[1:], *(day for day, _ in exercises)])
    wanted = min(ends[-1] / _STEPS, min(exercises)[0] / _STEPS_TO_EXERCISE, _LONGEST_DAYS)
    longest = max(wanted, min(ends[-1] / _MOST_STEPS, _LONGEST_DAYS), _SHORTEST_DAYS)
    counts = np.ceil(np.diff(fixed) / longest).astype(int).cumsum()
    days = np.interp(np.arange(1, counts[-1] + 1), [0, *counts], fixed)
    period = np.searchsorted(ends[1:], days)
    _, _, amounts, repaid, _ = np.array(schedule.flows[: len(ends) - 1]).T
    faces, is_due = 1.0 + repaid - repaid.cumsum(), days == ends[period + 1]
    run = np.maximum(days - ends[period], 0) / np.diff(ends)[period]
    accrued = np.where(is_due, 0.0, run * (amounts - repaid)[period])
    left = faces[period] - is_due * repaid[period]
    prices = np.full((2, len(days)), np.nan)
    first_call = min((day for day, is_put in exercises if not is_put), default=None)
    if bond.call_style is CallStyle.AMERICAN and first_call is not None:
        starts = [(call.date - today).days for call in bond.calls]
        in_force = np.array([call.price for call in bond.calls])[
            np.searchsorted(starts, days, "right") - 1
        ]
        prices[0] = np.where((days >= first_call) & (days < ends[-1]), in_force, np.nan)
    for (day, is_put), price in exercises.items():
        prices[int(is_put), np.searchsorted(days, day)] = price
    steps = np.zeros(len(days), STEP)
    steps["time"], steps["exposed"] = days / DAYS_PER_YEAR, faces[period]
    steps["call"], steps["put"] = prices / 100 * left + accrued
    steps["flow"] = np.where(is_due, first_flow + period, -1)
    fit_steps(steps, BP * (bond.volatility_bp or USUAL_VOLATILITY_BP))
    return steps
