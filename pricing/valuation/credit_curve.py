"""An issuer's curves, and everything priced on them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property, lru_cache
from math import isfinite
from typing import Any, NamedTuple, Self, TypedDict, Unpack, overload

import numpy as np

from pricing import arguments
from pricing.arguments import as_choice, as_instance, as_list, as_number, as_pairs, as_recovery
from pricing.conventions.calendars import Calendar
from pricing.conventions.dates import live_cds_maturity
from pricing.curves.discount import DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.curves.shapes import CurveModel
from pricing.errors import PricingError
from pricing.instruments.quotes import (
    STANDARD_COUPON_BP,
    BondQuote,
    CdsQuote,
    QuoteType,
    as_bond_quote,
    as_tenor_or_date,
)
from pricing.instruments.terms import Cds, Instrument, Note, as_instrument
from pricing.instruments.tiers import Tier
from pricing.valuation.layout import IssuerDay, Layout, Resolved
from pricing.valuation.measurement import Measurement, bucketed, measure_rows
from pricing.valuation.portfolio import Portfolio
from pricing.valuation.pricer import Pricer
from pricing.valuation.regular_quotes import regular_quote_on
from pricing.valuation.results import Results
from pricing.valuation.setup import QuotedCds, Setup
from pricing.valuation.values import (
    BondValue,
    CdsValue,
    Edge,
    Pillar,
    Risk,
    TierCurve,
    flags_of,
    from_row,
)

CdsQuotes = Mapping[Any, float] | Iterable[CdsQuote]
# Of a quote: its tenor or maturity, coupon, recovery and tier.
_Contract = tuple[str | date, float | None, float | None, Tier | None]
_Levels = tuple[str, float | None, float, float | None]  # its type, bid, mid and ask


class CurveOptions(TypedDict, total=False):
    """The keywords that every way of making a curve takes."""

    tier: Tier | str  # the issuer's own, SNRFOR unless given
    recoveries: Mapping[Any, float] | None  # of other tiers
    other_rates: Iterable[DiscountCurve]  # for bonds in other currencies
    calendar: Calendar | None  # in place of the holidays that the ISDA model observes


class _IssuerTerms(NamedTuple):
    """The options that say how the instruments are laid out, once they are checked."""

    tier: Tier
    recoveries: tuple[tuple[Tier, float], ...]
    calendar: Calendar | None


_USUAL_TERMS = _IssuerTerms(Tier.SNRFOR, (), None)


def _contract(quote: CdsQuote) -> _Contract:
    return quote.tenor, quote.coupon_bp, quote.recovery, quote.tier


def _levels(quote: CdsQuote | BondQuote) -> _Levels:
    return quote.quote_type, quote.bid, quote.mid, quote.ask


@lru_cache(maxsize=256)
def _par_contracts(tenors: tuple[Any, ...]) -> tuple[_Contract, ...]:
    return tuple((as_tenor_or_date(tenor, "tenor"), None, None, None) for tenor in tenors)


def _read(quotes: Any, name: str) -> tuple[tuple[_Contract, ...], list[_Levels]]:
    if hasattr(quotes, "items"):
        par, pairs = QuoteType.PAR_SPREAD_BP, list(quotes.items())
        mids = [as_number(mid, f"{name}[{tenor!r}]") for tenor, mid in pairs]
        contracts = _par_contracts(tuple([tenor for tenor, _ in pairs]))
        return contracts, [(par, None, mid, None) for mid in mids]
    listed = [as_instance(CdsQuote, each, f"each of {name}") for each in as_list(quotes, name)]
    return tuple(map(_contract, listed)), list(map(_levels, listed))


@lru_cache(maxsize=1024)
def _quoted(contract: _Contract, today: date) -> QuotedCds:
    tenor, coupon_bp, recovery, tier = contract
    terms = Cds(
        maturity=tenor if isinstance(tenor, date) else live_cds_maturity(today, tenor),
        coupon_bp=STANDARD_COUPON_BP if coupon_bp is None else coupon_bp,
        recovery=recovery,
        tier=tier,
    )
    return QuotedCds(str(tenor), terms, tier is not None or recovery is None)


def _setup(
    model: CurveModel | HazardCurve,
    today: date,
    contracts: Sequence[_Contract],
    recovery: float,
    terms: _IssuerTerms,
    **more: Any,
) -> Setup:
    stated = {Tier(tier): own for _, _, own, tier in contracts if tier and own is not None}
    return Setup(
        model=model,
        recovery=recovery,
        tier=terms.tier,
        recoveries=stated | dict(terms.recoveries),
        quoted=[_quoted(contract, today) for contract in contracts],
        calendar=terms.calendar,
        **more,
    )


def _or_nothing(values: Any) -> Any:
    return () if values is None else values


def _checked(
    discount: DiscountCurve, options: CurveOptions
) -> tuple[Iterable[DiscountCurve], _IssuerTerms]:
    """Returns the other currencies' rates, and the rest of the options."""
    as_instance(DiscountCurve, discount, "discount")
    if not options:
        return (), _USUAL_TERMS
    if unknown := options.keys() - CurveOptions.__annotations__:
        raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
    recoveries = tuple(
        (as_choice(Tier, tier, "a tier in recoveries"), as_recovery(value, "recoveries"))
        for tier, value in as_pairs(_or_nothing(options.get("recoveries")), "recoveries")
    )
    tier = as_choice(Tier, options.get("tier", Tier.SNRFOR), "tier")
    calendar = options.get("calendar")
    calendar = calendar and as_instance(Calendar, calendar, "calendar")
    return options.get("other_rates", ()), _IssuerTerms(tier, recoveries, calendar)


@lru_cache(maxsize=256)
def _prepared_bootstrap(
    today: date,
    currency: str,
    contracts: tuple[_Contract, ...],
    recovery: float,
    terms: _IssuerTerms,
) -> Pricer:
    """Curves of one day and the same tenors differ only in their numbers. It is never run."""
    setup = _setup(CurveModel.BOOTSTRAP, today, contracts, recovery, terms)
    return Pricer(DiscountCurve.flat(today, 0.0, currency), setup)


@lru_cache(maxsize=1024)
def _resolved_alone(day: IssuerDay, instrument: Instrument, _conventions: object) -> Resolved:
    """Two bonds are equal though one leaves its conventions to the currency, hence the third."""
    return Layout(day, [instrument], all_held=True).resolved()


class CreditCurve:
    """A discount curve, a hazard curve and a recovery, and the curves of other tiers. Immutable.

    Make one with `bootstrap` or `fit`, or from a hazard curve of your own. `problems` lists the
    quotes that could not be met; it is empty for a sound curve.

    >>> rates = DiscountCurve.from_quotes("2024-12-13", "USD", {"1Y": 4.19, "5Y": 3.92})
    >>> curve = CreditCurve.bootstrap(rates, {"1Y": 40, "5Y": 85})
    >>> round(curve.price(Cds(maturity="2029-12-20", coupon_bp=100)).par_spread_bp, 8)
    85.0
    """

    def __init__(
        self,
        discount: DiscountCurve,
        hazard: HazardCurve,
        recovery: float = 0.4,
        *,
        pillars: Mapping[str, Any] | None = None,
        tier_quotes: Iterable[CdsQuote] = (),
        **options: Unpack[CurveOptions],
    ) -> None:
        """Risk is against the par spreads at `pillars`, which maps names to maturities."""
        others, terms = _checked(discount, options)
        contracts, levels = _read(tier_quotes, "tier_quotes")
        today = discount.valuation_date
        if as_instance(HazardCurve, hazard, "hazard").valuation_date != today:
            raise PricingError("the discount and hazard curves have different valuation dates")
        pairs = as_pairs(_or_nothing(pillars), "pillars")
        days = {str(name): arguments.as_date(day, "pillars") for name, day in pairs}
        setup = _setup(hazard, today, contracts, recovery, terms, pillars=days)
        self._calibrate(Pricer(discount, setup, others), levels)

    @classmethod
    def bootstrap(
        cls,
        discount: DiscountCurve,
        quotes: CdsQuotes,
        recovery: float = 0.4,
        **options: Unpack[CurveOptions],
    ) -> Self:
        """The ISDA curve, which meets every quote exactly. A mapping holds par spreads in bp."""
        (others, terms), (contracts, levels) = _checked(discount, options), _read(quotes, "quotes")
        today, recovery = discount.valuation_date, as_recovery(recovery, "recovery")
        prepared = _prepared_bootstrap(today, discount.currency, contracts, recovery, terms)
        return cls.__new__(cls)._calibrate(prepared.copy(discount, others), levels)

    @classmethod
    def default_free(
        cls, discount: DiscountCurve, other_rates: Iterable[DiscountCurve] = ()
    ) -> Self:
        """For a government's bonds in its own currency: they have rate risk, and no credit risk."""
        as_instance(DiscountCurve, discount, "discount")
        return cls.__new__(cls)._calibrate(Pricer(discount, Setup.default_free(), other_rates), ())

    @classmethod
    def fit(
        cls,
        discount: DiscountCurve,
        *,
        cds: CdsQuotes = (),
        bonds: Iterable[tuple[Note, BondQuote | float]] = (),
        model: CurveModel | str = CurveModel.NELSON_SIEGEL,
        recovery: float = 0.4,
        **options: Unpack[CurveOptions],
    ) -> Self:
        """A smooth curve through CDS, bonds or both, in which an outlier shows as an edge.

        A bond comes with its quote, or with its clean price.
        """
        (others, terms), (contracts, levels) = _checked(discount, options), _read(cds, "cds")
        priced = as_pairs(bonds, "bonds")
        notes = [_as_note(bond, "each of bonds") for bond, _ in priced]
        if (model := as_choice(CurveModel, model, "model")) is CurveModel.BOOTSTRAP:
            raise PricingError("a fit is linear or nelson_siegel; use CreditCurve.bootstrap")
        if not contracts and not any(bond.liquidity for bond in notes):
            raise PricingError("a fit needs a CDS quote, or a bond with liquidity above zero")
        setup = _setup(
            *(model, discount.valuation_date, contracts, recovery, terms),
            bonds=notes,
            fit_to_cds=any(tier in (None, terms.tier) for *_, tier in contracts),
            fit_to_bonds=True,
        )
        pricer = Pricer(discount, setup, others)
        prices = [
            _levels(regular_quote_on(pricer.market, bond, as_bond_quote(quote, "a price in bonds")))
            for bond, quote in priced
        ]
        return cls.__new__(cls)._calibrate(pricer, [*prices, *levels])

    def _calibrate(self, pricer: Pricer, quotes: Sequence[_Levels]) -> Self:
        for row, quote in enumerate(quotes):
            pricer.set_quote(row, *quote)
        pricer.run()
        self.problems = pricer.problems()
        if self.problems and not pricer.market.exists(0):
            raise PricingError(" ".join(self.problems))
        self._market, self._day, self._tenors = pricer.market, pricer.day, pricer.tenors
        self._pricer, self.discount = pricer, pricer.market.discount
        self.tier, self.recovery = pricer.curves[0].tier, pricer.curves[0].recovery
        # A price is often followed by its risk.
        self._last: tuple[Instrument, Resolved, Results] | None = None
        return self

    @cached_property
    def hazard(self) -> HazardCurve:
        return self._market.hazard(0)

    @cached_property
    def pillars(self) -> tuple[Pillar, ...]:
        return self._pillars(0)

    def _pillars(self, number: int) -> tuple[Pillar, ...]:
        curve, table = self._market.terms[number], self._market.arrays[number].pillars
        found = []
        for k in curve.shown_pillars:
            names = ("hazard", "survival", "par_spread_bp", "residual_bp")
            numbers: Any = {n: float(table[k][n]) if isfinite(table[k][n]) else None for n in names}
            tenor, maturity, _ = curve.pillars[k]
            found.append(Pillar(tenor=tenor, maturity=maturity, **numbers))
        return tuple(found)

    @cached_property
    def tier_curves(self) -> dict[Tier, TierCurve]:
        """The curves of the other tiers that have quotes, the most senior first."""
        market = self._market
        return {
            curve.tier: TierCurve(
                tier=curve.tier,
                model=curve.model,
                recovery=curve.recovery,
                pillars=self._pillars(number),
                hazard=market.hazard(number) if market.exists(number) else None,
            )
            for number, curve in enumerate(market.terms[1:], 1)
        }

    def __repr__(self) -> str:
        spreads = ", ".join(f"{each.tenor} {each.par_spread_bp:.1f}" for each in self.pillars)
        about = [
            f"{self.discount.currency} {self.tier} on {self.discount.valuation_date}",
            self._market.terms[0].model,
            f"recovery {self.recovery:g}",
            *(f"with a {tier} curve" for tier in self.tier_curves),
            *([f"problems: {len(self.problems)}"] if self.problems else []),
        ]
        return f"<CreditCurve {', '.join(about)}; par spreads in bp: {spreads}>"

    def measure(
        self, portfolio: Portfolio | Iterable[Instrument], quotes: Any = None, *, oas_bp: Any = None
    ) -> Measurement:
        """Every value and risk as numpy columns in the portfolio's order, and edges with `quotes`.

        A quote is a `BondQuote` or a clean price, or a `CdsQuote` or a par spread. `oas_bp` holds
        the OAS at which to mark each bond. In both, None or NaN is an instrument without one.
        """
        if not isinstance(portfolio, Portfolio):
            portfolio = Portfolio(as_list(portfolio, "portfolio"))
        quoted = []
        if quotes is not None:
            quoted = list(zip(portfolio, portfolio._aligned(quotes, "quotes"), strict=True))
        if oas_bp is not None:
            is_one = not isinstance(oas_bp, Iterable)
            given = [oas_bp] * len(portfolio) if is_one else portfolio._aligned(oas_bp, "oas_bp")
            oas_bp = arguments.as_numbers(np.array(given), "oas_bp", gaps=not is_one)
        resolved = portfolio._resolved_on(self._day)
        results = measure_rows(self._market, self._tenors, resolved, quoted, oas_bp)
        return Measurement(results, resolved, self._market)

    def _alone(self, instrument: Instrument, quote: object = None) -> tuple[Resolved, Results]:
        last = self._last
        if last and last[0] is instrument and quote is None:
            return last[1:]
        conventions = None
        if not isinstance(as_instrument(instrument, "instrument"), Cds):
            currency = self._currency_of(instrument)
            if currency not in self._market.rates:
                raise PricingError(f"a {currency} bond needs a {currency} curve in other_rates")
            conventions = _as_note(instrument, "instrument").conventions(currency, self._day.today)
        resolved = _resolved_alone(self._day, instrument, conventions)
        results = measure_rows(self._market, self._tenors, resolved, [(instrument, quote)])
        if quote is None:
            self._last = (instrument, resolved, results)
        return resolved, results

    def _currency_of(self, instrument: Instrument) -> str:
        return getattr(instrument, "currency", None) or self.discount.currency

    @overload
    def price(self, instrument: Cds) -> CdsValue: ...
    @overload
    def price(self, instrument: Note) -> BondValue: ...
    def price(self, instrument: Instrument) -> CdsValue | BondValue:
        resolved, results = self._alone(instrument)
        numbers, group = results.numbers.tolist(), resolved.groups[-1]
        tier, day = self._market.terms[group.curve].tier, resolved.settlements[0]
        if isinstance(instrument, Cds):
            return from_row(CdsValue, numbers, settlement_date=day, curve_tier=tier)
        about = {"currency": group.currency, "flags": flags_of(numbers)}
        return from_row(BondValue, numbers, settlement_date=day, curve_tier=tier, **about)

    def risk(self, instrument: Instrument) -> Risk:
        """Analytic first derivatives, taken through the calibration. Long credit is positive."""
        results = self._alone(instrument)[1]
        buckets = bucketed(results, self._currency_of(instrument))
        return from_row(Risk, results.numbers.tolist(), **buckets)

    def bond_edge(self, bond: Note, quote: BondQuote | float) -> Edge:
        """The bond's edge, spreads and basis at a quote or a clean price."""
        numbers = self._alone(_as_note(bond, "bond"), as_bond_quote(quote, "quote"))[1].numbers
        return from_row(Edge, numbers.tolist(), flags=flags_of(numbers.tolist()))

    def cds_edge(self, quote: CdsQuote) -> Edge:
        """The edge of a quote that is not in the curve."""
        contract = _contract(as_instance(CdsQuote, quote, "quote"))
        terms = _quoted(contract, self.discount.valuation_date).terms
        return from_row(Edge, self._alone(terms, quote)[1].numbers.tolist())


def _as_note(value: object, name: str) -> Note:
    if not isinstance(value, Note):
        raise PricingError(f"{name} must be a Bond or a Floater, not {value!r:.60}")
    return value
