"""The mathematics of a book: shifted markets, hedges, basis trades, and cash between two dates."""

from pricing.books.basis import BasisTrade, HedgeBy, TradeAmounts, basis_trade
from pricing.books.cash import cash_between
from pricing.books.credit_market import CreditMarket, SpreadShift
from pricing.books.hedging import hedge_notionals

__all__ = [
    "BasisTrade",
    "CreditMarket",
    "HedgeBy",
    "SpreadShift",
    "TradeAmounts",
    "basis_trade",
    "cash_between",
    "hedge_notionals",
]
