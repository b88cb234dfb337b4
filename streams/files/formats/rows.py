"""What every kind of table is reduced to: numbered rows of text cells."""

import re
from typing import NamedTuple
from unicodedata import normalize

_MISSING = re.compile(r"#?n/a\b.*|#n[av]|n\.a\.?|<na>|\\n|[-\u2013\u2014]+", re.IGNORECASE)
_MISSING_WORDS = frozenset(("na", "nan", "nat", "null", "none", "nil", "nd", "."))
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}
_PLAIN_FORMS = _INVISIBLE | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full width


class Exact(str):
    """A number that its source holds as a number, so that its point is a decimal point."""


class Unformatted(Exact):
    """A number of a workbook whose formats cannot be read, so that 0.04 may be shown as 4%."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    fault: str | None = None  # why the row could not be split into cells


def trimmed(cell: str) -> str:
    """Without stray spaces, or the marks that keep a cell as text in a spreadsheet."""
    cell = (cell if cell.isascii() else normalize("NFC", cell.translate(_PLAIN_FORMS))).strip()
    if "'" in cell and cell[0] == "'":
        return cell[1:].removesuffix("'").strip()
    return cell[2:-1].strip() if '"' in cell and cell[:2] + cell[-1] == '=""' else cell


def is_missing(cell: str, is_name: bool = False) -> bool:
    """NA and NAN are tickers too, so a name is missing only where it is marked more plainly."""
    if not cell or cell[0].isdigit():
        return not cell
    return bool(_MISSING.fullmatch(cell)) or (not is_name and cell.lower() in _MISSING_WORDS)
