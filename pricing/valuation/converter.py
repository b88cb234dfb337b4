"""The ISDA converter: one trade on a flat hazard curve, between quoted spread and upfront."""

from dataclasses import dataclass
from datetime import date

from pricing.conventions.calendars import Calendar, cds_calendar
from pricing.conventions.dates import ONE_DAY
from pricing.curves.discount import DiscountCurve
from pricing.curves.shapes import CurveModel
from pricing.errors import PricingError
from pricing.instruments.cds_schedule import accrual_dates
from pricing.instruments.quotes import QuoteType
from pricing.instruments.terms import UNIT_NOTIONAL, Cds
from pricing.kernels.tables import Row
from pricing.valuation.engine import Engine, QuotedCds, Setup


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
    """Give the quoted spread or the clean upfront. The recovery is the contract's, or 0.4.

    >>> rates = DiscountCurve.flat(date(2025, 3, 3), 0.04)
    >>> cds = Cds(maturity=date(2029, 12, 20), coupon_bp=100, notional=10e6)
    >>> upfront = convert(rates, cds, quoted_spread_bp=250).upfront_pct
    >>> round(convert(rates, cds, upfront_pct=upfront).quoted_spread_bp, 8)
    250.0
    """
    if (quoted_spread_bp is None) == (upfront_pct is None):
        raise PricingError("give one of quoted_spread_bp and upfront_pct")
    calendar = calendar or cds_calendar(discount.currency, discount.valuation_date)
    recovery = 0.4 if cds.recovery is None else cds.recovery
    setup = Setup(
        model=CurveModel.BOOTSTRAP,
        recovery=recovery,
        quoted=[QuotedCds("", cds)],
        calendar=calendar,
    )
    engine = Engine(discount, setup)
    if upfront_pct is not None:
        quoted_spread_bp = float(
            _solve(engine, QuoteType.UPFRONT_PCT, upfront_pct)["par_spread_bp"]
        )
    assert quoted_spread_bp is not None
    wider = _solve(engine, QuoteType.PAR_SPREAD_BP, quoted_spread_bp + 1)
    engine.set_discount(discount._raised_one_bp())
    higher_rates = _solve(engine, QuoteType.PAR_SPREAD_BP, quoted_spread_bp)
    engine.set_discount(discount)
    row = _solve(engine, QuoteType.PAR_SPREAD_BP, quoted_spread_bp)
    notional = UNIT_NOTIONAL if cds.notional is None else cds.notional
    step_in = discount.valuation_date + ONE_DAY
    start = accrual_dates(cds, step_in, calendar)[0]
    upfront, terms = float(row["upfront_pct"]), engine.schedules.instruments[0]
    shared = ("accrued_amount", "cash_amount", "rpv01", "pv", "cs01", "ir01", "rec01", "jtd")
    return Conversion(
        quoted_spread_bp=quoted_spread_bp,
        upfront_pct=upfront,
        price=100 - upfront,
        principal=upfront / 100 * notional,
        accrual_start=start,
        accrued_days=max((step_in - start).days, 0),
        settlement_date=engine.settlements[0],
        hazard=float(engine.curve.hazards[0]),
        spread_dv01=float(wider["pv"] - row["pv"]),
        ir_dv01=float(higher_rates["pv"] - row["pv"]),
        default_exposure=float(
            -terms["size"] * (terms["exposed"] * (1 - recovery) - upfront / 100)
        ),
        **{name: float(row[name]) for name in shared},
    )


def _solve(engine: Engine, quote_type: QuoteType, level: float) -> Row:
    engine.set_quote(0, quote_type, None, level, None)
    engine.run()
    if engine.problems():
        cause = "a negative hazard rate" if engine.has_curve else "more than certain default"
        raise PricingError(f"{quote_type} {level:g} cannot be met: it would need {cause}")
    return engine.results.rows[0].copy()
