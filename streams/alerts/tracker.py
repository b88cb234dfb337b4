"""One issuer's alert state, and the alerts that come of it."""

import hashlib
import math
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Literal, NamedTuple

import numpy as np

from pricing.incremental import Table
from schemas.outputs import Alert
from streams.alerts import rules
from streams.alerts.wording import Reading, Trade, describe, describe_peer
from streams.settings import AlertRules

_RULES: tuple[Literal["move", "level"], ...] = ("move", "level")
_CAUSES: tuple[Literal["bond", "cds"], ...] = ("bond", "cds")
_EPISODE_SECONDS = 180.0  # breaches that begin this close together are one move
_LEAST_CDS_MOVE_BP = 1.0


class Bonds(NamedTuple):
    ids: list[str]
    table: Table
    against_peers: bool = False
    describe: Callable[[str, str], str] = lambda _, id: id  # for an issuer and a bond's id


class Observation(NamedTuple):
    now: float
    usable: bool
    rows: Table
    quote_times: Table
    trade: Callable[[int, bool], Trade]  # for a bond's row, and whether it is to be bought


class Memory(NamedTuple):
    """A row of each for every bond in `ids`."""

    ids: list[str]
    usuals: Table
    breaches: Table
    legs: Table
    against_peers: bool

    @property
    def tables(self) -> tuple[Table, Table, Table]:
        return self.usuals, self.breaches, self.legs

    @classmethod
    def blank(cls, ids: list[str], against_peers: bool = False) -> "Memory":
        usuals, breaches = np.zeros(len(ids), rules.USUAL), np.zeros((len(ids), 2), rules.BREACH)
        usuals["held"] = breaches["since"] = breaches["opened"] = np.nan
        legs = np.full(len(ids) * rules.LEGS.itemsize // 8, np.nan).view(rules.LEGS)
        return cls(ids, usuals, breaches, legs, against_peers)


NO_BONDS = Bonds([], np.zeros(0, rules.BOND))


def stable_id(*parts: object) -> str:
    """The same in every worker and every replay."""
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:20]


class AlertTracker:
    def __init__(self, issuer: str, stale_after: float) -> None:
        self._issuer, self._stale_after = issuer, stale_after
        self._limits: Table | None = None
        self._bonds = NO_BONDS
        self.resume(Memory.blank([]))
        self.unsaved = False  # a breach has begun or ended

    def resume(self, memory: Memory) -> None:
        self.memory, self._readings = memory, np.zeros(len(memory.ids), rules.READING)
        self._count()

    def _count(self) -> None:
        breaches = self.memory.breaches
        self.open_count = int(np.isfinite(breaches["opened"]).sum())
        is_going_on = np.isfinite(breaches["since"]) & (breaches["event"] <= rules.OPENED)
        self.is_breached = bool(is_going_on.any())

    def configure(self, settings: AlertRules) -> None:
        values = vars(settings) | {"stale_after_seconds": self._stale_after}
        row = tuple(values[name] for name in rules.LIMITS.names or ())
        self._limits = np.array([row], rules.LIMITS) if settings.enabled else None

    def follow(self, bonds: Bonds, now: float) -> list[Alert]:
        """Changes the bonds that are watched, and clears the alerts of those that have gone."""
        bonds = NO_BONDS if self._limits is None else bonds
        self._bonds, old = bonds, self.memory
        is_same_rule = bonds.against_peers == old.against_peers
        if bonds.ids == old.ids and is_same_rule:
            return []
        new, alerts = Memory.blank(bonds.ids, bonds.against_peers), []
        rows = {name: row for row, name in enumerate(bonds.ids) if is_same_rule}
        for row, name in enumerate(old.ids):
            if name in rows:
                for kept, table in zip(new.tables, old.tables, strict=True):
                    kept[rows[name]] = table[row]
                continue
            for rule, opened in enumerate(old.breaches[row]["opened"].tolist()):
                if not math.isnan(opened):
                    alerts.append(self._alert(row, rule, rules.UNMEASURED, max(now, opened), None))
        self.resume(new)
        self.unsaved = True
        return alerts

    def observe(self, seen: Observation) -> list[Alert]:
        memory = self.memory
        if self._limits is None or not memory.ids:
            return []
        tables = self._bonds.table, *memory.tables, self._readings, seen.rows, seen.quote_times
        watched = rules.Watched(*tables)
        found = rules.observe(watched, self._limits, seen.now, seen.usable, memory.against_peers)
        if not found:
            return []
        self.unsaved = True
        self._count()
        events = memory.breaches["event"].astype(int)
        opened = np.argwhere(events == rules.OPENED).tolist()
        for row, rule in opened:
            memory.legs["episode"][row, rule] = np.nan
        for row, rule in sorted(opened, key=lambda place: memory.breaches["since"][*place]):
            self._explain(row, rule, seen.rows[row])
        return [
            self._alert(row, rule, events[row, rule], seen.now, seen)
            for row, rule in np.argwhere(events).tolist()
        ]

    def _explain(self, row: int, rule: int, values: Table) -> None:
        """Finds the leg that moved, and joins an episode that went the same way at the time."""
        _, breaches, legs = self.memory.tables
        sign, since = breaches["sign"][row, rule], breaches["since"][row, rule]
        by_cds = sign * (values["cds_spread_bp"] - legs["calm_cds"][row])
        in_all = sign * (values["basis_bp"] - legs["calm_basis"][row])
        is_cds = not self.memory.against_peers and by_cds > max(in_all / 2, _LEAST_CDS_MOVE_BP)
        legs["by_cds"][row, rule] = is_cds
        is_alike = np.isfinite(breaches["opened"] + legs["episode"]) & (breaches["sign"] == sign)
        is_related = np.abs(breaches["since"] - since) <= _EPISODE_SECONDS
        is_related |= is_cds & (legs["by_cds"] == 1)
        is_related[row] = True
        episodes = legs["episode"][is_alike & is_related]
        legs["episode"][row, rule] = episodes.max() if len(episodes) else since

    def _alert(
        self, row: int, rule: int, event: int, now: float, seen: Observation | None
    ) -> Alert:
        ids, usuals, breaches, legs, against_peers = self.memory
        name: Literal["move", "level", "peer"] = "peer" if against_peers else _RULES[rule]
        since, is_cheap = float(breaches["since"][row, rule]), bool(breaches["sign"][row, rule] < 0)
        by_cds, began = legs["by_cds"][row, rule], float(legs["episode"][row, rule])
        cause = None if math.isnan(by_cds) else _CAUSES[int(by_cds)]
        basis, cost = (
            self._readings[["basis_bp", "cost_bp"]][row].item() if seen else [math.nan] * 2
        )
        usual = float(usuals["mean"][row])
        if against_peers:  # only the gap between the two means anything
            basis, usual = basis - usual, 0.0
        trade = seen.trade(row, is_cheap) if seen and event == rules.OPENED else None
        bond = self._bonds.describe(self._issuer, ids[row])
        reading = Reading(self._issuer, bond, basis, usual, cost, is_cheap, cause, trade)
        return Alert(
            alert_id=stable_id(self._issuer, ids[row], name, since),
            state="opened" if event == rules.OPENED else "cleared",
            rule=name,
            issuer=self._issuer,
            id=ids[row],
            ts=datetime.fromtimestamp(now, UTC),
            basis_bp=round(basis, 4) if math.isfinite(basis) else None,
            usual_basis_bp=round(usual, 4),
            direction="bond_cheap" if is_cheap else "bond_rich",
            message=describe_peer(reading, event)
            if against_peers
            else describe(reading, rule, event),
            cause=cause,
            episode=stable_id(self._issuer, is_cheap, since if math.isnan(began) else began),
        )
