"""The calls that a bond is taken to have when it is only known to be callable."""

from dataclasses import replace
from datetime import date, timedelta

from pricing.conventions.dates import DAYS_PER_YEAR, add_months
from pricing.instruments.ratings import is_high_yield
from pricing.instruments.terms import Bond, Call, Note
from pricing.instruments.tiers import Tier

ASSUMED_CALLS = "assumed_calls"  # the feature of a bond whose calls are a guess
LONGEST_HIGH_YIELD_YEARS = 11.0  # a longer bond was issued as investment grade
# For high yield: the longest original term of each kind, and its years without a call.
_NON_CALL_YEARS = ((6.5, 2), (9.0, 3), (LONGEST_HIGH_YIELD_YEARS, 5))
_PREMIUMS = (0.5, 0.25, 0.0)  # shares of the coupon, a year apart
_USUAL_TERMS = (8, 10)  # in years
_SENIOR = (None, Tier.LIEN1, Tier.SECDOM, Tier.SNRFOR)


def says_callable(feature: str) -> bool:
    return feature.strip().lower() in ("call", "callable")


def lacks_calls(bond: Note) -> bool:
    """Floaters, perpetuals and subordinated bonds have no usual calls, and stay unmodelled."""
    if bond.calls or ASSUMED_CALLS in bond.features:
        return False
    is_usual = isinstance(bond, Bond) and not (bond.perpetual or bond.float_from)
    return is_usual and bond.tier in _SENIOR and any(map(says_callable, bond.features))


def high_yield_calls(bond: Bond, today: date) -> list[Call]:
    """By its term from the issue, or else by the shortest usual term that it can have had."""
    assert bond.maturity is not None
    term = (bond.maturity - (bond.accrual_start or today)).days / DAYS_PER_YEAR
    if not bond.accrual_start:
        term = next((usual for usual in _USUAL_TERMS if usual >= term), term)
    years = next((years for longest, years in _NON_CALL_YEARS if term <= longest), term)
    months_left = 6 * round(2 * (term - years))  # calls fall on coupon dates
    return [
        Call(add_months(bond.maturity, 12 * year - months_left), 100 + share * bond.coupon_pct)
        for year, share in enumerate(_PREMIUMS)
        if 12 * year < months_left
    ]


def may_be_high_yield(bond: Note, today: date) -> bool:
    """Of a bond that was given the calls of investment grade, with no rating to say so."""
    assert isinstance(bond, Bond)
    return not (bond.calls or bond.rating) and bool(high_yield_calls(bond, today))


def earliest_call(calls: list[Call], price: float, day: date, excess_coupon_pct: float) -> date:
    """Nobody pays over a call's price unless the coupons until then make up for it.

    `excess_coupon_pct` is what the coupon pays over the least yield that a buyer would accept.
    The date is the first of a month, so that most prices leave it as it is.
    """
    earliest = date.min
    for call, following in zip(calls, [*(each.date for each in calls[1:]), date.max], strict=True):
        years = (price - call.price) / max(excess_coupon_pct, 0.1)
        covered = (
            min(day + timedelta(round(min(years, 100.0) * DAYS_PER_YEAR)), following)
            if years > 0
            else day
        )
        if covered > max(call.date, day):
            earliest = add_months(covered.replace(day=1), 1)
    return earliest


def not_before(calls: list[Call], earliest: date) -> list[Call]:
    begun = [Call(earliest, call.price) for call in calls if call.date <= earliest][-1:]
    return begun + [call for call in calls if call.date > earliest]


def with_usual_calls(bond: Note, today: date) -> Note:
    """Investment grade has a make-whole and a par call near maturity, which is as good as none."""
    assert isinstance(bond, Bond)
    calls = high_yield_calls(bond, today) if bond.rating and is_high_yield(bond.rating) else []
    return replace(bond, calls=calls, features=[*bond.features, ASSUMED_CALLS])
