"""Which of a table's columns make one kind of message."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from schemas.decoding import MESSAGE_TYPES
from streams.files import spellings
from streams.files.errors import FileError
from streams.files.flags import FileFlags
from streams.files.formats.rows import is_missing
from streams.files.headers.columns import (
    HAS_TERM,
    LEVEL,
    SCHEDULE_FIELDS,
    SCHEDULES,
    Column,
    best_first,
    only_column,
)
from streams.files.headers.header import Header, listed
from streams.files.headers.inference import NAMES_TERMS
from streams.files.headers.kinds import DETAILS_BESIDE_QUOTES, is_trade_size
from streams.files.headers.quote_columns import (
    QUOTE_TYPES,
    Series,
    Sides,
    is_for_another_kind,
    levels_of,
    measures_to_try,
    quote_columns,
)

BOND_KINDS = ("bond", "floater", "bond_details")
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
        field: only_column(where, field, rivals)
        for field, rivals in candidates.items()
        if field in wanted and field not in SCHEDULE_FIELDS
    }
    has_coupon = "coupon_bp" in fields or "coupon_bp" in given
    quotes = quote_columns(where, kind, candidates.get(LEVEL, []), has_coupon, flags.scope)
    levels = levels_of(where, kind, quotes, not _TENORS.isdisjoint(fields))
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
    codes = best_first(candidates.get("id", [])) if is_of_bonds else []
    descriptions = header.all_of("description")
    descriptions += [column for column in codes if column.is_one_of(spellings.DESCRIBING_IDS)]
    return Layout(
        kind,
        fields,
        given,
        levels,
        issuers=best_first(candidates.get("issuer", [])) if "issuer" in wanted else [],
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
    if "quote_type" in given and is_for_another_kind(given["quote_type"][1], kind):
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


def _field_in(kind: str, field: str) -> str:
    if field == "coupon":
        return "coupon_bp" if kind.startswith(("cds", "index")) else "coupon_pct"
    return {"margin": "margin_bp", "current_coupon": "current_coupon_pct"}.get(field, field)


def _schedules(where: str, candidates: Mapping[str, list[Column]]) -> Iterator[Schedule]:
    for field, (date_field, amount_field, _) in SCHEDULES.items():
        dates, amounts = candidates.get(date_field, []), candidates.get(amount_field, [])
        labels = dict.fromkeys(column.which for column in dates)
        for which in labels:
            own = [column for column in amounts if column.which == which]
            if not own and which != "par":
                own = [column for column in amounts if column.which not in labels]
            day = only_column(where, date_field, [c for c in dates if c.which == which])
            yield Schedule(field, day, only_column(where, amount_field, own) if own else None)


def _lacks(where: str, kind: str, field: str, header: Header, scope: str) -> str:
    needed = {LEVEL: "a quote", "dates": "maturities"}.get(field, field)
    target = {LEVEL: "mid", "dates": "maturity"}.get(field, field)
    remedy = f"--map {scope}COLUMN={target}"
    if field in _EXAMPLES:
        remedy = f"--set {field}={_EXAMPLES[field]} or {remedy}"
    cause = f"{where}: a table of {kind} needs {needed}"
    return f"{cause}, which none of {listed(header.row.cells)} gives: add {remedy}"
