"""A bond against the CDS that hedges it: what it costs, what it earns, and what is left at risk."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import StrEnum
from math import isfinite

from pricing.arguments import as_choice, as_instance, as_number
from pricing.books.cash import cash_between
from pricing.conventions.currencies import deposit_days
from pricing.errors import PricingError
from pricing.instruments.life import is_live
from pricing.instruments.terms import UNIT_NOTIONAL, Cds, Instrument, Note, Side
from pricing.valuation.credit_curve import CreditCurve
from pricing.valuation.measurement import Measurement


class HedgeBy(StrEnum):
    """What the CDS offsets: the bond's CS01, its jump to default, or its outstanding face."""

    CS01 = "cs01"
    JTD = "jtd"
    NOTIONAL = "notional"


@dataclass(frozen=True, slots=True, kw_only=True)
class TradeAmounts:
    """Of one leg, or of both. Risk is signed as in `Risk`, and money made is positive."""

    pv: float  # what it costs to enter, with accrued interest, and so what is funded
    cs01: float
    ir01: float
    jtd: float  # the result of a default today
    carry: float  # coupons, accrual and roll-down until the later day
    funding: float
    net_carry: float

    def __add__(self, other: "TradeAmounts") -> "TradeAmounts":
        names = self.__dataclass_fields__
        return TradeAmounts(**{n: getattr(self, n) + getattr(other, n) for n in names})


@dataclass(frozen=True, slots=True, kw_only=True)
class BasisTrade:
    """At the break-even the trade makes nothing: the bond's OAS has moved by `break_even_bp` and
    its clean price is `break_even_price`. They are None where no price of the bond does that."""

    hedge: Cds  # with its side and notional
    oas_bp: float
    bond: TradeAmounts
    cds: TradeAmounts
    total: TradeAmounts
    cs01_by_tenor: dict[str, float]  # of both legs
    break_even_bp: float | None
    break_even_price: float | None


def basis_trade(
    curve: CreditCurve,
    later: CreditCurve,
    bond: Note,
    price: float,
    cds: Cds,
    *,
    funding_pct: float,
    hedge: HedgeBy | str = HedgeBy.CS01,
) -> BasisTrade:
    """The bond's `notional` at a clean `price`, hedged with the contract `cds`, whose own side and
    notional do not count. It is held until the date of `later`, and the bond keeps its OAS.

    Each leg's cost, less its coupons as they come, is borrowed at the simple money-market rate
    `funding_pct` between its two settlement dates. Cash that is received earns the same rate.

    >>> from pricing import Bond, DiscountCurve
    >>> days = "2024-12-06", "2024-12-13"
    >>> curves = [CreditCurve.bootstrap(DiscountCurve.flat(d, 0.04), {"5Y": 85}) for d in days]
    >>> bond = Bond(coupon_pct=5, maturity="2029-11-15", notional=10e6)
    >>> cds = Cds(maturity="2029-12-20", coupon_bp=100)
    >>> trade = basis_trade(*curves, bond, 98.5, cds, funding_pct=5.5, hedge="notional")
    >>> round(trade.total.carry), round(trade.total.net_carry)
    (8252, -2224)
    """
    by, rate = as_choice(HedgeBy, hedge, "hedge"), as_number(funding_pct, "funding_pct") / 100
    _check_terms(curve, later, bond, cds)
    unit = replace(cds, side=Side.SELL, notional=UNIT_NOTIONAL)
    measured = curve.measure([bond, unit], [as_number(price, "price"), None])
    oas_bp = float(measured.mark_oas_bp[0])
    if not isfinite(oas_bp):
        raise PricingError(f"no spread over the curve gives the bond a price of {price:g}")
    sold = _protection_sold(measured, bond, by)
    cds = replace(unit, side=Side.SELL if sold > 0 else Side.BUY, notional=abs(sold))
    now, then = (each.measure([bond, cds], oas_bp=[oas_bp, None]) for each in (curve, later))
    on_bond, on_cds = (
        _amounts(row, terms, curve, later.discount.valuation_date, now, then, rate)
        for row, terms in enumerate((bond, cds))
    )
    total = on_bond + on_cds
    # As in a book, the bond's buckets are scaled so that they sum to its CS01 at its price.
    at_price = on_bond.cs01 / now.cs01[0] if now.cs01[0] else 1.0
    buckets = at_price * now.cs01_by_tenor[0] + now.cs01_by_tenor[1]
    even = float(then.mark[0] - 100 * total.net_carry / _outstanding(bond, then))
    even_bp = later.bond_edge(bond, even).oas_bp if even > 0 else None
    return BasisTrade(
        hedge=cds,
        oas_bp=oas_bp,
        bond=on_bond,
        cds=on_cds,
        total=total,
        cs01_by_tenor=dict(zip(now.tenors, buckets.tolist(), strict=True)),
        break_even_bp=None if even_bp is None else even_bp - oas_bp,
        break_even_price=None if even_bp is None else even,
    )


def _check_terms(curve: CreditCurve, later: CreditCurve, bond: Note, cds: Cds) -> None:
    discount = as_instance(CreditCurve, curve, "curve").discount
    day, currency = (
        as_instance(CreditCurve, later, "later").discount.valuation_date,
        discount.currency,
    )
    if day <= discount.valuation_date or later.discount.currency != currency:
        raise PricingError(f"later must be a {currency} curve from after {discount.valuation_date}")
    if not isinstance(bond, Note) or bond.notional == 0:
        raise PricingError("bond must be a Bond or a Floater whose notional is not zero")
    if as_instance(Cds, cds, "cds").amortization:
        raise PricingError("cds cannot have an amortization, since its notional is solved for")
    if bond.currency not in (None, currency):
        raise PricingError(f"the bond is in {bond.currency} and the CDS curve in {currency}")
    for name, terms in (("bond", bond), ("CDS", cds)):
        if not is_live(terms, day, currency):
            raise PricingError(f"the {name} cannot be held until {day}, since it matures first")


def _outstanding(bond: Note, measured: Measurement) -> float:
    return (bond.notional or UNIT_NOTIONAL) * float(measured.factor[0])


def _protection_sold(measured: Measurement, bond: Note, by: HedgeBy) -> float:
    """The rows of `measured` are the bond, and protection sold on the unit notional."""
    face = _outstanding(bond, measured)
    if by is HedgeBy.NOTIONAL:
        return -face
    held, unit = (measured.mark_cs01 if by is HedgeBy.CS01 else measured.mark_jtd).tolist()
    if not held * unit * face > 0:
        raise PricingError(
            f"the CDS cannot offset the bond's {by} of {held:,.0f}, as happens at prices near "
            "the recovery: hedge by notional"
        )
    return float(-UNIT_NOTIONAL * held / unit)


def _amounts(
    row: int,
    terms: Instrument,
    curve: CreditCurve,
    day: date,
    now: Measurement,
    then: Measurement,
    rate: float,
) -> TradeAmounts:
    discount, pv = curve.discount, float(now.mark_pv[row])
    cash = cash_between(terms, discount, day)
    balance_days = pv * (then.settlement_date[row] - now.settlement_date[row]).item().days
    for earlier in range(1, (day - discount.valuation_date).days if cash else 0):
        balance_days -= cash_between(terms, discount, day - timedelta(earlier))
    carry = float(then.mark_pv[row]) - pv + cash
    funding = -rate * balance_days / deposit_days(discount.currency)
    return TradeAmounts(
        pv=pv,
        cs01=float(now.mark_cs01[row]),
        ir01=float(now.mark_ir01[row]),
        jtd=float(now.mark_jtd[row]),
        carry=carry,
        funding=funding,
        net_carry=carry + funding,
    )
