"""The payments that leave an instrument's value between two valuation dates."""

from datetime import date

import numpy as np

from pricing.conventions.calendars import cds_calendar
from pricing.conventions.dates import years_between
from pricing.curves.discount import DiscountCurve
from pricing.instruments.bond_schedule import resolve_bond
from pricing.instruments.cds_schedule import last_fee, resolve_cds
from pricing.instruments.life import is_live
from pricing.instruments.terms import UNIT_NOTIONAL, Cds, Instrument, Note, Side
from pricing.kernels.tables import BP, PERIOD
from pricing.valuation.credit_curve import CreditCurve
from pricing.valuation.values import BondValue


def cash_between(
    instrument: Instrument, discount: DiscountCurve, day: date, default: date | None = None
) -> float:
    """The coupons and redemptions that count in its `pv` on the curve's date, and not on `day`.

    They are the holder's, and are not discounted. `discount` is of the instrument's currency, and
    projects floating coupons. After a `default`, only a CDS's running coupon is paid.

    >>> cds = Cds(maturity="2029-12-20", coupon_bp=100, notional=10e6)
    >>> round(cash_between(cds, DiscountCurve.flat("2024-12-13", 0.04), date(2024, 12, 23)), 2)
    25277.78
    """
    if not is_live(instrument, discount.valuation_date, discount.currency):
        return 0.0
    notional = UNIT_NOTIONAL if instrument.notional is None else instrument.notional
    if isinstance(instrument, Cds):
        fees = notional * _fees(instrument, discount, day, default)
        return fees if instrument.side is Side.SELL else -fees
    before = _payments(instrument, discount, discount.valuation_date)
    after = _payments(instrument, discount, day)
    # One that is still due, but no longer counts in full, has gone ex-dividend.
    return notional * sum(
        amount - after.get(due, 0.0)
        for due, amount in before.items()
        if default is None or due < default
    )


def cost_of(
    instrument: Instrument, clean_price: float, discount: DiscountCurve, is_flat: bool = False
) -> float:
    """What its holder pays on the curve's date, with accrued interest unless it `is_flat`.

    A CDS's price is 100 less its upfront.
    """
    today, notional = discount.valuation_date, instrument.notional or UNIT_NOTIONAL
    if not is_live(instrument, today, discount.currency):
        return notional * clean_price / 100 if isinstance(instrument, Note) else 0.0
    value = CreditCurve.default_free(discount).price(instrument)
    if isinstance(value, BondValue):
        return notional * value.factor * (clean_price + value.accrued * (not is_flat)) / 100
    assert isinstance(instrument, Cds)
    buyer_pays = notional * (1 - clean_price / 100) - value.accrued_amount
    return buyer_pays if instrument.side is Side.BUY else -buyer_pays


def _fees(cds: Cds, discount: DiscountCurve, day: date, default: date | None) -> float:
    today = discount.valuation_date
    schedule = resolve_cds(cds, today, cds_calendar(discount.currency, today), 0.0)
    periods = np.frombuffer(np.ascontiguousarray(schedule.periods), PERIOD)
    if default and default < cds.maturity:
        day = min(day, last_fee(cds, default, cds_calendar(discount.currency, default))[0])
    paid = periods["end"] <= years_between(today, day)
    return float(cds.coupon_bp * BP * periods["amount"][paid].sum())


def _payments(bond: Note, discount: DiscountCurve, day: date) -> dict[date, float]:
    """Those that count on `day`, by due date, for 1 of the original face."""
    if not is_live(bond, day, discount.currency):
        return {}
    schedule = resolve_bond(bond, day, discount.currency)
    return schedule.payments(discount.discount, (bond.margin_bp or 0.0) * BP)
