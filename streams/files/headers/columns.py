"""What a column's name says: its field, and any unit, side and tenor."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from streams.files import spellings
from streams.files.errors import FileError, quoted
from streams.files.parsing import words
from streams.files.parsing.numbers import Unit

LEVEL = "level"  # the field of every column of quotes
HAS_TERM = "has_term"  # the field of a column of yes and no, such as `Callable`
MAPPED_RANK = -1
CLOSING_RANK = 1_000  # a last trade may lie outside the bid and the ask
# Each list of a bond's message, with the fields of its two columns and the key of the second.
SCHEDULES = {
    "calls": ("call_date", "call_price", "price"),
    "puts": ("put_date", "put_price", "price"),
    "coupon_steps": ("step_date", "step_coupon", "coupon_pct"),
    "redemptions": ("sink_date", "sink_amount", "amount_pct"),
}
SCHEDULE_FIELDS = frozenset(field for each in SCHEDULES.values() for field in each[:2])

Implied = tuple[tuple[str, str], ...]
SeriesPatterns = Sequence[tuple[re.Pattern[str], str, Mapping[str, str]]]

_IN = r"(?:(?<!marg)in(?=bp|basis|%|pct|percent))?"  # as in `Spread in bp`, but not `Margin bp`
_UNIT = re.compile(_IN + r"(bps?|basispoints|%|pct|percent|decimal)")
_SIDE = re.compile(r"bid|ask|offer|mid|last|close")
_MULTIPLE = re.compile(r"(mm|mn|millions?)$|(000s?|thousands?)$")
_REMARK = words.pattern(rf"\s*[(\[]({spellings.CURRENCIES}|utc|[$€£¥]|[dmy/.-]{{6,10}})[)\]]")
_CURRENCY = re.compile(
    rf"^(?:{spellings.CURRENCIES})|(?:in)?(?:{spellings.CURRENCIES})(?=m[mn]$|0|$)"
)
_NUMBERED = re.compile(r"(\D+)(\d{1,3})(\D*)")
_COMPOUNDING = re.compile(r"semi(annual)?|annual|quarterly|monthly")
_WHICH_DATE = re.compile(r"par|first|ne?xt")
_OTHER_SIDES = {"offer": "ask", "last": "mid", "close": "mid"}
_LONGEST_NAME, _LONGEST_SERIES = 80, 300


def _ranked(table: Mapping[str, str]) -> dict[str, tuple[str, int]]:
    return {
        _UNIT.sub("", words.squashed(name)): (field, rank)
        for field, others in table.items()
        for rank, name in enumerate((field, *others.split()))
    }


def _compiled(table: Sequence[tuple[str, str, Mapping[str, str]]]) -> SeriesPatterns:
    return [(words.pattern(text), measure, fields) for text, measure, fields in table]


_FIELD_OF, _MEASURE_OF = _ranked(spellings.COLUMNS), _ranked(spellings.MEASURES)
_TERM_OF = _ranked(spellings.TERM_COLUMNS)
SERIES, PLAIN_SERIES = _compiled(spellings.SERIES), _compiled(spellings.PLAIN_SERIES)


@dataclass(frozen=True, slots=True, kw_only=True)
class Column:
    header: str
    field: str
    rank: int
    index: int = -1
    unit: Unit | None = None
    multiple: float = 1.0
    # Which of several: a schedule's date (`next`, `2`), a yield's compounding, or a yes's term.
    which: str = ""
    # Of a column of quotes. The measure is a quote type, "spread", or "" where none is named.
    measure: str = ""
    side: str = "mid"
    tenor: str | None = None
    implied: Implied = ()  # the fields that its header gives, such as the issuer
    dates: "Column | None" = None  # its own, where histories stand side by side

    @property
    def is_mapped(self) -> bool:
        return self.rank == MAPPED_RANK

    def is_one_of(self, names: str) -> bool:
        own = plain_name(self.header), _without_currency(self.header)
        return not words.word_set(names).isdisjoint(own)


@lru_cache(maxsize=4096)
def _without_currency(header: str) -> str:
    return _CURRENCY.sub("", words.squashed(header))


@lru_cache(maxsize=256)
def currency_in(header: str) -> str | None:
    """That of an amount, as in `position_usd` or `Nominal (EUR)`."""
    found = _CURRENCY.search(words.squashed(header))
    return found[0][-3:].upper() if found else None


@lru_cache(maxsize=4096)
def plain_name(header: str) -> str:
    """Without a unit or a remark in brackets."""
    return _UNIT.sub("", words.squashed(_REMARK.sub("", header)))


@lru_cache(maxsize=4096)
def column_named(header: str) -> Column | None:
    return (len(header) <= _LONGEST_NAME and _field_column(header)) or series_named(header, SERIES)


def _field_column(header: str) -> Column | None:
    amount = currency_in(header) and column_named(_without_currency(header))
    if amount and amount.field in ("notional", "cost_price"):
        return replace(amount, header=header)
    name, unit = plain_name(header), unit_in(_REMARK.sub("", header))
    name = name.removeprefix("cds") or ("level" if name == "cds" else "")
    if name in _FIELD_OF:
        field, rank = _FIELD_OF[name]
        which = _WHICH_DATE.search(name) if field in SCHEDULE_FIELDS else None
        label = which[0].replace("nxt", "next") if which else ""
        return Column(header=header, field=field, rank=rank, unit=unit, which=label)
    if name in _TERM_OF:
        return Column(header=header, field=HAS_TERM, rank=0, which=_TERM_OF[name][0])
    if numbered := _NUMBERED.fullmatch(name):
        field, rank = _FIELD_OF.get(numbered[1] + numbered[3], ("", 0))
        if field in SCHEDULE_FIELDS:
            return Column(header=header, field=field, rank=rank, unit=unit, which=numbered[2])
    multiple = _MULTIPLE.search(name)
    if multiple and (column := column_named(name[: multiple.start()])):
        scaled = replace(column, header=header, multiple=1e6 if multiple[1] else 1e3)
        return scaled if column.field == "notional" else None
    return _level_column(header, name, unit) if name else None


def unit_in(name: str) -> Unit | None:
    found = _UNIT.search(words.squashed(name))
    if not found:
        return None
    return "bp" if found[1][0] == "b" else "decimal" if found[1][0] == "d" else "pct"


def _level_column(header: str, name: str, unit: Unit | None) -> Column | None:
    if name in ("on", "overnight"):
        return Column(header=header, field=LEVEL, rank=0, unit=unit, tenor="ON")
    side = _SIDE.search(name)
    name = _SIDE.sub("", name, count=1).replace("cds", "")
    tenor = re.search(words.TENOR_PATTERN, name)
    if tenor:
        name = name.replace(tenor[0], "", 1)
    compounding = _COMPOUNDING.search(name) if "yield" in name or "yt" in name else None
    name = name.replace(compounding[0], "") if compounding else name
    if name not in _MEASURE_OF:
        return None
    measure, rank = _MEASURE_OF[name]
    column = _quotes(header, measure, side[0] if side else "", tenor[0] if tenor else "")
    return replace(
        column, rank=column.rank + rank, unit=unit, which=compounding[0] if compounding else ""
    )


def _quotes(header: str, measure: str, side: str, tenor: str) -> Column:
    return Column(
        header=header,
        field=LEVEL,
        rank=CLOSING_RANK if side in ("last", "close") else 0 if side else len(_MEASURE_OF),
        measure=measure,
        side=_OTHER_SIDES.get(side, side or "mid"),
        tenor=words.tenor(tenor) if tenor else None,
    )


def series_named(header: str, patterns: SeriesPatterns) -> Column | None:
    """A column whose header says whose quotes it holds, such as `ACME CDS USD SR 5Y D14 Corp`."""
    for pattern, measure, fields in patterns if len(header) <= _LONGEST_SERIES else ():
        if found := pattern.fullmatch(header):
            named = {field: text for field, text in found.groupdict().items() if text}
            side, tenor = named.pop("side", "").lower(), named.pop("tenor", "")
            if "count" in named:
                tenor = f"{int(named.pop('count'))}{named.pop('period', 'Y')}"
            if "currency" in named:
                sign = named["currency"].upper()
                named["currency"] = spellings.CURRENCY_SIGNS.get(sign, sign)
            if "tier" in named:
                named["tier"] = words.tier(named["tier"])
            implied = tuple({**fields, **named}.items())
            return replace(_quotes(header, measure, side, tenor), implied=implied)
    return None


def best_first(columns: list[Column]) -> list[Column]:
    return sorted(columns, key=lambda column: column.rank)


def only_column(where: str, field: str, columns: list[Column]) -> Column:
    first, *others = best_first(columns)
    if others and others[0].rank == first.rank:
        raise FileError(
            f"{where}: columns {first.index + 1} and {others[0].index + 1}, "
            f"{quoted(first.header)} and {quoted(others[0].header)}, both give {field}: "
            "rename one, or leave it out with --map COLUMN=ignore"
        )
    return first
