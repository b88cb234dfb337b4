"""Marks from a few closes, for the library. The repricer runs the same kernels tick by tick."""

import math
from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from pricing.arguments import Floats, as_instance, as_list, as_pairs
from pricing.conventions.dates import cds_maturity
from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.incremental import MarkSource, Spreads
from pricing.instruments.terms import Note
from pricing.kernels.marks.suspects import LEAP_POINTS
from pricing.kernels.reprice import ALL_RISK_AT_MARK, MARK, NEW_CURVE, NEW_RATES, SPREADS_ONLY
from pricing.kernels.tables import FLOW
from pricing.marks.board import Board, QuoteFacts
from pricing.marks.sector_link import Grade, SectorLink
from pricing.sectors import IssuerQuotes, SectorCurves, fit_curves
from pricing.sectors.quotes import TIME
from pricing.valuation.credit_curve import CreditCurve
from pricing.valuation.measurement import Measurement, quoted_rows, run_rows
from pricing.valuation.portfolio import Portfolio
from pricing.valuation.results import Results

_DAY_SECONDS = 86_400.0
_SAME_CLOSE_SECONDS = 1.0  # a quote is fresh on its own day alone


class Marks(Measurement):
    """A `Measurement` whose `mark` columns are estimates, with these columns besides."""

    mark_error: Floats
    carried_market: Floats
    peer_price: Floats
    peer_edge: Floats
    peer_score: Floats
    mark_bid: Floats
    mark_ask: Floats
    sector_spread_bp: Floats
    sector_price: Floats
    sector_edge: Floats

    def __init__(self, results: Results, today: "_Close", quotes: IssuerQuotes) -> None:
        super().__init__(results, today.resolved, today.curve._market)
        self._trusted = quotes

    def __getattr__(self, name: str) -> Any:
        is_own = name in Marks.__annotations__
        return self._results.rows[name].copy() if is_own else super().__getattr__(name)

    @property
    def mark_source(self) -> list[str | None]:
        codes = self._results.rows["mark_source"].tolist()
        return [None if math.isnan(code) else MarkSource(int(code)).name.lower() for code in codes]

    def columns(self) -> dict[str, Any]:
        return super().columns() | {
            n: getattr(self, n) for n in (*Marks.__annotations__, "mark_source")
        }


class _Close:
    def __init__(self, portfolio: Portfolio, curve: CreditCurve, quotes: Any) -> None:
        self.curve, self.resolved = curve, portfolio._resolved_on(curve._day)
        self.time = _DAY_SECONDS * curve.discount.valuation_date.toordinal()
        five_years = cds_maturity(curve.discount.valuation_date, "5Y")
        lead = min(curve.pillars, key=lambda pillar: abs(pillar.maturity - five_years))
        self.lead_bp = lead.par_spread_bp
        self.quotes = [None] * len(portfolio)
        if quotes is not None:
            self.quotes = portfolio._aligned(quotes, "quotes")
        self.results = self.rows_with(portfolio, self.quotes)
        run_rows(curve._market, self.resolved, self.results, NEW_RATES | NEW_CURVE | SPREADS_ONLY)

    def rows_with(self, portfolio: Portfolio, quotes: list[Any]) -> Any:
        pairs = list(zip(portfolio, quotes, strict=True))
        return quoted_rows(self.curve._market, self.curve._tenors, self.resolved, pairs)

    def price(self, bond: int) -> float:
        return float(self.results.rows["market"][bond])

    def spreads(self, bond: int) -> Spreads:
        row = self.results.rows[bond]
        names = ["own_z_bp", "oas_bp", "z_duration", "flat_hazard", "flat_oas_bp", "market"]
        z_bp, oas_bp, duration, hazard, flat_bp, clean = row[names].item()
        dirty, half = clean + row["accrued"], (row["carried_ask"] - row["carried_bid"]) / 2
        return Spreads(z_bp, oas_bp, dirty, duration, hazard, flat_bp, clean, half)


def mark_bonds(
    bonds: Portfolio | Iterable[Note],
    curve: CreditCurve | DiscountCurve,
    quotes: Any = None,
    *,
    earlier: Iterable[tuple[CreditCurve, Any]] = (),
    sector: str | None = None,
    sectors: SectorCurves | None = None,
) -> Marks:
    """One issuer's bonds on `curve`'s day, of which any may lack a quote.

    `quotes` are as `CreditCurve.measure` takes them. `earlier` holds the curves and quotes of
    earlier days, from which the bonds without a quote today are carried.

    `sectors` come from `fit_sectors`, and `sector` is the issuer's. With them, an issuer that has
    no quote at all needs only a discount curve.

    >>> from pricing import Bond, CreditCurve, DiscountCurve
    >>> curve = CreditCurve.bootstrap(DiscountCurve.flat("2025-06-30", 0.04), {"5Y": 100})
    >>> bonds = [Bond(coupon_pct=5, maturity=f"{year}-05-15") for year in (2028, 2030, 2032)]
    >>> marks = mark_bonds(bonds, curve, [98.9, None, 97.4])
    >>> marks.mark_source, round(float(marks.mark[1]), 1)
    (['quote', 'curve', 'quote'], 98.1)
    """
    portfolio = bonds if isinstance(bonds, Portfolio) else Portfolio(as_list(bonds, "bonds"))
    notes = [each for each in portfolio if isinstance(each, Note)]
    if len(notes) < len(portfolio):
        raise PricingError("bonds must be Bonds or Floaters: only they have marks")
    sectors = sectors and as_instance(SectorCurves, sectors, "sectors")
    if sectors and isinstance(curve, DiscountCurve) and quotes is None and not earlier:
        curve = _sector_curve(portfolio, notes, curve, sector, sectors)
    curve = as_instance(CreditCurve, curve, "curve")
    days = [*as_pairs(earlier, "earlier"), (curve, quotes)]
    closes = [_Close(portfolio, as_instance(CreditCurve, c, "curve"), q) for c, q in days]
    closes[:-1] = sorted(closes[:-1], key=lambda close: close.time)
    if any(first.time >= second.time for first, second in pairwise(closes)):
        raise PricingError("earlier must have different valuation dates, all before the curve's")
    today, own = closes[-1], curve.discount.currency
    board = Board(
        [(note.tier or curve.tier, note.currency or own) for note in notes],
        [(note.maturity or date.max).toordinal() for note in notes],
        holds_z=curve._pricer.is_fitted_to_bonds,
        same_time=0.0,
        stale_after=_SAME_CLOSE_SECONDS,
    )
    board.set_now(today.time, today.time, today.lead_bp, -math.inf if board.holds_z else today.time)
    board.set_rates_now(..., today.time)
    newest = [_lay_out(board, bond, closes) for bond in range(len(notes))]
    results = today.rows_with(portfolio, newest)
    grades = [Grade(note.tier or curve.tier, note.rating) for note in notes]
    link = SectorLink(board, results.rows, grades, sector)
    link.place(sectors)
    board.carry(results.rows)
    link.follow(-math.inf if board.holds_z else today.time)
    run_rows(curve._market, today.resolved, results, NEW_RATES | NEW_CURVE)
    work = NEW_RATES | NEW_CURVE | MARK | ALL_RISK_AT_MARK
    run_rows(curve._market, today.resolved, results, work, board.arrays)
    board.review(results.rows, today.resolved.flows.view(FLOW), today.resolved.contracts)
    rows, trusted = link.trusted()
    past = [
        (place, close.time, spread)
        for place, row in enumerate(rows.tolist())
        for close in closes
        if close.time <= trusted[place, TIME] and math.isfinite(spread := close.spreads(row)[0])
    ]
    return Marks(results, today, IssuerQuotes(sector, trusted, np.reshape(past, (-1, 3))))


def _sector_curve(
    portfolio: Portfolio,
    notes: list[Note],
    discount: DiscountCurve,
    sector: str | None,
    sectors: SectorCurves,
) -> CreditCurve:
    """It is fitted to the bonds' sector prices, which need no credit curve."""
    riskless = CreditCurve.default_free(discount)
    prices = mark_bonds(portfolio, riskless, sector=sector, sectors=sectors).sector_price.tolist()
    priced = [pair for pair in zip(notes, prices, strict=True) if math.isfinite(pair[1])]
    return CreditCurve.fit(discount, bonds=priced)


def fit_sectors(issuers: Iterable[Marks]) -> SectorCurves:
    """The sector curves of one currency, from what `mark_bonds` gave for each of its issuers.

    Only the quotes that it trusted count, and no mark does. Earlier closes show the sectors' moves.
    """
    marked = [as_instance(Marks, each, "each of issuers") for each in as_list(issuers, "issuers")]
    if len({each._curves.discount.currency for each in marked}) > 1:
        raise PricingError("sector curves are of one currency, and these issuers have several")
    risky = [each for each in marked if each._curves.terms[0].model != "default_free"]
    if (curves := fit_curves([each._trusted for each in risky])) is None:
        raise PricingError("sector curves need at least three issuers with a trusted quote")
    return curves


def _lay_out(board: Board, bond: int, closes: list[_Close]) -> Any:
    """Returns the bond's newest quote. A close's time also names its market."""
    quoted = [close for close in closes if not math.isnan(close.price(bond))]
    facts = []
    for k, close in enumerate(quoted):
        price, until = close.price(bond), quoted[k + 1].time if k + 1 < len(quoted) else math.inf
        leapt = k > 0 and abs(price - quoted[k - 1].price(bond)) > LEAP_POINTS
        cds_id = math.nan if board.holds_z else close.time
        market = close.time, cds_id, close.lead_bp
        # No close has been dropped, so each can be set against the last trusted one.
        facts.append(QuoteFacts(close.time, until, price, *market, leapt, True, k == 0))
    board.set_quotes(bond, facts, {})
    for k, close in enumerate(quoted):
        board.set_solved(bond, k, close.spreads(bond))
    return quoted[-1].quotes[bond] if quoted else None
