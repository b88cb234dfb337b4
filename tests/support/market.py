"""An invented market for the pricing tests."""

from datetime import date

from pricing import Bond, CreditCurve, DiscountCurve

TODAY = date(2024, 12, 13)
RATES = {"1M": 4.4, "6M": 4.3, "1Y": 4.2, "2Y": 4.05, "5Y": 3.9, "10Y": 3.95, "30Y": 3.75}
SPREADS = {"1Y": 60.0, "3Y": 110.0, "5Y": 170.0, "7Y": 205.0, "10Y": 230.0}


def discount(rates=RATES, today=TODAY):
    return DiscountCurve.from_quotes(today, "USD", rates)


def credit(spreads=SPREADS, recovery=0.4):
    return CreditCurve.bootstrap(discount(), spreads, recovery)


def ladder(count, last_year=30):
    """Bonds with maturities spread out to `last_year` years, closer together at the short end."""
    years = [1 + (last_year - 1) * (n / max(count - 1, 1)) ** 1.8 for n in range(count)]
    return [
        Bond(coupon_pct=3 + n % 4, maturity=date.fromordinal(TODAY.toordinal() + int(365 * year)))
        for n, year in enumerate(years)
    ]
