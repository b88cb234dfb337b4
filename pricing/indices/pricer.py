"""An index, revalued with as little work as each change allows."""

import math
from datetime import date

import numpy as np

from pricing.curves.discount import DiscountCurve
from pricing.curves.step_curve import Floats
from pricing.errors import PricingError
from pricing.indices.kernels import intrinsic as kernels
from pricing.indices.kernels.leg_risk import measure_legs
from pricing.indices.name_curve import NameCurve
from pricing.indices.name_table import NameTable, SharedContracts
from pricing.indices.results import IndexLevel, Legs, TenorValue
from pricing.indices.terms import CreditIndex
from pricing.instruments.quotes import QuoteType
from pricing.instruments.terms import Cds
from pricing.kernels.tables import BP, RESULT
from pricing.valuation.credit_curve import CreditCurve
from pricing.valuation.credit_event import value_after_default

LEAST_COVERAGE = 0.9
_LEG_COLUMNS = ("pv", "accrued_amount", "cs01", "ir01", "jtd")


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
        self._weights = {name: weight / total for name, weight, paid in held if weight and not paid}
        self.names = list(self._weights)
        self._rows = {name: row for row, name in enumerate(self.names)}
        self._curves: dict[str, NameCurve] = {}
        self._defaults: dict[str, tuple[date, float]] = {}
        self._quotes: dict[str, tuple[int, float]] = {}
        self._discount: DiscountCurve | None = None
        self._values: dict[str, TenorValue] | None = None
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
        self._table.arrays.about["changed"] = True

    def _lay_out(self, today: date, currency: str) -> None:
        by_maturity = sorted(self.index.maturities.items(), key=lambda item: (item[1], item[0]))
        self._live = [tenor for tenor, maturity in by_maturity if maturity > today]
        self._contracts = SharedContracts(today, currency, [self._contract(t) for t in self._live])
        count = max(len(self.names), 1)
        self._table, self._flat = NameTable(count, self._contracts), NameTable(1, self._contracts)
        self._tenors = np.zeros(len(self._live), kernels.TENOR)
        self._tenors["band"] = math.nan
        self._upfronts = np.zeros((count, len(self._live)))
        self._samples = np.zeros((len(self._live), count, kernels.POINTS))
        for name in self.names:
            self._changed(name)

    def _contract(self, tenor: str) -> Cds:
        maturity = self.index.maturities[tenor]
        return Cds(maturity=maturity, coupon_bp=self.index.coupon_bp, notional=1.0)

    def set_curve(self, name: str, curve: CreditCurve | NameCurve | None) -> None:
        """None leaves the name without a curve. Either way it counts as alive from now on."""
        if name not in self._rows:
            return
        if name in self._defaults or (curve is None) == (name in self._curves):
            self._shares = None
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
            self._table.put(self._rows[name], self._weights[name], self._curves[name])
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
        self._values = None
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
            live = (w for name, w in self._weights.items() if name not in self._defaults)
            self._shares = math.fsum(live), math.fsum(map(self._weights.__getitem__, self._curves))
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

    def _rates(self) -> DiscountCurve:
        if self._discount is None:
            raise PricingError("the index has no discount curve: call set_discount first")
        return self._discount

    def values(self) -> dict[str, TenorValue]:
        """The tenors that have not matured, shortest first."""
        rates = self._rates()
        if self._values is None and self._live:
            quotes = [self._quotes.get(tenor, (kernels.UNQUOTED, math.nan)) for tenor in self._live]
            self._tenors["quote_type"], self._tenors["level"] = zip(*quotes, strict=True)
            kernels.revalue(
                *(rates._arrays, self._contracts.schedules, self._table.arrays, self._tenors),
                *(self._upfronts, self._samples, float(self.index.recovery), self.has_intrinsic),
            )
            solved = zip(self._live, self._tenors.tolist(), strict=True)
            self._values = {tenor: self._tenor_value(tenor, *row[3:]) for tenor, row in solved}
        return self._values or {}

    def _tenor_value(self, tenor: str, scale: float, *solved: float) -> TenorValue:
        intrinsic, market = (
            None if math.isnan(upfront) else IndexLevel(100 * upfront, spread / BP, annuity)
            for upfront, spread, annuity, _ in (solved[:4], solved[4:])
        )
        skew = (solved[5] - solved[1]) / BP
        return TenorValue(self.index.maturities[tenor], intrinsic, market, skew, scale)

    def contributions(self) -> Floats:
        """Weight times `upfront_pct`, by name and live tenor. It is NaN without a curve."""
        self.values()
        weights = self._table.arrays.about["weight"][: len(self.names), None]
        return np.where(weights > 0, 100 * weights * self._upfronts[: len(self.names)], np.nan)

    def legs(self, tenor: str) -> Legs | None:
        """None where a live name has neither a curve of its own nor a flat one to stand in."""
        measures = np.zeros((len(self.names), len(_LEG_COLUMNS)))
        buckets: dict[int, dict[str, float]] = {}
        if tenor in self.values() and self.factor:
            column = self._live.index(tenor)
            solved = self._tenors[column]
            is_scaled = not math.isnan(solved["scale"])
            if is_scaled:
                measures, buckets = self._measure(self._table, column, solved["scale"])
            if not is_scaled or self.missing:
                unquoted = solved["quote_type"] == kernels.UNQUOTED
                hazard = solved["intrinsic_hazard" if unquoted else "market_hazard"]
                if math.isnan(hazard):
                    return None
                flat, flat_buckets = self._on_flat_curve(column, hazard)
                for name in (
                    self.missing if is_scaled else self._rows.keys() - self._defaults.keys()
                ):
                    row, weight = self._rows[name], self._weights[name]
                    measures[row] = weight * flat
                    buckets[row] = {tenor: weight * flat_buckets[tenor]}
        rows = sorted([*buckets, *self._add_defaulted(tenor, measures)])
        pv, accrued, cs01, ir01, jtd = measures[rows].T
        names, by_tenor = [self.names[row] for row in rows], [buckets.get(row, {}) for row in rows]
        return Legs(names, pv, accrued, cs01, ir01, jtd, by_tenor)

    def _measure(
        self, table: NameTable, column: int, scale: float
    ) -> tuple[Floats, dict[int, dict[str, float]]]:
        names = table.arrays
        results, cs01 = np.zeros(len(names.about), RESULT), np.zeros(names.pillars.shape)
        schedules = self._contracts.schedules
        measure_legs(self._rates()._arrays, schedules, names, column, scale, results, cs01)
        weights = names.about["weight"][:, None]
        by_pillar = (weights * cs01).tolist()
        buckets = {
            row: dict(zip(table.tenors[row], by_pillar[row], strict=False))
            for row in np.flatnonzero(weights).tolist()
        }
        return weights * np.column_stack([results[name] for name in _LEG_COLUMNS]), buckets

    def _on_flat_curve(self, column: int, hazard: float) -> tuple[Floats, dict[str, float]]:
        tenor = self._live[column]
        maturity = self.index.maturities[tenor]
        pillars = ((tenor, maturity),)
        curve = NameCurve((maturity.toordinal(),), (hazard,), self.index.recovery, pillars)
        self._flat.put(0, 1.0, curve)
        measures, buckets = self._measure(self._flat, column, 1.0)
        return measures[0], buckets[0]

    def _add_defaulted(self, tenor: str, measures: Floats) -> list[int]:
        """Fills the rows of the unpaid defaults that the tenor covers, and returns them."""
        contract, rows = self._contract(tenor), []
        for name, (event, recovery) in self._defaults.items():
            if event <= contract.maturity:
                value = value_after_default(contract, event, self._rates().currency, recovery)
                rows.append(self._rows[name])
                measures[rows[-1]] = [self._weights[name] * value.get(c, 0.0) for c in _LEG_COLUMNS]
        return rows
