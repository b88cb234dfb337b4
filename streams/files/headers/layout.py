"""Which of a table's columns make one kind of message."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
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
from streams.files.headers.kinds import DETAILS_BESIDE_QUOTES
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
    "class side coupon_pct margin_bp maturity_type coupon_type status defaulted name sector "
    "cost_price factor duration country default_free " + " ".join(SCHEDULE_FIELDS)
)
_SIGNED = ("mark_override", "mute", "alert_ack")
_OF_TRADES = "trade_status trade_number original_trade_number as_of_code"
# Read, though the message has no such field.
_EXTRAS = {
    "cds_quote": "name sector recovery region primary_curve years months status notation "
    + _OF_TRADES,
    "bond": _NOTE_EXTRAS + " clean_value exchange_rate",
    "floater": _NOTE_EXTRAS,
    "bond_details": _NOTE_EXTRAS,
    "cds": "currency status",
    "bond_quote": "class status currency " + _OF_TRADES,
    "rate_quote": "years months quote_type compounding",
    "swap_terms": "years months",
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
    "swap_terms": "tenor|years|months currency",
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
_Quote = tuple[Series, str, Sides]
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
_ABOUT_A_QUOTE = ("quote_type", "benchmark_yield_pct", "compounding", "settlement_date")
_WITH_UNITS = {
    "margin": "margin_bp",
    "current_coupon": "current_coupon_pct",
    "benchmark_yield": "benchmark_yield_pct",
}


class Schedule(NamedTuple):
    """Two columns that give one entry of a bond's list, such as a call's date and price."""

    field: str
    date: Column
    amount: Column | None


@dataclasses.dataclass(frozen=True, slots=True)
class Layout:
    kind: str
    wanted: set[str]  # the fields that its kind can use
    fields: dict[str, Column]
    given: dict[str, tuple[Column, str]]  # by --set, or by the table's titles
    levels: dict[Series, dict[str, Sides]]  # by series, and then by measure
    # Every column of its field, the best first.
    issuers: list[Column]
    codes: list[Column]
    descriptions: list[Column]
    terms: list[Column]
    schedules: list[Schedule]
    plain_prices: Sides  # of the longest tables: bonds' clean prices, with nothing to convert
    # For each stated quote type and each series, the columns to try in turn.
    _choices: dict[str | None, list[list[_Quote]]] = dataclasses.field(default_factory=dict)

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
        for column in self.level_columns():
            yield from filter(None, (column, column.dates))

    def quotes(self, cells: Sequence[str], quote_type: str | None) -> list[_Quote]:
        """The series, quote type and filled columns of each quote in a row."""
        if quote_type not in self._choices:
            tried = measures_to_try(self.kind, quote_type)
            self._choices[quote_type] = [
                [(series, found, own[measure]) for measure, found in tried if measure in own]
                for series, own in self.levels.items()
            ]
        quotes = []
        for choices in self._choices[quote_type]:
            for series, found, sides in choices:
                for column in sides.values():
                    if not cells[column.index][:1].isdigit() and is_missing(cells[column.index]):
                        sides = {s: c for s, c in sides.items() if c is not column}
                if sides:
                    quotes.append((series, found, sides))
                    break
        return quotes


def layout_of(
    name: str, kind: str, header: Header, flags: FileFlags, beside: Sequence[str] = ()
) -> Layout:
    """`beside` has the kinds that the same rows make."""
    where = f"{name}:{header.row.line}"
    named = {cell.strip().lower() for cell in header.row.cells}
    # Read as they look, hand marks would be quotes, and the removal of one would remove its bond.
    is_signed = {"by", "reason"} <= named and kind == "bond_quote"
    if is_signed or kind in _SIGNED or (kind == "remove" and "mark_override" in named):
        raise FileError(
            f"{where}: hand marks, mutes and acknowledgements are read only as JSON messages"
        )
    message = MESSAGE_TYPES[{"bond_details": "bond", "swap_terms": "rate_quote"}.get(kind, kind)]
    wanted = {*message.__dataclass_fields__, *_EXTRAS.get(kind, "").split(), "time"} - {"type"}
    if kind == "bond_details" and "bond_quote" in beside:
        wanted &= {*DETAILS_BESIDE_QUOTES, "id", "issuer", "ts", "time", "class", "status"}
    if kind == "swap_terms":  # whose type is SWAP even for an OIS
        wanted = {"currency", *_TENORS}
    given = _given(kind, header, flags, wanted)
    candidates = _candidates(kind, header.columns, given)
    is_of_bonds = kind in (*BOND_KINDS, "bond_quote")
    fields = {
        field: only_column(where, field, rivals)
        for field, rivals in candidates.items()
        if field in wanted and field not in SCHEDULE_FIELDS
    }
    has_coupon = "coupon_bp" in fields or "coupon_bp" in given
    quotes = quote_columns(where, kind, candidates.get(LEVEL, []), has_coupon, flags.scope)
    levels = levels_of(where, kind, quotes, not _TENORS.isdisjoint(fields))
    present = {*fields, *given, *header.export.values, *([LEVEL] if levels else [])}
    present |= {field for _, implied in levels for field, _ in implied}
    present |= {"tenor" for tenor, _ in levels if tenor}
    present |= {"maturity"} if "bond" in beside and kind == "bond_quote" else set()
    codes = best_first(candidates.get("id", [])) if is_of_bonds else []
    if kind == "swap_terms" or (kind == "rate_quote" and present.isdisjoint(_TENORS)):
        codes = header.all_of("id", "issuer", "issuer_symbol")
        present |= {"tenor", "currency"} if codes and levels else set()  # from a table of swaps
    for alternatives in (
        *_REQUIRED.get(kind, "issuer").split(),
        *["ts"] * ("clean_value" in fields),
    ):
        if present.isdisjoint(alternatives.split("|")):
            raise FileError(_lacks(where, kind, alternatives.split("|")[0], header, flags.scope))
    descriptions = header.all_of("description")
    descriptions += [column for column in codes if column.is_one_of(spellings.DESCRIBING_IDS)]
    return Layout(
        kind,
        wanted,
        fields,
        given,
        levels,
        issuers=best_first(candidates.get("issuer", [])) if "issuer" in wanted else [],
        codes=codes,
        descriptions=descriptions if kind in BOND_KINDS else [],
        terms=header.all_of(HAS_TERM, NAMES_TERMS) if kind in BOND_KINDS else [],
        schedules=list(_schedules(where, candidates)) if kind in BOND_KINDS else [],
        plain_prices=_plain_prices(header, levels, present) if kind == "bond_quote" else {},
    )


def _plain_prices(
    header: Header, levels: dict[Series, dict[str, Sides]], fields: set[str]
) -> Sides:
    measures = levels.get((None, ()), {})
    is_plain = len(levels) == 1 and len(header.all_of("currency")) < 2
    if is_plain and fields.isdisjoint(_ABOUT_A_QUOTE):
        return measures.get("clean_price") or measures.get("", {})
    return {}


def _given(
    kind: str, header: Header, flags: FileFlags, wanted: set[str]
) -> dict[str, tuple[Column, str]]:
    given = {_field_in(kind, field): each for field, each in flags.values.items()}
    given = {field: each for field, each in given.items() if field in wanted}
    if "quote_type" in given and is_for_another_kind(given["quote_type"][1], kind):
        del given["quote_type"]
    is_dated = (
        kind in QUOTE_TYPES or kind == "discount_curve" or header.all_of("clean_value", "duration")
    )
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
    return _WITH_UNITS.get(field, field)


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
