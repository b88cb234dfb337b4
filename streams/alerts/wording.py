"""What an alert says to a trader."""

import math
from typing import NamedTuple

from streams.alerts import rules


class Trade(NamedTuple):
    """The bond's price on the side that one would trade at, and the hedge of a million of it."""

    price: float
    side: str  # ask, bid or mid
    contract: str
    hedge_notional: float


class Reading(NamedTuple):
    issuer: str
    bond: str
    basis_bp: float
    usual_bp: float
    cost_bp: float
    is_cheap: bool
    cause: str | None
    trade: Trade | None


def describe(reading: Reading, rule: int, event: int) -> str:
    issuer, bond, basis, usual, cost, is_cheap, cause, trade = reading
    if event == rules.UNMEASURED:
        return f"{bond} no longer has a live basis against {issuer} CDS, so its alert is closed."
    if event == rules.ACCEPTED:
        return f"{bond} has stayed at a basis of {basis:+.0f} bp, which is now its usual level."
    if trade is None:
        return f"{bond} is back to a basis of {basis:+.0f} bp against a usual {usual:+.0f} bp."
    if rule == rules.MOVE:
        gap = abs(basis - usual)
        news = f"has {'cheapened' if is_cheap else 'richened'} {gap:.0f} bp against {issuer} CDS"
    else:
        gap = abs(basis)
        news = f"is {gap:.0f} bp {'cheap' if is_cheap else 'rich'} to {issuer} CDS"
    if cause == "cds":
        news += f", as the CDS {'tightened' if is_cheap else 'widened'} and the bond has not"
    elif rule == rules.MOVE:
        news += f", as the bond {'fell' if is_cheap else 'rose'}"
    return (
        f"{bond} {news}: basis {basis:+.0f} bp, usually {usual:+.0f} bp, with {gap - cost:.0f} bp "
        f"left after bid and ask. {_advice(trade, 'buy' if is_cheap else 'sell')}"
    )


def describe_peer(reading: Reading, event: int) -> str:
    issuer, bond, gap, _, cost, is_cheap, _, trade = reading
    if event == rules.UNMEASURED:
        return f"{bond} is no longer measured against its peers, so its alert is closed."
    if event == rules.ACCEPTED:
        return f"{bond} has stayed where it moved to, which is now its usual place among its peers."
    if trade is None:
        return f"{bond} is back within {abs(gap):.0f} bp of its usual place among its peers."
    moved, verb, other = ("cheapened", "buy", "sell") if is_cheap else ("richened", "sell", "buy")
    return (
        f"{bond} has {moved} {abs(gap):.0f} bp against the other {issuer} bonds, with "
        f"{abs(gap) - cost:.0f} bp left after its bid and ask. To trade it, {verb} the bond at "
        f"{trade.price:.2f} ({trade.side}) and {other} its neighbours."
    )


def _advice(trade: Trade, verb: str) -> str:
    hedge = "protection"
    if math.isfinite(trade.hedge_notional):
        amount = round(trade.hedge_notional, -3)
        hedge = f"{amount:,.0f} of {trade.contract} protection for each million of it"
    return f"To trade it, {verb} the bond at {trade.price:.2f} ({trade.side}) and {verb} {hedge}."
