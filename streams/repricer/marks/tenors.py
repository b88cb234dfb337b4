"""An issuer's CDS tenors: each one's trusted level, carried by later moves of its tier's lead."""

import math
from collections.abc import Container, Iterable
from datetime import date
from typing import NamedTuple

from pricing.marks.tenors import carried_move
from streams.repricer.marks.cds_levels import Contract, Levels, contract_id, lead_among
from streams.repricer.marks.rules import CarryRules

_LEAP_RATIO, _RATIO_THAT_BEARS_OUT, _LEAST_BP = 5.0, 2.0, 1.0


class Tenor(NamedTuple):
    contract: Contract
    time: float
    level: float
    spread: float
    before: float | None  # the spread that this one replaced
    lead_spread: float  # the lead at `time`, and the day of that quote of it
    lead_day: date
    suspect: tuple[float, float, float] | None = None  # a newer time, level and spread


def _log_ratio(spread: float, base: float) -> float:
    return math.log(max(spread, _LEAST_BP) / max(base, _LEAST_BP))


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
        "_leads",
        "_levels",
        "_terms",
        "by_key",
        "has_suspects",
        "own_tier",
        "rules",
        "shares_a_maturity",
    )

    def __init__(self, rules: CarryRules, own_tier: str) -> None:
        self.rules, self.own_tier = rules, own_tier
        self.hold({})

    def hold(self, by_key: dict[str, Tenor]) -> None:
        """After any change to the contracts."""
        self.by_key, self.has_suspects = by_key, any(each.suspect for each in by_key.values())
        self._contracts = tuple(tenor.contract for tenor in by_key.values())
        tiers: dict[str, dict[Contract, str]] = {}
        for key, contract in zip(by_key, self._contracts, strict=True):
            tiers.setdefault(contract.tier or self.own_tier, {})[contract] = key
        leads = [(keys, keys[lead_among(keys)]) for keys in tiers.values()]
        self._leads = {key: lead for keys, lead in leads for key in keys.values()}
        self._terms = {
            key: (each.tier or self.own_tier, each.maturity, each.coupon_bp)
            for key, each in zip(by_key, self._contracts, strict=True)
        }
        self.shares_a_maturity = len({terms[:2] for terms in self._terms.values()}) < len(by_key)
        self._levels: Levels | None = None

    def _twin(self) -> "Tenors":
        twin = object.__new__(Tenors)
        twin.rules, twin.own_tier, twin.by_key = self.rules, self.own_tier, self.by_key.copy()
        twin._contracts, twin._leads, twin._levels = self._contracts, self._leads, None
        twin._terms, twin.shares_a_maturity = self._terms, self.shares_a_maturity
        twin.has_suspects = self.has_suspects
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

    def after(self, key: str, contract: Contract, time: float, level: float) -> "Tenors":
        held, spread = self.by_key.get(key), contract.spread_of(level)
        new, leaps = self._twin(), held is not None and self._leaps(key, held, spread)
        if held and leaps and _is_suspect(held, time, spread):
            new._doubt(key, held, contract, (time, level, spread))
        else:
            if held and leaps and held.suspect and held.suspect[0] < time:
                new._trust(key, contract, *held.suspect)
            new._trust(key, contract, time, level, spread)
        if new.has_suspects:
            new._trust_borne_out()
        elif self._levels and new._leads is self._leads and self._leads[key] != key:
            # No other tenor has moved, and this one has nothing to be carried by yet.
            new._levels = self._levels.with_mid(list(self.by_key).index(key), level)
        return new

    def _trust_borne_out(self) -> None:
        for key, tenor in [item for item in self.by_key.items() if item[1].suspect]:
            if tenor.suspect and self._is_borne_out(key, tenor):
                day = self.rules.day(tenor.suspect[0])
                self._trust(key, tenor.contract._replace(day=day), *tenor.suspect)
        self.has_suspects = any(each.suspect for each in self.by_key.values())

    def _leaps(self, key: str, held: Tenor, spread: float) -> bool:
        if held.spread / _LEAP_RATIO <= spread <= held.spread * _LEAP_RATIO:
            return False
        carried = held.spread + self._move(held, self.lead_of(key).spread)
        ratios = (abs(_log_ratio(spread, base)) for base in (held.spread, carried))
        return min(ratios) > math.log(_LEAP_RATIO)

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

    def _is_borne_out(self, key: str, tenor: Tenor) -> bool:
        assert tenor.suspect is not None
        side = math.copysign(1.0, tenor.suspect[2] - tenor.spread)
        for other, peer in self.by_key.items():
            if other == key or self._leads[other] != self._leads[key]:
                continue
            time, _, spread = peer.suspect or (peer.time, peer.level, peer.spread)
            before = peer.spread if peer.suspect else peer.before
            moved = before is not None and side * _log_ratio(spread, before)
            if time > tenor.time and moved >= math.log(_RATIO_THAT_BEARS_OUT):
                return True
        return False

    def _trust(self, key: str, contract: Contract, time: float, level: float, bp: float) -> None:
        by_key, held, day = self.by_key, self.by_key.get(key), contract.day
        before = None if held is None else held.before if held.time == time else held.spread
        if held is None or (held.contract is not contract and held.contract != contract):
            by_key[key] = Tenor(contract, time, level, bp, before, bp, day)
            self._rearrange()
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

    def _rearrange(self) -> None:
        """A tenor that gets another lead follows it from now on."""
        leads = self._leads
        self.hold(self.by_key)
        for key, tenor in self.by_key.items():
            if self._leads[key] != leads.get(key, self._leads[key]):
                lead = self.lead_of(key)
                self.by_key[key] = Tenor(*tenor[:5], lead.spread, lead.contract.day, tenor.suspect)

    def expired(self) -> list[str]:
        if not self.rules.carries_tenors:
            return []
        by_key, age = self.by_key, self.rules.expire_after
        return [
            key
            for key, lead in self._leads.items()
            if by_key[lead].time - by_key[key].time >= age and not by_key[key].suspect
        ]

    def only(self, keys: Container[str], own_tier: str) -> "Tenors":
        """Those that are still quoted, under the names that they have with this tier."""
        new = self._twin()
        kept: dict[str, Tenor] = {}
        for tenor in self.by_key.values():
            key = contract_id(tenor.contract.label, tenor.contract.tier, own_tier)
            if key in keys and (key not in kept or tenor.time >= kept[key].time):
                kept[key] = tenor
        new.own_tier, new.by_key = own_tier, kept
        new._rearrange()
        return new
