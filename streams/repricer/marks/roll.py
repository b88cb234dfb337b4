"""What a CDS curve says of the contract that its lead tenor rolls into."""

from collections.abc import Iterable

import pricing
from streams.repricer.marks.cds_levels import Contract, curve_quotes

# A history knows no rates. A point of them moves the answer by about 1% of the gap at the roll.
_RATE = 0.035


def level_on_curve(curve: Iterable[tuple[Contract, float]], contract: Contract) -> float | None:
    """In the contract's own type of quote. None if no sound curve meets these levels."""
    discount = pricing.DiscountCurve.flat(contract.day, _RATE)
    cds = pricing.Cds(maturity=contract.maturity, coupon_bp=contract.coupon_bp)
    try:
        old = pricing.CreditCurve.bootstrap(discount, curve_quotes(curve, contract.day))
        value = old.price(cds)
        if old.problems:
            return None
        if contract.quote_type == "quoted_spread_bp":
            return pricing.convert(discount, cds, upfront_pct=value.upfront_pct).quoted_spread_bp
    except pricing.PricingError:
        return None
    return value.upfront_pct if contract.quote_type == "upfront_pct" else value.par_spread_bp
