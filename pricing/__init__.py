"""Credit curves, and the CDS and bonds priced on them. See docs/python-api.md."""

from pricing.calendars import Calendar
from pricing.converter import Conversion, convert
from pricing.credit_curve import CreditCurve
from pricing.curve_shapes import CurveModel
from pricing.dates import cds_maturity
from pricing.daycount import DayCount
from pricing.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.hazard import HazardCurve
from pricing.instruments import Bond, Call, Cds, Floater, SettleAt, Side
from pricing.quotes import BondQuote, CdsQuote, QuoteType
from pricing.rate_bootstrap import RateQuote
from pricing.results import BondValue, CdsValue, Edge, Pillar, Risk

__all__ = [
    "Bond",
    "BondQuote",
    "BondValue",
    "Calendar",
    "Call",
    "Cds",
    "CdsQuote",
    "CdsValue",
    "Conversion",
    "CreditCurve",
    "CurveModel",
    "DayCount",
    "DiscountCurve",
    "Edge",
    "Floater",
    "HazardCurve",
    "Pillar",
    "PricingError",
    "QuoteType",
    "RateQuote",
    "Risk",
    "SettleAt",
    "Side",
    "cds_maturity",
    "convert",
]
