"""What instruments are worth once their issuer has defaulted."""

from datetime import date

from pricing.conventions.calendars import cds_calendar
from pricing.instruments.cds_schedule import resolve_cds
from pricing.instruments.terms import UNIT_NOTIONAL, Cds, Instrument, Side
from pricing.kernels.tables import BP


def value_after_default(
    instrument: Instrument, event: date, currency: str, recovery: float
) -> dict[str, float]:
    """A bond is worth its recovery, and a CDS its loss payment less the fee up to the event."""
    size = UNIT_NOTIONAL if instrument.notional is None else instrument.notional
    if not isinstance(instrument, Cds):
        price = 100 * recovery
        return {"pv": size * recovery, "clean_price": price, "dirty_price": price, "accrued": 0.0}
    schedule = resolve_cds(instrument, event, cds_calendar(currency, event), recovery)
    loss = schedule.exposed * (1 - schedule.recovery)
    fee = instrument.coupon_bp * BP * schedule.accrued if instrument.accrued_on_default else 0.0
    cash = size * (loss - fee)
    return {
        "pv": cash if instrument.side is Side.BUY else -cash,
        "upfront_pct": 100 * loss,
        "accrued_amount": size * fee,
        "cash_amount": cash,
        "rpv01": 0.0,
    }
