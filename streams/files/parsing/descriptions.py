"""A bond's description, such as `ACME 4 1/2 05/15/30` or `ACME CORP (FXD-FRN) MTN`."""

from functools import lru_cache
from typing import NamedTuple

from schemas.limits import MAX_TEXT_CHARACTERS
from streams.files import spellings
from streams.files.parsing import words

_COUPON_AND_MATURITY = words.pattern(spellings.COUPON_AND_MATURITY)
_ISSUE_MARK = words.pattern(spellings.ISSUE_MARKS)
_TIERS = {tier: words.pattern(rf"\b({text})\b") for tier, text in spellings.DESCRIBED_TIERS.items()}
_VARIABLE_COUPON = words.pattern(r" v\d")


class Description(NamedTuple):
    issuer: str
    terms: frozenset[str] = frozenset()
    tier: str | None = None
    has_coupon: bool = False


@lru_cache(maxsize=4096)
def described(text: str) -> Description:
    """The issuer's name ends where the coupon or a mark such as 144A begins."""
    if len(text) > 2 * MAX_TEXT_CHARACTERS:
        return Description(text)
    coupon, mark = _COUPON_AND_MATURITY.search(text), _ISSUE_MARK.search(text)
    end = min((found.start() for found in (coupon, mark) if found), default=0)
    if not end:
        return Description(text)
    rest = text[end:]
    # A lone letter is more often a series than a type of coupon.
    named, _ = words.terms_in(" ".join(word for word in rest.split() if len(word) > 1))
    terms = named | {"variable"} if _VARIABLE_COUPON.match(rest) else named
    tier = next((tier for tier, pattern in _TIERS.items() if pattern.search(rest)), None)
    return Description(text[:end].rstrip(" ,-"), terms - {"plain", "fixed"}, tier, bool(coupon))
