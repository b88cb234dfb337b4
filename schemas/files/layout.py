"""Which of a table's columns make one kind of message."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from schemas.decoding import MESSAGE_TYPES
from schemas.files.columns import CLOSING_RANK, LEVEL, Column, column_named
from schemas.files.errors import FileError, quoted
from schemas.files.flags import FileFlags
from schemas.files.header import Header, listed
from schemas.files.rows import is_missing

Sides = dict[str, Column]

# In order of preference, where a row has several. The first is the default.
QUOTE_TYPES = {
    "cds_quote": ("par_spread_bp", "quoted_spread_bp", "upfront_pct"),
    "bond_quote": ("clean_price", "yield_pct"),
    "rate_quote": ("rate_pct",),
}
_NOTE_EXTRAS = "currency class side coupon_type call_date call_price margin_bp current_coupon_pct"
# Read, though the message has no such field.
_EXTRAS = {
    "cds_quote": "name sector recovery",
    "bond": _NOTE_EXTRAS,
    "floater": _NOTE_EXTRAS + " coupon_pct",
    "cds": "currency",
    "bond_quote": "class",
}
# Each needs one of its alternatives.
_REQUIRED = {
    "cds_quote": "issuer level ts tenor|maturity",
    "bond_quote": "id level ts",
    "rate_quote": "level tenor ts currency",
    "bond": "issuer id maturity coupon_pct|margin_bp",
    "floater": "issuer id maturity margin_bp",
    "cds": "issuer id maturity coupon_bp",
    "issuer": "issuer",
    "discount_curve": "dates discount_factors ts currency",
}
_EXAMPLES = {"ts": "2025-06-30", "currency": "USD", "issuer": "NAME", "tenor": "5Y"}
# A field with no column of its own takes the first of these that the table has.
_STAND_INS: dict[str, dict[str, tuple[str, ...]]] = {
    "cds_quote": {"issuer": ("name",)},
    "bond": {"issuer": ("name",), "accrual_start": ("effective",)},
    "floater": {"issuer": ("name",), "accrual_start": ("effective",)},
    "cds": {"issuer": ("name",), "effective": ("accrual_start",)},
    "rate_quote": {"tenor": ("maturity",)},
    "discount_curve": {"dates": ("maturity", "ts")},
    "credit_event": {"date": ("ts",)},
}


@dataclass(frozen=True, slots=True)
class Layout:
    kind: str
    fields: dict[str, Column]
    given: dict[str, tuple[Column, str]]  # by --set
    # By tenor (None in a long table), and then by measure.
    levels: dict[str | None, dict[str, Sides]]

    def columns(self) -> Iterator[Column]:
        yield from self.fields.values()
        for measures in self.levels.values():
            for sides in measures.values():
                yield from sides.values()

    def quotes(
        self, cells: Sequence[str], quote_type: str | None
    ) -> Iterator[tuple[str | None, str, Sides]]:
        """The tenor, quote type and filled columns of each quote in a row."""
        for tenor, measures in self.levels.items():
            for measure, found_type in _measures_to_try(self.kind, quote_type):
                sides = measures.get(measure, {}).items()
                if filled := {s: c for s, c in sides if not is_missing(cells[c.index])}:
                    yield tenor, found_type, filled
                    break


@lru_cache(maxsize=64)
def _measures_to_try(kind: str, quote_type: str | None) -> list[tuple[str, str]]:
    """With the quote type of each. A bare `Bid` beside a yield is a price, and comes first."""
    first, *others = (quote_type,) if quote_type else QUOTE_TYPES[kind]
    named = [(each, each) for each in others]
    spread = [("spread", first)] if first.endswith("spread_bp") else []
    if kind == "bond_quote":
        return [(first, first), ("", first), *named]
    return [(first, first), *spread, *named, ("", first)]


def layout_of(name: str, kind: str, header: Header, flags: FileFlags) -> Layout:
    where = f"{name}:{header.row.line}"
    wanted = {*MESSAGE_TYPES[kind].__dataclass_fields__, *_EXTRAS.get(kind, "").split(), "time"}
    candidates: dict[str, list[Column]] = {}
    for column in header.columns:
        candidates.setdefault(_field_in(kind, column.field), []).append(column)
    given = {_field_in(kind, field): each for field, each in flags.values.items()}
    given = {field: each for field, each in given.items() if field in wanted}
    if "quote_type" in given and _is_for_another_kind(given["quote_type"][1], kind):
        del given["quote_type"]
    for field, others in _STAND_INS.get(kind, {}).items():
        other = next((each for each in others if each in candidates), None)
        if other and field not in candidates and field not in given:
            candidates[field] = candidates.pop(other)
    if "time" in candidates and "ts" not in candidates and "ts" not in given:
        candidates["ts"] = candidates.pop("time")
    fields = {
        field: _only(where, field, columns)
        for field, columns in candidates.items()
        if field in wanted - {"type"}
    }
    levels = _levels(where, kind, candidates.get(LEVEL, []), "tenor" in fields)
    present = {*fields, *given, *([LEVEL] if levels else []), *(["tenor"] * any(levels))}
    for alternatives in _REQUIRED.get(kind, "issuer").split():
        if present.isdisjoint(alternatives.split("|")):
            raise FileError(_lacks(where, kind, alternatives.split("|")[0], header))
    return Layout(kind, fields, given, levels)


def _field_in(kind: str, field: str) -> str:
    if field == "coupon":
        return "coupon_bp" if kind.startswith("cds") else "coupon_pct"
    return {"margin": "margin_bp", "current_coupon": "current_coupon_pct"}.get(field, field)


def quote_type_named(text: str) -> str:
    """`Par Spread` is `par_spread_bp`. What is not known is left for the validator."""
    column = column_named(text)
    if column is None or not column.measure:
        return text
    return "par_spread_bp" if column.measure == "spread" else column.measure


def _is_for_another_kind(text: str, kind: str) -> bool:
    others = (types for other, types in QUOTE_TYPES.items() if other != kind)
    return any(quote_type_named(text) in types for types in others)


def _only(where: str, field: str, columns: list[Column]) -> Column:
    first, *others = sorted(columns, key=lambda column: column.rank)
    if others and others[0].rank == first.rank:
        raise FileError(
            f"{where}: columns {first.index + 1} and {others[0].index + 1}, "
            f"{quoted(first.header)} and {quoted(others[0].header)}, both give {field}: "
            "rename one, or leave it out with --map COLUMN=ignore"
        )
    return first


def _levels(
    where: str, kind: str, columns: list[Column], is_long: bool
) -> dict[str | None, dict[str, Sides]]:
    if kind not in QUOTE_TYPES:
        return {}
    measures = ("", *QUOTE_TYPES[kind], *(["spread"] if kind == "cds_quote" else []))
    usable = [column for column in columns if column.measure in measures]
    wide = [column for column in usable if column.tenor]
    long = [column for column in usable if not column.tenor]
    groups: dict[tuple[str | None, str, str], list[Column]] = {}
    for column in long if kind == "bond_quote" or not wide or (is_long and long) else wide:
        groups.setdefault((column.tenor, column.measure, column.side), []).append(column)
    levels: dict[str | None, dict[str, Sides]] = {}
    for (tenor, measure, side), rivals in groups.items():
        column = _only(where, f"the {side}", rivals)
        if column.rank < CLOSING_RANK or (tenor, measure, "bid") not in groups:
            levels.setdefault(tenor, {}).setdefault(measure, {})[side] = column
    for by_measure in levels.values():
        _join_unnamed_sides(by_measure)
    return levels


def _join_unnamed_sides(by_measure: dict[str, Sides]) -> None:
    """In `Spread, Bid, Ask` the bid and the ask are spreads. Beside a yield they are prices."""
    named = [measure for measure in by_measure if measure not in ("", "yield_pct")]
    if "" in by_measure and len(named) == 1:
        sides = by_measure[named[0]]
        if sides.keys().isdisjoint(by_measure[""]):
            sides |= by_measure.pop("")


def _lacks(where: str, kind: str, field: str, header: Header) -> str:
    cause = f"{where}: a table of {kind} needs {'a quote' if field == LEVEL else field}"
    remedy = f"--map COLUMN={'mid' if field == LEVEL else field}"
    if field in _EXAMPLES:
        remedy = f"--set {field}={_EXAMPLES[field]} or {remedy}"
    return f"{cause}, which none of {listed(header.row.cells)} gives: add {remedy}"
