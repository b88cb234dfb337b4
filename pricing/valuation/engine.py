"""One issuer on one day, prepared once and repriced on every tick.

Internal: `CreditCurve` is the library's face, and the streaming repricer drives this directly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.conventions.calendars import Calendar, cds_calendar
from pricing.conventions.dates import cds_maturity, years_between
from pricing.curves.discount import DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.curves.shapes import STANDARD_TENORS, CurveModel, fitted_steps, supported_pivots
from pricing.errors import PricingError
from pricing.instruments.quotes import QuoteType
from pricing.instruments.terms import Bond, Cds, Floater, check_recovery
from pricing.kernels import tables
from pricing.kernels.reprice import CALIBRATE, NEW_RATES, VALUE, reprice
from pricing.kernels.tables import Curve, Results, Table
from pricing.valuation.layout import Layout

_MODELS = {
    CurveModel.BOOTSTRAP: tables.BOOTSTRAP,
    CurveModel.LINEAR: tables.LINEAR,
    CurveModel.NELSON_SIEGEL: tables.NELSON_SIEGEL,
}
_QUOTE_TYPES: dict[str, int] = {
    QuoteType.PAR_SPREAD_BP: tables.PAR_SPREAD,
    QuoteType.QUOTED_SPREAD_BP: tables.QUOTED_SPREAD,
    QuoteType.UPFRONT_PCT: tables.UPFRONT,
    QuoteType.CLEAN_PRICE: tables.CLEAN_PRICE,
    QuoteType.YIELD_PCT: tables.YIELD,
}
# A fit is poor when half its quotes miss by more than this, plus a share of the spread.
_POOR_FIT_BP, _POOR_FIT_SHARE = 25.0, 0.2


class QuotedCds(NamedTuple):
    """A standard contract that the market quotes."""

    tenor: str
    terms: Cds
    own_tier: bool = True
    in_fit: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class Setup:
    """Rows of the results follow this order: `bonds`, `quoted`, `swaps`."""

    model: CurveModel | HazardCurve
    recovery: float
    bonds: Sequence[Bond | Floater] = ()
    quoted: Sequence[QuotedCds] = ()
    swaps: Sequence[Cds] = ()
    fit_to_cds: bool = True
    fit_to_bonds: bool = False
    calendar: Calendar | None = None


class PillarTerms(NamedTuple):
    tenor: str
    maturity: date
    row: int


def blank_table(count: int, dtype: np.dtype[np.void]) -> Table:
    return np.full((count, dtype.itemsize // 8), np.nan).view(dtype).reshape(count)


class Engine:
    def __init__(self, discount: DiscountCurve, setup: Setup) -> None:
        check_recovery(setup.recovery)
        today = discount.valuation_date
        calendar = setup.calendar or cds_calendar(discount.currency, today)
        layout = Layout(today, discount.currency, calendar, setup.recovery)
        self._bootstrapped = setup.model is CurveModel.BOOTSTRAP
        fitted = isinstance(setup.model, CurveModel) and not self._bootstrapped
        weights = [bond.liquidity * (fitted and setup.fit_to_bonds) for bond in setup.bonds]
        weights += [float(fitted and setup.fit_to_cds and cds.in_fit) for cds in setup.quoted]
        for bond, weight in zip(setup.bonds, weights, strict=False):
            layout.add_bond(bond, weight)
        contracts = {
            row: layout.add_cds(cds.terms, weights[row])
            for row, cds in enumerate(setup.quoted, len(setup.bonds))
        }
        for swap in setup.swaps:
            layout.add_cds(swap, 0.0)
        self.pillars = self._choose_pillars(today, setup)
        pillar_contracts = [
            contracts[row] if row >= 0 else layout.standard_contract(maturity, setup.recovery)
            for _, maturity, row in self.pillars
        ]
        self.settlements = layout.settlements
        self.schedules = layout.schedules()
        self.curve = self._blank_curve(today, setup, pillar_contracts)
        self._first_pillar_moved = {row: 0 for row, weight in enumerate(weights) if weight}
        if self._bootstrapped:
            self._first_pillar_moved = {pillar.row: k for k, pillar in enumerate(self.pillars)}
        self._bond_count = len(setup.bonds)
        instruments = self.schedules.instruments
        self._levels = instruments["bid"], instruments["mid"], instruments["ask"]
        self._quote_types, self._changed = instruments["quote_type"], instruments["quote_changed"]
        self._fitted, self._unmet = fitted, 0
        self._work, self._first_pillar = 0, 0
        self.discount = discount
        self.results = self._blank_results()
        self.set_discount(discount)

    def _choose_pillars(self, today: date, setup: Setup) -> list[PillarTerms]:
        own = [
            PillarTerms(cds.tenor, cds.terms.maturity, row)
            for row, cds in enumerate(setup.quoted, len(setup.bonds))
            if cds.own_tier
        ]
        rows = {pillar.maturity: pillar.row for pillar in own}
        if not self._bootstrapped:
            standard = {tenor: cds_maturity(today, tenor) for tenor in STANDARD_TENORS}
            return [PillarTerms(tenor, day, rows.get(day, -1)) for tenor, day in standard.items()]
        if not own:
            raise PricingError("a bootstrap needs at least one CDS quote on the curve's own tier")
        if len(rows) < len(own):
            raise PricingError("two CDS quotes have the same maturity")
        return sorted(own, key=lambda pillar: pillar.maturity)

    def _blank_curve(self, today: date, setup: Setup, contracts: list[int]) -> Curve:
        maturities = [years_between(today, pillar.maturity) for pillar in self.pillars]
        if isinstance(setup.model, HazardCurve):
            model, times = tables.GIVEN, np.union1d(setup.model.times, maturities)
            hazards = np.array([setup.model.hazard(time) for time in times])
        else:
            model = _MODELS[setup.model]
            times = np.array(maturities if self._bootstrapped else fitted_steps(today))
            hazards = np.zeros(len(times))
        nodes = np.searchsorted(times, maturities)
        columns = zip(maturities, contracts, self.pillars, nodes, strict=True)
        pillars = [(time, contract, terms.row, node, 0) for time, contract, terms, node in columns]
        pillar_table = np.array(pillars, tables.PILLAR)
        return Curve(model, setup.fit_to_cds, times, hazards, pillar_table, np.zeros(0))

    def _blank_results(self) -> Results:
        rows, pillars = len(self.schedules.instruments), len(self.pillars)
        return Results(
            blank_table(pillars, tables.PILLAR_RESULT),
            blank_table(rows, tables.RESULT),
            np.zeros((rows, pillars)),
            blank_table(1, tables.TOTAL),
            np.zeros((1, pillars + len(self.discount.tenors))),
        )

    def set_discount(self, discount: DiscountCurve) -> None:
        """Another curve of the same day and currency."""
        if len(discount.tenors) != len(self.discount.tenors):
            by_tenor = np.zeros((1, len(self.pillars) + len(discount.tenors)))
            self.results = self.results._replace(total_by_tenor=by_tenor)
        self.discount = discount
        self._work, self._first_pillar = NEW_RATES | CALIBRATE | VALUE, 0

    def set_quote(
        self, row: int, quote_type: str, bid: float | None, mid: float, ask: float | None
    ) -> None:
        bids, mids, asks = self._levels
        bids[row] = mid if bid is None else bid
        mids[row] = mid
        asks[row] = mid if ask is None else ask
        self._quote_types[row], self._changed[row] = _QUOTE_TYPES[quote_type], True
        pillar = self._first_pillar_moved.get(row)
        if pillar is not None:
            self._work |= CALIBRATE | VALUE
            self._first_pillar = min(self._first_pillar, pillar)
        elif row >= self._bond_count:
            self._work |= VALUE

    def run(self) -> bool:
        """Does the work that the changes call for. False when only bonds' edges have changed."""
        work = self._work
        if work & CALIBRATE and self.curve.model == tables.LINEAR:
            self.curve = self.curve._replace(pivots=self._pivots())
        self._unmet = reprice(
            self.discount._arrays,
            self.schedules,
            self.curve,
            self.results,
            work,
            self._first_pillar,
        )
        self._work, self._first_pillar = 0, len(self.pillars)
        return bool(work)

    def _pivots(self) -> Table:
        rows = self.schedules.instruments
        used = (rows["liquidity"] > 0) & (self._quote_types != tables.UNQUOTED)
        is_cds = rows["kind"] == tables.CDS
        bonds, cds = rows["maturity"][used & ~is_cds], rows["maturity"][used & is_cds]
        return np.array(
            supported_pivots(self.discount.valuation_date, bonds.tolist(), cds.tolist())
        )

    @property
    def has_curve(self) -> bool:
        """False when no quote at all could be met."""
        return bool(self.curve.hazards[0] >= 0)

    def problems(self) -> tuple[str, ...]:
        if self._fitted:
            return self._fit_problems()
        if not self._unmet:
            return ()
        statuses = self.curve.pillars["status"]
        return tuple(self._unmet_quote(k) for k in range(len(statuses)) if statuses[k])

    def _unmet_quote(self, k: int) -> str:
        tenor, miss = self.pillars[k].tenor, abs(self.results.pillars[k]["residual_bp"])
        if self.curve.pillars[k]["status"] == tables.FLOORED:
            return (
                f"The {tenor} quote would need a negative hazard rate, so that piece is set to "
                f"zero and the curve is {miss:,.2f} bp above the quote."
            )
        gap = f" and the curve is {miss:,.2f} bp below it" if np.isfinite(miss) else ""
        return f"No hazard rate is high enough for the {tenor} quote, so it is left out{gap}."

    def _fit_problems(self) -> tuple[str, ...]:
        rows = self.results.rows
        used = np.isfinite(rows["fit_residual_bp"])
        misses = np.sort(np.abs(rows["fit_residual_bp"][used]))
        if not len(misses):
            return ("No quote can be met by any hazard curve.",)
        typical = misses[len(misses) // 2]
        if typical <= _POOR_FIT_BP:
            return ()
        spreads = np.concatenate(
            [rows["z_spread_bp"][: self._bond_count], rows["market"][self._bond_count :]]
        )
        spread = np.median(np.nan_to_num(spreads[used]))
        if typical <= _POOR_FIT_BP + _POOR_FIT_SHARE * min(max(spread, 0.0), 2000.0):
            return ()
        return (
            f"No curve comes close to these quotes: the fit misses at least half of them by "
            f"{typical:,.0f} bp or more. Check the prices and the recovery.",
        )
