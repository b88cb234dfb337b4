"""An issuer's CDS tenors: each one's trusted level, carried by later moves of its tier's lead."""

import math
from collections.abc import Container, Iterable
from datetime import date
from typing import NamedTuple

from pricing.marks.tenors import carried_move
from streams.repricer.marks.cds_levels import Contract, Levels, contract_id, lead_among
from streams.repricer.marks.leaps import is_leap, log_ratio, moves_alike
from streams.repricer.marks.roll import level_on_curve
from streams.repricer.marks.rules import CarryRules

_ROLL_DAYS = 190  # a lead that is quoted by maturity has rolled if it is up to this much longer


class Tenor(NamedTuple):
    contract: Contract
    time: float
    level: float
    spread: float
    before: float | None  # the spread that this one replaced
    lead_spread: float  # the lead at `time`, and the day of that quote of it
    lead_day: date
    suspect: tuple[float, float, float] | None = None  # a newer time, level and spread


def _is_suspect(held: Tenor, time: float, spread: float) -> bool:
    """Of a quote that leaps from the one that is held."""
    if time == held.time and held.before is None:
        return False
    if held.suspect is None or held.suspect[0] == time:
        return True
    return (held.suspect[2] > held.spread) != (spread > held.spread)


class Tenors:
    """Quotes are taken in order of time. Each gives a new value, and leaves this one as it is."""

    __slots__ = (
        "_contracts",
        "_lead_keys",
        "_leads",
        "_levels",
        "_terms",
        "by_key",
        "has_suspects",
        "off_the_run",
        "own_tier",
        "rules",
        "shares_a_maturity",
    )

    def __init__(self, rules: CarryRules, own_tier: str) -> None:
        self.rules, self.own_tier = rules, own_tier
        # The contracts that a lead has rolled out of. They hold the old curve's shape until the
        # other tenors are quoted again.
        self.off_the_run: frozenset[str] = frozenset()
        self.hold({})

    def hold(self, by_key: dict[str, Tenor]) -> None:
        """After any change to the contracts."""
        self.by_key, self.has_suspects = by_key, any(each.suspect for each in by_key.values())
        self._contracts = tuple(tenor.contract for tenor in by_key.values())
        tiers: dict[str, dict[Contract, str]] = {}
        for key, contract in zip(by_key, self._contracts, strict=True):
            tiers.setdefault(contract.tier or self.own_tier, {})[contract] = key
        self.off_the_run = self.off_the_run.intersection(by_key)
        leads = [(keys, self._lead_among(keys)) for keys in tiers.values()]
        self._lead_keys = [lead for _, lead in leads]
        self._leads = {key: lead for keys, lead in leads for key in keys.values()}
        self._terms = {
            key: (each.tier or self.own_tier, each.maturity, each.coupon_bp)
            for key, each in zip(by_key, self._contracts, strict=True)
        }
        self.shares_a_maturity = len({terms[:2] for terms in self._terms.values()}) < len(by_key)
        self._levels: Levels | None = None

    def _lead_among(self, keys: dict[Contract, str]) -> str:
        on_the_run = [each for each, key in keys.items() if key not in self.off_the_run]
        return keys[lead_among(on_the_run or keys)]

    def _twin(self) -> "Tenors":
        twin = object.__new__(Tenors)
        twin.rules, twin.own_tier, twin.by_key = self.rules, self.own_tier, self.by_key.copy()
        twin._contracts, twin._leads, twin._levels = self._contracts, self._leads, None
        twin._lead_keys = self._lead_keys
        twin._terms, twin.shares_a_maturity = self._terms, self.shares_a_maturity
        twin.has_suspects, twin.off_the_run = self.has_suspects, self.off_the_run
        return twin

    def has_contracts_of(self, other: "Tenors") -> bool:
        return self._terms is other._terms or self._terms == other._terms

    def news_times(self, keys: Iterable[str]) -> list[float]:
        """A carried tenor is as new as its lead."""
        by_key, leads = self.by_key, self._leads
        if not self.rules.carries_tenors:
            return [by_key[key].time for key in keys]
        return [max(by_key[key].time, by_key[leads[key]].time) for key in keys]

    def lead_of(self, key: str) -> Tenor:
        return self.by_key[self._leads[key]]

    def of_leads(self) -> tuple[float, float]:
        """The newest time and the widest spread among the tiers' leads."""
        time, widest = -math.inf, 0.0
        for key in self._lead_keys:
            lead = self.by_key[key]
            time, widest = max(time, lead.time), max(widest, lead.spread)
        return time, widest

    @property
    def newest(self) -> float:
        return max([tenor.time for tenor in self.by_key.values()], default=-math.inf)

    @property
    def levels(self) -> Levels:
        if self._levels is None:
            by_key, mids, tightest = self.by_key, [], math.inf
            for key, tenor in by_key.items():
                lead, level = by_key[self._leads[key]].spread, tenor.level
                if lead != tenor.lead_spread and (move := self._move(tenor, lead)):
                    level = tenor.contract.moved(level, tenor.spread, move)
                mids.append(level)
                tightest = lead if lead < tightest else tightest
            self._levels = Levels.of(self._contracts, mids, tightest)
        return self._levels

    def _move(self, tenor: Tenor, lead_now: float) -> float:
        if lead_now == tenor.lead_spread or not self.rules.carries_tenors:
            return 0.0
        return carried_move(tenor.spread, tenor.lead_spread, lead_now)

    def rolled(self, key: str, contract: Contract) -> tuple["Tenors", float]:
        """The same curve, with the contract as its tier's lead if that is rolling into it.

        The quote that follows then moves the other tenors only by its gap to this curve. Also
        returns what the lead's spread gains by the roll.
        """
        tier = contract.tier or self.own_tier
        keys = {t.contract: k for k, t in self.by_key.items() if self._terms[k][0] == tier}
        if not (keys and self.rules.carries_tenors):
            return self, 0.0
        old_key = self._leads[next(iter(keys.values()))]
        old = self.by_key[old_key]
        longer = (contract.maturity - old.contract.maturity).days
        takes_over = longer <= _ROLL_DAYS and lead_among([*keys, contract]) == contract
        if longer <= 0 or old.contract.day >= contract.day or not (key == old_key or takes_over):
            return self, 0.0
        curve = [(each, mid) for each, mid in self.levels.items() if each in keys]
        level = level_on_curve(curve, contract)
        if level is None:
            return self, 0.0
        new, spread = self._twin(), contract.spread_of(level)
        for each, mid in curve:
            new._rebase(keys[each], mid, spread, old.contract.day)
        others = [each for each, k in keys.items() if k != key and k not in self.off_the_run]
        by_date = old.contract._replace(label=str(old.contract.maturity))
        kept_key = contract_id(by_date.label, by_date.tier, self.own_tier)
        is_needed = others and all(each.day < contract.day for each in others)
        if is_needed and kept_key not in self.by_key and by_date.maturity > contract.day:
            new.by_key[kept_key] = new.by_key[key]._replace(contract=by_date, suspect=None)
            new.off_the_run |= {kept_key}
        day = old.contract.day
        lead = Tenor(contract._replace(day=day), old.time, level, spread, old.spread, spread, day)
        new.hold(new.by_key | {key: lead})
        return new, spread - old.spread

    def _rebase(self, key: str, level: float, lead_spread: float, lead_day: date) -> None:
        """The tenor stands at that level while its lead is at that spread."""
        tenor = self.by_key[key]
        spread = tenor.spread if level == tenor.level else tenor.contract.spread_of(level)
        self.by_key[key] = tenor._replace(
            level=level, spread=spread, lead_spread=lead_spread, lead_day=lead_day
        )

    def after(self, key: str, contract: Contract, time: float, level: float) -> "Tenors":
        held, spread = self.by_key.get(key), contract.spread_of(level)
        new, leaps = self._twin(), held is not None and self._leaps(key, held, time, spread)
        if key in self.off_the_run:
            new.off_the_run = self.off_the_run - {key}
        if held and leaps and _is_suspect(held, time, spread):
            new._doubt(key, held, contract, (time, level, spread))
        else:
            if held and leaps and held.suspect and held.suspect[0] < time:
                new._trust(key, contract, *held.suspect)
            new._trust(key, contract, time, level, spread)
        if new.has_suspects:
            new._trust_confirmed()
        elif self._levels and new._leads is self._leads and self._leads[key] != key:
            # No other tenor has moved, and this one has nothing to be carried by yet.
            new._levels = self._levels.with_mid(list(self.by_key).index(key), level)
        return new

    def _trust_confirmed(self) -> None:
        for key in [key for key, tenor in self.by_key.items() if tenor.suspect]:
            if self._is_confirmed(key, self.by_key[key]):
                self._trust_suspects([key])
        self.has_suspects = any(each.suspect for each in self.by_key.values())

    def _trust_suspects(self, keys: Iterable[str]) -> "Tenors":
        for key in keys:
            tenor = self.by_key[key]
            assert tenor.suspect is not None
            day = self.rules.day(tenor.suspect[0])
            self._trust(key, tenor.contract._replace(day=day), *tenor.suspect)
        self.has_suspects = any(each.suspect for each in self.by_key.values())
        return self

    def confirmed_by(self, later: "Tenors") -> "Tenors":
        """With the held-back quotes that have turned out to be true."""
        keys = [
            key
            for key, tenor in self.by_key.items()
            if tenor.suspect
            and not (now := later.by_key[key]).suspect
            and abs(log_ratio(now.spread, tenor.suspect[2]))
            < abs(log_ratio(now.spread, tenor.spread))
        ]
        return self._twin()._trust_suspects(keys) if keys else self

    def after_waiting(self, now: float, steady_bond_time: float) -> "Tenors":
        """With the held-back quotes that are stale, and that no steady quote has followed."""
        keys = []
        for key, tenor in self.by_key.items():
            if tenor.suspect and now >= tenor.suspect[0] + self.rules.stale_after:
                beside = (t.time for k, t in self.by_key.items() if k != key)
                if (
                    max(steady_bond_time, *beside, -math.inf)
                    < tenor.suspect[0] - self.rules.same_time
                ):
                    keys.append(key)
        return self._twin()._trust_suspects(keys) if keys else self

    def _leaps(self, key: str, held: Tenor, time: float, spread: float) -> bool:
        if not is_leap(spread, held.spread, time - held.time):
            return False
        carried = held.spread + self._move(held, self.lead_of(key).spread)
        return is_leap(spread, carried, time - held.time)

    def _doubt(
        self, key: str, held: Tenor, contract: Contract, suspect: tuple[float, float, float]
    ) -> None:
        """The trusted spread stands, in the terms of the new quote."""
        contract, level = contract._replace(day=held.contract.day), held.level
        if contract != held.contract:
            level = contract.moved(suspect[1], suspect[2], held.spread - suspect[2])
        self.by_key[key] = held._replace(contract=contract, level=level, suspect=suspect)
        self.has_suspects = True
        if contract != held.contract:
            self.hold(self.by_key)

    def _is_confirmed(self, key: str, tenor: Tenor) -> bool:
        """Whether another tenor of its tier has since moved alike."""
        assert tenor.suspect is not None
        leap = log_ratio(tenor.suspect[2], tenor.spread)
        for other, peer in self.by_key.items():
            if other == key or self._leads[other] != self._leads[key]:
                continue
            time, _, spread = peer.suspect or (peer.time, peer.level, peer.spread)
            before = peer.spread if peer.suspect else peer.before
            move = 0.0 if before is None else log_ratio(spread, before)
            if time > tenor.time and moves_alike(leap, move):
                return True
        return False

    def _trust(self, key: str, contract: Contract, time: float, level: float, bp: float) -> None:
        by_key, held, day = self.by_key, self.by_key.get(key), contract.day
        before = None if held is None else held.before if held.time == time else held.spread
        if held is None or (held.contract is not contract and held.contract != contract):
            earlier = dict(by_key)
            by_key[key] = Tenor(contract, time, level, bp, before, bp, day)
            self._rearrange(earlier)
        if self._leads[key] != key:
            lead = by_key[self._leads[key]]
            by_key[key] = Tenor(contract, time, level, bp, before, lead.spread, lead.contract.day)
            return
        by_key[key] = Tenor(contract, time, level, bp, before, bp, day)
        since = time - self.rules.same_time
        for other, tenor in by_key.items():
            is_of_its_time = tenor.time >= since or tenor.lead_day < tenor.contract.day == day
            if is_of_its_time and other != key and self._leads[other] == key:
                by_key[other] = Tenor(*tenor[:5], bp, day, tenor.suspect)

    def _rearrange(self, before: dict[str, Tenor]) -> None:
        """A tenor that gets another lead keeps what it was carried by, and follows the new one."""
        leads = self._leads
        self.hold(self.by_key)
        moved = [key for key, lead in self._leads.items() if lead != leads.get(key, lead)]
        for key in moved:
            tenor = self.by_key[key]
            if tenor is before.get(key) and (move := self._move(tenor, before[leads[key]].spread)):
                level = tenor.contract.moved(tenor.level, tenor.spread, move)
                self._rebase(key, level, tenor.lead_spread, tenor.lead_day)
        for key in moved:
            lead = self.lead_of(key)
            self._rebase(key, self.by_key[key].level, lead.spread, lead.contract.day)

    def expired(self) -> list[str]:
        if not self.rules.carries_tenors:
            return []
        by_key, age = self.by_key, self.rules.expire_after
        return [
            key
            for key, lead in self._leads.items()
            if (by_key[lead].time - by_key[key].time >= age and not by_key[key].suspect)
            or (key in self.off_the_run and self._is_outdated(key))
        ]

    def _is_outdated(self, key: str) -> bool:
        """Whether a tenor other than the lead has been quoted since the roll."""
        lead, day = self._leads[key], self.by_key[key].contract.day
        return any(
            self._leads[other] == lead != other and tenor.contract.day > day
            for other, tenor in self.by_key.items()
        )

    def only(self, keys: Container[str], own_tier: str) -> "Tenors":
        """Those that are still quoted, under the names that they have with this tier."""
        new = self._twin()
        kept: dict[str, Tenor] = {}
        for tenor in self.by_key.values():
            key = contract_id(tenor.contract.label, tenor.contract.tier, own_tier)
            if key in keys and (key not in kept or tenor.time >= kept[key].time):
                kept[key] = tenor
        new.own_tier, new.by_key = own_tier, kept
        new._rearrange(self.by_key)
        return new
