"""Tenors, frequencies and other terms as people write them. The validator judges the rest."""

import re
import unicodedata

TENOR_PATTERN = r"(\d+(?:[.,]\d+)?) ?-?(y(?:ea)?rs?|y|mo(?:nth)?s?|mths?|m|w(?:ee)?ks?|w|days?|d)"

_FREQUENCIES = {
    1: "a annual annually yearly 1y 12m",
    2: "s sa semi semiannual semiannually halfyearly 6m",
    4: "q quarterly 3m",
    12: "m monthly 1m",
}
_SIDES = {
    "buy": "b buyer bought buyprotection protectionbuyer",
    "sell": "s seller sold sellprotection protectionseller",
}
_RATE_INSTRUMENTS = {"deposit": "depo mm moneymarket", "swap": "irs"}
_NOT_END_OF_MONTH = re.compile(r" ?non-?eom$", re.IGNORECASE)


def squashed(text: str) -> str:
    """In lower case, with only letters, digits, percent signs and a point inside a number."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return ".".join(re.sub(r"[^\w%]|_", "", p) for p in re.split(r"(?<=\d)[.,-](?=\d)", text))


def tenor(text: str) -> str:
    found = re.fullmatch(TENOR_PATTERN, text.lower()) if len(text) < 16 else None
    if not found:
        return "ON" if squashed(text) == "overnight" else text
    count, unit = float(found[1].replace(",", ".")), found[2][0].upper()
    if unit == "Y" and count % 1:
        count, unit = count * 12, "M"
    return f"{count:g}{unit}"


def frequency(text: str) -> int | str:
    word = squashed(text)
    return next((count for count, words in _FREQUENCIES.items() if word in words.split()), text)


def side(text: str) -> str:
    return _standard(text, _SIDES)


def rate_instrument(text: str) -> str:
    return _standard(text, _RATE_INSTRUMENTS)


def day_count(text: str) -> tuple[str, bool]:
    """The day count, and whether the text turns the end-of-month rule off."""
    # US:WIT marks a Treasury that trades before it is issued.
    name, found = _NOT_END_OF_MONTH.subn("", text.removeprefix("US:WIT "))
    return name, bool(found)


def _standard(text: str, spellings: dict[str, str]) -> str:
    word = squashed(text)
    return next((name for name, words in spellings.items() if word in words.split()), text)
