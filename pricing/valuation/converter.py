"""The ISDA converter: one trade on a flat hazard curve, between quoted spread and upfront."""

from dataclasses import dataclass
from datetime import date

from pricing.arguments import as_instance, as_number
from pricing.conventions.calendars import Calendar, cds_calendar
from pricing.conventions.dates import ONE_DAY
from pricing.curves.discount import DiscountCurve
from pricing.curves.shapes import CurveModel
from pricing.errors import PricingError
from pricing.instruments.cds_schedule import accrual_dates
from pricing.instruments.quotes import QuoteType
from pricing.instruments.terms import UNIT_NOTIONAL, Cds
from pricing.instruments.tiers import Tier, tier_recoveries
from pricing.kernels.tables import Row
from pricing.valuation.pricer import Pricer
from pricing.valuation.setup import QuotedCds, Setup


@dataclass(frozen=True, slots=True, kw_only=True)
class Conversion:
    """Upfront, principal and cash are paid by the buyer. Risk is the holder's, signed as `Risk`."""

    quoted_spread_bp: float
    upfront_pct: float
    price: float  # 100 less the upfront
    principal: float
    accrual_start: date
    accrued_days: int
    accrued_amount: float
    cash_amount: float
    settlement_date: date
    hazard: float
    rpv01: float
    pv: float
    cs01: float
    ir01: float
    rec01: float
    jtd: float
    # As a CDS screen shows them: the holder's gain when the spread, or every rate, rises 1 bp,
    # found by repricing; and the loss payment less the principal.
    spread_dv01: float
    ir_dv01: float
    default_exposure: float


def convert(
    discount: DiscountCurve,
    cds: Cds,
    *,
    quoted_spread_bp: float | None = None,
    upfront_pct: float | None = None,
    calendar: Calendar | None = None,
) -> Conversion:
    """Give the quoted spread or the clean upfront. The recovery is the contract's, or its tier's.

    >>> rates = DiscountCurve.flat(date(2025, 3, 3), 0.04)
    >>> cds = Cds(maturity=date(2029, 12, 20), coupon_bp=100, notional=10e6)
    >>> upfront = convert(rates, cds, quoted_spread_bp=250).upfront_pct
    >>> round(convert(rates, cds, upfront_pct=upfront).quoted_spread_bp, 8)
    250.0
    """
    if (quoted_spread_bp is None) == (upfront_pct is None):
        raise PricingError("give one of quoted_spread_bp and upfront_pct")
    as_instance(DiscountCurve, discount, "discount")
    tier = as_instance(Cds, cds, "cds").tier or Tier.SNRFOR
    calendar = calendar or cds_calendar(discount.currency, discount.valuation_date)
    recovery = tier_recoveries({})[tier] if cds.recovery is None else cds.recovery
    setup = Setup(
        model=CurveModel.BOOTSTRAP,
        recovery=recovery,
        tier=tier,
        quoted=[QuotedCds("", cds)],
        calendar=as_instance(Calendar, calendar, "calendar"),
    )
    pricer = Pricer(discount, setup)
    if upfront_pct is not None:
        quoted_spread_bp = float(
            _solve(pricer, QuoteType.UPFRONT_PCT, upfront_pct)["par_spread_bp"]
        )
    quoted_spread_bp = as_number(quoted_spread_bp, "quoted_spread_bp")
    wider = _solve(pricer, QuoteType.PAR_SPREAD_BP, quoted_spread_bp + 1)
    pricer.set_rates(discount.shifted(1))
    higher_rates = _solve(pricer, QuoteType.PAR_SPREAD_BP, quoted_spread_bp)
    pricer.set_rates(discount)
    row = _solve(pricer, QuoteType.PAR_SPREAD_BP, quoted_spread_bp)
    notional = UNIT_NOTIONAL if cds.notional is None else cds.notional
    step_in = discount.valuation_date + ONE_DAY
    start = accrual_dates(cds, step_in, calendar)[0]
    upfront = float(row["upfront_pct"])
    shared = ("accrued_amount", "cash_amount", "rpv01", "pv", "cs01", "ir01", "rec01", "jtd")
    return Conversion(
        quoted_spread_bp=quoted_spread_bp,
        upfront_pct=upfront,
        price=100 - upfront,
        principal=upfront / 100 * notional,
        accrual_start=start,
        accrued_days=max((step_in - start).days, 0),
        settlement_date=pricer.resolved.settlements[0],
        hazard=float(pricer.market.arrays[0].nodes[0]["hazard"]),
        spread_dv01=float(wider["pv"] - row["pv"]),
        ir_dv01=float(higher_rates["pv"] - row["pv"]),
        default_exposure=float(-row["size"] * (row["exposed"] * (1 - recovery) - upfront / 100)),
        **{name: float(row[name]) for name in shared},
    )


def _solve(pricer: Pricer, quote_type: QuoteType, level: float) -> Row:
    pricer.set_quote(0, quote_type, None, as_number(level, quote_type), None)
    pricer.run()
    if pricer.problems():
        cause = "a negative hazard rate" if pricer.market.exists(0) else "more than certain default"
        raise PricingError(f"{quote_type} {level:g} cannot be met: it would need {cause}")
    return pricer.rows[0].copy()
