"""One issuer on one day, prepared once and repriced on every tick."""

from collections.abc import Iterable, Mapping, Sequence
from math import nan
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np

from pricing.arguments import Floats, as_recovery
from pricing.conventions.calendars import cds_calendar
from pricing.curves.discount import DiscountCurve
from pricing.curves.shapes import supported_pivots
from pricing.instruments.quotes import QuoteType
from pricing.instruments.tiers import tier_recoveries
from pricing.kernels import tables
from pricing.kernels.marks.tables import NO_BOARD, BoardArrays
from pricing.kernels.reprice import (
    BASIS_ONLY,
    MARK,
    NEW_CURVE,
    NEW_RATES,
    OWNS_CURVE,
    REVALUED,
    SPREADS_ONLY,
    UNMET,
    reprice,
)
from pricing.kernels.tables import FLOW, ROW, Batch, Table
from pricing.valuation import problems
from pricing.valuation.curve_terms import plan_curves, risk_tenors
from pricing.valuation.issuer_curves import IssuerCurves, blank_curves
from pricing.valuation.layout import CurveSpan, IssuerDay, Layout
from pricing.valuation.results import Results
from pricing.valuation.setup import Setup
from pricing.valuation.values import COLUMNS, ROW_WIDTH

QUOTE_CODES: dict[str, int] = {
    QuoteType.PAR_SPREAD_BP: tables.PAR_SPREAD,
    QuoteType.QUOTED_SPREAD_BP: tables.QUOTED_SPREAD,
    QuoteType.UPFRONT_PCT: tables.UPFRONT,
    QuoteType.CLEAN_PRICE: tables.CLEAN_PRICE,
    QuoteType.YIELD_PCT: tables.YIELD,
}
_BID, _MID, _ASK, _TIME = (COLUMNS[f"quote_{name}"] for name in ("bid", "mid", "ask", "time"))
_COUNTED_MID, _COUNTED_TYPE = COLUMNS["counted_mid"], COLUMNS["counted_type"]
_HELD = [COLUMNS[name] for name in ("held_z_bp", "held_oas_bp", "held_hazard", "held_half")]
_FIELDS: Any = ROW.fields
_TYPE, _CHANGED, _WITHHELD = (
    _FIELDS[name][1] // 4 for name in ("quote_type", "quote_changed", "withheld")
)
_SPREADS = itemgetter(
    *(COLUMNS[name] for name in ("own_z_bp", "market", "accrued", "z_duration")),
    *(COLUMNS[name] for name in ("carried_bid", "carried_ask")),
    *(COLUMNS[name] for name in ("oas_bp", "flat_hazard", "flat_oas_bp")),
)

Levels = Mapping[int, tuple[str, float]]  # a quote's type and mid, by row
BondQuotes = Mapping[int, tuple[str, float | None, float, float | None]]  # with its bid and ask


class Spreads(NamedTuple):
    z_spread_bp: float
    oas_bp: float
    dirty_price: float
    spread_duration: float  # in the Z-spread
    flat_hazard: float  # the curve's average to the bond's maturity
    flat_oas_bp: float  # the spread over that
    clean_price: float
    half_points: float  # from the bid to the ask


class Pricer:
    """Inputs are quotes, rates, and the input columns of `rows`. `run` and `mark` notice what has
    changed, and do only the work that it causes. Results never depend on the order of changes.
    """

    def __init__(
        self, discount: DiscountCurve, setup: Setup, other_rates: Iterable[DiscountCurve] = ()
    ) -> None:
        today, currency = discount.valuation_date, discount.currency
        own_recovery = as_recovery(setup.recovery, "recovery")
        recoveries = tier_recoveries({**setup.recoveries, setup.tier: own_recovery})
        self.curves = curves = plan_curves(setup, recoveries, today)
        self.day = IssuerDay(
            today,
            currency,
            setup.calendar or cds_calendar(currency, today),
            tuple(recoveries.values()),
            tuple(CurveSpan.of(each.tier, each.quoted_from, each.quoted_to) for each in curves),
        )
        quoted = [cds.terms for cds in setup.quoted]
        layout = Layout(self.day, [*setup.bonds, *quoted, *setup.swaps])
        curve_numbers = blank_curves(setup, curves, layout, today)
        self.resolved = layout.resolved()
        self.tenors, self._has_basis = risk_tenors(curves), setup.fit_to_cds
        self.is_fitted_to_bonds = setup.is_fitted and setup.fit_to_bonds
        self._weights = self._fit_weights(setup, layout) if setup.is_fitted else None
        self._is_cds = np.array([row.kind == tables.CDS for row in layout.rows], bool)
        self._cds_rows = [
            group.members[self._is_cds[group.members]].tolist() for group in self.resolved.groups
        ]
        self._fits_estimates, self._has_new_quotes = setup.fit_to_estimates, False
        self._takes_unmodelled = False
        self._put_off = 0  # the work that `measure_basis` has left to the next run
        self._work_in(self.resolved.rows, self.resolved.flows, curve_numbers)
        self.set_rates(discount, other_rates)
        if setup.fit_to_estimates:
            self._choose_fit()

    @staticmethod
    def _fit_weights(setup: Setup, layout: Layout) -> Floats:
        weights = [bond.liquidity * setup.fit_to_bonds for bond in setup.bonds]
        weights += [float(setup.fit_to_cds)] * len(setup.quoted) + [0.0] * len(setup.swaps)
        return np.where([row.curve or row.other_currency for row in layout.rows], 0.0, weights)

    def _work_in(self, rows: Floats, flows: Floats, curves: Floats) -> None:
        self.results, self._flows = Results(rows, self.tenors, {}), flows
        self.rows = self.results.rows
        self.market = IssuerCurves(self.curves, curves, len(self.tenors), self._has_basis)
        self._see_cells(rows)
        self._rate_tenors: dict[str, tuple[str, ...]] = {}
        self._unmet = [False] * len(self.curves)

    def _see_cells(self, rows: Floats) -> None:
        """The quickest way to one number."""
        self._floats: Any = rows.data
        self._integers: Any = rows.view(np.int32).data

    def __getstate__(self) -> dict[str, Any]:
        """So that a `CreditCurve` can be pickled. What comes back can be read, but not run."""
        return vars(self) | {"_floats": None, "_integers": None}

    def _twin(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def copy(self, discount: DiscountCurve, other_rates: Iterable[DiscountCurve] = ()) -> Self:
        """Another pricer with these instruments and quotes, on rates of the same day."""
        twin = self._twin()
        twin._work_in(self.results.numbers.copy(), self._flows.copy(), self.market.numbers.copy())
        twin.set_rates(discount, other_rates)
        return twin

    def set_rates(self, discount: DiscountCurve, other_rates: Iterable[DiscountCurve] = ()) -> None:
        """Curves of the same day: the issuer's currency's, and those of its bonds in others."""
        self.market.set_rates(discount, other_rates)
        rate_tenors = self.market.rate_tenors(self.resolved)
        if rate_tenors != self._rate_tenors:
            self._rate_tenors = rate_tenors
            self.results.place_totals(rate_tenors)
            self._batches = self.results.batches(self.resolved, self._flows)
        self._work = NEW_RATES | NEW_CURVE

    @property
    def cash_flows(self) -> tuple[Table, Table]:
        """The bonds' flows as last discounted, and the contracts that list them."""
        return self._batches[0].flows, self.resolved.contracts

    def set_quote(
        self,
        row: int,
        quote_type: str,
        bid: float | None,
        mid: float,
        ask: float | None,
        time: float = nan,
    ) -> None:
        floats, integers, start = self._floats, self._integers, row * ROW_WIDTH
        if self._weights is not None and integers[2 * start + _TYPE] == tables.UNQUOTED:
            self._has_new_quotes = True
        floats[start + _BID] = nan if bid is None else bid
        floats[start + _MID], floats[start + _TIME] = mid, time
        floats[start + _ASK] = nan if ask is None else ask
        integers[2 * start + _TYPE], integers[2 * start + _CHANGED] = QUOTE_CODES[quote_type], 1

    def count_type(self, row: int, quote_type: str) -> None:
        """That of the level that counts."""
        self._floats[row * ROW_WIDTH + _COUNTED_TYPE] = QUOTE_CODES[quote_type]

    def count_mids(self, places: Iterable[tuple[int, int]], mids: Sequence[float]) -> None:
        """The levels that the curves are calibrated to, in place of some CDS rows' quotes.

        `places` pairs a place in `mids` with its row.
        """
        floats = self._floats
        for place, row in places:
            floats[row * ROW_WIDTH + _COUNTED_MID] = mids[place]

    def run(self) -> bool:
        """Curves, values, risk and edges. False when at most some bonds' edges have changed."""
        return self._reprice(OWNS_CURVE | self._take_put_off())

    def measure_basis(self) -> None:
        """As `run`, for the curves, the prices and the basis. The rest waits for the next run."""
        if self.is_fitted_to_bonds:  # a fit weighs bonds by their yields' durations
            self.run()
            return
        new_rates = self._work & NEW_RATES
        if self._reprice(OWNS_CURVE | BASIS_ONLY):
            self._put_off |= new_rates | NEW_CURVE

    def _take_put_off(self) -> int:
        work, self._put_off = self._put_off, 0
        return work

    def mark(self, board: BoardArrays = NO_BOARD) -> bool:
        """As `run`, and then the marks, the risk at them, and the prices at the peers' spreads.

        Their spreads come from the `board`. Without one, they are those in `rows`.
        """
        # A board marks all groups at once, and so needs the edges of all.
        is_revalued = board is not NO_BOARD and len(self._batches) > 1 and self.run()
        return self._reprice(OWNS_CURVE | MARK | self._take_put_off(), board) or is_revalued

    def _reprice(self, asked: int, board: BoardArrays = NO_BOARD) -> bool:
        if self._has_new_quotes:
            self._choose_fit()
        market, work, self._work = self.market, asked | self._work, 0
        if len(self._batches) > 1:
            return self._reprice_groups(work, board)
        answer = reprice(market.discount._arrays, market.arrays[0], self._batches[0], board, work)
        self._unmet[0] = bool(answer & UNMET)
        return bool(answer & REVALUED)

    def _reprice_groups(self, work: int, board: BoardArrays) -> bool:
        """Each curve comes before what rests on it: scaled tiers, and other currencies."""
        market, answers = self.market, [0] * len(self.curves)
        for (number, currency, members), batch in zip(
            self.resolved.groups, self._batches, strict=True
        ):
            told, is_home = work, currency == self.day.currency
            if not is_home:
                told = work & ~OWNS_CURVE | (
                    NEW_CURVE if answers[number] & (NEW_CURVE | REVALUED) else 0
                )
            elif self.curves[number].model == "scaled" and answers[0] & NEW_CURVE:
                market.lend_to_scaled(number)
                told |= NEW_CURVE
            answer = reprice(market.rates_of(currency), market.arrays[number], batch, board, told)
            board = NO_BOARD
            if is_home:
                answers[number], self._unmet[number] = answer, bool(answer & UNMET)
            if answer & REVALUED:
                is_faulty = number > 0 and self._unmet[number]
                self.rows["impaired"][members] = is_faulty or currency not in market.rates
        if not work & (SPREADS_ONLY | BASIS_ONLY):
            self.results.add_up(self.resolved, self._batches)
        return any(answer & REVALUED for answer in answers)

    def _choose_fit(self) -> None:
        """Which quotes the fit takes, and where a linear one has its pivots."""
        assert self._weights is not None
        rows, self._has_new_quotes = self.rows, False
        used = (self._weights > 0) & (
            (rows["quote_type"] != tables.UNQUOTED) | self._fits_estimates
        )
        is_cds, unmodelled = self._is_cds, rows["unmodelled"] > 0
        took_unmodelled = self._takes_unmodelled
        self._takes_unmodelled = (used & unmodelled).any() and (unmodelled | is_cds)[used].all()
        used &= self._takes_unmodelled | ~unmodelled
        rows["liquidity"] = self._weights * used
        self._work |= NEW_CURVE if took_unmodelled != self._takes_unmodelled else 0
        if self.curves[0].model == "linear":
            bonds, cds = rows["maturity"][used & ~is_cds], rows["maturity"][used & is_cds]
            found = supported_pivots(self.day.today, bonds.tolist(), cds.tolist())
            pivots = self.market.arrays[0].nodes["pivot"]
            pivots[: len(found)], pivots[len(found) :] = found, nan

    def spreads_in(
        self,
        discount: DiscountCurve,
        other_rates: Iterable[DiscountCurve] = (),
        *,
        cds: Levels,
        bonds: BondQuotes,
    ) -> dict[int, Spreads]:
        """What a run would give `bonds` in another market of the same day. Changes nothing here.

        A CDS row that `cds` leaves out keeps the level that counts now. A curve that is fitted to
        bonds gives no OAS.
        """
        twin = self._sketch(discount, other_rates, bonds)
        floats, has_oas = twin._floats, not self.is_fitted_to_bonds
        for row, (quote_type, _) in cds.items():
            twin.count_type(row, quote_type)
        twin.count_mids(enumerate(cds), [mid for _, mid in cds.values()])
        for row, quote in bonds.items():
            twin.set_quote(row, *quote)
            twin._integers[2 * row * ROW_WIDTH + _WITHHELD] = 0
            for column in _HELD:
                floats[row * ROW_WIDTH + column] = nan
        twin._has_new_quotes &= has_oas
        twin._reprice(SPREADS_ONLY | OWNS_CURVE * has_oas)
        found = {}
        for row in bonds:
            z_bp, clean, accrued, duration, bid, ask, *on_curve = _SPREADS(
                floats[row * ROW_WIDTH :]
            )
            oas_bp, hazard, flat_bp = on_curve if has_oas else (nan, nan, nan)
            found[row] = Spreads(
                z_bp, oas_bp, clean + accrued, duration, hazard, flat_bp, clean, 0.5 * (ask - bid)
            )
        return found

    def _sketch(
        self, discount: DiscountCurve, other_rates: Iterable[DiscountCurve], bonds: BondQuotes
    ) -> Self:
        """A copy that works on the CDS and these bonds alone, and has no risk or totals."""
        twin, numbers = self._twin(), self.results.numbers.copy()
        twin.rows, flows = np.frombuffer(numbers, ROW), np.frombuffer(self._flows.copy(), FLOW)
        twin._see_cells(numbers)
        twin.market, twin._unmet = self.market.copy(), [False] * len(self.curves)
        twin.market.set_rates(discount, other_rates)
        if twin.market.rates != self.market.rates:
            twin._work = NEW_RATES | NEW_CURVE
        twin._batches, is_alone = [], len(self._batches) == 1
        for batch, swaps in zip(self._batches, self._cds_rows, strict=True):
            own = [row for row in bonds if is_alone or row in batch.members]
            members = np.array(own + swaps, np.uint32)
            twin._batches.append(Batch(members, twin.rows, batch.periods, flows, *batch[4:]))
        return twin

    def curve_problems(self) -> tuple[str, ...]:
        """Those of the issuer's own curve."""
        if self._weights is not None:
            taken = [problems.ONLY_UNMODELLED] if self._takes_unmodelled else []
            return (*taken, *problems.poor_fit(self.rows))
        return self._unmet_quotes(0)

    def other_problems(self) -> tuple[str, ...]:
        """Those of other tiers and currencies."""
        if len(self._batches) == 1:
            return ()
        unmet = [each for n in range(1, len(self.curves)) for each in self._unmet_quotes(n)]
        missing = [each for each in self._rate_tenors if each not in self.market.rates]
        return (*unmet, *problems.missing_rates(missing))

    def problems(self) -> tuple[str, ...]:
        return self.curve_problems() + self.other_problems()

    def _unmet_quotes(self, number: int) -> tuple[str, ...]:
        if not self._unmet[number]:
            return ()
        pillars = self.market.arrays[number].pillars
        return tuple(problems.unmet_quotes(self.curves[number], pillars, self.rows, number == 0))
