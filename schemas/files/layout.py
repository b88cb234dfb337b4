"""Which of a table's columns make one kind of message."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from schemas.decoding import MESSAGE_TYPES
from schemas.files import spellings
from schemas.files.columns import (
    CLOSING_RANK,
    HAS_TERM,
    LEVEL,
    SCHEDULE_FIELDS,
    SCHEDULES,
    Column,
    Implied,
    column_named,
)
from schemas.files.contents import NAMES_TERMS
from schemas.files.errors import FileError, flag, quoted
from schemas.files.flags import FileFlags
from schemas.files.header import Header, listed
from schemas.files.kinds import DETAILS_BESIDE_QUOTES, is_trade_size
from schemas.files.rows import is_missing
from schemas.files.words import squashed

Sides = dict[str, Column]
Series = tuple[str | None, Implied]  # the tenor is None in a long table

BOND_KINDS = ("bond", "floater", "bond_details")
# In order of preference, where a row has several. The first is the default.
QUOTE_TYPES = {
    "cds_quote": ("par_spread_bp", "quoted_spread_bp", "upfront_pct", "clean_price"),
    "bond_quote": ("clean_price", "yield_pct"),
    "rate_quote": ("rate_pct", "discount_factor", "zero_rate_pct"),
    "index_quote": ("quoted_spread_bp", "clean_price", "upfront_pct"),
}
# Columns that stand for a kind's usual quote type.
_LOOSE_MEASURES = {
    "cds_quote": ("spread",),
    "rate_quote": ("yield_pct",),
    "index_quote": ("spread", "par_spread_bp"),
}
_NOTE_EXTRAS = (
    "class side coupon_pct margin_bp maturity_type coupon_type status rating defaulted name sector "
    + " ".join(SCHEDULE_FIELDS)
)
# Read, though the message has no such field.
_EXTRAS = {
    "cds_quote": "name sector recovery region primary_curve years months status",
    "bond": _NOTE_EXTRAS + " clean_value",
    "floater": _NOTE_EXTRAS,
    "bond_details": _NOTE_EXTRAS,
    "cds": "currency status",
    "bond_quote": "class status trade_status trade_number original_trade_number as_of_code",
    "rate_quote": "years months quote_type compounding",
    "discount_curve": "tenor years months",
    "index": "issuer weight defaulted series tenor maturity index_coupon index_recovery",
    "index_quote": "series",
    "index_cds": "series status",
    "remove": "index",
}
# Each needs one of its alternatives.
_REQUIRED = {
    "cds_quote": "issuer level ts tenor|maturity|years|months",
    "bond_quote": "id|maturity level ts",
    "rate_quote": "level tenor|years|months ts currency",
    "bond": "maturity|perpetual coupon_pct|margin_bp",
    "floater": "maturity|perpetual margin_bp",
    "bond_details": "id",
    "cds": "issuer id maturity coupon_bp",
    "discount_curve": "dates|tenor|years|months discount_factors ts currency",
    "index": "index issuer|constituents",
    "index_quote": "index level tenor ts",
    "index_cds": "index id tenor notional",
    "remove": "issuer|index",
}
_EXAMPLES = {
    "ts": "2025-06-30",
    "currency": "USD",
    "tenor": "5Y",
    "issuer": "NAME",
    "index": "NAME",
}
_StandIns = dict[str, tuple[str, ...]]
_BY_NAME: _StandIns = {"issuer": ("issuer_symbol", "name")}
_BY_SYMBOL: _StandIns = {"index": ("index_symbol",)}
_OF_NOTES = _BY_NAME | {"accrual_start": ("effective",)}
# A field with no column of its own takes the first of these that the table has.
_STAND_INS: dict[str, _StandIns] = {
    "cds_quote": _BY_NAME,
    "bond": _OF_NOTES,
    "floater": _OF_NOTES,
    "cds": _BY_NAME | {"effective": ("accrual_start",)},
    "rate_quote": {"tenor": ("maturity",)},
    "discount_curve": {"dates": ("maturity", "ts")},
    "credit_event": {"date": ("ts",)},
    "index": _BY_NAME | _BY_SYMBOL,
    "index_quote": _BY_SYMBOL,
    "index_cds": _BY_SYMBOL,
}
_TENORS = {"tenor", "years", "months"}


class Schedule(NamedTuple):
    """Two columns that give one entry of a bond's list, such as a call's date and price."""

    field: str
    date: Column
    amount: Column | None


@dataclass(frozen=True, slots=True)
class Layout:
    kind: str
    fields: dict[str, Column]
    given: dict[str, tuple[Column, str]]  # by --set, or by the table's titles
    levels: dict[Series, dict[str, Sides]]  # by series, and then by measure
    # Every column of its field, the best first.
    issuers: list[Column]
    codes: list[Column]
    descriptions: list[Column]
    terms: list[Column]
    schedules: list[Schedule]

    def fields_by_column(self) -> Iterator[tuple[str, Column]]:
        yield from self.fields.items()
        others = (*self.issuers, *self.codes, *self.descriptions, *self.terms)
        yield from ((column.field, column) for column in others)
        for schedule in self.schedules:
            yield from ((c.field, c) for c in (schedule.date, schedule.amount) if c)

    def level_columns(self) -> Iterator[Column]:
        for measures in self.levels.values():
            for sides in measures.values():
                yield from sides.values()

    def columns(self) -> Iterator[Column]:
        yield from (column for _, column in self.fields_by_column())
        yield from self.level_columns()

    def quotes(
        self, cells: Sequence[str], quote_type: str | None
    ) -> Iterator[tuple[Series, str, Sides]]:
        """The series, quote type and filled columns of each quote in a row."""
        for series, measures in self.levels.items():
            for measure, found_type in measures_to_try(self.kind, quote_type):
                sides = measures.get(measure, {}).items()
                if filled := {s: c for s, c in sides if not is_missing(cells[c.index])}:
                    yield series, found_type, filled
                    break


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


def layout_of(
    name: str, kind: str, header: Header, flags: FileFlags, beside: Sequence[str] = ()
) -> Layout:
    """`beside` has the kinds that the same rows make."""
    where = f"{name}:{header.row.line}"
    message = MESSAGE_TYPES["bond" if kind == "bond_details" else kind]
    wanted = {*message.__dataclass_fields__, *_EXTRAS.get(kind, "").split(), "time"} - {"type"}
    columns = header.columns
    if kind == "bond_details" and "bond_quote" in beside:
        wanted &= {*DETAILS_BESIDE_QUOTES, "id", "issuer", "ts", "time", "class"}
        columns = [c for c in columns if c.field != "notional" or not is_trade_size(c)]
    given = _given(kind, header, flags, wanted)
    candidates = _candidates(kind, columns, given)
    is_of_bonds = kind in (*BOND_KINDS, "bond_quote")
    fields = {
        field: _only(where, field, rivals)
        for field, rivals in candidates.items()
        if field in wanted and field not in SCHEDULE_FIELDS
    }
    has_coupon = "coupon_bp" in fields or "coupon_bp" in given
    quotes = _quote_columns(where, kind, candidates.get(LEVEL, []), has_coupon, flags.scope)
    levels = _levels(where, kind, quotes, not _TENORS.isdisjoint(fields))
    present = {*fields, *given, *header.defaults, *([LEVEL] if levels else [])}
    present |= {field for _, implied in levels for field, _ in implied}
    present |= {"tenor" for tenor, _ in levels if tenor}
    present |= {"maturity"} if "bond" in beside and kind == "bond_quote" else set()
    for alternatives in (
        *_REQUIRED.get(kind, "issuer").split(),
        *["ts"] * ("clean_value" in fields),
    ):
        if present.isdisjoint(alternatives.split("|")):
            raise FileError(_lacks(where, kind, alternatives.split("|")[0], header, flags.scope))
    codes = _best_first(candidates.get("id", [])) if is_of_bonds else []
    descriptions = header.all_of("description")
    descriptions += [column for column in codes if column.is_one_of(spellings.DESCRIBING_IDS)]
    return Layout(
        kind,
        fields,
        given,
        levels,
        issuers=_best_first(candidates.get("issuer", [])) if "issuer" in wanted else [],
        codes=codes,
        descriptions=descriptions if kind in BOND_KINDS else [],
        terms=header.all_of(HAS_TERM, NAMES_TERMS) if kind in BOND_KINDS else [],
        schedules=list(_schedules(where, candidates)) if kind in BOND_KINDS else [],
    )


def _given(
    kind: str, header: Header, flags: FileFlags, wanted: set[str]
) -> dict[str, tuple[Column, str]]:
    given = {_field_in(kind, field): each for field, each in flags.values.items()}
    given = {field: each for field, each in given.items() if field in wanted}
    if "quote_type" in given and _is_for_another_kind(given["quote_type"][1], kind):
        del given["quote_type"]
    is_dated = kind in QUOTE_TYPES or kind == "discount_curve" or header.best("clean_value")
    has_dates = header.best("ts") and (kind != "discount_curve" or _has_maturities(header))
    if header.title_date and is_dated and not has_dates:
        given.setdefault("ts", (Column(header="the title", field="ts", rank=0), header.title_date))
    return given


def _has_maturities(header: Header) -> bool:
    return bool(header.all_of("dates", "maturity", *_TENORS))


def _candidates(
    kind: str, columns: Sequence[Column], given: Mapping[str, object]
) -> dict[str, list[Column]]:
    candidates: dict[str, list[Column]] = {}
    for column in columns:
        candidates.setdefault(_field_in(kind, column.field), []).append(column)
    for field, others in _STAND_INS.get(kind, {"issuer": ("issuer_symbol",)}).items():
        other = next((each for each in others if each in candidates), None)
        if field in ("dates", "tenor") and not _TENORS.isdisjoint(candidates):
            continue
        if other and field not in candidates and field not in given:
            candidates[field] = candidates.pop(other)
    if "time" in candidates and "ts" not in candidates and "ts" not in given:
        candidates["ts"] = candidates.pop("time")
    return candidates


def _best_first(columns: list[Column]) -> list[Column]:
    return sorted(columns, key=lambda column: column.rank)


def _field_in(kind: str, field: str) -> str:
    if field == "coupon":
        return "coupon_bp" if kind.startswith(("cds", "index")) else "coupon_pct"
    return {"margin": "margin_bp", "current_coupon": "current_coupon_pct"}.get(field, field)


def quote_type_named(text: str) -> str:
    """`Par Spread` is `par_spread_bp`. What is not known is left for the validator."""
    column = column_named(text)
    if column and column.field == "discount_factors":
        return "discount_factor"
    if column is None or not column.measure:
        return text
    return "par_spread_bp" if column.measure == "spread" else column.measure


def _is_for_another_kind(text: str, kind: str) -> bool:
    """Given for every file, a price is the bonds', and must not make prices of CDS spreads."""
    named = quote_type_named(text)
    if named in QUOTE_TYPES.get(kind, ()):
        return (kind, named) == ("cds_quote", "clean_price")
    return any(named in types for types in QUOTE_TYPES.values())


def _only(where: str, field: str, columns: list[Column]) -> Column:
    first, *others = _best_first(columns)
    if others and others[0].rank == first.rank:
        raise FileError(
            f"{where}: columns {first.index + 1} and {others[0].index + 1}, "
            f"{quoted(first.header)} and {quoted(others[0].header)}, both give {field}: "
            "rename one, or leave it out with --map COLUMN=ignore"
        )
    return first


def _schedules(where: str, candidates: Mapping[str, list[Column]]) -> Iterator[Schedule]:
    for field, (date_field, amount_field, _) in SCHEDULES.items():
        dates, amounts = candidates.get(date_field, []), candidates.get(amount_field, [])
        labels = dict.fromkeys(column.which for column in dates)
        for which in labels:
            own = [column for column in amounts if column.which == which]
            if not own and which != "par":
                own = [column for column in amounts if column.which not in labels]
            day = _only(where, date_field, [c for c in dates if c.which == which])
            yield Schedule(field, day, _only(where, amount_field, own) if own else None)


def _quote_columns(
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


def _levels(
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
        column = _only(where, f"the {side}", rivals)
        if column.rank < CLOSING_RANK or (series, measure, "bid") not in groups:
            levels.setdefault(series, {}).setdefault(measure, {})[side] = column
    for by_measure in levels.values():
        _join_unnamed_sides(by_measure)
    return levels


def _join_unnamed_sides(by_measure: dict[str, Sides]) -> None:
    """In `Spread, Bid, Ask` the bid and the ask are spreads. Beside a yield they are prices."""
    named = [measure for measure in by_measure if measure not in ("", "yield_pct")]
    if "" in by_measure and len(named) == 1:
        sides, measure = by_measure[named[0]], named[0]
        if sides.keys().isdisjoint(by_measure[""]):
            sides |= {s: replace(c, measure=measure) for s, c in by_measure.pop("").items()}


def _lacks(where: str, kind: str, field: str, header: Header, scope: str) -> str:
    needed = {LEVEL: "a quote", "dates": "maturities"}.get(field, field)
    target = {LEVEL: "mid", "dates": "maturity"}.get(field, field)
    remedy = f"--map {scope}COLUMN={target}"
    if field in _EXAMPLES:
        remedy = f"--set {field}={_EXAMPLES[field]} or {remedy}"
    cause = f"{where}: a table of {kind} needs {needed}"
    return f"{cause}, which none of {listed(header.row.cells)} gives: add {remedy}"
