"""Lays an issuer's instruments out as the kernels' arrays, once a day."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from math import nan
from typing import NamedTuple

import numpy as np

from pricing.arguments import Floats
from pricing.conventions.calendars import Calendar
from pricing.conventions.dates import EPOCH, add_months, cds_maturity, years_between
from pricing.errors import PricingError
from pricing.instruments.bond_schedule import FlowRow, ResetRow, resolve_bond
from pricing.instruments.cds_schedule import (
    CASH_SETTLEMENT_DAYS,
    CdsSchedule,
    resolve_cds,
    standard_days,
)
from pricing.instruments.terms import UNIT_NOTIONAL, Cds, Floater, Instrument, Note, SettleAt, Side
from pricing.instruments.tiers import TIERS, Tier, curve_tier
from pricing.instruments.usual_calls import (
    ASSUMED_CALLS,
    lacks_calls,
    may_be_high_yield,
    says_callable,
    with_usual_calls,
)
from pricing.instruments.workouts import Workout, is_callable
from pricing.kernels import tables
from pricing.kernels.tables import BP, ROW, Table
from pricing.valuation.lattice_steps import has_option_value, lattice_steps

_DISCOUNTING = {
    SettleAt.DEFAULT: tables.AT_DEFAULT,
    SettleAt.NEXT_COUPON: tables.AT_NEXT_COUPON,
    SettleAt.TRAPEZOID: tables.TRAPEZOID,
}
_PERPETUAL_BASIS_TENOR = "30Y"
_MOST_SHARED_BYTES = 50_000
_NO_STEPS = np.zeros(0, tables.STEP)
# Features that only move the date of repayment. With any other, such as conversion or a link to
# inflation, the plain bond's value is no estimate of the price.
_NEAR_PLAIN = re.compile(r"\b(call|put|sink|make.?whole)", re.IGNORECASE)


class CurveSpan(NamedTuple):
    """A curve's tier, and the maturities between which it rests on CDS quotes."""

    tier: Tier
    trusted_from: date
    trusted_to: date

    @classmethod
    def of(cls, tier: Tier, first_quote: date | None, last_quote: date | None) -> "CurveSpan":
        if first_quote is None or last_quote is None:
            return cls(tier, date.min, date.max)
        return cls(tier, add_months(first_quote, -24), add_months(last_quote, 12))


class IssuerDay(NamedTuple):
    """All that resolving an instrument depends on, beside its terms."""

    today: date
    currency: str
    cds_calendar: Calendar
    recoveries: tuple[float, ...]  # in the order of TIERS
    curves: tuple[CurveSpan, ...]  # the issuer's own first


class Group(NamedTuple):
    """Rows that share a curve and a currency."""

    curve: int
    currency: str
    members: Table


class Resolved(NamedTuple):
    """Never changed. `rows` and `flows` are plain numbers, so that a copy to work in is quick."""

    rows: Floats
    flows: Floats
    periods: Table
    contracts: Table
    resets: Table
    proxy_days: Table
    steps: Table
    groups: list[Group]  # in order of curve, with the issuer's currency first
    settlements: list[date]


class _RowTerms(NamedTuple):
    """The columns of a row that its terms decide."""

    kind: int
    curve: int
    size: float
    position: bool
    coupon: float
    recovery: float
    maturity: float
    settlement: float
    contract: int
    workouts: int = 1
    exposed: float = 1.0
    proxy: int = 0
    proxy_start: int = 0
    frequency: float = nan
    factor: float = nan
    accrued_fraction: float = nan
    accrued: float = nan
    coupon_pct: float = nan
    running_reset: float = nan
    running_fraction: float = 0.0
    projects: bool = False
    floats: bool = False
    flat: bool = False
    callable: bool = False
    extrapolated: bool = False
    unmodelled: bool = False
    other_currency: bool = False
    old_fixing: bool = False
    no_fixing: bool = False
    needs_quote: bool = False
    assumed_calls: bool = False
    grade_in_doubt: bool = False
    first_step: int = 0
    steps: int = 0


@lru_cache(maxsize=1)
def _blank_row() -> Floats:
    numbers = np.full(ROW.itemsize // 8, nan)
    row = np.frombuffer(numbers, ROW)
    integers = [name for name in ROW.names or () if ROW[name].kind == "i"]
    for name in (*integers, *tables.FLAG_COLUMNS.split(), "liquidity"):
        row[name] = 0
    row["mark_basis"], row["peer_basis"] = tables.AT_QUOTE, tables.OAS
    return numbers


def blank_rows(count: int) -> Floats:
    """The numbers of rows that have no terms, quotes or results."""
    return _blank_row()[None].repeat(count, axis=0).reshape(-1)


@lru_cache(maxsize=64)
def _shared_periods(numbers: bytes) -> Table:
    return np.frombuffer(np.frombuffer(numbers).copy(), tables.PERIOD)


def _joined_periods(parts: list[Floats]) -> Table:
    """Most issuers have the same standard contracts, and share one table of them."""
    numbers = np.concatenate(parts or [np.zeros(0)])
    if numbers.nbytes > _MOST_SHARED_BYTES:
        return np.frombuffer(numbers, tables.PERIOD)
    return _shared_periods(numbers.tobytes())


def _workout_days(workout: Workout) -> tuple[int, int]:
    day = workout.day
    return (day - EPOCH).days, day.year - ((day.month, day.day) < (2, 29))


class Layout:
    """Collects rows, periods, flows and contracts. With `all_held`, every row is a position."""

    def __init__(self, day: IssuerDay, instruments: Sequence[Instrument], all_held: bool = False):
        self._day, self._all_held = day, all_held
        self._curve_numbers = {span.tier: number for number, span in enumerate(day.curves)}
        self._flows: list[FlowRow] = []
        self._resets: dict[int, list[ResetRow]] = {}  # by the first flow
        self._proxy_days: list[int] = []
        self._steps: list[Table] = []
        self._step_count = 0
        self._cash_settlement = years_between(
            day.today, day.cds_calendar.add_business_days(day.today, CASH_SETTLEMENT_DAYS)
        )
        self._periods: list[Floats] = []
        self._period_count = 0
        self._contracts: list[tuple[float, ...]] = []
        self._standard: dict[tuple[date, float], int] = {}
        self._settlements: list[date] = []
        self._members: dict[tuple[int, bool, str], list[int]] = {}
        self.rows = [
            self._cds_row(each) if isinstance(each, Cds) else self._bond_row(each)
            for each in instruments
        ]

    def _place(self, terms: Instrument, currency: str) -> tuple[int, float, float, bool]:
        """Its curve, its recovery, its notional, and whether it is a position."""
        own = self._day.curves[0].tier
        tier, curve = terms.tier or own, 0
        if tier != own:
            curve = self._curve_numbers[curve_tier(tier, self._curve_numbers, own)]
        group = (curve, currency != self._day.currency, currency)
        self._members.setdefault(group, []).append(len(self._settlements))
        recovery = self._day.recoveries[TIERS.index(tier)]
        return (
            curve,
            recovery if terms.recovery is None else terms.recovery,
            UNIT_NOTIONAL if terms.notional is None else terms.notional,
            self._all_held or terms.notional is not None,
        )

    def _bond_row(self, bond: Note) -> _RowTerms:
        today, currency = self._day.today, bond.currency or self._day.currency
        curve, recovery, notional, is_held = self._place(bond, currency)
        bond = with_usual_calls(bond, today) if bond.features and lacks_calls(bond) else bond
        has_assumed_calls = ASSUMED_CALLS in bond.features
        features = [each for each in bond.features if each != ASSUMED_CALLS]
        if has_assumed_calls or bond.calls:
            features = [each for each in features if not says_callable(each)]
        schedule, first = resolve_bond(bond, today, currency), len(self._flows)
        self._flows += schedule.flows
        if schedule.resets:
            self._resets[first] = schedule.resets
        first_step = self._step_count
        if has_option_value(bond, schedule):
            self._steps.append(lattice_steps(bond, schedule, today, first))
            self._step_count += len(self._steps[-1])
        self._settlements.append(schedule.settlement)
        end, span, running = schedule.dates[-1], self._day.curves[curve], schedule.running_pct
        measured_to = cds_maturity(today, _PERPETUAL_BASIS_TENOR) if bond.perpetual else end
        proxy, proxy_start = self._add_proxy(measured_to)
        has_started = schedule.dates[0] <= today
        contract, final = len(self._contracts), len(self._flows) - len(schedule.workouts)
        for n, (count, each) in enumerate(zip(schedule.counts, schedule.workouts, strict=True)):
            self._contracts.append(
                (nan, nan, first, count, final + n, 0, each.is_put, *_workout_days(each))
            )
        return _RowTerms(
            kind=tables.FLOATER if isinstance(bond, Floater) else tables.BOND,
            curve=curve,
            size=notional * schedule.factor,
            position=is_held,
            coupon=(bond.margin_bp or 0.0) * BP,
            recovery=recovery,
            maturity=years_between(today, end),
            settlement=years_between(today, schedule.settlement),
            contract=contract,
            workouts=len(schedule.workouts),
            proxy=proxy,
            proxy_start=proxy_start,
            frequency=schedule.frequency,
            factor=schedule.factor,
            accrued_fraction=schedule.accrued_fraction,
            accrued=(running or 0.0) * schedule.accrued_fraction,
            coupon_pct=nan if running is None else running,
            running_reset=years_between(today, schedule.dates[0]),
            running_fraction=schedule.running_fraction if running is None else 0.0,
            projects=bond.margin_bp is not None,
            floats=schedule.floats,
            flat=bond.flat,
            callable=is_callable(schedule.workouts, bond),
            extrapolated=not span.trusted_from <= end <= span.trusted_to,
            unmodelled=bool(features),
            assumed_calls=has_assumed_calls,
            grade_in_doubt=has_assumed_calls and may_be_high_yield(bond, today),
            first_step=first_step,
            steps=self._step_count - first_step,
            other_currency=currency != self._day.currency,
            old_fixing=schedule.has_old_fixing,
            no_fixing=running is None and has_started and not schedule.has_old_fixing,
            needs_quote=not all(map(_NEAR_PLAIN.search, features)),
        )

    def _cds_row(self, cds: Cds) -> _RowTerms:
        today = self._day.today
        if cds.maturity <= today:
            raise PricingError(f"the CDS matured on {cds.maturity}")
        curve, recovery, notional, is_held = self._place(cds, self._day.currency)
        schedule = resolve_cds(cds, today, self._day.cds_calendar, recovery)
        self._settlements.append(schedule.settlement)
        return _RowTerms(
            kind=tables.CDS,
            curve=curve,
            size=notional if cds.side is Side.SELL else -notional,
            position=is_held,
            coupon=cds.coupon_bp * BP,
            recovery=schedule.recovery,
            maturity=years_between(today, cds.maturity),
            settlement=years_between(today, schedule.settlement),
            contract=self._add_contract(schedule, cds.settle_at),
            exposed=schedule.exposed,
        )

    def _add_proxy(self, maturity: date) -> tuple[int, int]:
        """The standard CDS that a bond is measured against: its contract, and its first day."""
        days = standard_days(maturity, self._day.today, self._day.cds_calendar)
        start, count, accrued = len(self._proxy_days), len(days) - 3, -days[0] / 360
        self._proxy_days += days
        self._contracts.append((self._cash_settlement, accrued, 0, count, count, 0, 0, 0, 0))
        return len(self._contracts) - 1, start

    def standard_contract(self, maturity: date, recovery: float) -> int:
        """A standard CDS that is only measured against, and has no row."""
        if (maturity, recovery) not in self._standard:
            day, cds = self._day, Cds(maturity=maturity, coupon_bp=0.0)
            schedule = resolve_cds(cds, day.today, day.cds_calendar, recovery)
            self._standard[maturity, recovery] = self._add_contract(schedule, SettleAt.DEFAULT)
        return self._standard[maturity, recovery]

    def _add_contract(self, schedule: CdsSchedule, settle_at: SettleAt) -> int:
        first, count = self._period_count, len(schedule.periods) - 1
        self._periods.append(schedule.periods)
        self._period_count += len(schedule.periods)
        settlement = years_between(self._day.today, schedule.settlement)
        places = (first, count, first + count, _DISCOUNTING[settle_at])
        self._contracts.append((settlement, schedule.accrued, *places, 0, 0, 0))
        return len(self._contracts) - 1

    def resolved(self) -> Resolved:
        numbers = blank_rows(len(self.rows))
        rows = np.frombuffer(numbers, ROW)
        for name, column in zip(_RowTerms._fields, zip(*self.rows, strict=True), strict=False):
            rows[name] = column
        flows = np.zeros((len(self._flows), tables.FLOW.itemsize // 8))
        if self._flows:
            flows[:, : len(self._flows[0])] = self._flows
        resets = np.zeros(len(flows) if self._resets else 0, tables.RESET)
        for first, own in self._resets.items():
            resets[first : first + len(own)] = own
        members = {(0, False, self._day.currency): [], **self._members}
        return Resolved(
            numbers,
            flows.reshape(-1),
            _joined_periods(self._periods),
            np.array(self._contracts, tables.CONTRACT),
            resets,
            np.array(self._proxy_days, np.int32),
            np.concatenate([_NO_STEPS, *self._steps], dtype=tables.STEP)
            if self._steps
            else _NO_STEPS,
            [Group(key[0], key[2], np.array(members[key], np.uint32)) for key in sorted(members)],
            self._settlements,
        )
