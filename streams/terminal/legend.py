"""The letters of the flags, and the words under the tables that explain them and the signs."""

from collections.abc import Iterable, Sequence

from schemas.issuer_view import IssuerView
from streams.terminal.sections import paragraph

_SIGNS = (
    "Mark is our estimate of a bond's mid now, and Fair its value off the curve. Edge is market "
    "less fair: in bp for a CDS, in points for a bond. A bond with a negative edge or basis (bp) "
    "is cheap. CS01 is the gain when spreads fall 1 bp, per 1,000,000 where no position is shown. "
    "Bought protection is a negative position."
)
_LETTERS = {
    "suspect": "!",
    "stale": "S",
    "carried": "~",
    "callable": "C",
    "assumed_calls": "A",
    "extrapolated": "X",
    "unmodelled": "U",
    "other_currency": "F",
    "old_fixing": "O",
    "no_fixing": "N",
    "below_recovery": "R",
}


def letters(flags: Iterable[str]) -> str:
    return "".join(letter for flag, letter in _LETTERS.items() if flag in flags)


def legend(views: Sequence[IssuerView], width: int) -> str:
    """Only the flags that are in use are explained."""
    if not any(view.edges or view.risk for view in views):
        return ""
    outputs = [each for view in views for each in (view.fair_values, view.edges) if each]
    rows = (row for output in outputs for row in output.instruments)
    used = {flag for row in rows for flag in getattr(row, "flags", ())}
    flags = ", ".join(f"{letter} {flag}" for flag, letter in _LETTERS.items() if flag in used)
    return paragraph(f"{_SIGNS} Flags: {flags}." if flags else _SIGNS, width)
