"""CDS contracts, and the levels that count for them at one moment."""

import math
from array import array
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from struct import Struct
from typing import NamedTuple

from pricing.instruments.quotes import CdsQuote, QuoteType
from pricing.marks.tenors import carried_move, spread_of_upfront, upfront_move

_LEAD_YEARS = 5.0
_UPFRONT = QuoteType.UPFRONT_PCT.value
_ID_BITS = 2**52 - 1
_MID = Struct("d")


def number_for(value: object) -> float:
    """Kernels tell markets apart by these."""
    return float(hash(value) & _ID_BITS)


@lru_cache(maxsize=1024)
def contract_id(label: object, tier: str | None, own_tier: str) -> str:
    return f"CDS:{label}" if tier is None or tier == own_tier else f"CDS:{label}:{tier}"


class Contract(NamedTuple):
    label: str  # the tenor or the maturity, as sent
    tier: str | None  # as sent
    maturity: date
    coupon_bp: float
    quote_type: str
    day: date  # of its newest trusted quote

    @property
    def years(self) -> float:
        return max((self.maturity - self.day).days, 1) / 365

    def quote_at(self, level: float) -> CdsQuote:
        return CdsQuote(self.maturity, level, QuoteType(self.quote_type), coupon_bp=self.coupon_bp)

    def spread_of(self, level: float) -> float:
        if self.quote_type != _UPFRONT:
            return level
        return spread_of_upfront(level, self.coupon_bp, self.years)

    def moved(self, level: float, spread: float, move: float) -> float:
        """A quote's level, after its spread has moved."""
        if self.quote_type != _UPFRONT:
            return max(level + move, 0.0)
        return level + upfront_move(spread, move, self.coupon_bp, self.years)


def curve_quotes(levels: Iterable[tuple[Contract, float]], day: date) -> list[CdsQuote]:
    """Of one tier's contracts that are alive on that day. Of two for a maturity, the newer."""
    by_maturity = {
        contract.maturity: contract.quote_at(level)
        for contract, level in sorted(levels, key=lambda item: item[0].day)
        if contract.maturity > day
    }
    return list(by_maturity.values())


def lead_among(contracts: Iterable[Contract]) -> Contract:
    """The 5Y, or the nearest to it."""
    listed = list(contracts)
    today = max(contract.day for contract in listed)
    return min(
        listed,
        key=lambda each: (
            each.label != "5Y",
            abs((each.maturity - today).days / 365 - _LEAD_YEARS),
            each.label,
        ),
    )


class Levels(NamedTuple):
    """`mids` packs a level for each contract, in the units of its quotes."""

    contracts: tuple[Contract, ...]
    mids: bytes
    lead_bp: float  # the tightest of the tiers' lead tenors

    @classmethod
    def of(cls, contracts: tuple[Contract, ...], mids: Iterable[float], lead: float) -> "Levels":
        return cls(contracts, array("d", mids).tobytes(), lead if contracts else math.inf)

    def with_mid(self, place: int, mid: float) -> "Levels":
        contracts, mids, lead_bp = self
        at = place * _MID.size
        return Levels(contracts, mids[:at] + _MID.pack(mid) + mids[at + _MID.size :], lead_bp)

    def items(self) -> list[tuple[Contract, float]]:
        return list(zip(self.contracts, array("d", self.mids), strict=True))

    def lacks(self, contract: Contract, day: date, own_tier: str) -> bool:
        """Whether a new quote completes this market of `day`, however much later it comes.

        The first quote of the day does, as does each of the first quotes of a tier.
        """
        tier = contract.tier or own_tier
        of_tier = [each for each in self.contracts if (each.tier or own_tier) == tier]
        held = next((each for each in of_tier if each.label == contract.label), None)
        if held is not None:
            return held.day < contract.day == day
        return contract.day == day or all(each.day >= contract.day for each in of_tier)

    def completed(
        self,
        new: Contract,
        level: float,
        lead: Contract,
        lead_now: float,
        own_tier: str,
        roll_bp: float,
    ) -> "Levels":
        """With that quote, less what its tier's `lead` has moved since. A NaN lead carries none.

        `roll_bp` is what a lead that has just rolled gains by being longer, which is no move.
        """
        tier, levels, spread = new.tier or own_tier, dict(self.items()), new.spread_of(level)
        of_tier = {each.label: each for each in levels if (each.tier or own_tier) == tier}
        then, lead_bp = of_tier.get(lead.label), self.lead_bp
        if then is not None and not math.isnan(lead_now):
            lead_then = then.spread_of(levels[then]) + roll_bp
            if new.label != lead.label:
                level = new.moved(level, spread, carried_move(spread, lead_now, lead_then))
            else:
                lead_bp = spread if lead_bp == lead_then else lead_bp
                for each in of_tier.values():
                    if each.day < new.day:
                        own = each.spread_of(levels[each])
                        move = carried_move(own, lead_then, spread)
                        levels[each] = each.moved(levels[each], own, move)
        elif new.label == lead.label:
            lead_bp = min(lead_bp, spread) if not of_tier or len(levels) > len(of_tier) else spread
        old = of_tier.get(new.label)
        pairs = [(new, level) if each == old else (each, mid) for each, mid in levels.items()]
        contracts, mids = zip(*pairs, *[(new, level)] * (old is None), strict=True)
        return Levels.of(contracts, mids, lead_bp)

    def without(self, key: str, own_tier: str) -> "Levels":
        kept = {c: mid for c, mid in self.items() if contract_id(c.label, c.tier, own_tier) != key}
        return Levels.of(tuple(kept), kept.values(), self.lead_bp)
