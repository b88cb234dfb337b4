"""Rows that are not what their table is about: notes, totals, a fund's cash, cancelled trades."""

import re
from collections.abc import Callable, Sequence

from streams.files import spellings
from streams.files.errors import RowError, flag, quoted
from streams.files.formats.rows import is_missing
from streams.files.headers.layout import BOND_KINDS, Layout
from streams.files.parsing import words
from streams.files.records.entries import Trade

_NOT_BONDS = words.pattern(spellings.NOT_BONDS)
_CASH_NAME = words.pattern(spellings.CASH_NAMES)
_TOTAL = words.pattern(spellings.TOTALS)
_OTHER_POINT = words.pattern(spellings.OTHER_CURVE_POINTS)
CURVE_POINTS = [(words.pattern(text), fields) for text, fields in spellings.CURVE_POINTS]
_REVERSALS = words.word_set(spellings.REVERSALS)
_ZERO = re.compile(r"0*([.,]0*)?%?")
_WORDS_IN_A_NOTE, _WORDS_IN_A_SENTENCE = 3, 8
_LONGEST_NAME = 200


def text_of(layout: Layout, cells: Sequence[str], field: str) -> str:
    """Empty where the table has no such column, or the cell no value."""
    column = layout.fields.get(field)
    text = cells[column.index] if column else ""
    return "" if is_missing(text) else text


def is_a_note(cells: Sequence[str]) -> bool:
    """Prose below a table, which its own commas may have split."""
    if len(cells) > 2 and cells[1] and cells[2] and " " not in cells[0]:
        return False
    first, *others = [cell for cell in cells if cell] or [""]
    if sum(map(first.count, ";|\t")) > 2 and not first.endswith("."):
        return False  # a row with another separator
    is_whole = not others or others[-1].endswith(".")
    needed = _WORDS_IN_A_NOTE if is_whole else _WORDS_IN_A_SENTENCE
    return len(first.split()) >= needed and not any(any(map(str.isdigit, each)) for each in others)


def why_left_out(layout: Layout, cells: Sequence[str]) -> str | None:
    """Completes `3 rows …`."""
    if words.status.get(text_of(layout, cells, "status")) == "void":
        return f"that {quoted(layout.fields['status'].header)} marks as void"
    if _is_a_total(layout, cells):
        return "of totals"
    if layout.kind == "rate_quote":
        tenor = text_of(layout, cells, "tenor")
        if _OTHER_POINT.fullmatch(tenor) and not any(p.fullmatch(tenor) for p, _ in CURVE_POINTS):
            return "of forwards, parameters or odd maturities"
    if layout.kind not in (*BOND_KINDS, "bond_quote"):
        return None
    if _NOT_BONDS.fullmatch(text_of(layout, cells, "class")[:_LONGEST_NAME]):
        return "of cash, shares or derivatives"
    if "coupon_pct" in layout.fields and "notional" in layout.fields and _is_cash(layout, cells):
        return "of cash, shares or derivatives"
    return None


def _is_a_total(layout: Layout, cells: Sequence[str]) -> bool:
    """TOTAL may be a ticker, and then the row has a date, a maturity or an id as well."""
    first = next(cell for cell in cells if cell)
    if not _TOTAL.fullmatch(first):
        return False
    keys = [field for field in ("ts", "maturity", "id") if field in layout.fields]
    return bool(keys) and all(text_of(layout, cells, field) in ("", first) for field in keys)


def _is_cash(layout: Layout, cells: Sequence[str]) -> bool:
    # CASH may be a ticker.
    columns = (c for c in (*layout.issuers, *layout.descriptions) if c.field != "issuer")
    names = [cells[column.index] for column in columns]
    names.append(text_of(layout, cells, "name"))
    if any(_CASH_NAME.fullmatch(name[:_LONGEST_NAME]) for name in names):
        return True
    # Futures and shares among a fund's holdings have neither of a bond's terms.
    has_coupon = not _ZERO.fullmatch(text_of(layout, cells, "coupon_pct"))
    is_a_bond = has_coupon or text_of(layout, cells, "maturity") or text_of(layout, cells, "id")
    return not is_a_bond


def trade_of(
    layout: Layout, cells: Sequence[str], number_in: Callable[[str], object], scope: str
) -> Trade:
    """TRACE numbers its reports anew each day. A reversal has no number, and repeats the trade."""
    status, as_of = text_of(layout, cells, "trade_status"), text_of(layout, cells, "as_of_code")
    plain = {"live": "trade", "void": "cancellation"}.get(words.status(status))
    action = words.trade_status.get(status) or plain if status else "trade"
    if action is None:
        header = layout.fields["trade_status"].header
        raise RowError(
            f"column {quoted(header)}: {quoted(status)} is not a known status of a trade: leave "
            f"such rows out with {flag('skip', f'{scope}{header}={status}')}, or take every row "
            f"as a trade with {flag('map', f'{scope}{header}=ignore')}"
        )
    bond, day, time = (text_of(layout, cells, each) for each in ("id", "ts", "time"))
    number, original = (
        text_of(layout, cells, each).removesuffix(".0").lstrip("0")
        for each in ("trade_number", "original_trade_number")
    )
    price = number_in(cells[next(layout.level_columns()).index])
    itself = (bond, day, time, str(price))
    series = (bond, day) if bond else ()  # DTCC's numbers are never used again
    own = ((*series, number),) if number else ()
    named = ((*series, original),) if original else ()
    corrections = tuple(("correction of", *key) for key in named)
    is_marked = (
        words.answer.get(as_of) == "yes" and "revers" in layout.fields["as_of_code"].header.lower()
    )
    if (is_marked or words.squashed(as_of) in _REVERSALS) and action == "trade":
        return Trade((), named or (itself,), stands=False)
    if action == "cancellation":
        # Since 2012 a cancellation bears the number of the trade itself.
        return Trade((), (*own, *named, *corrections) or (itself,), stands=False)
    if action == "correction" and named != own:
        return Trade((*own, itself, *corrections), named, stands=True)
    return Trade((*own, itself), (), stands=action != "no price")
