"""Credit curves, and the CDS and bonds priced on them. See docs/python-api.md."""

from pricing.conventions.calendars import Calendar
from pricing.conventions.dates import cds_maturity
from pricing.conventions.daycount import DayCount
from pricing.curves.discount import DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.curves.rate_bootstrap import RateQuote
from pricing.curves.shapes import CurveModel
from pricing.errors import PricingError
from pricing.instruments.quotes import BondQuote, CdsQuote, QuoteType
from pricing.instruments.terms import Bond, Call, Cds, Floater, SettleAt, Side
from pricing.valuation.converter import Conversion, convert
from pricing.valuation.credit_curve import CreditCurve
from pricing.valuation.results import BondValue, CdsValue, Edge, Pillar, Risk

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
