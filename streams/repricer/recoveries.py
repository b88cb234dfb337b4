"""Assumed recoveries, lowered where the market trades under them. A stated one always stands.

They are whole percentages, so that most ticks leave them as they are.
"""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from statistics import median_low
from typing import Any, NamedTuple

import pricing
from pricing.incremental import DISTRESS_BP, RECOVERY_SHARE, Table
from pricing.instruments.tiers import TIERS, Tier, tier_recoveries
from pricing.valuation.market_recovery import highest_recovery_pct
from schemas.inputs import Issuer
from streams.repricer.day_plan import Definitions, Inputs, PricedRow, stated_recoveries
from streams.repricer.marks.cds_levels import Contract, Levels, curve_quotes


class MarketRecoveries(NamedTuple):
    """Only those that are under the usual ones."""

    tiers: Mapping[Tier, float]
    bonds: Mapping[str, float]

    def applied_to(self, inputs: Inputs) -> Definitions:
        """The inputs as if they stated these recoveries."""
        issuer, instruments = inputs.terms, dict(inputs.instruments)
        if self.tiers:
            lowered: Any = {tier.value: recovery for tier, recovery in self.tiers.items()}
            issuer = replace(issuer, recoveries={**(issuer.recoveries or {}), **lowered})
        for id, recovery in self.bonds.items():
            instruments[id] = replace(instruments[id], recovery=recovery)
        return Definitions(issuer, instruments, inputs.quotes, inputs.positions, inputs.overrides)

    def outside(self, tiers: Container[str], inputs: Inputs) -> "MarketRecoveries":
        """Without those of the bonds in tiers whose recoveries have become known."""
        own, defined = inputs.terms.tier, inputs.instruments
        bonds = {id: r for id, r in self.bonds.items() if (defined[id].tier or own) not in tiers}
        return self._replace(bonds=bonds)


USUAL = MarketRecoveries({}, {})


def _under(price: float) -> float:
    return math.floor(RECOVERY_SHARE * price) / 100


class AssumedRecoveries:
    """Those of an issuer's tiers and `bonds` that nobody has stated."""

    def __init__(self, issuer: Issuer, bonds: Sequence[PricedRow]) -> None:
        stated, self._own_tier, self._bonds = stated_recoveries(issuer), issuer.tier, bonds
        self._usual = {t: each for t, each in tier_recoveries(stated).items() if t not in stated}
        self.of_bonds = [
            self._usual.get(Tier(row.tier), 0.0) if row.terms.recovery is None else 0.0
            for row in bonds
        ]

    def in_market(
        self, valued: Table, levels: Levels, discount: pricing.DiscountCurve
    ) -> MarketRecoveries:
        """`valued` is a board's bonds, after its review."""
        values, spreads = valued["value"].tolist(), valued["value_bp"].tolist()
        swaps: dict[str, list[tuple[Contract, float]]] = {}
        for contract, level in levels.items():
            if contract.maturity > discount.valuation_date:
                swaps.setdefault(contract.tier or self._own_tier, []).append((contract, level))
        tiers, ceiling = {}, 1.0
        for tier in filter(self._usual.__contains__, TIERS):
            usual, quotes = self._usual[tier], tuple(swaps.get(tier, ()))
            # A quoted spread stands for an upfront at the usual recovery, and at no other.
            if any(contract.quote_type == "quoted_spread_bp" for contract, _ in quotes):
                continue
            if not quotes or _widest(quotes) >= DISTRESS_BP / 2:
                of_tier = (
                    (spread, value)
                    for row, spread, value in zip(self._bonds, spreads, values, strict=True)
                    if row.tier == tier and not math.isnan(spread)
                )
                ceiling = min(ceiling, _of_distressed_bonds(list(of_tier)))
            if quotes and _widest(quotes) >= DISTRESS_BP:
                ceiling = min(ceiling, _of_swaps(quotes, discount, usual))
            if ceiling < usual:
                tiers[tier] = ceiling
        bonds = {
            row.id: _under(value)
            for row, value, usual in zip(self._bonds, values, self.of_bonds, strict=True)
            if value < math.inf and _under(value) < min(usual, tiers.get(Tier(row.tier), 1.0))
        }
        return MarketRecoveries(tiers, bonds)


def _widest(quotes: Iterable[tuple[Contract, float]]) -> float:
    return max(contract.spread_of(level) for contract, level in quotes)


def _of_distressed_bonds(bonds: list[tuple[float, float]]) -> float:
    """They all recover alike, so the cheapest sets it. A low coupon's low price says nothing."""
    if not bonds or median_low(spread for spread, _ in bonds) < DISTRESS_BP:
        return 1.0
    cheapest = min(value for spread, value in bonds if spread >= DISTRESS_BP)
    return _under(cheapest) if cheapest < math.inf else 1.0


@lru_cache(maxsize=256)  # a bond's tick asks again
def _of_swaps(
    quotes: tuple[tuple[Contract, float], ...], discount: pricing.DiscountCurve, usual: float
) -> float:
    at_most = min(math.ceil(100 * usual / RECOVERY_SHARE), 99)
    highest = highest_recovery_pct(discount, curve_quotes(quotes, discount.valuation_date), at_most)
    return 1.0 if highest is None else _under(highest)
