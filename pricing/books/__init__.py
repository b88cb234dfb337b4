"""The mathematics of a book: shifted markets, hedges, and the cash between two dates."""

from pricing.books.cash import cash_between
from pricing.books.credit_market import CreditMarket, SpreadShift
from pricing.books.hedging import hedge_notionals

__all__ = ["CreditMarket", "SpreadShift", "cash_between", "hedge_notionals"]
