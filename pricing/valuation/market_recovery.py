"""The recovery that a distressed issuer's CDS quotes leave room for."""

from bisect import bisect_left
from collections.abc import Sequence

from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.instruments.quotes import CdsQuote
from pricing.valuation.credit_curve import CreditCurve

_MET_BP = 1e-3


def highest_recovery_pct(
    discount: DiscountCurve, quotes: Sequence[CdsQuote], at_most: int
) -> int | None:
    """The highest whole percentage at which every quote can be met, or None if there is none.

    >>> quote = CdsQuote("5Y", 65, "upfront_pct", coupon_bp=500)
    >>> highest_recovery_pct(DiscountCurve.flat("2025-06-30", 0.04), [quote], 40)
    35
    """

    def is_too_high(recovery_pct: int) -> bool:
        try:
            pillars = CreditCurve.bootstrap(discount, quotes, recovery_pct / 100).pillars
        except PricingError:
            return True
        return any(each.residual_bp is None or each.residual_bp > _MET_BP for each in pillars)

    if not is_too_high(at_most):
        return at_most
    count = bisect_left(range(at_most), True, key=is_too_high)
    return count - 1 if count else None
