"""A bond's quote as a dealer gives it, restated as a clean price for regular settlement."""

import math
from dataclasses import replace
from datetime import date

from pricing.conventions.calendars import bond_calendar
from pricing.conventions.currencies import government_frequency
from pricing.curves.discount import DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.errors import PricingError
from pricing.instruments.bond_schedule import settlement_date
from pricing.instruments.quotes import PRICE_TYPES, BondQuote, QuoteType
from pricing.instruments.terms import Note
from pricing.kernels.tables import Row
from pricing.valuation.issuer_curves import IssuerCurves
from pricing.valuation.pricer import Pricer
from pricing.valuation.setup import Setup

_PRICE, _YIELD = QuoteType.CLEAN_PRICE, QuoteType.YIELD_PCT
_LEAST_PRICE, _MOST_PRICE = 0.001, 1_000.0
# A G-spread is met in one step, and in another each time that the step changes the workout.
_G_SPREAD_STEPS = 4


def regular_quote(bond: Note, quote: BondQuote, discount: DiscountCurve) -> BondQuote:
    """The quote as the kernels take it. `discount` has the bond's currency and the trade's date.

    A quote for another settlement date keeps its yield, unless the bond trades flat.
    """
    kind, today, currency = quote.quote_type, discount.valuation_date, discount.currency
    stated = quote.settlement_date
    is_regular = stated is None or stated == settlement_date(bond, today, currency)
    if is_regular and kind in (_PRICE, _YIELD) and quote.compounding is None:
        return quote
    if bond.flat and kind in PRICE_TYPES:
        return BondQuote(quote.mid, bid=quote.bid, ask=quote.ask)
    as_quoted = regular = _Calculator(bond, discount)
    if stated and not is_regular:
        days = _business_days(today, stated, currency)
        as_quoted = _Calculator(replace(bond, settlement_days=days), discount)

    def clean_price(level: float) -> float:
        row = as_quoted.at_quote(quote, level)
        if not is_regular:
            row = regular.at(_YIELD, row["market_yield_pct"])
        if not _LEAST_PRICE <= row["market"] <= _MOST_PRICE:
            raise PricingError(f"a {kind} of {level:g} gives a clean price of {row['market']:g}")
        return float(row["market"])

    bid, ask = (None if each is None else clean_price(each) for each in (quote.bid, quote.ask))
    return BondQuote(clean_price(quote.mid), bid=bid, ask=ask)


def regular_quote_on(curves: IssuerCurves, bond: Note, quote: BondQuote) -> BondQuote:
    """A bond whose currency has no rates has no value, and yet its quote is shown."""
    currency = bond.currency or curves.discount.currency
    discount = curves.rates.get(currency)
    today = curves.discount.valuation_date
    return regular_quote(bond, quote, discount or DiscountCurve.flat(today, 0.0, currency))


def _business_days(today: date, settlement: date, currency: str) -> int:
    if settlement < today:
        raise PricingError(f"settlement_date {settlement} is before the trade on {today}")
    days = map(date.fromordinal, range(today.toordinal() + 1, settlement.toordinal()))
    return sum(map(bond_calendar(currency).is_business_day, days)) + (settlement > today)


class _Calculator:
    """One bond's price, yield and G-spread, none of which depends on a credit curve."""

    def __init__(self, bond: Note, discount: DiscountCurve) -> None:
        riskless = HazardCurve.flat(discount.valuation_date, 0.0)
        self._pricer = Pricer(discount, Setup(model=riskless, recovery=0.0, bonds=[bond]))
        self._currency = discount.currency

    def at(self, quote_type: QuoteType, level: float) -> Row:
        self._pricer.set_quote(0, quote_type, None, level, None)
        self._pricer.run()
        return self._pricer.rows[0]

    def at_quote(self, quote: BondQuote, level: float) -> Row:
        match quote.quote_type:
            case QuoteType.CLEAN_PRICE:
                return self.at(_PRICE, level)
            case QuoteType.DIRTY_PRICE:  # a floater's accrued interest is known only after a run
                return self.at(_PRICE, level - self.at(_PRICE, level)["accrued"])
            case QuoteType.G_SPREAD_BP:
                return self._at_g_spread(level)
        if quote.benchmark_yield_pct is None:
            return self._at_yield(level, quote.compounding)
        compounding = quote.compounding or government_frequency(self._currency)
        return self._at_yield(quote.benchmark_yield_pct + level / 100, compounding)

    def _at_yield(self, yield_pct: float, compounding: int | None) -> Row:
        own = self._pricer.rows[0]["frequency"]
        if compounding and compounding != own:
            growth = max(1 + yield_pct / 100 / compounding, 0.0) ** (compounding / own)
            yield_pct = 100 * own * (growth - 1)
        return self.at(_YIELD, yield_pct)

    def _at_g_spread(self, spread_bp: float) -> Row:
        row = self.at(_PRICE, 100.0)
        if math.isnan(row["g_spread_bp"]):
            raise PricingError(f"a g_spread_bp needs {self._currency} government yields")
        for _ in range(_G_SPREAD_STEPS):
            row = self.at(_YIELD, row["market_yield_pct"] + (spread_bp - row["g_spread_bp"]) / 100)
        return row
