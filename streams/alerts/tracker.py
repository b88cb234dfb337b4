"""One issuer's alert state, and the alerts that come of it."""

import hashlib
import math
from bisect import bisect_left
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from pricing.incremental import ROW, Pricer, Table
from schemas.outputs import Alert
from streams.alerts import rules
from streams.alerts.wording import Reading, describe
from streams.settings import AlertRules

if TYPE_CHECKING:
    from streams.repricer.day_plan import PricedRow

_RULES: tuple[Literal["move", "level"], ...] = ("move", "level")
_SHOWN = [(ROW.names or ()).index(name) for name in ("basis_bp", "basis_cost_bp", "market")]


class Bonds(NamedTuple):
    ids: list[str]
    table: Table


class Observation(NamedTuple):
    now: float
    rates_time: float
    usable: bool
    results: Table
    quote_times: Table


NO_BONDS = Bonds([], np.zeros(0, rules.BOND))


def watched_bonds(rows: Sequence["PricedRow"], pricer: Pricer, has_basis: bool) -> Bonds:
    if not has_basis:
        return NO_BONDS
    ids: list[str] = []
    table = []
    for row, terms in zip(rows, pricer.rows, strict=True):
        if row.kind == "cds":
            break
        pillars = [each for each in pricer.curves[terms["curve"]].pillars if each.row >= 0]
        pillars = pillars or [pricer.curves[0].pillars[0]._replace(row=len(ids))]
        place = bisect_left([each.maturity for each in pillars], row.terms.maturity or date.max)
        left, right = pillars[max(place - 1, 0)], pillars[min(place, len(pillars) - 1)]
        table.append((left.row, right.row, not (terms["callable"] or terms["extrapolated"])))
        ids.append(row.id)
    return Bonds(ids, np.array(table, rules.BOND))


class AlertTracker:
    def __init__(self, issuer: str, stale_after: float) -> None:
        self._issuer, self._stale_after = issuer, stale_after
        self._limits: Table | None = None
        self._bonds = NO_BONDS.table
        self.resume([], *self._blank(0))
        self.unsaved = False  # a breach has begun or ended

    @staticmethod
    def _blank(count: int) -> tuple[Table, Table]:
        usuals, breaches = np.zeros(count, rules.USUAL), np.zeros((count, 2), rules.BREACH)
        usuals["held"] = breaches["since"] = breaches["opened"] = np.nan
        return usuals, breaches

    def resume(self, ids: list[str], usuals: Table, breaches: Table) -> None:
        self.ids, self.usuals, self.breaches = ids, usuals, breaches
        self._count_open()

    def _count_open(self) -> None:
        self.open_count = int(np.isfinite(self.breaches["opened"]).sum())

    def configure(self, settings: AlertRules) -> None:
        values = vars(settings) | {"stale_after_seconds": self._stale_after}
        row = tuple(values[name] for name in rules.LIMITS.names or ())
        self._limits = np.array([row], rules.LIMITS) if settings.enabled else None

    def follow(self, bonds: Bonds, now: datetime | None) -> list[Alert]:
        """Changes the bonds that are watched, and clears the alerts of those that have gone."""
        bonds = NO_BONDS if self._limits is None else bonds
        self._bonds = bonds.table
        if bonds.ids == self.ids:
            return []
        usuals, breaches = self._blank(len(bonds.ids))
        rows, alerts = {name: row for row, name in enumerate(bonds.ids)}, []
        for old, name in enumerate(self.ids):
            if name in rows:
                usuals[rows[name]], breaches[rows[name]] = self.usuals[old], self.breaches[old]
                continue
            time = max(now.timestamp() if now else 0.0, float(self.usuals[old]["time"]))
            for rule in np.flatnonzero(np.isfinite(self.breaches[old]["opened"])).tolist():
                alerts.append(self._alert(old, rule, rules.UNMEASURED, time, [math.nan] * 3))
        self.resume(bonds.ids, usuals, breaches)
        self.unsaved = True
        return alerts

    def observe(self, seen: Observation) -> list[Alert]:
        if self._limits is None or not self.ids:
            return []
        found = rules.observe(
            *(self._bonds, self.usuals, self.breaches, seen.results, seen.quote_times),
            *(self._limits, seen.now, seen.rates_time, seen.usable),
        )
        self.unsaved |= bool(found)
        if not found & rules.HAS_EVENTS:
            return []
        self._count_open()
        events = self.breaches["event"].astype(int)
        return [
            self._alert(row, rule, events[row, rule], seen.now, seen.results[row, _SHOWN].tolist())
            for row, rule in np.argwhere(events).tolist()
        ]

    def _alert(self, row: int, rule: int, event: int, now: float, shown: list[float]) -> Alert:
        breach, bond = self.breaches[row, rule], self.ids[row]
        basis, cost, price = shown
        usual, is_cheap = float(self.usuals[row]["mean"]), bool(breach["sign"] < 0)
        episode = f"{self._issuer}\n{bond}\n{_RULES[rule]}\n{float(breach['since'])!r}"
        reading = Reading(self._issuer, bond, basis, usual, cost, price, is_cheap)
        return Alert(
            alert_id=hashlib.sha256(episode.encode()).hexdigest()[:20],
            state="opened" if event == rules.OPENED else "cleared",
            rule=_RULES[rule],
            issuer=self._issuer,
            id=bond,
            ts=datetime.fromtimestamp(now, UTC),
            basis_bp=round(basis, 4) if math.isfinite(basis) else None,
            usual_basis_bp=round(usual, 4),
            direction="bond_cheap" if is_cheap else "bond_rich",
            message=describe(reading, rule, event),
        )
