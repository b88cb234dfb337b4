"""An index, revalued with as little work as each change allows."""

import math
from datetime import date
from operator import itemgetter

import numpy as np

from pricing.arguments import Floats
from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.indices.kernels import intrinsic as kernels
from pricing.indices.leg_pricer import LEG_COLUMNS, LegPricer
from pricing.indices.name_curve import NameCurve
from pricing.indices.name_table import NameTable
from pricing.indices.results import IndexLevel, Legs, TenorValue
from pricing.indices.terms import CreditIndex
from pricing.instruments.quotes import QuoteType
from pricing.kernels.tables import BP, Row
from pricing.valuation.credit_curve import CreditCurve
from pricing.valuation.credit_event import value_after_default

LEAST_COVERAGE = 0.9
_Leg = tuple[tuple[float, ...], dict[str, float]]
_column = (kernels.TENOR.names or ()).index
_SCALE = _column("scale")
_intrinsic, _market = (
    itemgetter(*(_column(f"{side}_{name}") for name in ("upfront", "spread", "annuity")))
    for side in ("intrinsic", "market")
)


def _level(upfront: float, spread: float, annuity: float) -> IndexLevel | None:
    return None if math.isnan(upfront) else IndexLevel(100 * upfront, spread / BP, annuity)


class IndexPricer:
    """Give it curves, defaults and quotes in any order, and ask for `values` or `legs`.

    >>> from pricing.indices import Constituent
    >>> rates = DiscountCurve.flat(date(2024, 12, 13), 0.04)
    >>> basket, maturities = [Constituent("A"), Constituent("B")], {"5Y": date(2029, 12, 20)}
    >>> pricer = IndexPricer(CreditIndex(coupon_bp=100, maturities=maturities, constituents=basket))
    >>> pricer.set_discount(rates)
    >>> pricer.set_curve("A", CreditCurve.bootstrap(rates, {"5Y": 50}))
    >>> pricer.set_curve("B", CreditCurve.bootstrap(rates, {"5Y": 550}))
    >>> round(pricer.values()["5Y"].intrinsic.quoted_spread_bp)  # the plain mean is 300
    275
    """

    def __init__(self, index: CreditIndex) -> None:
        self.index = index
        # By name, so that no sum depends on the order of the constituents.
        held = sorted((each.name, each.weight, each.defaulted) for each in index.constituents)
        total = math.fsum(weight for _, weight, _ in held)
        self.weights = {name: weight / total for name, weight, paid in held if weight and not paid}
        self.names = list(self.weights)
        self._rows = {name: row for row, name in enumerate(self.names)}
        self._curves: dict[str, NameCurve] = {}
        self._defaults: dict[str, tuple[date, float]] = {}
        self._quotes: dict[str, tuple[int, float]] = {}
        self._discount: DiscountCurve | None = None
        self._values: dict[str, TenorValue] | None = None
        self._weights_pct = np.full((len(self.names), 1), math.nan)  # of the names with a curve
        self._shares: tuple[float, float] | None = None

    def __contains__(self, name: str) -> bool:
        """Whether it is one of `names`: those with a weight and no paid default."""
        return name in self._rows

    def set_discount(self, discount: DiscountCurve) -> None:
        """Its date is the valuation date. Curves of an earlier day keep their rates by date."""
        before, self._discount = self._discount, discount
        if discount is before:
            return
        self._values = None
        day = discount.valuation_date, discount.currency
        if before is None or (before.valuation_date, before.currency) != day:
            self._lay_out(*day)
            self._legs = LegPricer(discount)
        self._table.basket.names["changed"], self._legs.discount = True, discount

    def _lay_out(self, today: date, currency: str) -> None:
        by_maturity = sorted(self.index.maturities.items(), key=lambda item: (item[1], item[0]))
        self._live = [tenor for tenor, maturity in by_maturity if maturity > today]
        count = max(len(self.names), 1)
        self._table = NameTable(self.index, self._live, count, today, currency)
        self._tenors = np.zeros(len(self._live), kernels.TENOR)
        self._tenors["band"], self._is_requoted = math.nan, True
        self._upfronts = np.zeros((count, len(self._live)))
        self._samples = np.zeros((len(self._live), count, kernels.POINTS))
        for name in self.names:
            self._changed(name)

    def set_curve(self, name: str, curve: CreditCurve | NameCurve | None) -> None:
        """None leaves the name without a curve. Either way it counts as alive from now on."""
        if name not in self._rows:
            return
        if name in self._defaults or (curve is None) == (name in self._curves):
            self._shares = None
            self._weights_pct[self._rows[name]] = 100 * self.weights[name] if curve else math.nan
        self._defaults.pop(name, None)
        if curve is None:
            self._curves.pop(name, None)
        else:
            self._curves[name] = curve if isinstance(curve, NameCurve) else NameCurve.of(curve)
        self._changed(name)

    def set_default(self, name: str, event: date, recovery: float) -> None:
        """The name has had a credit event, which has not been paid yet."""
        if name in self._rows:
            self.set_curve(name, None)
            self._defaults[name], self._shares = (event, recovery), None

    def _changed(self, name: str) -> None:
        self._values = None
        if self._discount is None:
            return
        if name in self._curves:
            self._table.put(self._rows[name], self.weights[name], self._curves[name])
        else:
            self._table.clear(self._rows[name])

    def set_quote(
        self, tenor: str, level: float | None, quote_type: str = "quoted_spread_bp"
    ) -> None:
        """A `quoted_spread_bp`, `clean_price` or `upfront_pct`. A level of None removes the quote.

        `skew_bp` stands for the intrinsic spread plus the level, wherever the names go.
        """
        if tenor not in self.index.maturities:
            raise PricingError(f"the index has no {tenor} tenor")
        self._values, self._is_requoted = None, True
        if level is None:
            self._quotes.pop(tenor, None)
        elif quote_type in (QuoteType.UPFRONT_PCT, QuoteType.CLEAN_PRICE):
            upfront = 100 - level if quote_type == QuoteType.CLEAN_PRICE else level
            self._quotes[tenor] = kernels.UPFRONT, upfront / 100
        elif quote_type in (QuoteType.QUOTED_SPREAD_BP, "skew_bp"):
            kind = kernels.SKEW if quote_type == "skew_bp" else kernels.SPREAD
            self._quotes[tenor] = kind, level * BP
        else:
            raise PricingError(f"an index cannot be quoted as {quote_type}")

    def _live_and_covered(self) -> tuple[float, float]:
        if self._shares is None:
            live = (w for name, w in self.weights.items() if name not in self._defaults)
            self._shares = math.fsum(live), math.fsum(map(self.weights.__getitem__, self._curves))
        return self._shares

    @property
    def factor(self) -> float:
        """The weight of the live names."""
        return self._live_and_covered()[0]

    @property
    def coverage(self) -> float:
        """The share of the live weight that has a curve, or NaN once every name has defaulted."""
        live, covered = self._live_and_covered()
        return covered / live if live else math.nan

    @property
    def has_intrinsic(self) -> bool:
        return round(self.coverage, 12) >= LEAST_COVERAGE

    @property
    def missing(self) -> list[str]:
        """The live names without a curve."""
        if len(self._curves) + len(self._defaults) == len(self.names):
            return []
        return [n for n in self.names if n not in self._curves and n not in self._defaults]

    @property
    def defaulted(self) -> list[str]:
        """The names whose credit event has not been paid yet."""
        return sorted(self._defaults)

    def _rates(self) -> DiscountCurve:
        if self._discount is None:
            raise PricingError("the index has no discount curve: call set_discount first")
        return self._discount

    def values(self) -> dict[str, TenorValue]:
        """The tenors that have not matured, shortest first."""
        rates = self._rates()
        if self._values is None and self._live:
            if self._is_requoted:
                quotes = [self._quotes.get(t, (kernels.UNQUOTED, math.nan)) for t in self._live]
                self._tenors["quote_type"], self._tenors["level"] = zip(*quotes, strict=True)
                self._is_requoted = False
            arrays = self._table.basket, self._tenors, self._upfronts, self._samples
            kernels.revalue(rates._arrays.nodes, *arrays, self.has_intrinsic)
            solved = zip(self._live, self._tenors.tolist(), strict=True)
            self._values = {tenor: self._tenor_value(tenor, row) for tenor, row in solved}
        return self._values or {}

    def _tenor_value(self, tenor: str, solved: Row) -> TenorValue:
        intrinsic, market = _intrinsic(solved), _market(solved)
        skew, maturity = (market[1] - intrinsic[1]) / BP, self.index.maturities[tenor]
        return TenorValue(maturity, _level(*intrinsic), _level(*market), skew, solved[_SCALE])

    def contributions(self) -> Floats:
        """Weight times `upfront_pct`, by name and live tenor. It is NaN without a curve.

        A name that has defaulted counts with its loss, which is what protection on it is worth.
        """
        self.values()
        contributions: Floats = self._weights_pct * self._upfronts[: len(self.names)]
        for name, (_, recovery) in self._defaults.items():
            contributions[self._rows[name]] = 100 * self.weights[name] * (1 - recovery)
        return contributions

    def legs(self, tenor: str) -> Legs | None:
        """None where a live name has neither a curve of its own nor a flat one to stand in."""
        if tenor not in self.index.maturities:
            raise PricingError(f"the index has no {tenor} tenor")
        contract, found = self.index.contract(tenor), self._live_legs(tenor)
        if found is None:
            return None
        for name, (event, recovery) in self._defaults.items():
            if event <= contract.maturity:
                today, currency = self._rates().valuation_date, self._rates().currency
                value = value_after_default(contract, event, today, currency, recovery)
                found[name] = tuple(value.get(column, 0.0) for column in LEG_COLUMNS), {}
        names = sorted(found)
        weights = [self.weights[name] for name in names]
        measures = np.array([found[name][0] for name in names]).reshape(-1, len(LEG_COLUMNS))
        pv, accrued, cs01, ir01, jtd = measures.T * weights
        by_tenor = [
            {pillar: weight * each for pillar, each in found[name][1].items()}
            for name, weight in zip(names, weights, strict=True)
        ]
        return Legs(names, pv, accrued, cs01, ir01, jtd, by_tenor)

    def _live_legs(self, tenor: str) -> dict[str, _Leg] | None:
        """Each for a notional of 1."""
        if tenor not in self.values():
            return {}
        contract, solved = self.index.contract(tenor), self._tenors[self._live.index(tenor)]
        scale, found = float(solved["scale"]), {}
        if not math.isnan(scale):
            found = {n: self._legs.measure(contract, c, scale) for n, c in self._curves.items()}
        if on_flat := self._rows.keys() - found.keys() - self._defaults.keys():
            is_quoted = solved["quote_type"] != kernels.UNQUOTED
            hazard = solved["market_hazard" if is_quoted else "intrinsic_hazard"]
            if math.isnan(hazard):
                return None
            ends, pillars = (contract.maturity.toordinal(),), ((tenor, contract.maturity),)
            flat = NameCurve(ends, (hazard,), self.index.recovery, pillars)
            found |= dict.fromkeys(on_flat, self._legs.measure(contract, flat, 1.0))
        return found
