"""What an alert says to a trader."""

from typing import NamedTuple

from streams.alerts import rules


class Reading(NamedTuple):
    issuer: str
    bond: str
    basis_bp: float
    usual_bp: float
    cost_bp: float
    price: float
    is_cheap: bool


def describe(reading: Reading, rule: int, event: int) -> str:
    issuer, bond, basis, usual, cost, price, is_cheap = reading
    if event == rules.UNMEASURED:
        return f"{bond} no longer has a live basis against {issuer} CDS, so its alert is closed."
    if event == rules.ACCEPTED:
        return f"{bond} has stayed at a basis of {basis:+.0f} bp, which is now its usual level."
    if event == rules.CLEARED:
        return f"{bond} is back to a basis of {basis:+.0f} bp against a usual {usual:+.0f} bp."
    if rule == rules.MOVE:
        gap = abs(basis - usual)
        news = f"has {'cheapened' if is_cheap else 'richened'} {gap:.0f} bp against {issuer} CDS"
    else:
        gap = abs(basis)
        news = f"is {gap:.0f} bp {'cheap' if is_cheap else 'rich'} to {issuer} CDS"
    verb = "buy" if is_cheap else "sell"
    return (
        f"{bond} {news}: basis {basis:+.0f} bp, usually {usual:+.0f} bp, with {gap - cost:.0f} bp "
        f"left after bid and ask. To trade it, {verb} the bond near {price:.2f} and {verb} "
        "protection."
    )
