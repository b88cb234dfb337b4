"""Tenors, frequencies and other terms as people write them. The validator judges the rest."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from streams.files import spellings
from streams.files.errors import CellError

TENOR_PATTERN = r"(\d+(?:[.,]\d+)?) ?-?(y(?:ea)?rs?|y|mo(?:nth)?s?|mths?|m|w(?:ee)?ks?|w|days?|d)"

_NOT_END_OF_MONTH = re.compile(r" ?n(on)?-?eom$", re.IGNORECASE)
_TERMINAL_ID = re.compile(spellings.TERMINAL_ID, re.IGNORECASE)
_LONGEST_WORDS = 200


@lru_cache(maxsize=4096)
def squashed(text: str) -> str:
    """In lower case, with only letters, digits, percent signs and a point inside a number."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return ".".join(re.sub(r"[^\w%]|_", "", p) for p in re.split(r"(?<=\d)[.,-](?=\d)", text))


@lru_cache(maxsize=256)
def word_set(names: str) -> frozenset[str]:
    return frozenset(map(squashed, names.split()))


def pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


class Vocabulary:
    """The meanings of a cell's text, from a table of `spellings`."""

    def __init__(self, table: Mapping[str, str]) -> None:
        self._meanings = {
            word: meaning
            for meaning, names in table.items()
            for word in (squashed(meaning), *word_set(names))
        }

    def get(self, text: str) -> str | None:
        return self._meanings.get(squashed(text[:_LONGEST_WORDS]))

    def __call__(self, text: str) -> str:
        return self.get(text) or text


frequency = Vocabulary(spellings.FREQUENCIES)
side = Vocabulary(spellings.SIDES)
rate_instrument = Vocabulary(spellings.RATE_INSTRUMENTS)
tier = Vocabulary(spellings.TIERS)
call_style = Vocabulary(spellings.CALL_STYLES)
compounding = Vocabulary(spellings.COMPOUNDINGS)
notation = Vocabulary(spellings.NOTATIONS)
status = Vocabulary(spellings.STATUSES)
trade_status = Vocabulary(spellings.TRADE_STATUSES)
answer = Vocabulary({"yes": spellings.YES, "no": spellings.NO})

_TERMS = list(spellings.TERMS)
_ANY_TERM = pattern(
    r"\b(?:" + "|".join(f"(?P<t{n}>{p})" for n, p in enumerate(spellings.TERMS.values())) + r")\b"
)
_FILLER = pattern(rf"\b({spellings.FILLER_WORDS})\b|\W")


def yes_or_no(text: str) -> bool:
    if (found := answer.get(text)) is None:
        raise CellError("should be yes or no")
    return found == "yes"


@lru_cache(maxsize=4096)
def terms_in(text: str) -> tuple[frozenset[str], bool]:
    """The terms of a bond that the text names, and whether it says nothing else."""
    text = text[:_LONGEST_WORDS].replace("_", " ")
    found = (_TERMS[int(str(each.lastgroup)[1:])] for each in _ANY_TERM.finditer(text))
    return frozenset(found), not _FILLER.sub("", _ANY_TERM.sub("", text))


def security_code(text: str) -> str:
    """Without what a terminal puts around an ISIN, a CUSIP or a FIGI."""
    found = _TERMINAL_ID.fullmatch(text)
    return found[1] if found and found[1][-1].isdigit() else str(text)


def tenor(text: str) -> str:
    found = re.fullmatch(TENOR_PATTERN, text.lower()) if len(text) < 16 else None
    if not found:
        return "ON" if squashed(text) == "overnight" else text
    count, unit = float(found[1].replace(",", ".")), found[2][0].upper()
    if unit == "Y" and count % 1:
        count, unit = count * 12, "M"
    if (count, unit) == (1.5, "M"):  # the Treasury's name for its six-week bill
        return "6W"
    return f"{count:g}{unit}"


def tenor_of_years(years: float) -> str:
    """In whole months where it is one to four decimals, and otherwise in days."""
    months = round(years * 12)
    return f"{months}M" if abs(years - months / 12) < 5e-4 else f"{round(years * 365)}D"


def day_count(text: str) -> tuple[str, bool]:
    """The day count, and whether the text turns the end-of-month rule off."""
    name, found = _NOT_END_OF_MONTH.subn("", re.sub(r" ?\(\d+\)$", "", text))
    return name, bool(found)
