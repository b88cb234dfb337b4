"""An issuer's credit as the quotes behind its curves, which can be held while all else moves."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from math import isfinite
from typing import Any, NamedTuple, Self

import numpy as np

from pricing.conventions.dates import cds_maturity
from pricing.curves.discount import DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.errors import PricingError
from pricing.incremental import QUOTE_CODES, CurveTerms, PillarTerms, Pricer
from pricing.indices.name_curve import NameCurve
from pricing.instruments.quotes import CdsQuote, QuoteType
from pricing.instruments.tiers import Tier
from pricing.kernels.tables import BP
from pricing.valuation.credit_curve import CreditCurve

_QUOTE_TYPES = {code: QuoteType(name) for name, code in QUOTE_CODES.items()}
_CLOSE_ENOUGH_BP, _MOST_ROUNDS = 1e-9, 25


class SpreadShift(NamedTuple):
    """Multiplies a par spread by `factor`, adds `add_bp`, and floors it at zero."""

    add_bp: float = 0.0
    factor: float = 1.0

    def moved(self, spread_bp: Any) -> Any:
        return np.maximum(spread_bp * self.factor + self.add_bp, 0.0)


class TenorQuote(NamedTuple):
    """`quote` is for a maturity, and `tenor` is the name under which it rolls."""

    tenor: str
    quote: CdsQuote


def _pillars(pricer: Pricer) -> Iterator[tuple[CurveTerms, PillarTerms, float]]:
    """With their par spreads: the issuer's own, and then each other tier's."""
    for curve, arrays in zip(pricer.curves, pricer.market.arrays, strict=True):
        spreads = arrays.pillars["par_spread_bp"][-len(curve.own_pillars) :].tolist()
        for pillar, spread in zip(curve.own_pillars, spreads, strict=True):
            yield curve, pillar, spread


@dataclass(frozen=True, kw_only=True)
class CreditMarket:
    """A bootstrap keeps its quotes in the form that they came in, as `ir01` and `rec01` do. Any
    other curve keeps its `shape`, and its par spreads at its pillars. An issuer that cannot default
    has no quotes.

    >>> rates = DiscountCurve.flat("2024-12-13", 0.04)
    >>> market = CreditMarket.of(CreditCurve.bootstrap(rates, {"1Y": 40, "5Y": 85}))
    >>> wider = market.shifted(SpreadShift(add_bp=50), rates).curve(rates)
    >>> [round(pillar.par_spread_bp, 6) for pillar in wider.pillars]
    [90.0, 135.0]
    """

    quotes: tuple[TenorQuote, ...]
    recovery: float
    tier: Tier = Tier.SNRFOR
    recoveries: Mapping[Any, float] = field(default_factory=dict)  # of other tiers
    shape: NameCurve | None = None

    @classmethod
    def of(cls, source: CreditCurve | Pricer) -> Self:
        pricer = source._pricer if isinstance(source, CreditCurve) else source
        own, quotes, shape = pricer.curves[0], [], None
        if own.model == "default_free":
            return cls(quotes=(), recovery=own.recovery)
        for curve, pillar, spread in _pillars(pricer):
            tier = None if curve is own else curve.tier
            if curve.model in ("bootstrap", "scaled"):
                row = pricer.rows[pillar.row]
                level, kind = float(row["used_mid"]), _QUOTE_TYPES[int(row["used_type"])]
                coupon_bp = round(float(row["coupon"]) / BP, 9)
                quote = CdsQuote(pillar.maturity, level, kind, coupon_bp=coupon_bp, tier=tier)
            else:
                quote = CdsQuote(pillar.maturity, spread)
            quotes.append(TenorQuote(pillar.tenor, quote))
        if own.model != "bootstrap":
            pillars = [(each.tenor, each.maturity) for each in own.pillars]
            shape = NameCurve.from_hazard(pricer.market.hazard(0), own.recovery, pillars)
        others = dict(zip(Tier, pricer.day.recoveries, strict=True))
        recovery = others.pop(own.tier)
        return cls(
            quotes=tuple(quotes), recovery=recovery, tier=own.tier, recoveries=others, shape=shape
        )

    def curve(
        self, discount: DiscountCurve, other_rates: Iterable[DiscountCurve] = ()
    ) -> CreditCurve:
        """The curves that meet the quotes on these rates, and on their date."""
        if not self.quotes:
            return CreditCurve.default_free(discount, other_rates)
        quotes = [each.quote for each in self.quotes]
        options: Any = {
            "tier": self.tier,
            "recoveries": self.recoveries,
            "other_rates": other_rates,
        }
        if self.shape is None:
            return CreditCurve.bootstrap(discount, quotes, self.recovery, **options)
        own = [each for each in self.quotes if each.quote.tier is None]
        pillars = {each.tenor: each.quote.tenor for each in own}
        hazard = self._reshaped(discount, self.shape, [each.quote for each in own])
        options |= {"pillars": pillars, "tier_quotes": [each for each in quotes if each.tier]}
        return CreditCurve(discount, hazard, self.recovery, **options)

    def _reshaped(
        self, discount: DiscountCurve, shape: NameCurve, wanted: list[CdsQuote]
    ) -> HazardCurve:
        """The shape, moved in parallel between each two pillars until it meets their par spreads.

        Each round moves it by the gap between the bootstraps of the spreads that it has and those
        that it should have. That gap is close to the true one, so a few rounds are enough.
        """
        today = discount.valuation_date
        target = CreditCurve.bootstrap(discount, wanted, self.recovery).hazard
        shape, pillars = shape.seen_from(today), {str(each.tenor): each.tenor for each in wanted}
        ends = shape.times(today)
        times = np.union1d(ends, target.times)
        hazard = HazardCurve(today, times, HazardCurve(today, ends, shape.hazards).hazard(times))
        for _ in range(_MOST_ROUNDS):
            found = CreditCurve(discount, hazard, self.recovery, pillars=pillars).pillars
            has = [CdsQuote(each.maturity, each.par_spread_bp) for each in found]
            if all(abs(a.mid - b.mid) < _CLOSE_ENOUGH_BP for a, b in zip(has, wanted, strict=True)):
                break
            like_ours = CreditCurve.bootstrap(discount, has, self.recovery).hazard
            moved = hazard.rates + target.hazard(times) - like_ours.hazard(times)
            hazard = HazardCurve(today, times, np.maximum(moved, 0.0))
        return hazard

    def shifted(self, shift: SpreadShift, discount: DiscountCurve) -> Self:
        """With the par spreads that every tier's pillars have on these rates, moved."""
        if not self.quotes:
            return self
        quotes = []
        spreads = (spread for *_, spread in _pillars(self.curve(discount)._pricer))
        for (tenor, quote), spread in zip(self.quotes, spreads, strict=True):
            if isfinite(spread):
                quote = CdsQuote(quote.tenor, float(shift.moved(spread)), tier=quote.tier)
            quotes.append(TenorQuote(tenor, quote))
        return replace(self, quotes=tuple(quotes))

    def rolled_to(self, day: date, like: "CreditMarket | None" = None) -> Self:
        """The same levels at the same tenors, on a later day.

        A tenor takes the maturity that it has in `like`, if it is there, and else that day's.
        """
        known = {(t, quote.tier): quote.tenor for t, quote in (like.quotes if like else ())}
        rolled: dict[tuple[int, date], TenorQuote] = {}
        for tenor, quote in self.quotes:
            maturity = known.get((tenor, quote.tier), quote.tenor if "-" in tenor else None)
            maturity = maturity if isinstance(maturity, date) else cds_maturity(day, tenor)
            if maturity > day:
                rank = list(Tier).index(quote.tier) if quote.tier else -1
                rolled[rank, maturity] = TenorQuote(tenor, replace(quote, tenor=maturity))
        if self.quotes and not any(rank < 0 for rank, _ in rolled):
            raise PricingError(f"every quote has matured by {day}")
        return replace(self, quotes=tuple(rolled[place] for place in sorted(rolled)))
