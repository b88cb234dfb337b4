"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

from streams.files import spellings
from streams.files.errors import Ambiguous, CellError
from streams.files.formats.rows import Exact

DecimalMark = Literal["point", "comma"]
Unit = Literal["bp", "pct", "decimal"]

PLAIN = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
_CURRENCY = rf"(?:[$€£¥]|{spellings.CURRENCIES})"
_WRITTEN = re.compile(
    rf"(?P<open>\()? ?(?P<sign>[+-])? ?{_CURRENCY}? ?(?P<late>[-(])?"
    r"(?P<digits>[0-9.,][0-9.,' /]*?)(?P<exponent>e[+-]?[0-9]{1,3})?"
    rf" ?(?P<suffix>%|bps?|k|mm|mn|bn)? ?{_CURRENCY}? ?(?P<close>[-)])?"
)
_FRACTION = re.compile(r"([0-9]{1,4}) ([0-9]{1,3})/(2|4|8|16|32|64|128|256)")
_VULGAR_FRACTION = re.compile(r"(?<=[0-9])(?=[¼-¾⅛-⅞])")
_SIGNS = str.maketrans("\u2212\u2013\u2019\u2044", "--'/")
_SHAPE = str.maketrans("23456789", "1" * 8)  # thousands of numbers have a few shapes
_UNITS: dict[str | None, Unit] = {"%": "pct", "bp": "bp", "bps": "bp"}
_MULTIPLES = {"k": 3, "mm": 6, "mn": 6, "bn": 9}
_LONGEST_NUMBER = 64


def _grammar(mark: str, grouping: str) -> re.Pattern[str]:
    """Groups are of three digits, or of two before the last as in India."""
    grouped = rf"[1-9][0-9]{{0,2}}([{grouping}' ])(?:[0-9]{{2,3}}\2)*[0-9]{{3}}"
    return re.compile(rf"(?=.*[0-9])([0-9]*|{grouped})(?:[{mark}]([0-9]*))?")


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _grammar(".", ","),
    "comma": _grammar(",", "."),
}


class Figure(NamedTuple):
    value: float
    unit: Unit | None = None  # where the cell itself states one


def read_number(text: str, mark: DecimalMark | None) -> Figure:
    """`mark` is needed only for what reads both ways, such as 1,234."""
    if mark == "point" and PLAIN.fullmatch(text):
        return Figure(float(text))
    readings = _readings(text)
    if not readings:
        raise CellError("is not a number")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if mark is None:
        raise Ambiguous("decimal-mark", {m: f"{f.value:g}" for m, f in readings.items()})
    return readings[mark]


def rough_numbers(cells: Iterable[str]) -> list[float]:
    """Those that are numbers, for judging a column before the table's decimal mark is known."""
    readings = map(_readings, cells)
    return [
        max((each.value for each in found.values()), key=_roundness) for found in readings if found
    ]


def _roundness(value: float) -> tuple[bool, bool]:
    """1,000 is more likely a thousand than one, and 4.125 is not 4,125."""
    return value % 500 == 0, value % 1 != 0


def decimal_marks(cells: Iterable[str]) -> set[DecimalMark]:
    """The marks under which alone some cell is a number."""
    shapes = {cell.translate(_SHAPE) for cell in cells if "," in cell or "." in cell}
    readings = map(_readings, shapes)
    return {mark for found in readings if len(found) == 1 for mark in found}


def _readings(text: str) -> dict[DecimalMark, Figure]:
    marks = dict.fromkeys(_GRAMMARS, _GRAMMARS["point"]) if isinstance(text, Exact) else _GRAMMARS
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _VULGAR_FRACTION.sub(" ", text)).translate(_SIGNS)
    parts = _WRITTEN.fullmatch(text.lower()) if len(text) <= _LONGEST_NUMBER else None
    if not parts:
        return {}
    signs = "".join(parts[name] or "" for name in ("open", "sign", "late", "close"))
    if signs not in ("", "+", "-", "()"):
        return {}
    sign, unit = -1 if signs in ("-", "()") else 1, _UNITS.get(parts["suffix"])
    if fraction := _FRACTION.fullmatch(parts["digits"]):
        whole, above, below = map(int, fraction.groups())
        return dict.fromkeys(marks, Figure(sign * (whole + above / below), unit))
    exponent = int((parts["exponent"] or "e0")[1:]) + _MULTIPLES.get(parts["suffix"], 0)
    readings = {}
    for mark, grammar in marks.items():
        if found := grammar.fullmatch(parts["digits"]):
            digits = f"{re.sub('[^0-9]', '', found[1])}.{found[3] or 0}e{exponent}"
            readings[mark] = Figure(sign * float(digits), unit)
    return readings
