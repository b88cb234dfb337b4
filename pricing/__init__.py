"""Credit curves, and the CDS and bonds priced on them. See docs/python-api.md."""

from pricing.conventions.calendars import Calendar
from pricing.conventions.dates import cds_maturity, live_cds_maturity
from pricing.conventions.daycount import DayCount
from pricing.curves.discount import DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.curves.rate_bootstrap import RateQuote
from pricing.curves.shapes import CurveModel
from pricing.errors import PricingError
from pricing.instruments.quotes import BondQuote, CdsQuote, QuoteType
from pricing.instruments.terms import Bond, Call, CallStyle, Cds, Floater, Put, SettleAt, Side
from pricing.instruments.tiers import Tier
from pricing.valuation.converter import Conversion, convert
from pricing.valuation.credit_curve import CreditCurve
from pricing.valuation.measurement import Measurement
from pricing.valuation.portfolio import Portfolio
from pricing.valuation.values import BondValue, CdsValue, Edge, Pillar, Risk, TierCurve, Total

__all__ = [
    "Bond",
    "BondQuote",
    "BondValue",
    "Calendar",
    "Call",
    "CallStyle",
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
    "Measurement",
    "Pillar",
    "Portfolio",
    "PricingError",
    "Put",
    "QuoteType",
    "RateQuote",
    "Risk",
    "SettleAt",
    "Side",
    "Tier",
    "TierCurve",
    "Total",
    "cds_maturity",
    "convert",
    "live_cds_maturity",
]
