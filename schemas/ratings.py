"""Reads a credit rating in any agency's spelling."""

import re
from typing import Any, Literal, get_args

RatingCode = Literal[
    "AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-",
    "BB+", "BB", "BB-", "B+", "B", "B-", "CCC+", "CCC", "CCC-", "CC", "C", "D",
]  # fmt: skip
RATING_CODES = get_args(RatingCode)

_RATING = re.compile(r"([A-DRS]{1,3})([-+123]|\(?(?:HIGH|LOW|H|L)\)?)?")
_NOTES = re.compile(
    r"^\(P\)"  # provisional
    r"|/?\s*\*[-+]?$"  # on watch
    r"|\((SF|EXP)\)|(?<=[-+\dA-D])(U|SF|E)$"  # structured, expected or unsolicited
    r"|[\s/(]+(STA|POS|NEG|DEV|WATCH|CW)[A-Z\s]*\)?$"  # the outlook
)
_LETTERS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC"}
_LETTERS |= dict.fromkeys(("SD", "RD", "DD", "DDD"), "D")
_NOTCHES = {
    **dict.fromkeys(("+", "1", "H", "HIGH", "(H)", "(HIGH)"), "+"),
    **dict.fromkeys(("", "2"), ""),
    **dict.fromkeys(("-", "3", "L", "LOW", "(L)", "(LOW)"), "-"),
}
_NOT_RATED = re.compile(r"-*|#?N[./]?[RA]\.?|W[RD]|(NOT|UN)RATED|NONE")


def rating_code(value: Any) -> Any:
    """As S&P spells it, or None for "not rated". Anything else comes back as no code."""
    if not isinstance(value, str):
        return value
    text = _NOTES.sub("", value.upper().replace("\u2212", "-").replace("\u2013", "-"))
    text = re.sub(r"\s", "", text)
    if _NOT_RATED.fullmatch(text):
        return None
    if not (found := _RATING.fullmatch(text)):
        return value
    letters = _LETTERS.get(found[1], found[1])
    return letters + _NOTCHES.get(found[2] or "", "?") * (letters not in ("AAA", "CC", "C", "D"))
