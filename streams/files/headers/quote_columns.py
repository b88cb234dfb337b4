"""A table's columns of quotes, by series, measure and side."""

from dataclasses import replace
from functools import lru_cache

from streams.files.errors import FileError, flag, quoted
from streams.files.headers.columns import CLOSING_RANK, Column, Implied, column_named, only_column
from streams.files.parsing.words import squashed

Sides = dict[str, Column]
Series = tuple[str | None, Implied]  # the tenor is None in a long table

# In order of preference, where a row has several. The first is the default.
QUOTE_TYPES = {
    "cds_quote": ("par_spread_bp", "quoted_spread_bp", "upfront_pct", "clean_price"),
    "bond_quote": ("clean_price", "dirty_price", "yield_pct", "benchmark_spread_bp", "g_spread_bp"),
    "rate_quote": ("rate_pct", "discount_factor", "zero_rate_pct"),
    "index_quote": ("quoted_spread_bp", "clean_price", "upfront_pct"),
}
# Columns that stand for a kind's usual quote type.
_LOOSE_MEASURES = {
    "cds_quote": ("spread",),
    "rate_quote": ("yield_pct",),
    "index_quote": ("spread", "par_spread_bp"),
}


@lru_cache(maxsize=64)
def measures_to_try(kind: str, quote_type: str | None) -> list[tuple[str, str]]:
    """With the quote type of each. A bare `Bid` beside a yield is a price, and comes first."""
    first, *others = (quote_type,) if quote_type else QUOTE_TYPES[kind]
    named = [(each, each) for each in others]
    if kind == "bond_quote":
        return [(first, first), ("", first), *named]
    is_loose = first.endswith("spread_bp") or kind == "rate_quote"
    loose = ("rate_pct",) * (kind == "rate_quote") + _LOOSE_MEASURES[kind] * is_loose
    return [(first, first), *((each, first) for each in loose), *named, ("", first)]


def quote_type_named(text: str) -> str:
    """`Par Spread` is `par_spread_bp`. What is not known is left for the validator."""
    column = column_named(text)
    if column and column.field == "discount_factors":
        return "discount_factor"
    if column is None or not column.measure:
        return text
    return "par_spread_bp" if column.measure == "spread" else column.measure


def is_for_another_kind(text: str, kind: str) -> bool:
    """Given for every file, a price is the bonds', and must not make prices of CDS spreads."""
    named = quote_type_named(text)
    if named in QUOTE_TYPES.get(kind, ()):
        return (kind, named) == ("cds_quote", "clean_price")
    return any(named in types for types in QUOTE_TYPES.values())


def quote_columns(
    where: str, kind: str, columns: list[Column], has_coupon: bool, scope: str
) -> list[Column]:
    if kind not in QUOTE_TYPES:
        return []
    measures = ("", *QUOTE_TYPES[kind], *_LOOSE_MEASURES.get(kind, ()))
    usable = [column for column in columns if column.measure in measures]
    prices = [column for column in usable if column.measure == "clean_price"]
    if kind != "cds_quote" or not prices:
        return usable
    if any(column.measure not in ("", "clean_price") for column in usable):
        return [column for column in usable if column not in prices]
    # Bloomberg's PX_LAST is whatever the contract is quoted in.
    if has_coupon and all(c.is_mapped or "px" not in squashed(c.header) for c in prices):
        return usable
    raise FileError(
        f"{where}: column {quoted(prices[0].header)} could hold a CDS's spread or its price. "
        f"For spreads, give {_mapped(prices, 'par_spread', scope)}. For prices per 100, give "
        f"{_mapped(prices, 'price', scope)}{'' if has_coupon else ' --set coupon_bp=COUPON'}"
    )


def _mapped(columns: list[Column], measure: str, scope: str) -> str:
    return " ".join(flag("map", f"{scope}{c.header}={c.side}_{measure}") for c in columns)


def levels_of(
    where: str, kind: str, columns: list[Column], is_long: bool
) -> dict[Series, dict[str, Sides]]:
    wide = [column for column in columns if column.tenor]
    long = [column for column in columns if not column.tenor]
    groups: dict[tuple[Series, str, str], list[Column]] = {}
    for column in long if kind == "bond_quote" or not wide or (is_long and long) else wide:
        key = ((column.tenor, column.implied), column.measure, column.side)
        groups.setdefault(key, []).append(column)
    levels: dict[Series, dict[str, Sides]] = {}
    for (series, measure, side), rivals in groups.items():
        column = only_column(where, f"the {side}", rivals)
        if column.rank < CLOSING_RANK or (series, measure, "bid") not in groups:
            levels.setdefault(series, {}).setdefault(measure, {})[side] = column
    for by_measure in levels.values():
        _join_unnamed_sides(by_measure)
    return levels


def _join_unnamed_sides(by_measure: dict[str, Sides]) -> None:
    """In `Spread, Bid, Ask` the bid and the ask are spreads. Beside a yield they are prices."""
    named = [
        measure for measure in by_measure if measure not in ("", *QUOTE_TYPES["bond_quote"][1:])
    ]
    if "" in by_measure and len(named) == 1:
        sides, measure = by_measure[named[0]], named[0]
        if sides.keys().isdisjoint(by_measure[""]):
            sides |= {s: replace(c, measure=measure) for s, c in by_measure.pop("").items()}
