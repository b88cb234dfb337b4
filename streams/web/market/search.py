"""What the search box matches.

A word of four or more characters may stand anywhere, so that a CUSIP finds its ISIN. A shorter one
has to start a word, or it would match most ids.
"""

import re

_MATCHES_ANYWHERE = 4
_BREAKS = re.compile(r"[-_:/()]")


def searchable(*parts: object) -> str:
    text = " ".join(str(part) for part in parts if part).casefold()
    return f" {text} {_BREAKS.sub(' ', text)}"


def needles(search: str) -> list[str]:
    """The texts that must all be in a searchable text. `4.50%` is looked for as `4.5`."""
    words = [_plain_coupon(word) for word in search.casefold().split()]
    return [word if len(word) >= _MATCHES_ANYWHERE else f" {word}" for word in words]


def _plain_coupon(word: str) -> str:
    if not re.fullmatch(r"\d+(\.\d+%?|%)", word):
        return word
    return f"{float(word.removesuffix('%')):g}"
