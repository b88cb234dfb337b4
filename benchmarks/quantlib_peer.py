"""The standard issuer in QuantLib: live quote handles, and every object built once."""

import QuantLib as ql

from benchmarks.standard import SPREADS_BP, TODAY, bonds

_RECOVERY, _BUMP = 0.4, 1e-4
_CALENDAR, _ACT_360 = ql.WeekendsOnly(), ql.Actual360()


class Rates:
    """Linked to our own discount factors, so that QuantLib is not charged for a rate bootstrap."""

    def __init__(self, discount):
        ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        self.handle = ql.RelinkableYieldTermStructureHandle()
        self.link(discount)

    def link(self, discount):
        times = [0.0, *discount.times]
        dates = [ql.Date.from_date(TODAY) + round(365 * time) for time in times]
        factors = [discount.discount(time) for time in times]
        self.handle.linkTo(ql.DiscountCurve(dates, factors, ql.Actual365Fixed()))


def _helper(quote, tenor, rates):
    conventions = (_CALENDAR, ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, _ACT_360)
    return ql.SpreadCdsHelper(
        *(ql.QuoteHandle(quote), ql.Period(tenor), 0, *conventions, _RECOVERY, rates),
        *(True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA),
    )


def _contract(tenor):
    today, rule = ql.Date.from_date(TODAY), ql.DateGeneration.CDS2015
    maturity = ql.cdsMaturity(today, ql.Period(tenor), rule)
    schedule = ql.Schedule(
        today, maturity, ql.Period("3M"), _CALENDAR, ql.Following, ql.Unadjusted, rule, False
    )
    return ql.CreditDefaultSwap(
        *(ql.Protection.Seller, 1e6, 0.01, schedule, ql.Following, _ACT_360, True, True),
        *(today, ql.FaceValueClaim(), ql.Actual360(True), True, today),
    )


def _bond(terms):
    maturity, unadjusted = (
        ql.Date.from_date(terms.maturity),
        (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted),
    )
    start = ql.Date(terms.maturity.day, terms.maturity.month, TODAY.year - 2)
    schedule = ql.Schedule(
        start, maturity, ql.Period("6M"), *unadjusted, ql.DateGeneration.Backward, False
    )
    day_count = ql.Thirty360(ql.Thirty360.BondBasis)
    return ql.FixedRateBond(1, terms.notional, schedule, [terms.coupon_pct / 100], day_count)


def hazard_curve(rates):
    """The live quotes, and the curve that follows them."""
    quotes = [ql.SimpleQuote(spread * _BUMP) for spread in SPREADS_BP.values()]
    helpers = [_helper(q, t, rates.handle) for q, t in zip(quotes, SPREADS_BP, strict=True)]
    curve = ql.PiecewiseFlatHazardRate(ql.Date.from_date(TODAY), helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    return quotes, ql.DefaultProbabilityTermStructureHandle(curve)


class Issuer:
    def __init__(self, rates, number=0):
        self.quotes, hazard = hazard_curve(rates)
        self.bonds = [_bond(terms) for terms in bonds(number)]
        self.contracts = [_contract(tenor) for tenor in SPREADS_BP]
        for instruments, engine in (
            (self.bonds, ql.RiskyBondEngine(hazard, _RECOVERY, rates.handle)),
            (self.contracts, ql.IsdaCdsEngine(hazard, _RECOVERY, rates.handle)),
        ):
            for instrument in instruments:
                instrument.setPricingEngine(engine)
        self._instruments, self._rates = self.bonds + self.contracts, rates

    def values(self):
        return [instrument.NPV() for instrument in self._instruments]

    def cash_amounts(self):
        """The contracts' values with accrued, at cash settlement."""
        discount = self._rates.handle.discount(
            _CALENDAR.advance(ql.Date.from_date(TODAY), 3, ql.Days)
        )
        return [(cds.NPV() - cds.accrualRebateNPV()) / discount for cds in self.contracts]

    def values_and_cs01(self):
        """The CS01s are by tenor, and then by instrument."""
        base, buckets = self.values(), []
        for quote in self.quotes:
            level = quote.value()
            quote.setValue(level - _BUMP)
            buckets.append([down - at for down, at in zip(self.values(), base, strict=True)])
            quote.setValue(level)
        return base, buckets
