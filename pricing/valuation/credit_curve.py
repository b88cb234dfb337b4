"""An issuer's curve, and everything priced on it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Self, overload

from pricing.conventions.calendars import Calendar
from pricing.conventions.dates import cds_maturity
from pricing.curves.discount import DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.curves.shapes import CurveModel
from pricing.errors import PricingError
from pricing.instruments.quotes import STANDARD_COUPON_BP, BondQuote, CdsQuote
from pricing.instruments.terms import UNIT_NOTIONAL, Bond, Cds, Floater, Instrument
from pricing.valuation.engine import Engine, QuotedCds, Setup
from pricing.valuation.results import BondValue, CdsValue, Edge, Pillar, Risk, from_row

CdsQuotes = Mapping[str, float] | Iterable[CdsQuote]


def _listed(quotes: CdsQuotes) -> list[CdsQuote]:
    if isinstance(quotes, Mapping):
        return [CdsQuote(tenor, spread) for tenor, spread in quotes.items()]
    return list(quotes)


def _contract(quote: CdsQuote, today: date, own_tier: bool) -> QuotedCds:
    maturity = quote.tenor if isinstance(quote.tenor, date) else cds_maturity(today, quote.tenor)
    coupon_bp = STANDARD_COUPON_BP if quote.coupon_bp is None else quote.coupon_bp
    terms = Cds(maturity=maturity, coupon_bp=coupon_bp, recovery=quote.recovery)
    return QuotedCds(str(quote.tenor), terms, own_tier and quote.recovery is None)


def _run(
    discount: DiscountCurve, setup: Setup, quotes: Sequence[CdsQuote | BondQuote | None]
) -> Engine:
    engine = Engine(discount, setup)
    for row, quote in enumerate(quotes):
        if quote is not None:
            engine.set_quote(row, quote.quote_type, quote.bid, quote.mid, quote.ask)
    engine.run()
    if not engine.has_curve:
        raise PricingError(" ".join(engine.problems()))
    return engine


class CreditCurve:
    """A discount curve, a hazard curve and a recovery. Immutable.

    Make one with `bootstrap` or `fit`, or from a hazard curve of your own. `problems` lists the
    quotes that could not be met; it is empty for a sound curve.

    >>> rates = DiscountCurve.from_quotes(date(2024, 12, 13), "USD", {"1Y": 4.19, "5Y": 3.92})
    >>> curve = CreditCurve.bootstrap(rates, {"1Y": 40, "5Y": 85})
    >>> round(curve.price(Cds(maturity=date(2029, 12, 20), coupon_bp=100)).par_spread_bp, 8)
    85.0
    """

    def __init__(
        self,
        discount: DiscountCurve,
        hazard: HazardCurve,
        recovery: float = 0.4,
        *,
        calendar: Calendar | None = None,
    ) -> None:
        """`calendar` replaces the holidays that the ISDA model observes for the currency."""
        if hazard.valuation_date != discount.valuation_date:
            raise PricingError("the discount and hazard curves have different valuation dates")
        self._calibrate(discount, Setup(model=hazard, recovery=recovery, calendar=calendar), [])

    @classmethod
    def bootstrap(
        cls,
        discount: DiscountCurve,
        quotes: CdsQuotes,
        recovery: float = 0.4,
        *,
        calendar: Calendar | None = None,
    ) -> Self:
        """The ISDA curve, which meets every quote exactly. A mapping holds par spreads in bp."""
        listed = _listed(quotes)
        quoted = [_contract(quote, discount.valuation_date, True) for quote in listed]
        setup = Setup(
            model=CurveModel.BOOTSTRAP, recovery=recovery, quoted=quoted, calendar=calendar
        )
        return cls.__new__(cls)._calibrate(discount, setup, listed)

    @classmethod
    def fit(
        cls,
        discount: DiscountCurve,
        *,
        cds: CdsQuotes = (),
        bonds: Iterable[tuple[Bond | Floater, BondQuote | float]] = (),
        model: CurveModel = CurveModel.NELSON_SIEGEL,
        recovery: float = 0.4,
        calendar: Calendar | None = None,
    ) -> Self:
        """A smooth curve through CDS, bonds or both, in which an outlier shows as an edge.

        A bond comes with its quote, or with its clean price.
        """
        listed, priced = _listed(cds), list(bonds)
        if CurveModel(model) is CurveModel.BOOTSTRAP:
            raise PricingError("a fit is linear or nelson_siegel; use CreditCurve.bootstrap")
        if not listed and not any(bond.liquidity for bond, _ in priced):
            raise PricingError("a fit needs a CDS quote, or a bond with liquidity above zero")
        setup = Setup(
            model=CurveModel(model),
            recovery=recovery,
            bonds=[bond for bond, _ in priced],
            quoted=[_contract(quote, discount.valuation_date, True) for quote in listed],
            fit_to_cds=bool(listed),
            fit_to_bonds=True,
            calendar=calendar,
        )
        prices = [q if isinstance(q, BondQuote) else BondQuote(q) for _, q in priced]
        return cls.__new__(cls)._calibrate(discount, setup, [*prices, *listed])

    def _calibrate(
        self, discount: DiscountCurve, setup: Setup, quotes: Sequence[CdsQuote | BondQuote]
    ) -> Self:
        engine = _run(discount, setup, quotes)
        self.discount, self.recovery = discount, setup.recovery
        self.hazard = HazardCurve(discount.valuation_date, engine.curve.times, engine.curve.hazards)
        self.problems = engine.problems()
        self.pillars = tuple(
            from_row(Pillar, row, tenor=terms.tenor, maturity=terms.maturity)
            for terms, row in zip(engine.pillars, engine.results.pillars, strict=True)
        )
        # A bootstrap's risk holds its quotes fixed, so it keeps them. A fit needs only its result.
        if setup.model is not CurveModel.BOOTSTRAP:
            setup, quotes = replace(setup, model=self.hazard, bonds=(), quoted=()), []
        self._setup, self._quotes = setup, quotes
        return self

    def _measure(
        self, item: Instrument | CdsQuote, quote: BondQuote | None = None
    ) -> tuple[Engine, int]:
        setup, quotes = self._setup, self._quotes
        if isinstance(item, CdsQuote):
            quoted = [*setup.quoted, _contract(item, self.discount.valuation_date, False)]
            return _run(self.discount, replace(setup, quoted=quoted), [*quotes, item]), -1
        if isinstance(item, Cds):
            return _run(self.discount, replace(setup, swaps=[item]), quotes), -1
        return _run(self.discount, replace(setup, bonds=[item]), [quote, *quotes]), 0

    @overload
    def price(self, instrument: Cds) -> CdsValue: ...
    @overload
    def price(self, instrument: Bond | Floater) -> BondValue: ...
    def price(self, instrument: Instrument) -> CdsValue | BondValue:
        engine, row = self._measure(instrument)
        result, settlement = engine.results.rows[row], engine.settlements[row]
        if isinstance(instrument, Cds):
            return from_row(CdsValue, result, settlement_date=settlement)
        return from_row(BondValue, result, settlement_date=settlement)

    def risk(self, instrument: Instrument) -> Risk:
        """Analytic first derivatives, taken through the calibration. Long credit is positive."""
        if instrument.notional is None:
            instrument = replace(instrument, notional=UNIT_NOTIONAL)
        engine, row = self._measure(instrument)
        by_tenor = engine.results.total_by_tenor[0].tolist()
        count = len(engine.pillars)
        return from_row(
            Risk,
            engine.results.rows[row],
            cs01_by_tenor={p.tenor: v for p, v in zip(engine.pillars, by_tenor, strict=False)},
            ir01_by_tenor=dict(zip(self.discount.tenors, by_tenor[count:], strict=True)),
        )

    def bond_edge(self, bond: Bond | Floater, quote: BondQuote | float) -> Edge:
        """The bond's edge, spreads and basis at a quote or a clean price."""
        engine, row = self._measure(
            bond, quote if isinstance(quote, BondQuote) else BondQuote(quote)
        )
        return from_row(Edge, engine.results.rows[row])

    def cds_edge(self, quote: CdsQuote) -> Edge:
        """The edge of a quote that is not in the curve, such as one on another tier."""
        engine, row = self._measure(quote)
        return from_row(Edge, engine.results.rows[row])
