"""What a bond quote's level means, as the text that its trail keeps for a quote type."""

from datetime import date

import pricing
from schemas.inputs import BondQuote

REGULAR = ("clean_price", "yield_pct")  # what the kernels take as it is


def basis_of(quote: BondQuote) -> str:
    """Its type, followed by its benchmark, compounding and settlement date if it has any."""
    stated = (quote.benchmark_yield_pct, quote.compounding, quote.settlement_date)
    if stated == (None, None, None):
        return quote.quote_type
    return ",".join([quote.quote_type, *("" if each is None else str(each) for each in stated)])


def quote_on(
    basis: str, today: date, mid: float, bid: float | None = None, ask: float | None = None
) -> pricing.BondQuote:
    """A same-day trade may settle before `today`, which is in the valuation zone."""
    quote_type, benchmark, compounding, settlement = f"{basis},,,".split(",")[:4]
    return pricing.BondQuote(
        mid,
        pricing.QuoteType(quote_type),
        bid=bid,
        ask=ask,
        benchmark_yield_pct=float(benchmark) if benchmark else None,
        compounding=int(compounding) if compounding else None,
        settlement_date=max(date.fromisoformat(settlement), today) if settlement else None,
    )
