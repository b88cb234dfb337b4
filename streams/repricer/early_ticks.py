"""A lone tick that would move the valuation date far ahead. It waits for a second of its time."""

from typing import NamedTuple

from schemas.inputs import BondQuote, Quote, Remove
from streams.repricer.marks.rules import LONGEST_STEP_SECONDS, CarryRules


class EarlyQuote(NamedTuple):
    """It has not reached the issuer's inputs, whose clock it would set ahead for good."""

    quote: Quote
    sent: int | None

    def is_confirmed_at(self, time: float) -> bool:
        """By another tick of that time."""
        return time >= self.quote.ts.timestamp() - LONGEST_STEP_SECONDS

    def is_repeated_by(self, quote: Quote) -> bool:
        return quote.ts == self.quote.ts and _name(quote) == _name(self.quote)

    def is_removed_by(self, removal: Remove) -> bool:
        """Whatever the time of the `remove`, which is the way to be rid of a misdated quote."""
        if removal.mark_override:
            return False
        if isinstance(self.quote, BondQuote):
            return not (removal.tenor or removal.credit_event) and removal.id in (
                None,
                self.quote.id,
            )
        is_whole = not (removal.id or removal.tenor or removal.credit_event)
        return (
            is_whole or removal.id == _name(self.quote) or removal.tenor == (self.quote.tenor or "")
        )

    def problem(self, rules: CarryRules) -> str:
        return held_for_its_date(f"quote of {_name(self.quote)}", self.quote.ts.timestamp(), rules)


def _name(quote: Quote) -> str:
    if isinstance(quote, BondQuote):
        return quote.id
    return ":".join(filter(None, ("CDS", str(quote.maturity or quote.tenor), quote.tier)))


def held_for_its_date(name: str, time: float, rules: CarryRules) -> str:
    days = LONGEST_STEP_SECONDS / 86_400
    return (
        f"The {name} is dated {rules.day(time)}, over {days:g} days after any other tick, and is "
        "held back until a second tick confirms that date."
    )
