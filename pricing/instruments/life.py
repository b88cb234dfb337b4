"""Whether an instrument is still there to be priced."""

from datetime import date

from pricing.errors import PricingError
from pricing.instruments.bond_schedule import resolve_bond, settlement_date
from pricing.instruments.terms import Cds, Instrument


def is_live(instrument: Instrument, today: date, currency: str) -> bool:
    """A bond must pay something after settlement. `currency` is the issuer's."""
    if isinstance(instrument, Cds):
        return instrument.maturity > today
    if not instrument.redemptions:
        return (instrument.maturity or date.max) > settlement_date(instrument, today, currency)
    try:
        resolve_bond(instrument, today, currency)
    except PricingError:
        return False
    return True
