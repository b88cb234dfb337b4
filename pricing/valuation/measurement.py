"""A portfolio's values, risk and edges on calibrated curves, as columns."""

from collections.abc import Sequence
from math import isnan, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.arguments import Floats, as_number
from pricing.errors import PricingError
from pricing.instruments.quotes import BondQuote, CdsQuote, QuoteType, as_bond_quote
from pricing.instruments.terms import Cds, Instrument
from pricing.kernels import tables
from pricing.kernels.marks.tables import NO_BOARD, BoardArrays
from pricing.kernels.reprice import ALL_RISK_AT_MARK, MARK, NEW_CURVE, NEW_RATES, reprice
from pricing.kernels.tables import TOTAL_COLUMNS, Row
from pricing.valuation.issuer_curves import IssuerCurves
from pricing.valuation.layout import Resolved
from pricing.valuation.pricer import QUOTE_CODES
from pricing.valuation.problems import missing_rates
from pricing.valuation.regular_quotes import regular_quote_on
from pricing.valuation.results import Results
from pricing.valuation.values import Total, flags_of


def _as_quote(instrument: Instrument, value: object, curves: IssuerCurves) -> BondQuote | CdsQuote:
    if not isinstance(instrument, Cds):
        return regular_quote_on(curves, instrument, as_bond_quote(value, "a bond's quote"))
    if not isinstance(value, CdsQuote):
        return CdsQuote(instrument.maturity, as_number(value, "a CDS's quote"))
    if value.quote_type is not QuoteType.PAR_SPREAD_BP and value.coupon_bp != instrument.coupon_bp:
        raise PricingError(f"a {value.quote_type} quote must have its CDS's coupon_bp")
    return value


def _set_quote(row: Row, quote: BondQuote | CdsQuote) -> None:
    row["quote_bid"] = nan if quote.bid is None else quote.bid
    row["quote_ask"] = nan if quote.ask is None else quote.ask
    row["quote_mid"], row["quote_type"] = quote.mid, QUOTE_CODES[quote.quote_type]
    row["quote_changed"] = True


def quoted_rows(
    curves: IssuerCurves,
    tenors: tuple[str, ...],
    resolved: Resolved,
    quotes: Sequence[tuple[Instrument, object]],
) -> Results:
    results = Results(resolved.rows.copy(), tenors, curves.rate_tenors(resolved))
    for index, (instrument, quote) in enumerate(quotes):
        if quote is not None and not (isinstance(quote, float) and isnan(quote)):
            _set_quote(results.rows[index], _as_quote(instrument, quote, curves))
    return results


def run_rows(
    curves: IssuerCurves,
    resolved: Resolved,
    results: Results,
    work: int,
    board: BoardArrays = NO_BOARD,
) -> None:
    """Leaves the curves as they are. A `board` needs the edges of an earlier run."""
    batches = results.batches(resolved, resolved.flows.copy())
    for (number, currency, _), batch in zip(resolved.groups, batches, strict=True):
        reprice(curves.rates_of(currency), curves.arrays[number], batch, board, work)
        board = NO_BOARD
    results.add_up(resolved, batches)


def measure_rows(
    curves: IssuerCurves,
    tenors: tuple[str, ...],
    resolved: Resolved,
    quotes: Sequence[tuple[Instrument, object]] = (),
    oas_bp: Floats | None = None,
) -> Results:
    results = quoted_rows(curves, tenors, resolved, quotes)
    if oas_bp is not None:
        results.rows["mark_spread_bp"] = oas_bp
        results.rows["mark_basis"] = np.where(np.isnan(oas_bp), tables.AT_QUOTE, tables.OAS)
    run_rows(curves, resolved, results, NEW_RATES | NEW_CURVE | MARK | ALL_RISK_AT_MARK)
    return results


def bucketed(results: Results, currency: str) -> dict[str, Any]:
    """The CS01 and IR01 of a currency's positions, by tenor."""
    buckets = results.total(currency)[len(TOTAL_COLUMNS) :].tolist()
    rate_tenors, count = results.total_places[currency].rate_tenors, len(results.tenors)
    return {
        "cs01_by_tenor": dict(zip(results.tenors, buckets, strict=False)),
        "ir01_by_tenor": dict(zip(rate_tenors, buckets[count:], strict=True)),
    }


class Measurement:
    """A numpy column for each value, risk and edge, with a row for each instrument.

    Names and units are those of the output messages. NaN means that a value does not exist, as
    with a CDS's `clean_price`, or the `edge` of an instrument without a quote. The `mark` columns
    are at the OAS that was given, else at the quote, else at the fair value.
    """

    pv: Floats
    par_spread_bp: Floats
    upfront_pct: Floats
    accrued_amount: Floats
    cash_amount: Floats
    rpv01: Floats
    clean_price: Floats
    dirty_price: Floats
    accrued: Floats
    yield_pct: Floats
    duration: Floats
    spread_duration: Floats
    option_value: Floats
    effective_duration: Floats
    par_margin_bp: Floats
    coupon_pct: Floats
    factor: Floats
    workout_date: NDArray[np.datetime64]
    cs01: Floats
    ir01: Floats
    hr01: Floats
    rec01: Floats
    jtd: Floats
    ir01_fixed_hazard: Floats
    rec01_fixed_hazard: Floats
    market: Floats
    fair: Floats
    edge: Floats
    executable_edge: Floats
    market_yield_pct: Floats
    market_workout_date: NDArray[np.datetime64]
    z_spread_bp: Floats
    oas_bp: Floats
    par_equivalent_spread_bp: Floats
    cds_spread_bp: Floats
    basis_bp: Floats
    z_basis_bp: Floats
    screen_z_spread_bp: Floats
    i_spread_bp: Floats
    g_spread_bp: Floats
    asw_spread_bp: Floats
    discount_margin_bp: Floats
    implied_recovery: Floats
    mark: Floats
    mark_yield_pct: Floats
    mark_oas_bp: Floats
    mark_pv: Floats
    mark_cs01: Floats
    mark_ir01: Floats
    mark_jtd: Floats

    def __init__(self, results: Results, resolved: Resolved, curves: IssuerCurves) -> None:
        self._results, self._resolved, self._curves = results, resolved, curves
        self.tenors, self.cs01_by_tenor = results.tenors, results.cs01_by_tenor

    def __getattr__(self, name: str) -> Any:
        if name not in Measurement.__annotations__:
            raise AttributeError(f"a Measurement has no column {name!r}")
        column = self._results.rows[name]
        return column.astype("datetime64[D]" if name.endswith("_date") else np.float64)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *Measurement.__annotations__]

    def __len__(self) -> int:
        return len(self._results.rows)

    def __repr__(self) -> str:
        total = self.total
        held = f"pv {total.pv:,.2f}, cs01 {total.cs01:,.2f}"
        return f"<Measurement of {len(self)} instruments; positions: {held}>"

    @property
    def settlement_date(self) -> NDArray[np.datetime64]:
        return np.array(self._resolved.settlements, "datetime64[D]")

    @property
    def curve_tier(self) -> list[str]:
        return [self._curves.terms[number].tier.value for number in self._results.rows["curve"]]

    @property
    def currency(self) -> list[str]:
        named = {row: group.currency for group in self._resolved.groups for row in group.members}
        return [named[row] for row in range(len(self))]

    @property
    def flags(self) -> list[tuple[str, ...]]:
        return [flags_of(row) for row in self._results.rows.tolist()]

    @property
    def problems(self) -> tuple[str, ...]:
        """A sentence for each currency whose bonds could not be valued."""
        known = self._curves.rates
        return tuple(missing_rates(c for c in self._results.total_places if c not in known))

    def columns(self) -> dict[str, Any]:
        """Every column by name, as `pandas.DataFrame` takes them."""
        names = (*Measurement.__annotations__, "settlement_date", "curve_tier", "currency", "flags")
        return {name: getattr(self, name) for name in names}

    def _total(self, currency: str) -> Total:
        sums: dict[str, Any] = dict(
            zip(TOTAL_COLUMNS, self._results.total(currency).tolist(), strict=False)
        )
        at_mark = {name: sums.pop(f"mark_{name}") for name in ("pv", "cs01", "ir01", "jtd")}
        return Total(**sums, **bucketed(self._results, currency), at_mark=at_mark)

    @property
    def total(self) -> Total:
        """Over the instruments with a notional, in the curve's currency."""
        return self._total(self._curves.discount.currency)

    @property
    def other_totals(self) -> dict[str, Total]:
        own = self._curves.discount.currency
        return {each: self._total(each) for each in self._results.total_places if each != own}
