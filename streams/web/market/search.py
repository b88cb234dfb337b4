"""What the search box matches.

A word of four or more characters may stand anywhere, so that a CUSIP finds its ISIN. A shorter one
has to start a word, or it would match most ids. The desks' spellings of a coupon or a maturity are
first brought to that of a description, `VZ 4.5 08/10/33`.
"""

import re
import unicodedata
from datetime import date

_MATCHES_ANYWHERE = 4
_BREAKS = re.compile(r"[-_:/()]|(?<=[a-z])\.")
_ACCENTS_AND_APOSTROPHES = re.compile("[\u0300-\u036f'\u2019]")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\u2044": "/"})
_FRACTION_SIGN = re.compile("[¼-¾⅛-⅞]")
_FRACTION = re.compile(r"(?<!\S)(\d{1,2})[ -]+([13579]|1[135])/(2|4|8|16)[%s]?(?!\S)")
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
# Never the first word, which is a ticker: MAR 33 is a bond of Marriott.
_NAMED_MONTH = re.compile(
    rf"(?<=\s)(?:(\d\d?)-?)?({'|'.join(_MONTH_NUMBERS)})[ -]?(?:\d\d)?(\d\d)(?!\S)"
)
_COUPON = re.compile(r"(\d{0,2}[.,]\d+)[%s]?|(\d{1,2})[%s]")
_DATE = re.compile(r"(\d\d?)/(?:(\d\d?)/)?(?:\d\d)?(\d\d)")
_ISIN_OF_A_CUSIP = re.compile(r"(?:us|ca)(\d{3}\w{6})\d")
_SYNONYMS = {"float": "frn", "floater": "frn", "perpetual": "perp"}
_MARKET_SECTOR = re.compile(r"<?(corp|govt|pfd)>?")  # the key that ends a name on Bloomberg


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower().replace("'", "")
    text = unicodedata.normalize("NFKD", _FRACTION_SIGN.sub(r" \g<0>", text)).casefold()
    return _ACCENTS_AND_APOSTROPHES.sub("", text).translate(_PLAIN_LETTERS)


def searchable(*parts: object) -> str:
    text = _folded(" ".join(str(part) for part in parts if part))
    return f" {text} {_BREAKS.sub(' ', text)} "


def exact_words(id: str, description: str, maturity: date | None) -> str:
    """The words that name a bond exactly, each between spaces."""
    dates = f"{maturity:%m/%y %Y %y %F}" if maturity else ""
    return f" {' '.join(words(id))} {_folded(description)} {dates} "


def words(search: str) -> list[str]:
    text = _FRACTION.sub(lambda m: f"{int(m[1]) + int(m[2]) / int(m[3]):g}", _folded(search))
    text = _NAMED_MONTH.sub(
        lambda m: "/".join(filter(None, (str(_MONTH_NUMBERS[m[2]]), m[1], m[3]))), text
    )
    found = [_as_described(word.rstrip(",")) for word in text.split()]
    return found[:-1] if len(found) > 1 and _MARKET_SECTOR.fullmatch(found[-1]) else found


def needles(search: str) -> list[str]:
    """The texts that must all be in a searchable text."""
    return [word if len(word) >= _MATCHES_ANYWHERE else f" {word}" for word in words(search)]


def _as_described(word: str) -> str:
    if coupon := _COUPON.fullmatch(word):
        return f"{float((coupon[1] or coupon[2]).replace(',', '.')):g}"
    if day := _DATE.fullmatch(word):
        return "/".join(part.zfill(2) for part in day.groups() if part)
    if isin := _ISIN_OF_A_CUSIP.fullmatch(word):
        return isin[1]
    return _SYNONYMS.get(word, word)
