"""Lays an issuer's instruments out as the kernels' arrays, once a day."""

from datetime import date

import numpy as np

from pricing.conventions.calendars import Calendar, bond_calendar
from pricing.conventions.dates import years_between
from pricing.errors import PricingError
from pricing.instruments.bond_schedule import CouponRow, resolve_bond
from pricing.instruments.cds_schedule import CdsSchedule, PeriodRow, resolve_cds
from pricing.instruments.terms import UNIT_NOTIONAL, Bond, Cds, Floater, Instrument, SettleAt, Side
from pricing.kernels import tables
from pricing.kernels.tables import BP, Schedules, Table

_DISCOUNTING = {
    SettleAt.DEFAULT: tables.AT_DEFAULT,
    SettleAt.NEXT_COUPON: tables.AT_NEXT_COUPON,
    SettleAt.TRAPEZOID: tables.TRAPEZOID,
}


class Layout:
    """Collects periods and contracts. Bonds must be added before any CDS."""

    def __init__(self, today: date, currency: str, cds_calendar: Calendar, recovery: float) -> None:
        self._today, self._currency = today, currency
        self._cds_calendar, self._recovery = cds_calendar, recovery
        self._bond_periods: list[PeriodRow] = []
        self._cds_periods: list[Table] = []
        self._period_count = 0
        self._coupons: list[CouponRow] = []
        self._contracts: list[tuple[float, float, int, int, int, int]] = []
        self._rows: list[dict[str, float]] = []
        self._bonds: list[Bond | Floater] = []
        self._standard: dict[tuple[date, float], int] = {}
        self.settlements: list[date] = []

    def _add_row(self, terms: Instrument, settlement: date, long: bool, **columns: float) -> None:
        size = UNIT_NOTIONAL if terms.notional is None else terms.notional
        columns["size"] = size if long else -size
        columns["position"] = terms.notional is not None
        columns["maturity"] = years_between(self._today, terms.maturity)
        self._rows.append(columns)
        self.settlements.append(settlement)

    def _recovery_of(self, terms: Instrument) -> float:
        return self._recovery if terms.recovery is None else terms.recovery

    def add_bond(self, bond: Bond | Floater, weight: float) -> None:
        recovery = self._recovery_of(bond)
        schedule = resolve_bond(bond, self._today, bond_calendar(self._currency), recovery)
        first, contract = self._period_count, len(self._contracts)
        self._bond_periods += schedule.periods
        self._period_count += len(schedule.periods)
        self._coupons += schedule.coupons
        settlement = years_between(self._today, schedule.settlement)
        accrued = (schedule.accrued_rate or 0.0) * schedule.accrued_fraction
        finals = enumerate(schedule.workouts, self._period_count - len(schedule.workouts))
        self._contracts += [
            (settlement, accrued, first, count, final, tables.AT_DEFAULT) for final, count in finals
        ]
        self._bonds.append(bond)
        self._add_row(
            bond,
            schedule.settlement,
            long=True,
            kind=tables.FLOATER if isinstance(bond, Floater) else tables.BOND,
            coupon=bond.margin_bp * BP if isinstance(bond, Floater) else 0.0,
            recovery=recovery,
            frequency=bond.frequency,
            accrued_fraction=schedule.accrued_fraction,
            floats_now=schedule.accrued_rate is None and schedule.accrued_fraction > 0,
            liquidity=weight,
            contract=contract,
            workouts=len(schedule.workouts),
        )

    def add_cds(self, cds: Cds, weight: float) -> int:
        """Returns its contract."""
        if cds.maturity <= self._today:
            raise PricingError(f"the CDS matured on {cds.maturity}")
        schedule = resolve_cds(cds, self._today, self._cds_calendar, self._recovery_of(cds))
        contract = self._add_contract(schedule, cds.settle_at)
        self._add_row(
            cds,
            schedule.settlement,
            long=cds.side is Side.SELL,
            kind=tables.CDS,
            coupon=cds.coupon_bp * BP,
            recovery=schedule.recovery,
            exposed=schedule.exposed,
            liquidity=weight,
            contract=contract,
            workouts=1,
        )
        return contract

    def standard_contract(self, maturity: date, recovery: float) -> int:
        """A standard CDS that is only measured against, and has no row."""
        if (maturity, recovery) not in self._standard:
            cds = Cds(maturity=maturity, coupon_bp=0.0)
            schedule = resolve_cds(cds, self._today, self._cds_calendar, recovery)
            self._standard[maturity, recovery] = self._add_contract(schedule, cds.settle_at)
        return self._standard[maturity, recovery]

    def _add_contract(self, schedule: CdsSchedule, settle_at: SettleAt) -> int:
        first, count = self._period_count, len(schedule.periods) - 1
        self._cds_periods.append(schedule.periods)
        self._period_count += len(schedule.periods)
        settlement = years_between(self._today, schedule.settlement)
        self._contracts.append(
            (settlement, schedule.accrued, first, count, first + count, _DISCOUNTING[settle_at])
        )
        return len(self._contracts) - 1

    def schedules(self) -> Schedules:
        for bond, row in zip(self._bonds, self._rows, strict=False):
            row["proxy"] = self.standard_contract(bond.maturity, row["recovery"])
        names = tables.INSTRUMENT.names or ()
        rows = [tuple([row.get(name, 0) for name in names]) for row in self._rows]
        bond_periods = np.array(self._bond_periods).reshape(-1, len(tables.PERIOD.names or ()))
        return Schedules(
            np.concatenate([bond_periods, *self._cds_periods]).view(tables.PERIOD).ravel(),
            np.array(self._coupons, tables.COUPON),
            np.array(self._contracts, tables.CONTRACT),
            np.array(rows, tables.INSTRUMENT),
        )
